"""The calculator as a service. Every start is a recovery from what the log holds."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.log.interface import EARLIEST_MS, Log, Message
from streamer.log.topics import Topics
from streamer.model.errors import StateError
from streamer.model.instants import MILLISECOND_NS, SECOND_NS, from_ns
from streamer.model.state import State, StateKind, stand_in
from streamer.model.values import Clock, Values, ValueType
from streamer.service.metrics import Metrics
from streamer.service.publisher import Publisher
from streamer.service.stored import Link, Start, StateChain, newest_checkpoint
from streamer.service.verdicts import Tally
from streamer.service.warm_up import warm_up
from streamer.wire.prices import encode_prices
from streamer.wire.ticks import parse_ticks

logger = logging.getLogger(__name__)

_TICK_WAIT_MS = 100  # how stale the news of an idle partition can be
_STATE_WAIT_MS = 1000
_PARTITION_CHECK_S = 2
_REPORT_PERIOD_S = 60
_STAND_IN_GRACE_S = 10  # after a close or a swap, for a job that is already at work
_SILENCE_NS = 5 * SECOND_NS
_PRODUCER_SKEW_MS = 3_600_000  # records are looked up by their producer's clock
_PARSE_IN_THREAD_BYTES = 128 << 10


@dataclass
class _Feed:
    """The reading of one partition."""

    drained: asyncio.Event = field(default_factory=asyncio.Event)
    asked_ns: int | None = None  # when the fetch now under way began


class Service:
    def __init__(self, log: Log, topics: Topics, clock: Clock, lateness_s: float = 0.5) -> None:
        self._log = log
        self._topics = topics
        self._clock = clock
        self._lateness_ns = round(lateness_s * SECOND_NS)
        self._tally = Tally(lambda number, offset: f"{topics.ticks}[{number}] offset {offset}")
        self.metrics = Metrics(self._tally)
        self.metrics.ready.set_function(lambda: self.why_unready() is None)
        self._publisher = Publisher(log, topics, self.metrics)
        self._feeds: list[_Feed] = []
        self._caught_up = False
        self._published_s = time.monotonic()
        self._closes: deque[Values] = deque()
        self._work = asyncio.Event()
        self._changed = asyncio.Event()
        self._calculator: Calculator
        self._chain: StateChain

    def why_unready(self) -> str | None:
        now_ns = time.time_ns()
        if not self._caught_up:
            return "catching up" if self._feeds else "starting"
        if any(now_ns - (feed.asked_ns or now_ns) > _SILENCE_NS for feed in self._feeds):
            return "Kafka is not answering"
        state = self._calculator.day.state
        if self._calculator.lacks_state(now_ns):
            return f"no state for the trading day after {state.session.day}: run `streamer eod`"
        if state.kind is StateKind.STAND_IN:
            return (
                f"values are indicative, with no state for {state.session.day}: run `streamer eod`"
            )
        return None

    async def run(self, first_state: Callable[[], State]) -> None:
        """Serve until cancelled. `first_state` is called only if the log has no state."""
        await self._recover(first_state)
        async with asyncio.TaskGroup() as official:
            official.create_task(self._publisher.run())
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._watch_partitions(tasks))
                tasks.create_task(self._watch_states())
                tasks.create_task(self._calculate())
                tasks.create_task(self._send_live())
                tasks.create_task(self._keep_time())
                tasks.create_task(self._send_prices())

    async def _recover(self, first_state: Callable[[], State]) -> None:
        log, topics = self._log, self._topics
        await log.create(topics.all())
        # Read twice: to be ready before displacing another calculator, then for its last word.
        links = await self._read_states(first_state)
        await asyncio.to_thread(warm_up, links[0].state)
        await log.lead(f"{topics.prefix}.calculator")
        checkpoint = await newest_checkpoint(log, topics)
        self._chain = StateChain(log, topics, Start.of(checkpoint), self._refuse)
        running, *queued = await self._chain.catch_up()
        day = await _build(running)
        self._calculator = Calculator(day, self._clock, self._lateness_ns, self._tally.add)
        if checkpoint:
            self._calculator.resume(checkpoint)
        for link in queued:
            self._calculator.queue(await _build(link))
        await self._add_partitions()
        self._announce_state()
        if self._clock is Clock.WALL and not day.closed and time.time_ns() > day.limits.handover_ns:
            logger.warning(
                "That day is over, so all its values are due at once. To simulate it, "
                "start again with --clock ticks and a new --prefix"
            )

    async def _read_states(self, first_state: Callable[[], State]) -> list[Link]:
        checkpoint = await newest_checkpoint(self._log, self._topics)
        chain = StateChain(self._log, self._topics, Start.of(checkpoint))
        return await chain.catch_up() or await chain.submit(await asyncio.to_thread(first_state))

    async def _add_partitions(self) -> None:
        calculator, topic = self._calculator, self._topics.ticks
        # Records are stamped by the wall clock, which says nothing of a simulated day.
        start_ms = EARLIEST_MS
        if self._clock is Clock.WALL:
            start_ms = calculator.day.limits.open_ns // MILLISECOND_NS - _PRODUCER_SKEW_MS
        added = range(len(calculator.partitions), await self._log.partition_count(topic))
        for offset in [await self._log.offset_at(topic, number, start_ms) for number in added]:
            calculator.add_partition(offset)

    async def _watch_partitions(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            for number in range(len(self._feeds), len(self._calculator.partitions)):
                self._feeds.append(_Feed())
                tasks.create_task(self._read_ticks(number))
            await asyncio.sleep(_PARTITION_CHECK_S)
            await self._add_partitions()

    async def _read_ticks(self, number: int) -> None:
        feed, partition = self._feeds[number], self._calculator.partitions[number]
        lag = self.metrics.lag.labels(number)
        offset, rewinds = partition.offset, self._calculator.rewinds
        while True:
            feed.asked_ns = asked_ns = time.time_ns()
            fetched = await self._log.fetch(self._topics.ticks, number, offset, _TICK_WAIT_MS)
            feed.asked_ns, offset = None, fetched.next_offset
            lag.set(max(0, fetched.end - offset))
            if len(fetched.records.buffer) > _PARSE_IN_THREAD_BYTES:
                ticks, declined = await asyncio.to_thread(parse_ticks, fetched.records)
            else:
                ticks, declined = parse_ticks(fetched.records)
            if declined:
                self.metrics.slow_ticks.inc(declined)
            while len(partition.waiting):
                feed.drained.clear()
                await feed.drained.wait()
            if rewinds != self._calculator.rewinds:
                offset, rewinds = partition.offset, self._calculator.rewinds
                continue
            behind = offset < fetched.committed_end
            caught_up_ns = asked_ns if offset >= fetched.end else 0
            self._calculator.offer(number, ticks, offset, behind, caught_up_ns)
            self._work.set()

    async def _watch_states(self) -> None:
        while True:
            links = await self._chain.poll(_STATE_WAIT_MS)
            for link in links or await self._stand_in_if_due():
                self._calculator.queue(await _build(link))
                logger.info(
                    "Accepted state %d, for %s", link.state.version, link.state.portfolio.day
                )
                self._work.set()

    async def _stand_in_if_due(self) -> list[Link]:
        """It goes through the log like any state, so a restart and a late job both find it."""
        day = self._calculator.day
        settled = time.monotonic() - self._published_s >= _STAND_IN_GRACE_S
        if not (settled and day.state.upcoming and self._calculator.lacks_state(time.time_ns())):
            return []
        logger.error("No state for %s: its values will be indicative", day.state.upcoming[0].day)
        return await self._chain.submit(stand_in(day.state, day.last_trades()))

    async def _calculate(self) -> None:
        calculator = self._calculator
        while await self._work.wait():
            self._work.clear()
            running = calculator.day
            if publication := calculator.advance(time.time_ns()):
                self._work.set()
                self._published_s = time.monotonic()
                if closes := [one for one in publication.values if _is_newest(one, running)]:
                    last_live = running.live() if running.closed else None
                    self._closes += [last_live, *closes] if last_live else closes
                if calculator.day is not running:
                    self.metrics.swaps.inc()
                    self._announce_state()
                await self._publisher.publish(publication)
            for feed, partition in zip(self._feeds, calculator.partitions, strict=False):
                if not len(partition.waiting):
                    feed.drained.set()
            self._caught_up = self._caught_up or calculator.in_step
            self._changed.set()
            if publication:
                await asyncio.sleep(0)  # a backlog must not starve the other tasks

    async def _send_live(self) -> None:
        """Changes that come while a send is under way are merged into the next."""
        while await self._changed.wait():
            self._changed.clear()
            while self._closes:
                await self._publisher.send_live(self._closes.popleft())
            if values := self._calculator.live():
                await self._publisher.send_live(values)

    async def _send_prices(self) -> None:
        sent: dict[str, float] = {}
        while True:
            await asyncio.sleep(0.25)
            day, time_ns = self._calculator.day, self._calculator._published_ns
            if time_ns and (trades := day.last_trades()) != sent:
                symbols, sent = list(day.state.portfolio.prices), trades
                parts = encode_prices(day.state.version, from_ns(time_ns), symbols, trades)
                await self._log.send([Message(self._topics.prices, *part) for part in parts])

    async def _keep_time(self) -> None:
        """Wake the calculator even if no partition is being read, and repeat what is wrong."""
        while True:
            for _ in range(_REPORT_PERIOD_S * 1000 // _TICK_WAIT_MS):
                await asyncio.sleep(_TICK_WAIT_MS / 1000)
                self._work.set()
            self._tally.allow_more_reports()
            if reason := self.why_unready():
                logger.warning("Not ready: %s", reason)

    def _announce_state(self) -> None:
        state = self._calculator.day.state
        self.metrics.state_version.set(state.version)
        self.metrics.standing_in.set(state.kind is StateKind.STAND_IN)
        logger.info("Running state %d, for %s", state.version, state.portfolio.day)

    def _refuse(self, offset: int, error: StateError) -> None:
        self.metrics.states_refused.inc()
        logger.error("Refused the state at offset %d of %s: %s", offset, self._topics.states, error)


def _is_newest(values: Values, day: TradingDay) -> bool:
    """Whether these are the day's closing values, and so belong on screens too."""
    return values.type is not ValueType.INTRADAY and values.times_ns[0] == day.limits.close_ns


async def _build(link: Link) -> TradingDay:
    return await asyncio.to_thread(TradingDay, link.state, link.offset)
