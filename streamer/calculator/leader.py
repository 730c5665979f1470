"""Leading a shard: calculating its values and publishing them."""

import asyncio
import logging
import weakref
from collections import deque
from collections.abc import Sequence

import numpy as np

from streamer.broker.interface import LATEST_MS, Message
from streamer.calculator.alarms import FeedAlarm, WithheldAlarm
from streamer.calculator.context import Context
from streamer.calculator.publisher import Publisher
from streamer.calculator.rejected_ticks import RejectedTicks
from streamer.calculator.settled_values import SettledValues
from streamer.calculator.tick_consumer import TickConsumer
from streamer.calculator.tick_offsets import day_offset
from streamer.engine.engine import Engine, Publication
from streamer.engine.trading_day import TradingDay
from streamer.model.command import Command
from streamer.model.ticks import Ticks
from streamer.model.time import SECOND_NS
from streamer.model.values import CLOSING_TYPES, Clock, Values
from streamer.topics.commands import read_commands
from streamer.wire.messages.prices import encode_prices

logger = logging.getLogger(__name__)

_PULSE_S = 0.25
_PARTITION_CHECK_S = 2
_COMMAND_WAIT_MS = 1000
# With no value due, a checkpoint still goes out: soon if ticks came, and else to test the lead.
_CHECKPOINT_S, _IDLE_CHECKPOINT_S = 2, 60
_LIVE_PER_S = 50_000
_PRICES_PER_S = 4000


class Leader:
    def __init__(
        self,
        context: Context,
        engine: Engine,
        consumer: TickConsumer,
        publisher: Publisher,
        feed_alarm: FeedAlarm | None,
        settled: SettledValues,
    ) -> None:
        self.withheld_alarm = WithheldAlarm(context)
        self._feed_alarm = feed_alarm
        self._settled = settled
        self.caught_up = False
        self.valued_s = self._checkpoint_s = asyncio.get_running_loop().time()
        self._context = context
        self._engine = engine
        self._consumer = consumer
        self._publisher = publisher
        self._rejections = RejectedTicks(
            context.topics.rejected, consumer.record, consumer.cause, context.now_ns
        )
        self._closes: deque[Values] = deque()
        self._changed = asyncio.Event()
        self._advancing = False
        self._checkpoint_offsets: list[int] = []

    def report_rejected(self, partition: int, ticks: Ticks) -> None:
        if self._engine.day.shard.number == 0:  # every shard validates the same ticks
            self._rejections.add(partition, ticks)

    async def run(self) -> None:
        engine, shard = self._engine, self._engine.day.shard.number
        async with asyncio.TaskGroup() as official:
            official.create_task(self._publisher.run())
            self._context.membership.note_epoch(shard, engine.start_epoch())
            self._checkpoint()
            await self._add_partitions()
            # A hold that was placed while nobody led must cover the values that were missed.
            end = await self._context.broker.offset_at(self._context.topics.commands, 0, LATEST_MS)
            offset = engine.command_offset
            while offset < end:
                offset = await self._apply_commands(offset, 0)
            log_running_state(engine.day)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._calculate(tasks))
                tasks.create_task(self._send_live())
                tasks.create_task(self._keep_time())
                tasks.create_task(self._watch_partitions())
                tasks.create_task(self.withheld_alarm.run(engine, self._publisher.flush))
                if self._feed_alarm:
                    tasks.create_task(self._feed_alarm.run(engine, self._checkpoint))
                if shard == 0:
                    tasks.create_task(self._send_prices())
                while True:
                    offset = await self._apply_commands(offset, _COMMAND_WAIT_MS)

    async def _calculate(self, tasks: asyncio.TaskGroup) -> None:
        engine, work = self._engine, self._consumer.work
        work.set()
        while await work.wait():
            work.clear()
            running, self._advancing = engine.day, True
            if publication := engine.advance(self._context.now_ns()):
                self._publish(publication)
            self._advancing = False
            self._consumer.keep_up()
            self.caught_up = self.caught_up or engine.in_step
            self._changed.set()
            if not publication:
                continue
            self.valued_s = asyncio.get_running_loop().time()
            if closes := [values for values in publication.values if _is_close(values, running)]:
                last_live = running.live() if running is engine.day else None
                self._closes += [last_live, *closes] if last_live else closes
            if engine.day is not running:
                self._context.metrics.swaps.inc()
                self.withheld_alarm.note_swap(engine.day.state)
                log_running_state(engine.day)
                tasks.create_task(_free(running))
            await self._publisher.make_room()
            await asyncio.sleep(0)  # a backlog must not starve the other tasks
            work.set()

    async def _send_live(self) -> None:
        """Changes that come while a send is under way are merged into the next."""
        engine, context, loop = self._engine, self._context, asyncio.get_running_loop()
        shown_ns = engine.day.newest_tick_ns
        while await self._changed.wait():
            self._changed.clear()
            values = self._closes.popleft() if self._closes else engine.live()
            if not values:
                continue
            tick_ns, started_s = engine.day.newest_tick_ns, loop.time()
            await self._confirm_lead()
            await self._publisher.send_live(values, engine.epoch)
            if context.clock is Clock.WALL and tick_ns > shown_ns:
                context.metrics.tick_to_publish.observe((context.now_ns() - tick_ns) / SECOND_NS)
            shown_ns = tick_ns
            if (rest_s := started_s + len(values.rows) / _LIVE_PER_S - loop.time()) > 0.001:
                await asyncio.sleep(rest_s)
            self._changed.set()

    async def _confirm_lead(self) -> None:
        """Before a write that nothing fences. It may have been paused, and succeeded meanwhile."""
        while not self._publisher.still_leads():
            self._checkpoint()
            await self._publisher.flush()

    async def _send_prices(self) -> None:
        """It does not wait to be in step, which a fast feed may not be at any pulse."""
        context, sent, version = self._context, np.empty((0, 0)), 0
        while True:
            await asyncio.sleep(max(_PULSE_S, sent.shape[1] / _PRICES_PER_S))
            day = self._engine.day
            official, live = day.trade_arrays()
            figures = np.stack([*official[1:], *(live or official)[1:]])
            changed = version != day.state.version or not np.array_equal(sent, figures)
            # While a day is validated again, its prices are older than its newest value.
            is_current = self.caught_up and day.slots_cut >= day.slots_published
            if changed and day.published_ns and is_current:
                sent, version = figures, day.state.version
                for key, message in encode_prices(version, day.symbols, official, live):
                    await self._confirm_lead()
                    await context.broker.send([Message(context.topics.prices, key, message)])
            del day

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_PULSE_S)
            await self._publisher.make_room()
            self._consumer.work.set()
            moved = self._offsets() != self._checkpoint_offsets
            since_s = asyncio.get_running_loop().time() - self._checkpoint_s
            if since_s >= (_CHECKPOINT_S if moved else _IDLE_CHECKPOINT_S):
                self._checkpoint()

    async def _watch_partitions(self) -> None:
        while True:
            await asyncio.sleep(_PARTITION_CHECK_S)
            await self._add_partitions()

    async def _add_partitions(self) -> None:
        engine, context = self._engine, self._context
        count = await context.broker.partition_count(context.topics.ticks)
        for topic in (context.topics.ticks, context.topics.levels):
            await context.broker.topic_id(topic)  # which fails if it has changed
        added = range(len(engine.partitions), count)
        for offset in [await day_offset(context, engine.day.state, n) for n in added]:
            engine.add_partition(offset)
        self._consumer.keep_up()

    async def _apply_commands(self, offset: int, wait_ms: int) -> int:
        context = self._context
        commands, offset = await read_commands(context.broker, context.topics, offset, wait_ms)
        for place, command in commands:
            self._checkpoint(self._engine.apply_command(command, place))
            self._changed.set()
            if self._engine.day.shard.number == 0:
                _log_command(command)
        return offset

    def _checkpoint(self, values: Sequence[Values] = ()) -> None:
        if not self._advancing:  # or it would vouch for values that a failure has swallowed
            self._publish(self._engine.publication([*values]))

    def _publish(self, publication: Publication) -> None:
        self._checkpoint_s = asyncio.get_running_loop().time()
        self._checkpoint_offsets = self._offsets()
        urgent = self._engine.in_step or not publication.values
        if self._feed_alarm:
            publication = self._feed_alarm.attach(self._engine, publication)
        publication = self._settled.attach(self._engine.day.state, publication)
        self.withheld_alarm.note(publication.values)
        self._publisher.publish(publication, self._rejections.take(), urgent)

    def _offsets(self) -> list[int]:
        return [partition.offset for partition in self._engine.partitions]


def log_running_state(day: TradingDay) -> None:
    shard = f", as shard {day.shard.number} of {day.shard.total}" if day.shard.total > 1 else ""
    logger.info("Running state %d, for %s%s", day.state.version, day.state.portfolio.day, shard)


def _log_command(command: Command) -> None:
    subject = command.symbol or ", ".join(command.series)
    logger.info("%r: %s %r, because %r", command.by, command.type, subject, command.reason)


async def _free(day: TradingDay) -> None:
    """Free a day bit by bit. All at once, a large one would hold up the next day's values."""
    parts, in_use = day.large_parts(), weakref.ref(day)
    del day
    while in_use():  # or its last user would free it all, on the loop
        await asyncio.sleep(_PULSE_S)

    def free() -> None:
        while parts:
            parts.pop()

    await asyncio.to_thread(free)


def _is_close(values: Values, day: TradingDay) -> bool:
    """Whether these are the day's closing values, and so belong on screens too."""
    is_closing = values.type in CLOSING_TYPES and len(values.rows) > 0
    return is_closing and values.rows[0]["time_ns"] == day.parameters.close_ns
