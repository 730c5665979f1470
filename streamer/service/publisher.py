"""Sending one shard's values: official ones exactly once, live ones as soon as possible."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from streamer.engine.calculator import Publication
from streamer.log.interface import Bundle, LogError, Message, Outgoing, Writer
from streamer.log.topics import Topics
from streamer.model.checkpoint import Checkpoint
from streamer.model.instants import SECOND_NS
from streamer.model.values import Clock, Values, ValueType
from streamer.service.checkpoints import checkpoint_messages, shard_checkpoint
from streamer.service.context import Context
from streamer.wire.level_writer import LevelWriter
from streamer.wire.records import Keyed

logger = logging.getLogger(__name__)

_QUEUED_PUBLICATIONS, _QUEUED_VALUES = 64, 30_000
_GATHERING_S = 0.25  # in a backlog, since a transaction costs as much as thousands of ticks
_FLUSH_S = 5
_ATTEMPTS = 3
_LATE_AFTER_S = 1  # beyond the lateness
_WRITTEN_AT_ONCE = 500  # more values or entries than this take a thread


class DeposedError(Exception):
    """Another calculator has led the shard since this one's last commit."""


class _Parcel(NamedTuple):
    publication: Publication
    rejections: Sequence[Message]


def writer_name(topics: Topics, shard: int) -> str:
    return f"{topics.prefix}.calculator" + (f".{shard}" if shard else "")


class Publisher:
    def __init__(self, context: Context, shard: int) -> None:
        self.confirmed_s = -float("inf")  # no successor had started by this time on the loop
        self._context = context
        self._shard = shard
        self._official: asyncio.Queue[_Parcel] = asyncio.Queue()
        self._queued_values = 0
        self._urged, self._taken = asyncio.Event(), asyncio.Event()
        self._level_writers: list[LevelWriter] = []
        self._writer: Writer | None = None
        self._committed: Checkpoint | None = None
        self._stopping = False

    async def take_office(self) -> Checkpoint | None:
        """Shut out whoever led before, and return their last word."""
        log, topics = self._context.log, self._context.topics
        await self.leave_office()
        self._writer = await log.lead(writer_name(topics, self._shard))
        self._committed = await shard_checkpoint(log, topics, self._shard, settled=True)
        return self._committed

    async def leave_office(self) -> None:
        if writer := self._writer:
            self._writer = None
            await writer.close()

    def prepare(self, names: Sequence[str]) -> LevelWriter:
        """For the series of a day. It is slow the first time, and safe in a thread."""
        for writer in self._level_writers:
            if writer.names is names:
                return writer
        self._level_writers = [writer := LevelWriter(names), *self._level_writers[:2]]
        return writer

    def publish(
        self, publication: Publication, rejections: Sequence[Message], urgent: bool
    ) -> None:
        """It never waits, so that publications cannot overtake one another."""
        self._official.put_nowait(_Parcel(publication, rejections))
        self._queued_values += sum(len(values.rows) for values in publication.values)
        if urgent or self._is_full():
            self._urged.set()

    async def make_room(self) -> None:
        """Wait if commits have fallen behind."""
        while self._is_full():
            self._taken.clear()
            await self._taken.wait()

    async def flush(self) -> None:
        self._urged.set()
        await self._official.join()

    async def run(self) -> None:
        """Commit until cancelled, then finish: an open transaction would stall every reader."""
        committing = asyncio.create_task(self._commit_forever())
        try:
            await asyncio.shield(committing)
        except asyncio.CancelledError:
            self._stopping, flushed = True, asyncio.create_task(self.flush())
            await asyncio.wait(
                [committing, flushed], timeout=_FLUSH_S, return_when="FIRST_COMPLETED"
            )
            flushed.cancel()
            if not committing.cancel():
                committing.exception()  # the next leader will find out how far it got
            raise

    async def send_live(self, values: Values, epoch: int) -> None:
        keyed = await self._write(values, 0, epoch)
        await self._context.log.send([Bundle(self._context.topics.live, keyed)])
        self._context.metrics.live_values.inc(len(values.rows))

    async def _commit_forever(self) -> None:
        """One transaction takes whatever has queued, each publication with its checkpoint."""
        while True:
            parcels = [await self._official.get()]
            if not self._urged.is_set():
                with suppress(TimeoutError):
                    async with asyncio.timeout(_GATHERING_S):
                        await self._urged.wait()
            parcels += (self._official.get_nowait() for _ in range(self._official.qsize()))
            self._queued_values = 0
            self._urged.clear()
            self._taken.set()
            await self._commit_parcels(parcels)
            while parcels:  # which lets go of a day that has ended
                parcels.pop()
                self._official.task_done()

    async def _commit_parcels(self, parcels: list[_Parcel]) -> None:
        context, metrics = self._context, self._context.metrics
        published = [values for parcel in parcels for values in parcel.publication.values]
        others: list[Message] = []
        for (_, write, entries), rejections in parcels:
            checkpoint = await asyncio.to_thread(write) if entries > _WRITTEN_AT_ONCE else write()
            others += await checkpoint_messages(context.log, context.topics, checkpoint)
            others += rejections
        late_before_ns = await self._commit(published, others, checkpoint)
        for values in published:
            metrics.official_values.inc(len(values.rows))
            if values.type is ValueType.INTRADAY:
                metrics.late_values.inc(int(values.rows["time_ns"].searchsorted(late_before_ns)))
        if checkpoint.time:
            metrics.value_time.set(checkpoint.time.timestamp())

    async def _commit(
        self, published: list[Values], others: list[Message], checkpoint: Checkpoint
    ) -> int:
        """Returns the time before which values were marked late."""
        context, failures = self._context, 0
        while True:
            if self._writer is None or self._writer.worn:
                if await self._renew(checkpoint):
                    return 0
                continue
            started_s, late_before_ns = asyncio.get_running_loop().time(), self._late_before_ns()
            levels = [await self._write(values, late_before_ns, 0) for values in published]
            messages: Outgoing = [
                *(Bundle(context.topics.levels, keyed) for keyed in levels),
                *others,
            ]
            try:
                with context.metrics.commit_time.time():
                    await self._writer.commit(messages)
            except LogError as error:
                context.metrics.commit_failures.inc()
                if (failures := failures + 1) == _ATTEMPTS or self._stopping:
                    raise
                logger.warning(
                    "Shard %d: %s; has another calculator taken over?", self._shard, error
                )
                await self.leave_office()
            else:
                self._committed, self.confirmed_s = checkpoint, started_s
                return late_before_ns

    async def _renew(self, attempted: Checkpoint) -> bool:
        """Start a new writer. True if the commit that seemed to fail went through after all."""
        self.confirmed_s, committed = -float("inf"), self._committed
        await self._context.seat.confirm()  # or it would fence a rightful successor
        if not self._context.seat.leads(self._shard):
            raise DeposedError
        if (found := await self.take_office()) not in (committed, attempted):
            raise DeposedError
        return found != committed

    def _is_full(self) -> bool:
        return (
            self._official.qsize() >= _QUEUED_PUBLICATIONS or self._queued_values >= _QUEUED_VALUES
        )

    def _late_before_ns(self) -> int:
        """On the ticks' clock nothing is late, so that a rerun gives the very same messages."""
        context = self._context
        allowed_ns = round((context.options.lateness_s + _LATE_AFTER_S) * SECOND_NS)
        return context.now_ns() - allowed_ns if context.clock is Clock.WALL else 0

    async def _write(self, values: Values, late_before_ns: int, epoch: int) -> Keyed:
        def write() -> Keyed:
            return self.prepare(values.names).write(values, late_before_ns, epoch)

        return await asyncio.to_thread(write) if len(values.rows) > _WRITTEN_AT_ONCE else write()
