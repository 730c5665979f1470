"""A series' members, with their weights and their parts in the day's move."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from math import fsum

from streamer.gateway.board import Board
from streamer.gateway.documents import Member, Members
from streamer.model.portfolio import Portfolio, Series
from streamer.model.values import ValueType
from streamer.reports.tables import level_figure

_Standing = tuple[Portfolio, Mapping[str, float], datetime | None]


def members(board: Board, name: str) -> Members | None:
    """None for a series that has no basket."""
    for opened, trades, time in standings(board, name):
        for series in opened.series:
            if series.name == name:
                return _weigh(series, opened, trades, time)
    return None


def standings(board: Board, name: str) -> Iterator[_Standing]:
    """What lies behind the value on show, and failing that, the coming open."""
    if value := board.shown(name):
        signed, is_final = board.last_signed, value.type in (ValueType.CLOSE, ValueType.CORRECTION)
        if signed and is_final and value.time == signed.close_time:
            yield signed.opened, signed.closes, signed.close_time
        if state := board.states.get(value.state_version):
            yield state.portfolio, *board.trades(state.version)
    yield board.state.portfolio, {}, None


def _weigh(
    series: Series, opened: Portfolio, trades: Mapping[str, float], time: datetime | None
) -> Members:
    """Points are measured at the opening rate of exchange, as `streamer explain` has them."""
    now = opened.at(trades)
    before, after = opened.baskets[series.basket], now.baskets[series.basket]
    total = after.value(now.prices)
    level = series.convert(total + series.cash, now.prices) / series.divisor

    def member(symbol: str, shares: float) -> Member:
        start, price = before.price(symbol, opened.prices), after.price(symbol, now.prices)
        return Member(
            symbol=symbol,
            shares=shares,
            open=start,
            price=price,
            weight=shares * price / total if total else 0.0,
            points=series.convert(shares * (price - start), opened.prices) / series.divisor,
            traded=symbol in trades,
            suspended=symbol in opened.suspended,
        )

    rows = [member(symbol, shares) for symbol, shares in before.shares.items()]
    return Members(
        series=series.name,
        day=opened.day,
        time=time,
        level=float(level_figure(level, series.decimals)),
        divisor=series.divisor,
        other_points=level - series.previous_close - fsum(row.points for row in rows),
        members=sorted(rows, key=lambda row: (-row.weight, row.symbol)),
    )
