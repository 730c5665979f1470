"""A series' members, with their weights and their parts in the day's move."""

from math import fsum

from msgspec import UNSET

from streamer.gateway.responses import Member, Members
from streamer.gateway.store.latest import LatestValues
from streamer.gateway.store.valuation import Valuation, valuation
from streamer.model.portfolio import Series
from streamer.model.time import MILLISECOND_NS, from_ns
from streamer.reports.formatting import level_figure


def members(latest_values: LatestValues, name: str) -> Members | None:
    """None for a series that has no basket."""
    valued = valuation(latest_values, name)
    if valued and isinstance(series := valued.opened.by_name[name], Series):
        return _weigh(series, valued)
    return None


def _weigh(series: Series, valued: Valuation) -> Members:
    """Points are measured at the opening rates of exchange, as `streamer explain` has them."""
    opened = valued.opened
    time, prices, traded_ms = valued.trades or (None, {}, {})
    now = opened.at(prices)
    before, after = opened.baskets[series.basket], now.baskets[series.basket]
    total = after.value(now.prices)
    move = series.level(total, now.prices) - series.previous_close

    def member(symbol: str, shares: float) -> Member:
        start, price = before.price(symbol, opened.prices), after.price(symbol, now.prices)
        time_ms = traded_ms.get(symbol) if symbol in prices else None
        conversion = before.conversion(symbol)
        gain = shares * (price - start) * before.rate(symbol, opened.prices)
        return Member(
            symbol=symbol,
            shares=shares,
            open=start,
            price=price,
            weight=shares * price * after.rate(symbol, now.prices) / total if total else 0.0,
            points=series.points(gain, opened.prices),
            traded=symbol in prices,
            suspended=symbol in opened.suspended,
            traded_at=from_ns(time_ms * MILLISECOND_NS) if time_ms else None,
            currency=conversion.currency if conversion else UNSET,
        )

    rows = [member(symbol, shares) for symbol, shares in before.shares.items()]
    return Members(
        series=series.name,
        day=opened.day,
        time=time,
        level=valued.level,
        status=valued.status,
        reason=valued.reason,
        previous_close=float(level_figure(series.previous_close, series.decimals)),
        divisor=series.divisor,
        other_points=move - fsum(row.points for row in rows),
        members=sorted(rows, key=lambda row: (-row.weight, row.symbol)),
    )
