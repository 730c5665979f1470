"""Reading the topics, and noticing when the calculator falls silent."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TypeVar

import msgspec

from streamer.broker.interface import EARLIEST_MS, LATEST_MS, TopicReader
from streamer.gateway.ingest.first_offsets import first_offset
from streamer.gateway.ingest.history_loader import HistoryLoader
from streamer.gateway.store.daily import DailyStore
from streamer.gateway.stream.frames import Streams
from streamer.gateway.value import Value
from streamer.model.settled import settlement_day
from streamer.model.state import State
from streamer.model.values import SETTLEMENT_TYPES, Clock
from streamer.topics.checkpoints import slowest_checkpoint
from streamer.topics.names import Topics
from streamer.topics.states import ChainStart, StateReader
from streamer.wire.messages.prices import PricesMessage
from streamer.wire.records import Records

logger = logging.getLogger(__name__)

Read = TypeVar("Read")

_FETCH_WAIT_MS = 500
_HEARTBEAT_S = 1
_STATE_POLL_S = 0.2
_STATE_WAIT_S = 5
_PARTITION_CHECK_S = 5
_SILENCE_S = 5
_UNREADABLE_LOGGED = 10


@dataclass
class _Cursor:
    """The reading of one partition. What lies before `recent` was already old at the start."""

    topic: str
    partition: int
    offset: int
    recent: int
    end_at_start: int
    answered_s: float


class TopicConsumer:
    """Every value passes through `redact`. `delay_s` is how old the newest records are."""

    def __init__(
        self,
        streams: Streams,
        daily_store: DailyStore,
        history_loader: HistoryLoader,
        stale_after_s: float,
        delay_s: float,
        redact: Callable[[Value], Value],
    ) -> None:
        self.read: Counter[str] = Counter()
        self.unreadable = 0
        self.caught_up = False
        self._latest_values, self._intraday_store, self._fanout = (
            streams.latest_values,
            streams.intraday_store,
            streams.fanout,
        )
        self._settlement_store = streams.settlement_store
        self._daily_store = daily_store
        self._history_loader = history_loader
        self._stale_after_s = stale_after_s
        self._delay_s = delay_s
        self._redact = redact
        self._clock: Clock | None = None
        self._cursors: list[_Cursor] = []
        self._heard_s = -float("inf")
        self._state_came = asyncio.Event()
        self._broker: TopicReader
        self._topics: Topics

    def why_unready(self) -> str | None:
        if not self.caught_up:
            return (
                "catching up"
                if self._latest_values.states
                else "waiting for the calculator's state"
            )
        if any(time.monotonic() - cursor.answered_s > _SILENCE_S for cursor in self._cursors):
            return "Kafka is not answering"
        return None

    async def run(self, broker: TopicReader, topics: Topics) -> None:
        self._broker, self._topics = broker, topics
        checkpoint = await slowest_checkpoint(broker, topics)
        self._clock = checkpoint.clock if checkpoint else None
        chain = StateReader(broker, topics, ChainStart.of(checkpoint))
        while not (stored_states := await chain.catch_up()):
            await asyncio.sleep(_STATE_POLL_S)
        for stored in stored_states:
            self._add_state(stored.state)
        first = partial(first_offset, broker, topics, stored_states[0].state, self._clock)
        del stored_states  # or they would be held for as long as the gateway runs
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._watch_states(chain))
            tasks.create_task(self._watch_clock())
            await self._add_partitions(tasks, first)
            del first
            while any(cursor.offset < cursor.end_at_start for cursor in self._cursors):
                await asyncio.sleep(0.02)
            self._set_overdue(self._find_overdue())
            self.caught_up = True
            logger.info("Serving %d series", len(self._latest_values.names()))
            tasks.create_task(self._keep_time())
            while True:
                await asyncio.sleep(_PARTITION_CHECK_S)
                await self._add_partitions(tasks, partial(broker.offset_at, time_ms=EARLIEST_MS))

    async def _add_partitions(
        self, tasks: asyncio.TaskGroup, find_first: Callable[[str, int], Awaitable[int]]
    ) -> None:
        broker, topics = self._broker, self._topics
        recent_ms = max(0, round(self._due_by().timestamp() * 1000))
        for topic in (topics.levels, topics.live, topics.prices):
            known = sum(cursor.topic == topic for cursor in self._cursors)
            for number in range(known, await broker.partition_count(topic)):
                first = await find_first(topic, number)
                recent, end = [
                    await broker.offset_at(topic, number, at) for at in (recent_ms, LATEST_MS)
                ]
                self._cursors.append(_Cursor(topic, number, first, recent, end, time.monotonic()))
                tasks.create_task(self._follow(self._cursors[-1]))

    async def _follow(self, cursor: _Cursor) -> None:
        topic, topics = cursor.topic, self._topics
        while True:
            fetched = await self._broker.fetch(
                topic, cursor.partition, cursor.offset, _FETCH_WAIT_MS
            )
            cursor.answered_s = time.monotonic()
            if topic == topics.prices:
                for part in self._decode(cursor, fetched.records, _read_prices):
                    self._latest_values.add_prices(part)
            elif values := list(self._decode(cursor, fetched.records, Value.read)):
                if fetched.records.offsets[-1] >= cursor.recent:
                    self._heard_s = time.monotonic()
                await self._wait_for_state(max(value.state_version for value in values))
                values = [*map(self._redact, values)]
                if topic == topics.levels:
                    self._add_official(values)
                else:
                    for value in values:
                        self._latest_values.add_live(value)
                if self._latest_values.overdue:
                    self._set_overdue(self._find_overdue())
                self._fanout.note_changed(value.series for value in values)
            cursor.offset = fetched.next_offset

    def _decode(
        self, cursor: _Cursor, records: Records, read: Callable[[bytes], Read]
    ) -> Iterator[Read]:
        self.read[cursor.topic.rpartition(".")[2]] += len(records.offsets)
        for offset, message in records.items():
            try:
                yield read(message)
            except ValueError as error:
                self.unreadable += 1
                if self.unreadable <= _UNREADABLE_LOGGED:
                    place = f"{cursor.topic}[{cursor.partition}] offset {offset}"
                    logger.warning("Passed over %s: %s", place, error)

    def _add_official(self, values: list[Value]) -> None:
        latest_values = self._latest_values
        for value in values:
            latest_values.add_official(value)
            if value.type in SETTLEMENT_TYPES:
                day_of_value = settlement_day(value.time, latest_values.state.session)
                self._settlement_store.add(day_of_value, value)
            # The ledger has the closes of the others.
            if (
                value.is_final
                and not latest_values.series(value.series)
                and (day := latest_values.trading_hours.of(value.time))
            ):
                self._daily_store.add_published_close(value.series, day, value.level)
        self._fanout.publish(self._intraday_store.append(values))

    async def _wait_for_state(self, version: int) -> None:
        """A state is written before its values, but may be read after them."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_STATE_WAIT_S):
                while version > self._latest_values.state_version:
                    self._state_came.clear()
                    await self._state_came.wait()

    async def _watch_states(self, chain: StateReader) -> None:
        while True:
            await asyncio.sleep(_STATE_POLL_S)
            for stored in await chain.poll(0):
                self._add_state(stored.state)

    async def _watch_clock(self) -> None:
        """Only a checkpoint names the calculator's clock, and a restart may change it."""
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            in_doubt = self._clock is None or self._latest_values.overdue
            if in_doubt and (checkpoint := await slowest_checkpoint(self._broker, self._topics)):
                self._clock = checkpoint.clock

    def _add_state(self, state: State) -> None:
        self._latest_values.add_state(state)
        self._history_loader.notice(state)
        self._intraday_store.open_day(state.portfolio.day, state.version)
        self._state_came.set()

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            self._set_overdue(self._find_overdue())
            self._fanout.beat()

    def _find_overdue(self) -> set[str]:
        """On the wall clock, the hours say what is due. On the ticks' clock only silence tells."""
        if self._clock is Clock.WALL:
            return self._latest_values.unpublished(self._due_by())
        is_silent = time.monotonic() - self._heard_s > self._stale_after_s
        return self._latest_values.trading() if is_silent else set()

    def _due_by(self) -> datetime:
        return datetime.now(UTC) - timedelta(seconds=self._delay_s + self._stale_after_s)

    def _set_overdue(self, names: set[str]) -> None:
        before, self._latest_values.overdue = self._latest_values.overdue, names
        if names != before:
            self._fanout.note_changed(names ^ before)
        if names and not before:
            logger.warning("Values are overdue for %d series, such as %s", len(names), min(names))
        elif before and not names:
            logger.info("Values are no longer overdue")


def _read_prices(message: bytes) -> PricesMessage:
    try:
        return msgspec.json.decode(message, type=PricesMessage)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(error) from error
