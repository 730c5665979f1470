"""An operator's tick: what it is about, and where among the ticks it must go."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from math import isclose
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np

from streamer.broker.interface import EARLIEST_MS, LATEST_MS, Broker, Message
from streamer.model.checkpoint import Checkpoint
from streamer.model.command import CommandType
from streamer.model.doubts import LEAST_SLIP, DoubtKind
from streamer.model.errors import InputError, suggest
from streamer.model.state import State
from streamer.model.ticks import ACCEPT_HELD, LAST_EFFECTIVE, OPENING_PRICE, OPERATOR, text_key
from streamer.model.values import Clock
from streamer.topics.names import Topics
from streamer.wire.messages.prices import PricesMessage
from streamer.wire.messages.rejected import Rejection
from streamer.wire.ticks.reader import reader_of

_FIRST_SEARCH, _LONGEST_SEARCH = 256, 1 << 20  # in offsets, back from a partition's end
_Decoded = TypeVar("_Decoded")


class OperatorTick(NamedTuple):
    """With no `partition`, the symbol's key picks one."""

    symbol: str
    price: float
    time: datetime
    partition: int | None
    opening_price: float = 0
    is_set: bool = False  # a price of an operator's own, and not one of the feed's
    before: float = 0  # of a price in doubt, the last that was believed

    @property
    def looks_like_slip(self) -> bool:
        return bool(self.before) and not 1 / LEAST_SLIP < self.price / self.before < LEAST_SLIP

    def message(self, topics: Topics, aliases: Mapping[str, str], kind: CommandType) -> Message:
        names = feed_names(aliases, self.symbol)
        flag = {ACCEPT_HELD: True} if kind is CommandType.ACCEPT else {OPERATOR: kind}
        tick = {"symbol": names[-1], "price": self.price, "ts": self.time, **flag}
        if self.is_set:  # with an id, it is taken back as any trade is
            tick |= {"id": f"set to {self.price!r}", "cancel": kind is CommandType.REJECT}
        if self.opening_price:
            tick[OPENING_PRICE] = self.opening_price
        return Message(topics.ticks, names[0], msgspec.json.encode(tick), self.partition)


def doubted_prices(checkpoint: Checkpoint) -> list[OperatorTick]:
    """Held prices first, and then the prices in force after gaps. A symbol may have both."""
    before = {
        symbol: doubt.price if doubt.kind is DoubtKind.HELD else doubt.other
        for symbol, doubt in checkpoint.doubts.items()
    }
    held = [
        OperatorTick(symbol, trade.price, trade.time, trade.partition, before=before.get(symbol, 0))
        for symbol, trade in checkpoint.held_prices.items()
    ]
    return held + [
        OperatorTick(symbol, doubt.price, doubt.time, doubt.partition, before=doubt.other)
        for symbol, doubt in checkpoint.doubts.items()
        if doubt.kind is not DoubtKind.HELD
    ]


def doubted_price(checkpoint: Checkpoint, symbol: str, price: float) -> OperatorTick:
    """The operator repeats the price, so that it cannot be another than the one they saw."""
    doubted = doubted_prices(checkpoint)
    if not (of_symbol := [tick for tick in doubted if tick.symbol == symbol]):
        hint = suggest(symbol, (tick.symbol for tick in doubted)) if doubted else "no price is"
        raise InputError(f"no price of {symbol} is held or in doubt; {hint}")
    for tick in of_symbol:
        if isclose(price, tick.price):
            return tick
    what = "held" if symbol in checkpoint.held_prices else "doubted"
    raise InputError(f"the {what} price of {symbol} is {of_symbol[0].price:.15g}, not {price:.15g}")


def feed_names(aliases: Mapping[str, str], symbol: str) -> list[str]:
    """Those under which a tick reaches it: its aliases, and its own unless that is another's."""
    names = [
        name for name in dict.fromkeys([*aliases, symbol]) if aliases.get(name, name) == symbol
    ]
    if not names:
        raise InputError(
            f"no tick can reach {symbol}, as [ticks] has that name for {aliases[symbol]}"
        )
    return names


def check_can_trade(state: State, symbol: str) -> None:
    if symbol not in state.portfolio.prices:
        hint = suggest(symbol, state.portfolio.prices)
        cause = f"the market has no security or exchange rate named {symbol}"
        raise InputError(f"{cause}; {hint}" if len(hint) < 200 else cause)
    if legs := sorted(state.portfolio.legs([symbol])):
        raise InputError(f"{symbol} is implied, so fix the price of a leg: {', '.join(legs)}")
    if since := state.portfolio.suspended.get(symbol):
        raise InputError(f"{symbol} has been suspended since {since}, so its price cannot move")


async def price_in_force(
    broker: Broker, topics: Topics, checkpoint: Checkpoint, state: State, symbol: str
) -> float:
    """That of its doubt, else that behind the newest value. Zero if it has never had one."""
    if doubt := checkpoint.doubts.get(symbol):
        return doubt.price
    price, topic = state.portfolio.prices[symbol], topics.prices
    parts = len(state.portfolio.prices) // 1000 + 1
    for number, end in enumerate(await partition_ends(broker, topic)):
        start = max(await broker.offset_at(topic, number, EARLIEST_MS), end - parts)
        for part in await _read(broker, topic, number, range(start, end), PricesMessage):
            if part.state_version == state.version:
                price = part.prices.get(symbol, price)
    return price


async def why_set_aside(
    broker: Broker, topics: Topics, starts: Sequence[int], sent: Message
) -> str | None:
    """`starts` has where each partition of the rejected ticks ended before it was sent."""
    ends = await partition_ends(broker, topics.rejected)
    for number, span in enumerate(map(range, starts, ends)):
        for rejection in await _read(broker, topics.rejected, number, span, Rejection):
            if rejection.record == sent.value.decode():
                return rejection.detail
    return None


async def partition_ends(broker: Broker, topic: str) -> list[int]:
    numbers = range(await broker.partition_count(topic))
    return [await broker.offset_at(topic, number, LATEST_MS) for number in numbers]


async def partition_of(
    broker: Broker, topics: Topics, checkpoint: Checkpoint, state: State, symbol: str
) -> int | None:
    """Producers need not agree on a hash, so the symbol's own ticks are the better guide."""
    if doubt := checkpoint.doubts.get(symbol):
        return doubt.partition
    keys = np.array(
        [text_key(name) for name in feed_names(state.tick_format.aliases, symbol)], np.uint64
    )
    reader, numbers = reader_of(state), range(await broker.partition_count(topics.ticks))
    starts = [await broker.offset_at(topics.ticks, number, EARLIEST_MS) for number in numbers]
    ends = await partition_ends(broker, topics.ticks)
    span = _FIRST_SEARCH
    while span <= _LONGEST_SEARCH and ends != starts:
        for number in numbers:
            end = ends[number]
            offset = ends[number] = max(starts[number], end - span)
            while offset < end:
                records, offset, *_ = await broker.fetch(topics.ticks, number, offset, 0)
                ticks, _ = reader.parse(records)
                if np.isin(ticks["symbol"][ticks["verdict"] <= LAST_EFFECTIVE], keys).any():
                    return number
        span *= 8
    # On the ticks' clock, a record in a partition that has no others would stop every value.
    in_use = [number for number, place in enumerate(checkpoint.partitions) if place.holds_ticks]
    is_sparse = checkpoint.clock is Clock.TICKS and 0 < len(in_use) < len(numbers)
    return in_use[0] if is_sparse else None


async def _read(
    broker: Broker, topic: str, partition: int, span: range, kind: type[_Decoded]
) -> list[_Decoded]:
    offset, found = span.start, []
    while offset < span.stop:
        records, offset, *_ = await broker.fetch(topic, partition, offset, 0)
        for _, message in records.items():
            with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
                found.append(msgspec.json.decode(message, type=kind))
    return found
