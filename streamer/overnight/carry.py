"""Taking a basket that is yet to take effect through the actions before its first open."""

from datetime import date
from itertools import groupby

from msgspec.structs import replace

from streamer.market.config.methodology import CAPITALISATIONS
from streamer.market.folder import Market
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Basket
from streamer.model.upkeep import MergerShares, ShareChanges, Treatment, Upkeep
from streamer.overnight.corporate_actions import adjust, rename_members
from streamer.review.facts import local_price_history
from streamer.review.schedule import ReviewPlan


def carried(market: Market, basket: Basket, upkeep: Upkeep, since: date, day: date) -> Basket:
    """Index shares of the close of `since`, at the open of `day`. No change is left waiting."""
    price_history = local_price_history(market)
    upkeep = replace(upkeep, defer_below=0, share_changes=ShareChanges.AT_ONCE)
    pending = market.actions_between(since, day)
    for night_day, grouped in groupby(pending, lambda a: market.calendar.on_or_after(a.ex_date)):
        actions, eve = list(grouped), market.calendar.previous_day(night_day)
        symbols = {*basket.shares, *(s for a in actions for s in (a.symbol, a.target))}
        closes = market.rates_on(eve) | {s: price_history.price(s, eve) for s in symbols}
        night = NightActions(actions, closes, market.currencies).under(upkeep)
        basket = adjust(rename_members(basket, night), upkeep, night).basket
    return basket


def pending_upkeep(market: Market, plan: ReviewPlan) -> Upkeep:
    """A review's basket keeps the weights that were meant, whatever a running one would lose."""
    upkeep = market.upkeep_on(plan.index, plan.effective)
    treatments = {
        kind: how for kind, how in upkeep.treatments.items() if how is not Treatment.PRICE_WEIGHTED
    }
    counts_shares = plan.version.weights.measure in CAPITALISATIONS
    merger_shares = MergerShares.ISSUED if counts_shares else upkeep.merger_shares
    return replace(upkeep, treatments=treatments, merger_shares=merger_shares)
