"""Each future's fair value, and its own last trade against the index of that trade's time."""

from collections.abc import Iterator
from datetime import timedelta

from streamer.gateway.auth import SeriesFilter
from streamer.gateway.responses import FutureQuote
from streamer.gateway.store.valuation import valuation
from streamer.gateway.stream.frames import Streams
from streamer.gateway.value import Value
from streamer.model.derived import Carry, Derived
from streamer.model.portfolio import Portfolio
from streamer.model.time import MILLISECOND_NS, from_ns
from streamer.model.values import Status
from streamer.reports.formatting import level_figure

# `live` is silent during a backlog, so an older value may have missed a move.
_OLDEST_SPOT = timedelta(minutes=1)


def future_quotes(streams: Streams, allowed: SeriesFilter) -> Iterator[FutureQuote]:
    """A row gives away its index's level, so the key must allow both series."""
    for derived in streams.latest_values.state.portfolio.derived:
        is_wanted = derived.carry and derived.name in allowed and derived.of in allowed
        if is_wanted and (quote := _quote(streams, derived.name)):
            yield quote


def _quote(streams: Streams, name: str) -> FutureQuote | None:
    """The fair value and the spot are the two series' own values, as every other route has them."""
    latest_values = streams.latest_values
    if (valued := valuation(latest_values, name)) is None:
        return None
    future, value = valued.opened.by_name[name], latest_values.shown(name)
    if not isinstance(future, Derived) or (carry := future.carry) is None:
        return None
    quote = FutureQuote(
        series=name,
        of=future.of,
        expiry=carry.expiry,
        days=(carry.expiry - valued.opened.day).days,
        rate=carry.rate,
        dividends=carry.dividends,
        time=value.time if value else None,
        status=valued.status,
    )
    spot = latest_values.shown(future.of)
    if spot and spot.status == Status.HELD:  # the future's own shard may not have said so yet
        quote.status = spot.status
    if quote.status == Status.HELD:
        return quote
    quote.fair_value = value.level if value else valued.level
    if spot:
        quote.spot, quote.spot_time, quote.spot_status = spot.level, spot.time, spot.status
    elif at_open := valuation(latest_values, future.of):
        quote.spot, quote.spot_status = at_open.level, at_open.status
    if valued.trades and carry.symbol and carry.symbol in valued.trades.prices:
        quote.price = valued.trades.prices[carry.symbol]
        if traded_ms := valued.trades.traded_ms.get(carry.symbol):
            quote.price_time = from_ns(traded_ms * MILLISECOND_NS)
            if spot and (then := _spot_at(streams, spot, traded_ms, valued.opened)):
                _add_basis(quote, quote.price, then, carry, future.decimals)
    return quote


def _spot_at(streams: Streams, newest: Value, time_ms: int, opened: Portfolio) -> Value | None:
    """The last value up to a time. None if that is too old, held, or in other points."""
    name, time = newest.series, from_ns(time_ms * MILLISECOND_NS)
    known = (
        newest if newest.is_final and newest.time == time else None,
        streams.intraday_store.last_until(name, time_ms),
        streams.latest_values.live_until(name, time),
    )
    spot = max(filter(None, known), key=lambda value: value.time, default=None)
    if spot is None or time - spot.time > _OLDEST_SPOT:
        return None
    then = streams.latest_values.opened_for(spot) or opened
    is_comparable = then.scale_of(name) == opened.scale_of(name)
    return spot if is_comparable and spot.status != Status.HELD else None


def _add_basis(quote: FutureQuote, price: float, spot: Value, carry: Carry, decimals: int) -> None:
    if spot.level > carry.dividends:
        quote.spot_at_trade, quote.basis_time = spot.level, spot.time
        quote.basis_status = spot.status
        quote.basis = float(level_figure(price - spot.level, decimals))
        quote.implied_rate = carry.implied_rate(price, spot.level)
