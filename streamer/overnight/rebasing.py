"""Multiplying an index's levels by a factor, so that nothing that follows it sees a move."""

from collections.abc import Mapping
from datetime import date
from math import isclose

from msgspec import UNSET
from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.model.derived import IN_INDEX_POINTS, Derived
from streamer.model.portfolio import Portfolio


def rebases_due(market: Market, closed: Portfolio, day: date) -> dict[str, float]:
    """What brings each index to the points that the folder gives it on a day.

    So a rebase is applied once, even if its date is changed after it has been signed.
    """
    due = {}
    for name, index in market.settings.index.items():
        if (index.rebase or closed.scales) and closed.basket_of(name):
            factor = index.rebase_between(closed.day, day)
            wanted, scale = index.rebase_between(index.base_date, day), closed.scale_of(name)
            due[name] = factor if isclose(scale * factor, wanted) else wanted / scale
    return {name: factor for name, factor in due.items() if factor != 1}


def rebased(closed: Portfolio, by_index: Mapping[str, float]) -> Portfolio:
    """The same close, in the points that apply from the next open."""
    if not by_index:
        return closed
    factors = {s.name: by_index[s.index] for s in closed.series if s.index in by_index}
    series = tuple(replace(s, divisor=s.divisor / factors.get(s.name, 1.0)) for s in closed.series)
    derived, prices, members = [], dict(closed.prices), closed.members()
    for follower in closed.derived:
        factor = factors.get(follower.of, 1.0)
        derived.append(_following(follower, factor))
        if factor != 1 and follower.kind in IN_INDEX_POINTS:
            factors[follower.name] = factor
            contract = follower.carry.symbol if follower.carry else None
            if contract in closed.prices and contract not in members:
                prices[contract] = closed.prices[contract] * factor
    scales = {name: closed.scale_of(name) * factor for name, factor in by_index.items()}
    scales = {name: n for name, n in ((closed.scales or {}) | scales).items() if not isclose(n, 1)}
    return replace(
        closed,
        scales=scales or UNSET,
        prices=prices,
        series=series,
        derived=tuple(derived),
        rebased=factors or UNSET,
    )


def _following(derived: Derived, factor: float) -> Derived:
    if derived.kind in IN_INDEX_POINTS:
        return replace(derived, constant=derived.constant * factor)
    variances = derived.variances and replace(
        derived.variances, closes=tuple(close * factor for close in derived.variances.closes)
    )
    return replace(derived, slope=derived.slope / factor, variances=variances)
