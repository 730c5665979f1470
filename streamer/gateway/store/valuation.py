"""The prices behind a series' value. Every route that shows prices takes them from here, so that
none can give away a level that is held."""

from collections.abc import Iterator
from datetime import datetime
from math import isclose
from typing import NamedTuple

from streamer.gateway.store.latest import LatestValues
from streamer.gateway.value import Value
from streamer.model.derived import Derived
from streamer.model.portfolio import Portfolio
from streamer.model.values import Status
from streamer.reports.formatting import level_figure
from streamer.wire.messages.prices import LastTrades


class Valuation(NamedTuple):
    """With no `trades` it is at the open, though a held series has its held level."""

    opened: Portfolio
    trades: LastTrades | None
    level: float
    status: str
    reason: str | None


def valuation(latest_values: LatestValues, name: str) -> Valuation | None:
    """None for a series that no recent state describes."""
    value = latest_values.shown(name)
    opened = latest_values.opened_for(value) if value else None
    if value is None or opened is None or name not in opened.by_name:
        opened = latest_values.state.portfolio
    if name not in opened.by_name:
        return None
    decimals = opened.by_name[name].decimals
    opening_level = float(level_figure(_level(opened, name), decimals))
    if value is None:
        return Valuation(opened, None, opening_level, Status.CLOSED.value, None)
    status, reason = value.status, value.reason
    if status == Status.HELD:
        return Valuation(opened, None, value.level, status, reason)
    for trades in _candidates(latest_values, value):
        level = _level(opened.at(trades.prices), name)
        if isclose(level, value.level, rel_tol=1e-12, abs_tol=0.51 * 10**-decimals):
            return Valuation(opened, trades._replace(time=value.time), value.level, status, reason)
        if _was_published(latest_values, value, trades.time):
            return Valuation(opened, trades, float(level_figure(level, decimals)), status, reason)
    return Valuation(opened, None, opening_level, status, reason)


def _candidates(latest_values: LatestValues, value: Value) -> Iterator[LastTrades]:
    signed, newest = latest_values.last_signed, latest_values.state
    if value.is_final and signed and value.time == signed.close_time:
        # An official close is of the close, and a last trade of its own time.
        traded_ms = signed.evidence.traded_ms if signed.evidence else {}
        unofficial = {symbol: traded_ms.get(symbol, 0) for symbol in signed.on_last_trades}
        close_ms = round(signed.close_time.timestamp() * 1000)
        yield LastTrades(
            value.time, signed.closes, dict.fromkeys(signed.closes, close_ms) | unofficial
        )
    elif value.is_final and newest.parent == value.state_version:
        yield LastTrades(value.time, newest.closes, {})
    yield from latest_values.snapshots(value.state_version)


def _was_published(latest_values: LatestValues, value: Value, time: datetime) -> bool:
    """Prices that are newer than the value may be of a hold that has yet to be heard of."""
    held_until = latest_values.held_until.get(value.series)
    return time < value.time and not (held_until and time <= held_until)


def _level(portfolio: Portfolio, name: str) -> float:
    """Of one series, without pricing every basket."""
    series = portfolio.by_name[name]
    if isinstance(series, Derived):
        return series.level(_level(portfolio, series.of), portfolio.prices)
    return series.level(portfolio.baskets[series.basket].value(portfolio.prices), portfolio.prices)
