"""Comparing a day's published values with those that the log gives again."""

from collections.abc import AsyncIterator, Iterator
from datetime import date, datetime, timedelta

import msgspec
from msgspec.structs import replace

from streamer.engine.day import TradingDay
from streamer.log.interface import EARLIEST_MS, LATEST_MS, Log
from streamer.log.topics import Topics
from streamer.model.checkpoint import Checkpoint
from streamer.model.errors import InputError
from streamer.model.values import SETTLEMENT_TYPES, Clock, ValueType
from streamer.service.checkpoints import first_checkpoint_of
from streamer.service.retrace import Retracing
from streamer.service.stored import Link, Start, StateChain, settled_end
from streamer.wire.levels import Level, levels_of

_BEFORE_THE_OPEN = timedelta(hours=12)
_COMPARED = tuple(name for name in Level.__struct_fields__ if name not in ("late", "epoch"))
_CUT = (ValueType.INTRADAY, *SETTLEMENT_TYPES)
_decode = msgspec.json.Decoder(Level).decode


class Audit:
    """Of one day, or of those of its values that have the `series` (or index) and `time` given."""

    def __init__(
        self, log: Log, topics: Topics, day: date, series: str | None, time: datetime | None
    ) -> None:
        self.agreed = 0
        self.beyond_reach = 0  # values from before the day's oldest checkpoint
        self._log, self._topics = log, topics
        self._day, self._series, self._time = day, series, time
        self._shards: list[Retracing] = []
        self._awaited: dict[tuple[str, int], tuple[Level, bool]] = {}  # and whether it is due
        self._announced: dict[tuple[str, ValueType, int], Level] = {}

    async def differences(self) -> AsyncIterator[str]:
        """The two are read in step, so that a day need not fit in memory."""
        first, level_ends = await self._prepare()
        async for place, message in self._published(first, level_ends):
            try:
                published = _decode(message)
                time = datetime.fromisoformat(published.time)
            except (msgspec.DecodeError, ValueError, RecursionError) as error:
                yield f"{place} is no level message: {error}"
                continue
            if not self._wanted(published, time):
                continue
            if first.time and time <= first.time and published.type in _CUT:
                self.beyond_reach += 1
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
        log, topics = self._log, self._topics
        numbers = range(await log.partition_count(topics.checkpoints))
        # Values may still be coming: those up to `due_ends` must be there, and up to `ends` may.
        due_ends = [await log.offset_at(topics.checkpoints, n, LATEST_MS) for n in numbers]
        partitions = range(await log.partition_count(topics.levels))
        level_ends = [await settled_end(log, topics.levels, number) for number in partitions]
        ends = [await settled_end(log, topics.checkpoints, number) for number in numbers]
        found = [await first_checkpoint_of(log, topics, n, self._day, ends[n]) for n in numbers]
        if not found[0] or found[0][1].day != self._day:
            raise InputError(f"{topics.checkpoints} has no checkpoint of {self._day} to audit from")
        first = found[0][1]
        links = await StateChain(log, topics, Start.of(first)).catch_up()
        states = {link.state.version: link for link in links}
        self._shards = [
            Retracing(log, topics, states, number, self._day, (start[0], due_ends[number], end))
            for number, (start, end) in enumerate(zip(found, ends, strict=True))
            if start
        ]
        sessions = [link.state.session for link in links if link.state.session.day == self._day]
        self._after = min(session.open for session in sessions) - _BEFORE_THE_OPEN
        if first.time and not first.slots_cut:
            self._after = max(self._after, first.time)
        self._until = max(session.handover for session in sessions)
        for link in links:
            self._note_notices(link)
        self._retracings = [*self._shards]
        return first, level_ends

    def _note_notices(self, link: Link) -> None:
        """A close may be published or corrected long after its day."""
        for notice in (one for one in link.state.notices if one.day == self._day):
            day = TradingDay(link.state)
            for kind in (ValueType.CLOSE, ValueType.CORRECTION):
                for level in levels_of(day.announce(notice, kind)):
                    self._announced[level.series, kind, level.state_version] = level

    async def _published(
        self, first: Checkpoint, ends: list[int]
    ) -> AsyncIterator[tuple[str, bytes]]:
        topic = self._topics.levels
        # Records are stamped by the wall clock, which says nothing of a simulated day.
        since_ms = int(self._after.timestamp() * 1000) if first.clock is Clock.WALL else EARLIEST_MS
        for partition, end in enumerate(ends):
            offset = await self._log.offset_at(topic, partition, since_ms)
            while offset < end:
                records, offset, *_ = await self._log.fetch(topic, partition, offset, 0)
                for at, message in records.items():
                    if at < end:
                        yield f"{topic}[{partition}] offset {at}", message

    async def _fault(self, published: Level, time: datetime) -> str | None:
        key, reach = (published.series, published.seq), (published.state_version, time.timestamp())
        while key not in self._awaited and any(shard.reach <= reach for shard in self._shards):
            await self._work_out()
        expected, _ = self._awaited.pop(key, (None, False))
        notice = self._announced.pop((published.series, published.type, reach[0]), None)
        if not (expected := expected or (notice and replace(notice, seq=published.seq))):
            return "was never calculated, or is a repeat"
        exact = all(shard.extremes_are_exact for shard in self._retracings)
        faults = ", ".join(_faults(published, expected, exact))
        return faults and f"has {faults}"

    async def _work_out(self) -> None:
        """Take the shard that is furthest behind through its next checkpoint."""
        shard = min(self._shards, key=lambda shard: shard.reach)
        if (step := await anext(shard.steps, None)) is None:
            self._shards.remove(shard)
            return
        published, is_due = step
        for level in (level for values in published for level in levels_of(values)):
            if self._wanted(level, datetime.fromisoformat(level.time)):
                self._awaited[level.series, level.seq] = level, is_due

    def _wanted(self, level: Level, time: datetime) -> bool:
        is_series = self._series in (None, level.series, level.series.partition(".")[0])
        return is_series and self._after < time <= self._until and self._time in (None, time)


def _name(level: Level) -> str:
    return f"{level.series!r} at {level.time} ({level.type}, seq {level.seq})"


def _faults(published: Level, expected: Level, with_extremes: bool) -> Iterator[str]:
    for name in _COMPARED:
        found, right = getattr(published, name), getattr(expected, name)
        if found != right and (with_extremes or name not in ("high", "low")):
            yield f"{name} {_shown(found)} where the log gives {_shown(right)}"


def _shown(value: object) -> str:
    return "unset" if value is msgspec.UNSET else msgspec.json.encode(value).decode()
