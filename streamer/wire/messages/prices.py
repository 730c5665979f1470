"""The messages on `prices`: what lies behind the values, for weights on screens."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

import msgspec
import numpy as np

from streamer.model.arrays import Integers
from streamer.model.constraints import Count, Instant, NonNegative, Positive, StateVersion
from streamer.model.time import MILLISECOND_NS, from_ns
from streamer.model.trade_arrays import TradeArrays

SYMBOLS_PER_MESSAGE = 1000


class LastTrades(NamedTuple):
    """The day's last trades as they stood at a time, and when each was made."""

    time: datetime
    prices: Mapping[str, float]
    traded_ms: Mapping[str, int]


class LivePrices(msgspec.Struct):
    """What differs behind the values on `live`. A price of zero has been cancelled."""

    time: Instant
    prices: dict[str, NonNegative]
    traded_ms: dict[str, Count]


class PricesMessage(msgspec.Struct, omit_defaults=True):
    """Part of the last trades behind the official values of `time`, and when each was made.

    It replaces the message before it that has the same key.
    """

    state_version: StateVersion
    time: Instant
    prices: dict[str, Positive]
    traded_ms: dict[str, Count] = {}
    live: LivePrices | None = None


def encode_prices(
    state_version: int, symbols: list[str], official: TradeArrays, live: TradeArrays | None
) -> Iterator[tuple[str, bytes]]:
    """Each key with its message. What has not traded is left out."""
    for part, start in enumerate(range(0, len(symbols), SYMBOLS_PER_MESSAGE)):
        places = np.arange(start, min(start + SYMBOLS_PER_MESSAGE, len(symbols)))
        traded = _by_symbol(symbols, official, places[official.prices[places] > 0])
        message = PricesMessage(state_version, from_ns(official.time_ns), *traded)
        if live:
            differs = live.prices[places] != official.prices[places]
            differs |= live.traded_ns[places] != official.traded_ns[places]
            newer = _by_symbol(symbols, live, places[differs])
            message.live = LivePrices(from_ns(live.time_ns), *newer)
        yield str(part), msgspec.json.encode(message)


def _by_symbol(
    symbols: list[str], trades: TradeArrays, places: Integers
) -> tuple[dict[str, float], dict[str, int]]:
    names = [symbols[place] for place in places.tolist()]
    times_ms = zip(names, (trades.traded_ns[places] // MILLISECOND_NS).tolist(), strict=True)
    prices = dict(zip(names, trades.prices[places].tolist(), strict=True))
    return prices, {symbol: time_ms for symbol, time_ms in times_ms if time_ms > 0}
