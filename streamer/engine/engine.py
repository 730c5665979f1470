"""The engine: ticks, states and commands in, values and checkpoints out."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from streamer.engine.holds import apply_command, place_holds
from streamer.engine.horizons import horizon_ns, leaps
from streamer.engine.ticks.partition import Partition
from streamer.engine.ticks.validation import NEVER_NS, PartitionTiming
from streamer.engine.trading_day import TradingDay
from streamer.model.checkpoint import Checkpoint
from streamer.model.command import Command, CommandType
from streamer.model.state import StateKind
from streamer.model.ticks import Ticks
from streamer.model.time import SECOND_NS, from_ns
from streamer.model.values import Clock, Values

# Producers fill partitions one request at a time, so one that is empty at first may not stay so.
_EMPTY_PARTITION_GRACE_NS = 2 * SECOND_NS


class Publication(NamedTuple):
    """Writing the checkpoint out takes time for a large market, so that is left for later."""

    values: list[Values]
    checkpoint: Callable[[], Checkpoint]
    checkpoint_rows: int  # one for each series, and at the close for each price


class Engine:
    """Call `offer` with ticks and `queue` with states, then `advance` until it returns None.

    `validated` is told of every run of ticks, with their partition, once they have their verdicts.
    """

    def __init__(
        self,
        day: TradingDay,
        clock: Clock,
        lateness_ns: int,
        validated: Callable[[int, Ticks], object],
    ) -> None:
        self.day = day
        self.clock = clock
        self.partitions: list[Partition] = []
        self.next_days: deque[TradingDay] = deque()
        self.epoch = 0
        self.command_offset = 0
        self._lateness_ns = lateness_ns
        self._validated = validated
        self._first_tick_seen_ns: int | None = None
        self._restored_version = 0
        # It is replaced and never changed, so that a checkpoint need not copy it.
        self._held: dict[str, str] = {}

    def add_partition(self, offset: int) -> None:
        self.partitions.append(Partition(offset, offset))

    def queue(self, day: TradingDay) -> None:
        """Take a checked state. A revision is installed at once, any other after the close."""
        self.next_days.append(day)

    def offer(
        self,
        number: int,
        ticks: Ticks,
        end_offset: int,
        behind: bool = False,
        caught_up_ns: int = 0,
    ) -> None:
        """Take a partition's next ticks. Those before must not still be waiting."""
        self.day.shadow.mark(ticks)
        self.partitions[number].offer(ticks, end_offset, behind, caught_up_ns)

    def start_epoch(self) -> int:
        """As a new leader."""
        self.epoch += 1
        return self.epoch

    def apply_command(self, command: Command, offset: int) -> list[Values]:
        """Publish its values, if any, with a checkpoint, which shows where it came among others."""
        self._held = apply_command(self.day, self._held, command)
        self.command_offset = offset + 1
        if command.type is not CommandType.SETTLE or not (given := command.settlement):
            return []
        return [
            values
            for name in command.series
            for values in self.day.settle(name, given, command.reason)
        ]

    def undecided_from(self, number: int, ticks: Ticks, now_ns: int) -> int:
        """Where ticks that are about to be offered have a leap that those after them could decide.

        If it is offered as it is, it is believed. With no such leap, this is their length.
        """
        self.day.shadow.mark(ticks)
        undecided = leaps(self.day, self.clock, self.partitions[number], ticks, now_ns)[1]
        if undecided < len(ticks):
            undecided -= int(ticks[undecided]["row"])  # a record is never divided
        return undecided

    def reread(self) -> None:
        """Drop the ticks that are waiting, so that they are offered again."""
        for partition in self.partitions:
            partition.seek(partition.offset)

    def end_day(self) -> None:
        """Declare that the running day has no more ticks."""
        for partition in self.partitions:
            partition.advance(0, max(partition.clock_ns, self.day.parameters.end_ns + 1))

    def advance(self, now_ns: int) -> Publication | None:
        """Apply what ticks can be applied, and make the next publication if one is due."""
        day = self.day
        if self.next_days and (day.closed or self.next_days[0].state.kind is StateKind.REVISION):
            return self.publication(self.swap())
        for number, partition in enumerate(self.partitions):
            if len(partition.waiting):
                self.apply(number, len(partition.waiting), now_ns)
        end_slot = day.slots_before(self._watermark_ns())
        return self.publication(day.cut(end_slot)) if end_slot > day.slots_cut else None

    @property
    def in_step(self) -> bool:
        """Whether every tick of the running day that is known to be on Kafka has been applied."""
        return self.day.closed or all(
            partition.waiting[0]["ts_ns"] > self.day.parameters.handover_ns
            if len(partition.waiting)
            else not partition.behind
            for partition in self.partitions
        )

    def live(self) -> Values | None:
        """The values that have changed. None in a backlog, when partitions show different times."""
        return self.day.live() if self.in_step and not self.day.closed else None

    def lacks_state(self, now_ns: int) -> bool:
        """Whether the next trading day has opened with no state for it."""
        if not self.day.closed or self.next_days:
            return False
        if self.clock is Clock.WALL:
            upcoming = self.day.state.upcoming
            if upcoming:
                return from_ns(now_ns) >= upcoming[0].open
            return now_ns >= self.day.parameters.handover_ns
        return any(len(partition.waiting) for partition in self.partitions)

    def apply(self, number: int, most: int, now_ns: int, validated_before: bool = False) -> None:
        """Validate up to `most` of a partition's waiting ticks."""
        partition, on_ticks = self.partitions[number], self.clock is Clock.TICKS
        while most:
            if not (validated_before or partition.is_screened or partition.earlier_horizon()):
                self._screen(partition, now_ns)
            count, latest_ns = partition.earlier_horizon() or (most, 0)
            anew = not (latest_ns or on_ticks or validated_before)
            if not latest_ns:
                usual_ns = horizon_ns(self.day, self.clock, partition, now_ns)
                latest_ns = usual_ns if anew or on_ticks else NEVER_NS
            limit_ns = NEVER_NS if on_ticks else now_ns
            timing = PartitionTiming(number, partition.clock_ns, limit_ns, latest_ns, on_ticks)
            ticks = partition.waiting[: min(count, most)]
            count, clock_ns, future_ns = self.day.apply(ticks, timing)
            partition.advance(count, clock_ns)
            if anew and future_ns < NEVER_NS:
                partition.note_horizon(int(ticks[count - 1]["offset"]) + 1, latest_ns, future_ns)
            if count:
                partition.note_validated(ticks[:count], self.day.earliest_open_ns)
                self._validated(number, ticks[:count])
            most = most - count if count == len(ticks) else 0
        if partition.clock_ns and self._first_tick_seen_ns is None:
            self._first_tick_seen_ns = now_ns

    def swap(self) -> list[Values]:
        """Install the next state, and give the closes that come with it."""
        old, new = self.day, self.next_days.popleft()
        holds, kind = old.holds, new.state.kind
        closes = [old.closing_before(new)] if kind is StateKind.ROLL else []
        new.carry_on_from(old, holds)
        self.day = new
        if self._held:
            running = new.state.portfolio.by_name
            self._held = {name: why for name, why in self._held.items() if name in running}
            place_holds(new, self._held)
        for partition in self.partitions:
            # Other opening prices can change which trades are held, so a revision reads the day
            # again. So does a day that the old state took for a holiday, and passed over.
            if kind is StateKind.REVISION or new.parameters.open_ns < old.parameters.handover_ns:
                partition.seek(partition.day_offset)
            else:
                partition.start_day()
        if new.state.official != old.state.official:  # by which the waiting ticks were marked
            self.reread()
        return closes + new.notices(old.state)

    def restore(self, checkpoint: Checkpoint, with_values: bool = True) -> None:
        """Take a checkpoint of the running state. This is the only way in for one.

        The first of a state also sends each partition to where the day must be read from. Without
        values it takes only what timing decided, and leaves the rest to be worked out again.
        """
        is_first = self._restored_version != checkpoint.state_version
        self._restored_version = checkpoint.state_version
        self.day.restore(checkpoint, is_first, with_values)
        for number, saved in enumerate(checkpoint.partitions):
            if is_new := number == len(self.partitions):
                self.add_partition(saved.day_offset)
            if is_first or is_new:
                self.partitions[number].seek(saved.offset if self.day.closed else saved.day_offset)
            self.partitions[number].restore(saved)
        if with_values:
            named = (hold for hold in checkpoint.holds if not (hold.until or hold.follows))
            self._held = checkpoint.held | {hold.series: hold.reason for hold in named}
            self.epoch, self.command_offset = checkpoint.epoch, checkpoint.command_offset

    def publication(self, values: list[Values]) -> Publication:
        day, series = self.day, self.day.progress()
        outline = Checkpoint(
            clock=self.clock,
            state_version=day.state.version,
            state_offset=day.offset,
            standing_in=day.state.kind is StateKind.STAND_IN,
            day=day.state.session.day,
            time=from_ns(day.published_ns) if day.published_ns else None,
            partitions=[partition.progress() for partition in self.partitions],
            series={},
            last_trades=None,
            slots_cut=day.slots_cut,
            epoch=self.epoch,
            shard=day.shard.number,
            shards=day.shard.total,
            command_offset=self.command_offset,
            holds=day.holds,
            held_prices=day.held_prices(),
            lost_ticks=day.lost_ticks,
            held=self._held,
            doubts=day.doubts(),
            closed_on_lost_ticks=day.closed_on_lost_ticks,
            official_gaps=day.shadow.gaps() or UNSET,
        )
        closed = day.closed  # after which its trades change no more

        def checkpoint() -> Checkpoint:
            if not closed:
                return replace(outline, series=series())
            evidence = day.evidence()
            return replace(
                outline,
                series=series(),
                last_trades=day.last_trades(),
                traded_ms=evidence.traded_ms,
                set_by_operator=evidence.set_by_operator,
                by_close_rule=evidence.by_close_rule,
            )

        return Publication(values, checkpoint, len(day.series) + closed * len(day.symbols))

    def _screen(self, partition: Partition, now_ns: int) -> None:
        if self.clock is Clock.WALL:
            partition.note_lead(now_ns)
        partition.note_leaps(leaps(self.day, self.clock, partition, partition.waiting, now_ns)[0])

    def _watermark_ns(self) -> int:
        """Every value stamped before this time has all the ticks that it will get."""
        if self.clock is Clock.WALL:
            return min(map(self._wall_watermark_ns, self.partitions), default=0)
        if self._first_tick_seen_ns is None:
            return 0
        grace_end_ns = self._first_tick_seen_ns + _EMPTY_PARTITION_GRACE_NS
        return min(
            partition.clock_ns
            for partition in self.partitions
            if partition.holds_ticks or partition.caught_up_ns < grace_end_ns
        )

    def _wall_watermark_ns(self, partition: Partition) -> int:
        """Silence counts only as far as the broker has confirmed it: an outage is not a lull."""
        if len(partition.waiting):
            return partition.clock_ns
        return max(partition.clock_ns, partition.caught_up_ns - self._lateness_ns)
