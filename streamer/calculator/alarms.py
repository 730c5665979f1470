"""What a shard's leader tells people of: the feed's warnings, and settlement values withheld."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from msgspec import UNSET
from msgspec.structs import replace

from streamer.calculator.context import Context
from streamer.calculator.feed_watch.stall import StallWatch
from streamer.calculator.feed_watch.watch import FeedWatch
from streamer.engine.engine import Engine, Publication
from streamer.engine.levels.last_values import STATUS_FIRM
from streamer.model.state import State, StateKind, Withheld
from streamer.model.ticks import Ticks
from streamer.model.values import SETTLEMENT_TYPES, Clock, Values, ValueType
from streamer.topics.checkpoints import shard_checkpoint
from streamer.topics.withheld import withheld_values
from streamer.wire.messages.levels import levels_of

logger = logging.getLogger(__name__)

_WATCH_S = 1
_SYMBOLS_WATCHED_PER_S = 200  # so that a large market is looked over seldom
_QUIET_S = 10
_RECORD_BYTES_KEPT = 4096  # of each unknown symbol's first, in case it must be named


class FeedAlarm:
    """Every shard validates the same ticks, so only shard 0 has one.

    `record` gives the bytes at a partition and an offset that are being validated.
    """

    def __init__(self, context: Context, record: Callable[[int, int], bytes]) -> None:
        self.warnings: tuple[str, ...] = ()
        self._unknown: dict[str, int] = {}
        self.watch = FeedWatch(lambda *place: partial(bytes, record(*place)[:_RECORD_BYTES_KEPT]))
        self._context = context
        self._stall_watch = StallWatch()
        self._has_ticks = False
        self._quiet_s = 0.0
        self._stage = 0, False  # the state's version, and whether its day was closed

    def add(self, engine: Engine, partition: int, ticks: Ticks) -> None:
        wall_ns = self._context.now_ns() if engine.clock is Clock.WALL else None
        self.watch.add(engine.day.state, partition, ticks, wall_ns)
        self._has_ticks = True

    def attach(self, engine: Engine, publication: Publication) -> Publication:
        """The checkpoint of the close must have them all, as the day may be signed on it."""
        if self._stage != (engine.day.state.version, engine.day.closed):
            self._look(engine)
        write, warnings, unknown = publication.checkpoint, self.warnings, self._unknown or UNSET
        if not (warnings or unknown):
            return publication
        return publication._replace(
            checkpoint=lambda: replace(write(), warnings=warnings, unknown_symbols=unknown)
        )

    async def run(self, engine: Engine, changed: Callable[[], None]) -> None:
        while True:
            pause_s = max(_WATCH_S, len(engine.day.symbols) / _SYMBOLS_WATCHED_PER_S)
            await asyncio.sleep(pause_s)
            self._quiet_s = 0 if self._has_ticks else self._quiet_s + pause_s
            before, self._has_ticks = (self.warnings, {*self._unknown}), False
            self._look(engine)
            if (self.warnings, {*self._unknown}) != before:
                changed()

    def _look(self, engine: Engine) -> None:
        day, before = engine.day, self.warnings
        is_quiet = engine.clock is Clock.TICKS and self._quiet_s >= _QUIET_S
        stalls = self._stall_watch.warnings(engine, self._context.now_ns())
        self.warnings = (*self.watch.warnings(day, is_quiet), *stalls)
        self._unknown = self.watch.unknown_symbols(day.state)
        self._stage = day.state.version, day.closed
        for warning in self.warnings:
            if warning not in before:
                logger.warning("Feed: %s", warning)


class WithheldAlarm:
    """It goes by what is committed, so a new leader finds what the last one did."""

    def __init__(self, context: Context) -> None:
        self.outstanding: list[Withheld] = []
        self._context = context
        self._changed = asyncio.Event()
        self._has_any = False  # since the topics were last read

    def note_swap(self, state: State) -> None:
        self._changed.set()
        self._has_any |= bool(state.settlements) and state.kind is StateKind.REVISION

    def note(self, published: Sequence[Values]) -> None:
        for values in published:
            if values.type in (ValueType.WITHHELD, *SETTLEMENT_TYPES):
                self._changed.set()
                self._has_any |= bool((values.rows["status"] != STATUS_FIRM).any())
            if values.type is ValueType.WITHHELD:
                self._context.metrics.withheld_values.inc(len(values.rows))
                for level in levels_of(values):
                    _log_withheld(level.series, str(level.reason))

    async def run(self, engine: Engine, flush: Callable[[], Awaitable[None]]) -> None:
        await self._read(engine, flush)
        for withheld in self.outstanding:
            _log_withheld(withheld.series, f"on {withheld.day}, {withheld.reason}")
        while await self._changed.wait():
            self._changed.clear()
            if self.outstanding or self._has_any:
                self._has_any = False
                await self._read(engine, flush)

    async def _read(self, engine: Engine, flush: Callable[[], Awaitable[None]]) -> None:
        broker, topics = self._context.broker, self._context.topics
        await flush()
        if newest := await shard_checkpoint(broker, topics, engine.day.shard.number):
            self.outstanding = await withheld_values(broker, topics, newest, engine.day.state)


def _log_withheld(series: str, reason: str) -> None:
    logger.error("Withheld from %s: %s. `streamer settle` publishes a value", series, reason)
