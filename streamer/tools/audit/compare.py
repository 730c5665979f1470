"""Comparing a day's published values with those that the topics give again."""

import logging
from collections.abc import AsyncIterator, Iterator, Mapping
from datetime import date, datetime
from math import inf

import msgspec
from msgspec.structs import replace

from streamer.broker.interface import LATEST_MS, TopicReader
from streamer.engine.trading_day import TradingDay
from streamer.model.checkpoint import Checkpoint, Shard
from streamer.model.command import Command
from streamer.model.errors import InputError
from streamer.model.portfolio import index_of
from streamer.model.values import SETTLEMENT_TYPES, Values, ValueType
from streamer.tools.audit.day import AuditedDay
from streamer.tools.audit.published import NoLevelError, read_level
from streamer.tools.audit.recalculate import Recalculation, settled_later
from streamer.topics.checkpoints import checkpoints_around, oldest_checkpoint
from streamer.topics.commands import every_command
from streamer.topics.history import made_anew_since
from streamer.topics.names import Topics
from streamer.topics.offsets import stable_end
from streamer.topics.states import StoredState
from streamer.wire.messages.levels import Level, levels_of

logger = logging.getLogger(__name__)

_COMPARED = tuple(name for name in Level.__struct_fields__ if name not in ("late", "epoch"))
_CUT = (ValueType.INTRADAY, *SETTLEMENT_TYPES)


class Audit:
    """Of one day, or of those of its values that have the `series` (or index) and `time` given."""

    def __init__(
        self,
        broker: TopicReader,
        topics: Topics,
        day: date,
        series: str | None,
        time: datetime | None,
        topic_ids: Mapping[str, str] = {},
    ) -> None:
        self._topic_ids = topic_ids
        self.agreed = 0
        self.before_first_checkpoint = 0  # values from before the day's oldest checkpoint
        self.of_other_days = 0
        self._broker, self._topics = broker, topics
        self._day, self._series, self._time = AuditedDay(day), series, time
        self._shards: list[Recalculation] = []
        self._awaited: dict[tuple[str, int], tuple[Level, bool]] = {}  # and whether it is due
        self._announced: dict[tuple[str, ValueType, int], Level] = {}

    async def differences(self) -> AsyncIterator[str]:
        """The two are read in step, so that a day need not fit in memory."""
        first, level_ends = await self._prepare()
        is_partial = first.state_version >= self._day.first_version
        async for place, message in self._published(first, level_ends):
            try:
                published, time = read_level(message)
            except NoLevelError as error:
                yield f"{place} is no level message: {error}"
                continue
            if not self._wanted(published, time):
                self.of_other_days += not self._day.has(published, time)
                continue
            if first.time and time <= first.time and published.type in _CUT and is_partial:
                self.before_first_checkpoint += 1
            elif fault := await self._fault(published, time):
                yield f"{place}: {_name(published)} {fault}"
            else:
                self.agreed += 1
        while self._shards:
            await self._work_out()
        for level, is_due in self._awaited.values():
            if is_due:
                yield f"{self._topics.levels} lacks {_name(level)}, with level {level.level}"

    async def _prepare(self) -> tuple[Checkpoint, list[int]]:
        broker, topics = self._broker, self._topics
        numbers = range(await broker.partition_count(topics.checkpoints))
        # Values may still be coming: those up to `due_ends` must be there, and up to `ends` may.
        due_ends = [await broker.offset_at(topics.checkpoints, n, LATEST_MS) for n in numbers]
        partitions = range(await broker.partition_count(topics.levels))
        level_ends = [await stable_end(broker, topics.levels, number) for number in partitions]
        ends = [await stable_end(broker, topics.checkpoints, number) for number in numbers]
        if oldest := await oldest_checkpoint(broker, topics):
            await self._day.read_states(broker, topics, oldest)
        starts = [await self._day.start(broker, topics, number) for number in numbers]
        if not starts[0] or starts[0].checkpoint.state_version > self._day.last_version:
            day = self._day.date
            raise InputError(f"{topics.checkpoints} has no checkpoint of {day} to audit from")
        first, states, final = starts[0].checkpoint, self._day.states, self._day.final_version
        self._day.start_after(first.time)
        for name in sorted(made_anew_since(first, self._topic_ids)):
            cause = "was made anew since the day began, so it lacks records that the audit may need"
            logger.warning("%s %s", getattr(topics, name), cause)
        self._shards = [
            Recalculation(broker, topics, states, number, final, (start.offset, due_end, end))
            for number, (start, due_end, end) in enumerate(zip(starts, due_ends, ends, strict=True))
            if start and start.checkpoint.state_version < final
        ]
        for stored in states.values():
            self._note_notices(stored)
        for offset, command in await every_command(broker, topics):
            if command.settlement and self._day.spans(command.settlement.time):
                for number in numbers:
                    await self._note_settlement(command, offset, number, due_ends[number])
        self._recalculations = [*self._shards]
        return first, level_ends

    async def _note_settlement(
        self, command: Command, offset: int, number: int, due_end: int
    ) -> None:
        """An operator may give a settlement value long after its day."""
        before, after = await checkpoints_around(
            self._broker, self._topics, number, lambda found: found.command_offset > offset
        )
        if not (before and after) or before.checkpoint.state_version < self._day.final_version:
            return
        stored = self._day.states.get(before.checkpoint.state_version)
        if stored and any(map(Shard(number, before.checkpoint.shards).has, command.series)):
            self._await(
                settled_later(stored, before.checkpoint, command, offset), after.offset < due_end
            )

    def _note_notices(self, stored: StoredState) -> None:
        """A close may be published or corrected long after its day."""
        for notice in stored.state.notices:
            if notice.day != self._day.date:
                continue
            day = TradingDay(stored.state)
            for values in day.published.earlier_closes(stored.state, notice, day.shard):
                for level in levels_of(values):
                    self._announced[level.series, level.type, level.state_version] = level

    async def _published(
        self, first: Checkpoint, ends: list[int]
    ) -> AsyncIterator[tuple[str, bytes]]:
        topic, since_ms = self._topics.levels, self._day.values_since_ms(first)
        for partition, end in enumerate(ends):
            offset = await self._broker.offset_at(topic, partition, since_ms)
            while offset < end:
                records, offset, *_ = await self._broker.fetch(topic, partition, offset, 0)
                for at, message in records.items():
                    if at < end:
                        yield f"{topic}[{partition}] offset {at}", message

    async def _fault(self, published: Level, time: datetime) -> str | None:
        # Only intraday values come in the order of their times.
        time_s = time.timestamp() if published.type is ValueType.INTRADAY else inf
        key, position = (published.series, published.seq), (published.state_version, time_s)
        while key not in self._awaited and any(
            shard.position <= position for shard in self._shards
        ):
            await self._work_out()
        expected, _ = self._awaited.pop(key, (None, False))
        notice = self._announced.pop((published.series, published.type, position[0]), None)
        if not (expected := expected or (notice and replace(notice, seq=published.seq))):
            return "was never calculated, or is a repeat"
        exact = all(shard.extremes_are_exact for shard in self._recalculations)
        faults = ", ".join(_faults(published, expected, exact))
        return faults and f"has {faults}"

    async def _work_out(self) -> None:
        """Take the shard that is furthest behind through its next checkpoint."""
        shard = min(self._shards, key=lambda shard: shard.position)
        if (step := await anext(shard.steps, None)) is None:
            self._shards.remove(shard)
            return
        self._await(*step)

    def _await(self, published: list[Values], is_due: bool) -> None:
        for level in (level for values in published for level in levels_of(values)):
            if self._wanted(level, datetime.fromisoformat(level.time)):
                self._awaited[level.series, level.seq] = level, is_due

    def _wanted(self, level: Level, time: datetime) -> bool:
        is_series = self._series in (None, level.series, index_of(level.series))
        return is_series and self._time in (None, time) and self._day.has(level, time)


def _name(level: Level) -> str:
    return f"{level.series!r} at {level.time} ({level.type}, seq {level.seq})"


def _faults(published: Level, expected: Level, with_extremes: bool) -> Iterator[str]:
    for name in _COMPARED:
        found, right = getattr(published, name), getattr(expected, name)
        if found != right and (with_extremes or name not in ("high", "low")):
            yield f"{name} {_shown(found)} where the log gives {_shown(right)}"


def _shown(value: object) -> str:
    return "unset" if value is msgspec.UNSET else msgspec.json.encode(value).decode()
