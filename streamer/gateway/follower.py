"""Reading the topics, and noticing when the calculator falls silent."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TypeVar

import msgspec

from streamer.gateway.archivist import Archivist
from streamer.gateway.feeds import Feeds
from streamer.gateway.history import History
from streamer.gateway.value import Value
from streamer.log.interface import EARLIEST_MS, LATEST_MS, Log
from streamer.log.topics import Topics
from streamer.model.instants import MILLISECOND_NS, to_ns
from streamer.model.state import State
from streamer.model.values import Clock, ValueType
from streamer.service.checkpoints import newest_checkpoint
from streamer.service.stored import Start, StateChain
from streamer.wire.prices import Prices
from streamer.wire.records import Records

logger = logging.getLogger(__name__)

Read = TypeVar("Read")

_FETCH_WAIT_MS = 500
_HEARTBEAT_S = 1
_STATE_POLL_S = 0.2  # not a waiting fetch, which would hold up the ledger's on that connection
_STATE_WAIT_S = 5
_PARTITION_CHECK_S = 5
_SILENCE_S = 5
_HOURS_MARGIN = timedelta(hours=6)  # the previous day may have opened earlier than this one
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


class Follower:
    def __init__(
        self, feeds: Feeds, history: History, archivist: Archivist, stale_after_s: float
    ) -> None:
        self.read: Counter[str] = Counter()
        self.unreadable = 0
        self.caught_up = False
        self._board, self._tape, self._hub = feeds.board, feeds.tape, feeds.hub
        self._history = history
        self._archivist = archivist
        self._stale_after_s = stale_after_s
        self._clock: Clock | None = None
        self._cursors: list[_Cursor] = []
        self._heard_s = -float("inf")
        self._state_came = asyncio.Event()
        self._log: Log
        self._topics: Topics

    def why_unready(self) -> str | None:
        if not self.caught_up:
            return "catching up" if self._board.states else "waiting for the calculator's state"
        if any(time.monotonic() - cursor.answered_s > _SILENCE_S for cursor in self._cursors):
            return "Kafka is not answering"
        return None

    async def run(self, log: Log, topics: Topics) -> None:
        self._log, self._topics = log, topics
        checkpoint = await newest_checkpoint(log, topics)
        self._clock = checkpoint.clock if checkpoint else None
        chain = StateChain(log, topics, Start.of(checkpoint))
        while not (links := await chain.catch_up()):
            await asyncio.sleep(_STATE_POLL_S)
        for link in links:
            self._add_state(link.state)
        first_ms = self._start_of_previous_day_ms(links[0].state)
        del links  # or they would be held for as long as the gateway runs
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._watch_states(chain))
            tasks.create_task(self._watch_clock())
            await self._add_partitions(tasks, first_ms)
            while any(cursor.offset < cursor.end_at_start for cursor in self._cursors):
                await asyncio.sleep(0.02)
            self._set_overdue(self._find_overdue())
            self.caught_up = True
            logger.info("Serving %d series", len(self._board.names()))
            tasks.create_task(self._keep_time())
            while True:
                await asyncio.sleep(_PARTITION_CHECK_S)
                await self._add_partitions(tasks, EARLIEST_MS)

    def _start_of_previous_day_ms(self, running: State) -> int:
        if self._clock is not Clock.WALL:  # records' stamps say nothing of a simulated day
            return EARLIEST_MS
        day = running.portfolio.day
        since = running.session.open - (day - (running.portfolio.previous_day or day))
        return to_ns(since - _HOURS_MARGIN) // MILLISECOND_NS

    async def _add_partitions(self, tasks: asyncio.TaskGroup, first_level_ms: int) -> None:
        log, topics = self._log, self._topics
        recent_ms = max(0, round((time.time() - self._stale_after_s) * 1000))
        for topic in (topics.levels, topics.live, topics.prices):
            first_ms = first_level_ms if topic == topics.levels else EARLIEST_MS
            known = sum(cursor.topic == topic for cursor in self._cursors)
            for number in range(known, await log.partition_count(topic)):
                first, recent, end = [
                    await log.offset_at(topic, number, time_ms)
                    for time_ms in (first_ms, recent_ms, LATEST_MS)
                ]
                self._cursors.append(_Cursor(topic, number, first, recent, end, time.monotonic()))
                tasks.create_task(self._follow(self._cursors[-1]))

    async def _follow(self, cursor: _Cursor) -> None:
        topic, topics = cursor.topic, self._topics
        while True:
            fetched = await self._log.fetch(topic, cursor.partition, cursor.offset, _FETCH_WAIT_MS)
            cursor.answered_s = time.monotonic()
            if topic == topics.prices:
                for part in self._decode(cursor, fetched.records, _read_prices):
                    self._board.add_trades(part)
            elif values := list(self._decode(cursor, fetched.records, Value.read)):
                if fetched.records.offsets[-1] >= cursor.recent:
                    self._heard_s = time.monotonic()
                await self._wait_for_state(max(value.state_version for value in values))
                if topic == topics.levels:
                    self._add_official(values)
                else:
                    for value in values:
                        self._board.add_live(value)
                if self._board.overdue:
                    self._set_overdue(self._find_overdue())
                self._hub.note_changed(value.series for value in values)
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
        board = self._board
        for value in values:
            board.add_official(value)
            is_final = value.type in (ValueType.CLOSE, ValueType.CORRECTION)
            # The ledger has the closes of the others.
            if is_final and not board.series(value.series) and (day := board.days.of(value.time)):
                self._history.add_published_close(value.series, day, value.level)
        self._hub.publish(self._tape.append(values))

    async def _wait_for_state(self, version: int) -> None:
        """A state is written before its values, but may be read after them."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_STATE_WAIT_S):
                while version > self._board.state_version:
                    self._state_came.clear()
                    await self._state_came.wait()

    async def _watch_states(self, chain: StateChain) -> None:
        while True:
            await asyncio.sleep(_STATE_POLL_S)
            for link in await chain.poll(0):
                self._add_state(link.state)

    async def _watch_clock(self) -> None:
        """Only a checkpoint names the calculator's clock, and a restart may change it."""
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            in_doubt = self._clock is None or self._board.overdue
            if in_doubt and (checkpoint := await newest_checkpoint(self._log, self._topics)):
                self._clock = checkpoint.clock

    def _add_state(self, state: State) -> None:
        self._board.add_state(state)
        self._archivist.notice(state)
        self._tape.open_day(state.portfolio.day, state.version)
        self._state_came.set()

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            self._set_overdue(self._find_overdue())
            self._hub.beat()

    def _find_overdue(self) -> set[str]:
        """On the wall clock, the hours say what is due. On the ticks' clock only silence tells."""
        if self._clock is Clock.WALL:
            return self._board.unpublished(
                datetime.now(UTC) - timedelta(seconds=self._stale_after_s)
            )
        is_silent = time.monotonic() - self._heard_s > self._stale_after_s
        return self._board.trading() if is_silent else set()

    def _set_overdue(self, names: set[str]) -> None:
        before, self._board.overdue = self._board.overdue, names
        if names != before:
            self._hub.note_changed(names ^ before)
        if names and not before:
            logger.warning("Values are overdue for %d series, such as %s", len(names), min(names))
        elif before and not names:
            logger.info("Values are no longer overdue")


def _read_prices(message: bytes) -> Prices:
    try:
        return msgspec.json.decode(message, type=Prices)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(error) from error
