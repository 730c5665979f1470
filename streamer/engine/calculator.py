"""The calculator: partitions of ticks and a queue of states in, values and checkpoints out."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streamer.engine.day import TradingDay
from streamer.model.instants import DAY_NS, SECOND_NS, from_ns, to_ns
from streamer.model.state import StateKind
from streamer.model.ticks import TICK, Ticks
from streamer.model.values import (
    Checkpoint,
    Clock,
    PartitionProgress,
    SeriesProgress,
    Values,
    ValueType,
)

_FOREVER_NS = 2**63 - 1
# A tick further ahead than this is set aside: of the wall clock, or of the running state's day.
_WALL_HORIZON_NS = 60 * SECOND_NS
_TICKS_HORIZON_NS = 31 * DAY_NS
# Producers fill partitions one request at a time, so one that is empty at first may not stay so.
_EMPTY_PARTITION_GRACE_NS = 2 * SECOND_NS


class Publication(NamedTuple):
    values: list[Values]
    checkpoint: Checkpoint


@dataclass(slots=True)
class Partition:
    day_offset: int
    end_offset: int  # follows the last record offered
    holds_ticks: bool = False
    clock_ns: int = 0
    behind: bool = True  # the log has committed records past `end_offset`
    caught_up_ns: int = 0  # at this wall time the log held nothing past `end_offset`
    waiting: Ticks = field(default_factory=lambda: np.empty(0, TICK))

    @property
    def offset(self) -> int:
        """That of the next record to be judged."""
        return int(self.waiting[0]["offset"]) if len(self.waiting) else self.end_offset


class Calculator:
    """Call `offer` with ticks and `queue` with states, then `advance` until it returns None.

    `judged` is told of every run of ticks, with their partition, once they have their verdicts.
    """

    def __init__(
        self, day: TradingDay, clock: Clock, lateness_ns: int, judged: Callable[[int, Ticks], None]
    ) -> None:
        self.day = day
        self.partitions: list[Partition] = []
        self.rewinds = 0  # when this rises, offer each partition again from its `offset`
        self._published_ns = 0
        self._clock = clock
        self._lateness_ns = lateness_ns
        self._judged = judged
        self._next_days: deque[TradingDay] = deque()
        self._first_tick_seen_ns: int | None = None
        self._ended: dict[str, SeriesProgress] = {}  # so that `seq` never restarts for a name

    def resume(self, checkpoint: Checkpoint) -> None:
        """Carry on after the checkpoint's values. The day's ticks must be offered again."""
        self._published_ns = to_ns(checkpoint.time) if checkpoint.time else 0
        self.day.carry_on(checkpoint.series, self._published_ns, checkpoint.last_trades)
        self._note_ended(checkpoint.series)
        for progress in checkpoint.partitions:
            start = progress.offset if self.day.closed else progress.day_offset
            self.partitions.append(Partition(progress.day_offset, start, progress.holds_ticks))

    def add_partition(self, offset: int) -> None:
        self.partitions.append(Partition(offset, offset))

    def queue(self, day: TradingDay) -> None:
        """Take a checked state. A revision is installed at once, any other after the close."""
        self._next_days.append(day)

    def offer(
        self,
        number: int,
        ticks: Ticks,
        end_offset: int,
        behind: bool = False,
        caught_up_ns: int = 0,
    ) -> None:
        """Take a partition's next ticks. Those before must not still be waiting."""
        partition = self.partitions[number]
        if len(partition.waiting):
            raise RuntimeError(f"partition {number} still has ticks waiting")
        partition.waiting = ticks
        partition.end_offset = end_offset
        partition.behind = behind
        partition.caught_up_ns = caught_up_ns

    def end_day(self) -> None:
        """Declare that the running day has no more ticks."""
        for partition in self.partitions:
            partition.clock_ns = max(partition.clock_ns, self.day.limits.close_ns + 1)
            partition.holds_ticks = True

    def advance(self, now_ns: int) -> Publication | None:
        """Apply what ticks can be applied, and make the next publication if one is due."""
        revised = self._next_days and self._next_days[0].state.kind is StateKind.REVISION
        if revised or (self._next_days and self.day.closed):
            return Publication(self._swap(), self._checkpoint())
        for number, partition in enumerate(self.partitions):
            if len(partition.waiting):
                self._apply(number, partition, now_ns)
        was_open, published = not self.day.closed, []
        if values := self.day.cut(self._watermark_ns()):
            self._published_ns = int(values.times_ns[-1])
            published.append(values)
        if was_open and self.day.closed:
            published.append(self.day.provisional_close())
        return Publication(published, self._checkpoint()) if published else None

    @property
    def in_step(self) -> bool:
        """Whether every tick of the running day that the log is known to hold has been applied."""
        return self.day.closed or all(
            partition.waiting[0]["ts_ns"] > self.day.limits.handover_ns
            if len(partition.waiting)
            else not partition.behind
            for partition in self.partitions
        )

    def live(self) -> Values | None:
        """The values that have changed. None in a backlog, when partitions show different times."""
        return self.day.live() if self.in_step else None

    def lacks_state(self, now_ns: int) -> bool:
        """Whether the next trading day has opened with no state for it."""
        if not self.day.closed or self._next_days:
            return False
        if self._clock is Clock.WALL:
            upcoming = self.day.state.upcoming
            return now_ns >= (to_ns(upcoming[0].open) if upcoming else self.day.limits.handover_ns)
        return any(len(partition.waiting) for partition in self.partitions)

    def _apply(self, number: int, partition: Partition, now_ns: int) -> None:
        if self._clock is Clock.WALL:
            limit_ns, future_ns = now_ns, now_ns + _WALL_HORIZON_NS
        else:
            limit_ns, future_ns = _FOREVER_NS, self.day.limits.handover_ns + _TICKS_HORIZON_NS
        ticks = partition.waiting
        count, partition.clock_ns = self.day.apply(ticks, partition.clock_ns, limit_ns, future_ns)
        partition.waiting = ticks[count:]
        if partition.clock_ns:
            partition.holds_ticks = True
            if self._first_tick_seen_ns is None:
                self._first_tick_seen_ns = now_ns
        if count:
            self._judged(number, ticks[:count])

    def _watermark_ns(self) -> int:
        """Every value stamped before this time has all the ticks that it will get."""
        if self._clock is Clock.WALL:
            return min(map(self._wall_watermark_ns, self.partitions), default=0)
        if self._first_tick_seen_ns is None:
            return 0
        settled_ns = self._first_tick_seen_ns + _EMPTY_PARTITION_GRACE_NS
        return min(
            partition.clock_ns
            for partition in self.partitions
            if partition.holds_ticks or partition.caught_up_ns < settled_ns
        )

    def _wall_watermark_ns(self, partition: Partition) -> int:
        """Silence counts only as far as the broker has confirmed it: an outage is not a lull."""
        if len(partition.waiting):
            return partition.clock_ns
        return max(partition.clock_ns, partition.caught_up_ns - self._lateness_ns)

    def _swap(self) -> list[Values]:
        old, new = self.day, self._next_days.popleft()
        state = new.state
        published = [old.closing(state.closes)] if state.kind is StateKind.ROLL else []
        same_day = state.session.day == old.state.session.day
        progress = old.progress()
        if not same_day or old.state.kind is StateKind.STAND_IN:  # highs and lows start afresh
            progress = {name: SeriesProgress(one.seq) for name, one in progress.items()}
        new.carry_on(self._ended | progress, self._published_ns)
        self.day = new
        self._note_ended(self._ended | progress)
        if state.kind is StateKind.REVISION:
            self._rewind()
        else:
            for partition in self.partitions:
                partition.day_offset = partition.offset
        kinds = (ValueType.CLOSE, ValueType.CORRECTION)
        announced = (new.announce(notice, kind) for notice in state.notices for kind in kinds)
        return published + [values for values in announced if values.series]

    def _rewind(self) -> None:
        """Other opening prices can change which trades are held, so the day is judged again."""
        self.rewinds += 1
        for partition in self.partitions:
            partition.end_offset, partition.waiting = partition.day_offset, partition.waiting[:0]
            partition.clock_ns, partition.caught_up_ns, partition.behind = 0, 0, True

    def _note_ended(self, progress: dict[str, SeriesProgress]) -> None:
        ended = sorted(progress.keys() - set(self.day.series))
        self._ended = {name: SeriesProgress(progress[name].seq) for name in ended}

    def _checkpoint(self) -> Checkpoint:
        day = self.day
        return Checkpoint(
            clock=self._clock,
            state_version=day.state.version,
            state_offset=day.offset,
            standing_in=day.state.kind is StateKind.STAND_IN,
            day=day.state.session.day,
            time=from_ns(self._published_ns) if self._published_ns else None,
            partitions=[
                PartitionProgress(partition.day_offset, partition.offset, partition.holds_ticks)
                for partition in self.partitions
            ],
            series=self._ended | day.progress(),
            last_trades=day.last_trades() if day.closed else None,
        )
