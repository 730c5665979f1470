"""The list at the top of the operator's page: what `streamer status` knows, and what only a
gateway can see."""

from collections.abc import Iterable, Iterator, Sequence

from streamer.gateway.operations.members import MemberWeights
from streamer.gateway.operations.report import Calculator
from streamer.model.checkpoint import Checkpoint, GapStatus
from streamer.model.command import Command, CommandType
from streamer.model.state import State
from streamer.topics.concerns import (
    END_OF_DAY,
    TAIL_TICKS,
    Concern,
    ConcernKind,
    Remedy,
    doubted_prices,
    held_series,
    troubles,
)

_WIDEST_GAP_BP = 1  # as in the alert
_RUN = Remedy.of("run", "MARKET")
_GRAVEST_FIRST = (
    *(ConcernKind.NO_LEADER, ConcernKind.STAND_IN, ConcernKind.LOST_TICKS, ConcernKind.HELD_PRICE),
    *(ConcernKind.DOUBTED_GAP, ConcernKind.CLOSING_DOUBT, ConcernKind.HELD_SERIES),
    *(ConcernKind.WITHHELD, ConcernKind.UNSIGNED, ConcernKind.OVERDUE, ConcernKind.FEED),
    *(ConcernKind.OFFICIAL_GAP, ConcernKind.OFFICIAL_SILENT),
    *(ConcernKind.STALE_SERIES, ConcernKind.INDICATIVE_SERIES),
)


def gravest_first(concerns: Iterable[Concern]) -> list[Concern]:
    return sorted(concerns, key=lambda concern: _GRAVEST_FIRST.index(concern.kind))


def of_the_calculators(
    calculators: Sequence[Calculator] | None, shards: int, overdue: Iterable[str]
) -> Iterator[Concern]:
    led = {shard for calculator in calculators or () for shard in calculator.shards}
    if calculators is not None and (unled := sorted({*range(shards)} - led)):
        yield Concern(kind=ConcernKind.NO_LEADER, subjects=(*map(str, unled),), remedies=(_RUN,))
    if names := tuple(sorted(overdue)):
        remedies = (_RUN,) if calculators is None else (TAIL_TICKS,)
        yield Concern(kind=ConcernKind.OVERDUE, subjects=names, remedies=remedies)


def of_the_day(
    checkpoints: Sequence[Checkpoint], weights: MemberWeights, commands: Sequence[Command]
) -> Iterator[Concern]:
    for concern in doubted_prices(checkpoints[0]):
        concern.weights = weights.get(concern.subjects[0], {})
        yield concern
    yield from _holds(checkpoints, commands)
    yield from troubles(checkpoints)
    for checkpoint in checkpoints:
        yield from _official_gaps(checkpoint)


def unsigned(running: State) -> Concern:
    day, time = running.session.day, running.upcoming[0].open if running.upcoming else None
    return Concern(kind=ConcernKind.UNSIGNED, day=day, time=time, remedies=(END_OF_DAY,))


def _holds(checkpoints: Sequence[Checkpoint], commands: Sequence[Command]) -> Iterator[Concern]:
    """One for each series that an operator named. Those that follow it come after it."""
    holders = {
        name: command.by
        for command in commands
        if command.type is CommandType.HOLD
        for name in command.series
    }
    held = [concern for checkpoint in checkpoints for concern in held_series(checkpoint)]
    by_remedy: dict[tuple[Remedy, ...], Concern] = {}
    for concern in sorted(held, key=lambda concern: concern.subjects[0] not in checkpoints[0].held):
        if (first := by_remedy.setdefault(concern.remedies, concern)) is concern:
            concern.by = holders.get(concern.subjects[0])
        else:
            first.subjects += concern.subjects
    return iter(by_remedy.values())


def _official_gaps(checkpoint: Checkpoint) -> Iterator[Concern]:
    for name, gap in (checkpoint.official_gaps or {}).items():
        if gap.status is GapStatus.SILENT:
            yield Concern(
                kind=ConcernKind.OFFICIAL_SILENT, subjects=(name,), remedies=(TAIL_TICKS,)
            )
        elif gap.newest and abs(gap.newest.gap_bp) > _WIDEST_GAP_BP:
            yield Concern(
                kind=ConcernKind.OFFICIAL_GAP,
                subjects=(name,),
                figure=gap.newest.gap_bp,
                time=gap.newest.time,
                remedies=(Remedy.of("eod", "MARKET", "--dry-run"),),
            )
