"""Multiplying an index's levels by a factor, so that nothing that follows it sees a move."""

from collections.abc import Mapping

from msgspec import UNSET
from msgspec.structs import replace

from streamer.model.derived import IN_INDEX_POINTS, Derived
from streamer.model.portfolio import Portfolio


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
    return replace(
        closed, prices=prices, series=series, derived=tuple(derived), rebased=factors or UNSET
    )


def _following(derived: Derived, factor: float) -> Derived:
    if derived.kind in IN_INDEX_POINTS:
        return replace(derived, constant=derived.constant * factor)
    variances = derived.variances and replace(
        derived.variances, closes=tuple(close * factor for close in derived.variances.closes)
    )
    return replace(derived, slope=derived.slope / factor, variances=variances)
