"""Why a divisor moved. The night is rolled again and again, with one more event each time."""

from collections.abc import Iterator
from dataclasses import replace

from streamer.market.folder import Market
from streamer.model.errors import InputError
from streamer.model.ledger_entry import Adjustment
from streamer.model.portfolio import Portfolio, Series
from streamer.overnight.events import OvernightEvents
from streamer.overnight.roll import roll


def attribute(market: Market, closed: Portfolio, events: OvernightEvents) -> tuple[Adjustment, ...]:
    """Each event that touches a series. Their changes add up to each divisor's whole move."""
    adjustments, before, descriptions = [], closed, []
    for event, so_far in _steps(events):
        descriptions.append(event)
        try:
            after = roll(market, closed, so_far)
        except InputError:  # it makes sense only together with what follows
            continue
        pairs = zip(before.series, after.series, strict=True)
        changes = {
            new.name: new.divisor - old.divisor
            for old, new in pairs
            if _touched(before, old, after, new)
        }
        if changes:
            adjustments.append(Adjustment("; ".join(descriptions), changes))
        before, descriptions = after, []
    return tuple(adjustments)


def _steps(events: OvernightEvents) -> Iterator[tuple[str, OvernightEvents]]:
    so_far = OvernightEvents(events.day)
    yield "reinvestment of the previous day's cash", so_far
    for count, action in enumerate(events.actions, start=1):
        yield str(action), (so_far := replace(so_far, actions=events.actions[:count]))
    for count, dividend in enumerate(events.late_dividends, start=1):
        yield (
            str(dividend.late),
            (so_far := replace(so_far, late_dividends=events.late_dividends[:count])),
        )
    if events.suspension_check:
        so_far = replace(so_far, suspension_check=events.suspension_check)
        yield "quarterly update: deferred share changes and long suspensions", so_far
    for index, symbols in events.timed_out.items():
        so_far = replace(so_far, timed_out={**so_far.timed_out, index: symbols})
        yield f"{index} drops {', '.join(symbols)} after a suspension", so_far
    if events.reclassify:
        yield "change of GICS sector", (so_far := replace(so_far, reclassify=True))
    for index, holdings in events.holdings.items():
        so_far = replace(so_far, holdings={**so_far.holdings, index: holdings})
        yield f"{index} {holdings}", so_far
    for index, factor in events.rebases.items():
        so_far = replace(so_far, rebases={**so_far.rebases, index: factor})
        yield f"{index} rebased: levels are multiplied by {factor:.12g}", so_far
    if events.divisors:
        yield "published divisor", replace(so_far, divisors=events.divisors)


def _touched(before: Portfolio, old: Series, after: Portfolio, new: Series) -> bool:
    basket = after.baskets[new.basket]
    return (
        (old.divisor, old.cash) != (new.divisor, new.cash)
        or before.baskets[old.basket] != basket
        or any(before.prices[symbol] != after.prices[symbol] for symbol in basket.shares)
        or not basket.shares.keys().isdisjoint(before.suspended.keys() ^ after.suspended.keys())
    )
