"""How much each security matters, and which members have stopped trading."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from streamer.gateway.operations.report import SilentMember
from streamer.model.portfolio import Portfolio, index_of
from streamer.model.state import State, Thresholds
from streamer.model.time import MILLISECOND_NS, from_ns

MemberWeights = Mapping[str, dict[str, float]]


def weights_by_symbol(portfolio: Portfolio) -> MemberWeights:
    """In each basket that a series has, heaviest first."""
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for name in dict.fromkeys(series.basket for series in portfolio.series):
        total = portfolio.basket_values[name] or 1.0
        for symbol, value in portfolio.baskets[name].member_values(portfolio.prices).items():
            found[symbol][name] = value / total
    return {
        symbol: dict(sorted(weights.items(), key=lambda weight: -weight[1]))
        for symbol, weights in found.items()
    }


def silent_members(
    state: State, weights: MemberWeights, traded_ms: Mapping[str, int], now: datetime
) -> list[SilentMember]:
    """Those with no trade for as long as makes one of their indices stale, heaviest first.

    None is silent while its own exchange is closed.
    """
    other_hours = state.other_hours()

    def find() -> Iterator[SilentMember]:
        for symbol in weights.keys() - state.portfolio.suspended.keys():
            sessions = other_hours.get(symbol, (state.session,))
            if not (
                opens := [hours.open for hours in sessions if hours.open <= now <= hours.close]
            ):
                continue
            limits = (
                state.thresholds.get(index_of(name), Thresholds()) for name in weights[symbol]
            )
            patience = timedelta(seconds=min(limit.stale_after_s for limit in limits))
            time = from_ns(traded_ms[symbol] * MILLISECOND_NS) if symbol in traded_ms else None
            if now - max(time or opens[0], opens[0]) > patience:
                yield SilentMember(symbol, time, weights[symbol])

    return sorted(find(), key=lambda member: (-max(member.weights.values()), member.symbol))
