"""Why the divisors moved last night. The ledger will say, but only once the day has closed."""

from collections.abc import Iterator
from math import isclose

from streamer.ledger.days import MarketDays
from streamer.model.ledger_entry import Adjustment
from streamer.model.portfolio import Portfolio, Series
from streamer.model.state_checks import LEVEL_TOLERANCE

_CHANGES_NAMED = 6


def causes_from_folder(market_days: MarketDays, opened: Portfolio) -> tuple[Adjustment, ...] | None:
    """The folder's events, provided that they lead to the divisors in force."""
    if opened.previous_day is None:
        return None
    night = market_days.opening(opened.previous_day)
    expected = {series.name: series.divisor for series in night.opened.series}
    agrees = night.opened.day == opened.day and all(
        isclose(series.divisor, expected.get(series.name, 0), rel_tol=LEVEL_TOLERANCE)
        for series in opened.series
    )
    return night.adjustments if agrees else None


def causes_from_states(closed: Portfolio, opened: Portfolio) -> Iterator[Adjustment]:
    """What differs between a close and the next open, for want of the events behind it."""
    before = {series.name: series for series in closed.series}
    for new in opened.series:
        if (old := before.get(new.name)) is None:
            continue
        changes = list(_changes(closed, old, opened, new))
        if (unnamed := len(changes) - _CHANGES_NAMED) > 0:
            changes[_CHANGES_NAMED:] = [f"{unnamed} more"]
        computed, factor = new.computed_divisor or new.divisor, opened.rebase_factor(new.name)
        in_old_points = computed * factor
        if changes or not isclose(old.divisor, in_old_points, rel_tol=LEVEL_TOLERANCE):
            event = "; ".join(changes) or "an adjustment that the ledger will name at the close"
            yield Adjustment(event, {new.name: in_old_points - old.divisor})
        if factor != 1:
            event = f"{new.index} rebased: levels are multiplied by {factor:.12g}"
            yield Adjustment(event, {new.name: computed - in_old_points})
        if computed != new.divisor:
            yield Adjustment("published divisor", {new.name: new.divisor - computed})


def _changes(closed: Portfolio, old: Series, opened: Portfolio, new: Series) -> Iterator[str]:
    before, after = closed.baskets[old.basket], opened.baskets[new.basket]
    if old.cash:
        yield "reinvestment of the previous day's cash"
    yield from (f"{symbol} joins" for symbol in sorted(after.shares.keys() - before.shares))
    yield from (f"{symbol} leaves" for symbol in sorted(before.shares.keys() - after.shares))
    for symbol in sorted(before.shares.keys() & after.shares):
        figures = {
            "price": (before.price(symbol, closed.prices), after.price(symbol, opened.prices)),
            "shares": (before.shares[symbol], after.shares[symbol]),
        }
        for what, (was, now) in figures.items():
            if was != now:
                yield f"{symbol} {what} from {was:.10g} to {now:.10g}"
