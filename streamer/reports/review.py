"""A review that explains itself: each candidate's measures, its rule, and its weights."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import fsum, isclose, isfinite

from streamer.market.config.methodology import ReviewKind
from streamer.market.folder import Market
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import Basket, Portfolio
from streamer.overnight.backfill import last_close
from streamer.overnight.rebalance import Rebalances
from streamer.overnight.sectors import sector_basket
from streamer.review.capping import normalised
from streamer.review.facts import local_price_history
from streamer.review.run import Review
from streamer.review.schedule import ReviewPlan, scheduled_reviews, unscheduled_review

logger = logging.getLogger(__name__)

ReportRow = list[object]
_COLUMNS = ("symbol", "weight", "shares", "uncapped_weight", "price", "change", "rule")
_CHANGES = {(True, True): "stays", (False, True): "joins", (True, False): "leaves"}


@dataclass(frozen=True)
class ReviewReport:
    """Rows for the new basket's members, by weight, and for the other candidates."""

    columns: list[str]
    members: list[ReportRow]
    others: list[ReportRow]
    turnover: float | None
    summary: str


def report_review(market: Market, index: str, effective: date) -> ReviewReport:
    indices = market.settings.index
    if index not in indices:
        raise InputError(f"market.toml has no index {index!r}; {suggest(index, indices)}")
    if (reviewed := indices[index].parent or index) not in market.methodologies:
        raise InputError(f"{reviewed} has no methodology", market.toml.source("index", reviewed))
    plan = _review_plan(market, reviewed, market.calendar.on_or_after(effective))
    effective, eve = plan.effective, market.calendar.previous_day(plan.effective)
    if market.holdings_between(reviewed, eve, effective):
        logger.warning("holdings.csv has a basket for that day, which overrides this review")
    closed = last_close(market, effective) or Portfolio(eve, None, {}, {}, ())
    rebalances = Rebalances(market, closed, effective)
    result = rebalances.review(plan)
    if reviewed != index:
        result = _sector_part(market, index, result)
    before = closed.basket_of(index) or Basket({})
    # An action before the open can rename or remove a member, or add one that it spins off.
    shares = rebalances.as_holdings(result).shares
    rules = dict.fromkeys([*shares, *before.shares], "corporate action") | result.rules
    rules |= dict.fromkeys(shares.keys() ^ result.shares.keys(), "corporate action")
    price_history, measures = local_price_history(market), plan.version.measures()

    weights = {
        s: result.weights.get(price_history.former_symbol(s, plan.pricing), 0.0) for s in shares
    }
    if shares and not isclose(fsum(weights.values()), 1):  # a member has left since the pricing
        prices = {
            s: price_history.carried_price(s, plan.pricing, effective)
            * price_history.rate(s, plan.pricing)
            for s in shares
        }
        weights = normalised({symbol: count * prices[symbol] for symbol, count in shares.items()})

    def row(symbol: str) -> ReportRow:
        then = price_history.former_symbol(symbol, plan.pricing)
        weight = weights.get(symbol, 0.0)
        uncapped = result.uncapped.get(then, 0.0) if symbol in shares else 0.0
        change = _CHANGES.get((symbol in before.shares, symbol in shares))
        figures = (_figure(result, measure, then) for measure in measures)
        return [
            symbol,
            weight,
            shares.get(symbol, 0.0),
            uncapped,
            result.prices.get(then),
            change,
            rules[symbol],
            *figures,
        ]

    members = [row(s) for s in sorted(shares, key=lambda s: (-weights[s], s))]
    others = [row(symbol) for symbol in sorted(rules.keys() - shares.keys())]
    turnover = _turnover(market, rebalances.carried(before, reviewed).shares, shares, effective)
    summary = (
        f"{plan.kind} review of {index}: reference {plan.reference}, pricing "
        f"{plan.pricing}, effective {effective}; {len(members)} members, "
        f"{len(shares.keys() - before.shares)} in, {len(before.shares.keys() - shares)} out"
    ) + ("" if turnover is None else f"; turnover {turnover:.2%}")
    return ReviewReport([*_COLUMNS, *measures], members, others, turnover, summary)


def _review_plan(market: Market, index: str, effective: date) -> ReviewPlan:
    if due := scheduled_reviews(market, index, effective - timedelta(days=1), effective):
        return due[0]
    if effective == market.settings.index[index].base_date:
        return unscheduled_review(market, index, ReviewKind.FULL, effective, effective)
    logger.warning(
        "No review is scheduled for %s, so a full one is made at the close before", effective
    )
    return unscheduled_review(
        market, index, ReviewKind.FULL, market.calendar.previous_day(effective), effective
    )


def _sector_part(market: Market, index: str, whole: Review) -> Review:
    shares = sector_basket(market, index, Basket(whole.shares), whole.plan.effective).shares
    weights = normalised({symbol: whole.weights[symbol] for symbol in shares}) if shares else {}
    rules = whole.rules | dict.fromkeys(whole.shares.keys() - shares, "in another sector")
    return replace(whole, rules=rules, uncapped=weights, weights=weights, shares=shares)


def _figure(result: Review, measure: str, symbol: str) -> float | None:
    """Data that no rule needed may be missing."""
    with suppress(InputError):
        figure = result.facts.measure(measure, symbol)
        return figure if figure is not None and isfinite(figure) else None
    return None


def _turnover(
    market: Market, old: dict[str, float], new: dict[str, float], day: date
) -> float | None:
    """Half the sum of the changes in weight, at the last closes before the open of `day`."""
    if not old or not new:
        return None
    price_history, eve = local_price_history(market), day - timedelta(days=1)
    prices = {
        symbol: price_history.carried_price(symbol, eve, day) * price_history.rate(symbol, eve)
        for symbol in old | new
    }
    before, after = (
        normalised({s: n * prices[s] for s, n in shares.items()}) for shares in (old, new)
    )
    return fsum(abs(after.get(symbol, 0) - before.get(symbol, 0)) for symbol in prices) / 2
