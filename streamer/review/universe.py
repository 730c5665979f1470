"""Which securities a review may choose from. Symbols are those of its pricing date."""

from collections.abc import Collection
from datetime import date

from streamer.market.folder import Market
from streamer.model.actions import EXITS, TAKEOVERS
from streamer.model.errors import InputError, Source
from streamer.review.facts import ReviewFacts, local_price_history
from streamer.review.schedule import ReviewPlan


def leaving(
    market: Market,
    plan: ReviewPlan,
    facts: ReviewFacts,
    listed: Collection[str],
    members: Collection[str],
) -> dict[str, str]:
    """Those that go after the reference date, in time for others to be chosen, and why.

    An exit takes place at a close, so one on the day after the pricing date is in time.
    """
    former_symbol = local_price_history(market).former_symbol
    in_time = market.calendar.next_day(plan.pricing)
    in_time = plan.effective if plan.version.replace_leavers else min(in_time, plan.effective)
    causes = {
        former_symbol(action.symbol, plan.pricing): f"{action.type} on {action.ex_date}"
        for action in market.actions_between(plan.reference, in_time)
        if action.type in (EXITS if action.ex_date <= plan.pricing else TAKEOVERS)
    }
    troubles = {s: facts.trouble_abroad(s, is_member=s in members) for s in listed}
    return {
        symbol: cause for symbol, cause in (troubles | causes).items() if cause and symbol in listed
    }


def outside(
    market: Market,
    plan: ReviewPlan,
    facts: ReviewFacts,
    listed: Collection[str],
    parent: Collection[str] | None,
) -> dict[str, str]:
    """Those that no rule need judge, and why. `parent` is the basket that the index draws on."""
    price_history = local_price_history(market)
    causes = {
        symbol: "first traded after the reference date"
        for symbol in listed
        if not price_history.quoted_rows(symbol, plan.reference)
    }
    causes |= {symbol: cause for symbol, cause in facts.unranked.items() if symbol in listed}
    if plan.version.home_only:
        abroad = market.other_calendars.keys() | market.currencies.foreign.keys()
        causes |= dict.fromkeys(abroad & {*listed}, "of another exchange or currency")
    causes |= {s: "no underlying share" for s in listed if s not in causes and not facts.subject(s)}
    if parent is not None:
        inside = {price_history.former_symbol(symbol, plan.pricing) for symbol in parent}
        causes |= {s: f"not in {plan.version.parent}" for s in listed if s not in inside}
    if name := plan.version.list_name:
        named = on_list(market, name, plan.effective, plan.pricing)
        for symbol, source in sorted(named.items()):
            if not price_history.quoted_rows(symbol, plan.pricing):
                raise InputError(f"{symbol} has no close by {plan.pricing}, for {plan}", source)
        causes |= {symbol: f"not on {name}" for symbol in listed if symbol not in named}
    return causes


def on_list(market: Market, name: str, day: date, symbols_of: date) -> dict[str, Source]:
    """A list as it is on one day, by the symbols of another."""
    price_history, (since, symbols) = local_price_history(market), market.lists.on(name, day)
    return {
        price_history.symbol_on(symbol, since, symbols_of): source
        for symbol, source in symbols.items()
    }
