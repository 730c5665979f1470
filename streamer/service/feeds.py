"""Reading the tick topic into a calculator, a task for each partition."""

import asyncio
from dataclasses import dataclass, field

import numpy as np

from streamer.engine.calculator import Calculator
from streamer.log.interface import Fetched
from streamer.log.workers import by_size
from streamer.model.instants import SECOND_NS
from streamer.model.state import State
from streamer.model.ticks import TICK
from streamer.service.context import Context
from streamer.wire.records import NO_RECORDS, Records
from streamer.wire.ticks import TickReader

_WAIT_MS = 100  # how stale the news of an idle partition can be
_SILENCE_NS = 5 * SECOND_NS
_NO_TICKS = np.empty(0, TICK)


@dataclass
class _Feed:
    drained: asyncio.Event = field(default_factory=asyncio.Event)
    asked_ns: int | None = None  # when the fetch now under way began
    records: Records = NO_RECORDS  # behind the waiting ticks


class Feeds:
    """`work` is set whenever the calculator has been offered something."""

    def __init__(self, context: Context, calculator: Calculator, tasks: asyncio.TaskGroup) -> None:
        self.work = asyncio.Event()
        self._context = context
        self._calculator = calculator
        self._tasks = tasks
        self._feeds: list[_Feed] = []
        self._state = calculator.day.state
        self._reader = reader_of(self._state)

    @property
    def cut_off(self) -> bool:
        now_ns = self._context.now_ns()
        return any(now_ns - (feed.asked_ns or now_ns) > _SILENCE_NS for feed in self._feeds)

    def record(self, partition: int, offset: int) -> bytes:
        """One whose ticks are being judged."""
        records = self._feeds[partition].records
        return records.value(int(records.offsets.searchsorted(offset)))

    def keep_up(self) -> None:
        """Call after each of the calculator's steps."""
        calculator = self._calculator
        if calculator.day.state is not self._state:
            self._state, earlier = calculator.day.state, self._reader
            self._reader = reader_of(self._state)
            if not self._reader.reads_like(earlier):
                calculator.reread()
        for number, partition in enumerate(calculator.partitions):
            if number == len(self._feeds):
                self._feeds.append(_Feed())
                self._tasks.create_task(self._read(number))
            elif not len(partition.waiting):
                # Even an empty view would keep megabytes alive.
                self._feeds[number].records, partition.waiting = NO_RECORDS, _NO_TICKS
                self._feeds[number].drained.set()

    async def _read(self, number: int) -> None:
        context, calculator = self._context, self._calculator
        feed, partition = self._feeds[number], calculator.partitions[number]
        lag = context.metrics.lag.labels(number)
        offset, rewinds = partition.offset, calculator.rewinds
        ahead: asyncio.Task[tuple[int, Fetched]] | None = None
        while True:
            asked_ns, (records, offset, committed_end, end) = await (
                ahead or self._fetch(number, offset)
            )
            behind = offset < committed_end
            ahead = self._tasks.create_task(self._fetch(number, offset)) if behind else None
            lag.set(max(0, end - offset))
            ticks, declined = await by_size(len(records.buffer), self._reader.parse, records)
            if declined:
                context.metrics.slow_ticks.inc(declined)
            while len(partition.waiting):
                feed.drained.clear()
                await feed.drained.wait()
            if rewinds == calculator.rewinds:
                feed.records = records
                calculator.offer(number, ticks, offset, behind, asked_ns * (offset >= end))
                self.work.set()
            else:
                if ahead:
                    await ahead
                ahead, offset, rewinds = None, partition.offset, calculator.rewinds
            del records, ticks

    async def _fetch(self, number: int, offset: int) -> tuple[int, Fetched]:
        """With the time at which it was asked for."""
        context, feed = self._context, self._feeds[number]
        feed.asked_ns = asked_ns = context.now_ns()
        fetched = await context.log.fetch(context.topics.ticks, number, offset, _WAIT_MS)
        feed.asked_ns = None
        return asked_ns, fetched


def reader_of(state: State) -> TickReader:
    return TickReader(state.tick_format, state.session.day)
