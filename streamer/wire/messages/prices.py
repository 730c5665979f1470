"""The messages on `prices`: what lies behind the official values, for weights on screens."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import islice
from typing import NamedTuple

import msgspec

from streamer.model.constraints import Count, Instant, NonNegative, Positive, StateVersion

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
    """Part of the day's last trades. It replaces the message before it that has the same key."""

    state_version: StateVersion
    time: Instant
    prices: dict[str, Positive]
    traded_ms: dict[str, Count] = {}
    live: LivePrices | None = None


def encode_prices(
    state_version: int, time: datetime, symbols: list[str], trades: Mapping[str, float]
) -> Iterator[tuple[str, bytes]]:
    """Each key with its message. What has not traded is left out."""
    rest = iter(symbols)
    for part in range(-(-len(symbols) // SYMBOLS_PER_MESSAGE)):
        prices = {s: trades[s] for s in islice(rest, SYMBOLS_PER_MESSAGE) if s in trades}
        yield str(part), msgspec.json.encode(PricesMessage(state_version, time, prices))
