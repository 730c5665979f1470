"""One leader's term: calculating a shard's values and publishing them."""

import asyncio
import logging
import weakref
from collections import deque

import numpy as np

from streamer.engine.calculator import Calculator, Publication
from streamer.engine.day import TradingDay
from streamer.log.interface import LATEST_MS, Message
from streamer.model.command import Command
from streamer.model.instants import SECOND_NS, from_ns
from streamer.model.ticks import Ticks
from streamer.model.values import SETTLEMENT_TYPES, Clock, Values, ValueType
from streamer.service.commands import read_commands
from streamer.service.context import Context
from streamer.service.feeds import Feeds
from streamer.service.founding import day_offset
from streamer.service.publisher import Publisher
from streamer.service.rejections import Rejections
from streamer.wire.prices import encode_prices

logger = logging.getLogger(__name__)

_PULSE_S = 0.25
_PARTITION_CHECK_S = 2
_COMMAND_WAIT_MS = 1000
# With no value due, a checkpoint still goes out: soon if ticks came, and else to test the lead.
_CHECKPOINT_S, _IDLE_CHECKPOINT_S = 2, 60
_LEASE = 0.8  # of a session: no successor can have been chosen so soon after a commit
_LIVE_PER_S = 50_000
_PRICES_PER_S = 4000


class Term:
    def __init__(
        self, context: Context, calculator: Calculator, feeds: Feeds, publisher: Publisher
    ) -> None:
        self.caught_up = False
        self.valued_s = self._checkpoint_s = asyncio.get_running_loop().time()
        self._context = context
        self._calculator = calculator
        self._feeds = feeds
        self._publisher = publisher
        self._rejections = Rejections(context.topics.rejected, feeds.record, context.now_ns)
        self._closes: deque[Values] = deque()
        self._changed = asyncio.Event()
        self._advancing = False
        self._checkpoint_offsets: list[int] = []

    def set_aside(self, partition: int, ticks: Ticks) -> None:
        if self._calculator.day.shard.number == 0:  # every shard judges the same ticks
            self._rejections.add(partition, ticks)

    async def run(self) -> None:
        calculator, shard = self._calculator, self._calculator.day.shard.number
        async with asyncio.TaskGroup() as official:
            official.create_task(self._publisher.run())
            calculator.epoch += 1
            self._context.seat.epochs[shard] = calculator.epoch
            self._checkpoint()
            await self._add_partitions()
            # A hold that was placed while nobody led must cover the values that were missed.
            end = await self._context.log.offset_at(self._context.topics.commands, 0, LATEST_MS)
            offset = calculator.command_offset
            while offset < end:
                offset = await self._obey(offset, 0)
            announce(calculator.day)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._calculate(tasks))
                tasks.create_task(self._send_live())
                tasks.create_task(self._keep_time())
                tasks.create_task(self._watch_partitions())
                if shard == 0:
                    tasks.create_task(self._send_prices())
                while True:
                    offset = await self._obey(offset, _COMMAND_WAIT_MS)

    async def _calculate(self, tasks: asyncio.TaskGroup) -> None:
        calculator, work = self._calculator, self._feeds.work
        work.set()
        while await work.wait():
            work.clear()
            running, self._advancing = calculator.day, True
            if publication := calculator.advance(self._context.now_ns()):
                self._publish(publication)
            self._advancing = False
            self._feeds.keep_up()
            self.caught_up = self.caught_up or calculator.in_step
            self._changed.set()
            if not publication:
                continue
            self.valued_s = asyncio.get_running_loop().time()
            if closes := [one for one in publication.values if _is_close(one, running)]:
                last_live = running.live() if running is calculator.day else None
                self._closes += [last_live, *closes] if last_live else closes
            if calculator.day is not running:
                self._context.metrics.swaps.inc()
                announce(calculator.day)
                tasks.create_task(_retire(running))
            await self._publisher.make_room()
            await asyncio.sleep(0)  # a backlog must not starve the other tasks
            work.set()

    async def _send_live(self) -> None:
        """Changes that come while a send is under way are merged into the next."""
        calculator, context, loop = self._calculator, self._context, asyncio.get_running_loop()
        lease_s, shown_ns = _LEASE * context.options.session_s, calculator.day.newest_tick_ns
        while await self._changed.wait():
            self._changed.clear()
            values = self._closes.popleft() if self._closes else calculator.live()
            if not values:
                continue
            tick_ns, started_s = calculator.day.newest_tick_ns, loop.time()
            while loop.time() - self._publisher.confirmed_s > lease_s:
                self._checkpoint()  # it may have been paused, and succeeded meanwhile
                await self._publisher.flush()
            await self._publisher.send_live(values, calculator.epoch)
            if context.clock is Clock.WALL and tick_ns > shown_ns:
                context.metrics.tick_to_publish.observe((context.now_ns() - tick_ns) / SECOND_NS)
            shown_ns = tick_ns
            if (rest_s := started_s + len(values.rows) / _LIVE_PER_S - loop.time()) > 0.001:
                await asyncio.sleep(rest_s)
            self._changed.set()

    async def _send_prices(self) -> None:
        context, sent, version = self._context, np.empty(0), 0
        while True:
            await asyncio.sleep(max(_PULSE_S, len(sent) / _PRICES_PER_S))
            day = self._calculator.day
            changed = version != day.state.version or not np.array_equal(sent, day.trades)
            if changed and day.published_ns and self._calculator.in_step:
                sent, version, time = (
                    day.trades.copy(),
                    day.state.version,
                    from_ns(day.published_ns),
                )
                for key, message in encode_prices(version, time, day.symbols, day.last_trades()):
                    await context.log.send([Message(context.topics.prices, key, message)])
            del day

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_PULSE_S)
            await self._publisher.make_room()
            self._feeds.work.set()
            moved = self._offsets() != self._checkpoint_offsets
            since_s = asyncio.get_running_loop().time() - self._checkpoint_s
            if since_s >= (_CHECKPOINT_S if moved else _IDLE_CHECKPOINT_S):
                self._checkpoint()

    async def _watch_partitions(self) -> None:
        while True:
            await asyncio.sleep(_PARTITION_CHECK_S)
            await self._add_partitions()

    async def _add_partitions(self) -> None:
        calculator, context = self._calculator, self._context
        count = await context.log.partition_count(context.topics.ticks)
        added = range(len(calculator.partitions), count)
        for offset in [await day_offset(context, calculator.day.state, n) for n in added]:
            calculator.add_partition(offset)
        self._feeds.keep_up()

    async def _obey(self, offset: int, wait_ms: int) -> int:
        context = self._context
        commands, offset = await read_commands(context.log, context.topics, offset, wait_ms)
        for place, command in commands:
            self._calculator.obey(command, place)
            self._checkpoint()
            self._changed.set()
            if self._calculator.day.shard.number == 0:
                _log_command(command)
        return offset

    def _checkpoint(self) -> None:
        if not self._advancing:  # or it would vouch for values that a failure has swallowed
            self._publish(self._calculator.publication([]))

    def _publish(self, publication: Publication) -> None:
        self._checkpoint_s = asyncio.get_running_loop().time()
        self._checkpoint_offsets = self._offsets()
        urgent = self._calculator.in_step or not publication.values
        self._publisher.publish(publication, self._rejections.take(), urgent)

    def _offsets(self) -> list[int]:
        return [partition.offset for partition in self._calculator.partitions]


def announce(day: TradingDay) -> None:
    shard = f", as shard {day.shard.number} of {day.shard.total}" if day.shard.total > 1 else ""
    logger.info("Running state %d, for %s%s", day.state.version, day.state.portfolio.day, shard)


def _log_command(command: Command) -> None:
    subject = command.symbol or ", ".join(command.series)
    logger.info("%r: %s %r, because %r", command.by, command.type, subject, command.reason)


async def _retire(day: TradingDay) -> None:
    """Free a day bit by bit. All at once, a large one would hold up the next day's values."""
    portfolio = day.state.portfolio
    arrays = (part for whole in vars(day).values() if isinstance(whole, tuple) for part in whole)
    parts = [*arrays, *portfolio.series, *portfolio.baskets.values(), *vars(day).values()]
    in_use = weakref.ref(day)
    del day, portfolio, arrays
    while in_use():  # or its last user would free it all, on the loop
        await asyncio.sleep(_PULSE_S)

    def free() -> None:
        while parts:
            parts.pop()

    await asyncio.to_thread(free)


def _is_close(values: Values, day: TradingDay) -> bool:
    """Whether these are the day's closing values, and so belong on screens too."""
    is_closing = values.type not in (ValueType.INTRADAY, *SETTLEMENT_TYPES) and len(values.rows) > 0
    return is_closing and values.rows[0]["time_ns"] == day.limits.close_ns
