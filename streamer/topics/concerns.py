"""What needs an operator's attention, and the commands that mend it.

`streamer status` and the operator's page each put these into their own words.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from enum import StrEnum
from shlex import join
from typing import Annotated

from msgspec import Meta, Struct

from streamer.model.checkpoint import Checkpoint
from streamer.model.constraints import Instant
from streamer.model.doubts import Doubt, DoubtKind
from streamer.model.state import Signature, State, StateKind, Withheld
from streamer.model.values import Status


class ConcernKind(StrEnum):
    HELD_SERIES = "held_series"
    HELD_PRICE = "held_price"
    DOUBTED_GAP = "doubted_gap"
    CLOSING_DOUBT = "closing_doubt"
    STAND_IN = "stand_in"
    LOST_TICKS = "lost_ticks"
    STALE_SERIES = "stale_series"
    INDICATIVE_SERIES = "indicative_series"
    FEED = "feed"
    WITHHELD = "withheld"
    # Only the operator's page has these.
    UNSIGNED = "unsigned"
    NO_LEADER = "no_leader"
    OVERDUE = "overdue"
    OFFICIAL_GAP = "official_gap"
    OFFICIAL_SILENT = "official_silent"


class Remedy(Struct, frozen=True):
    """A command for a shell, less --kafka and --prefix. Words such as MARKET are to fill in."""

    command: str
    verb: Annotated[str, Meta(description="The command's own name, such as accept")]
    needs_reason: bool = False

    @classmethod
    def of(cls, verb: str, *words: str, needs_reason: bool = False) -> "Remedy":
        return cls(join(("streamer", verb, *words)), verb, needs_reason)


class Concern(Struct, kw_only=True, omit_defaults=True):
    """`subjects` are series, or else one symbol. `figure` is a level, a price or a gap in bp."""

    kind: ConcernKind
    subjects: tuple[str, ...] = ()
    figure: float | None = None
    doubt: Doubt | None = None
    time: Instant | None = None
    day: date | None = None
    reason: str | None = None
    by: str | None = None
    weights: Annotated[dict[str, float], Meta(description="A symbol's, by basket")] = {}
    remedies: tuple[Remedy, ...] = ()


class NightStage(StrEnum):
    NOT_OPENED = "not_opened"
    TRADING = "trading"
    AUCTION = "auction"
    UNSIGNED = "unsigned"
    WAITING = "waiting"  # signed, and the calculator has yet to take the next state
    RUNNING = "running"


class Tonight(Struct, frozen=True):
    stage: NightStage
    signature: Signature | None = None


END_OF_DAY = Remedy.of("eod", "MARKET")
TAIL_TICKS = Remedy.of("tail", "ticks")


def held_series(checkpoint: Checkpoint) -> Iterator[Concern]:
    for hold in (hold for hold in checkpoint.holds if hold.until is None):
        yield Concern(
            kind=ConcernKind.HELD_SERIES,
            subjects=(hold.series,),
            figure=hold.level,
            time=hold.since,
            reason=hold.reason,
            remedies=(Remedy.of("release", hold.follows or hold.series, needs_reason=True),),
        )


def doubted_prices(checkpoint: Checkpoint) -> Iterator[Concern]:
    for symbol, held in checkpoint.held_prices.items():
        yield Concern(
            kind=ConcernKind.HELD_PRICE,
            subjects=(symbol,),
            figure=held.price,
            doubt=checkpoint.doubts.get(symbol),
            time=held.time,
            remedies=_decisions(symbol, held.price),
        )
    for symbol, doubt in checkpoint.doubts.items():
        if checkpoint.last_trades is not None:
            kind, remedies = ConcernKind.CLOSING_DOUBT, [END_OF_DAY]
        elif doubt.kind is not DoubtKind.HELD:
            kind, remedies = ConcernKind.DOUBTED_GAP, [*_decisions(symbol, doubt.price), END_OF_DAY]
        else:
            continue
        yield Concern(
            kind=kind, subjects=(symbol,), doubt=doubt, time=doubt.time, remedies=tuple(remedies)
        )


def _decisions(symbol: str, price: float) -> tuple[Remedy, ...]:
    verbs = ("accept", "reject")
    return tuple(Remedy.of(verb, symbol, f"{price:.15g}", needs_reason=True) for verb in verbs)


def troubles(checkpoints: Sequence[Checkpoint]) -> Iterator[Concern]:
    if days := [checkpoint.day for checkpoint in checkpoints if checkpoint.standing_in]:
        yield Concern(kind=ConcernKind.STAND_IN, day=days[0], remedies=(END_OF_DAY,))
    if any(checkpoint.lost_ticks or checkpoint.closed_on_lost_ticks for checkpoint in checkpoints):
        yield Concern(kind=ConcernKind.LOST_TICKS, remedies=(END_OF_DAY,))
    by_status = defaultdict(list)
    for checkpoint in checkpoints:
        for name, progress in checkpoint.series.items():
            by_status[progress.status].append(name)
    kinds = {
        Status.STALE: ConcernKind.STALE_SERIES,
        Status.INDICATIVE: ConcernKind.INDICATIVE_SERIES,
    }
    for status, kind in kinds.items():
        if names := by_status[status]:
            remedies = (TAIL_TICKS,) if status is Status.STALE else ()
            yield Concern(kind=kind, subjects=tuple(sorted(names)), remedies=remedies)
    for warning in checkpoints[0].warnings:
        yield Concern(kind=ConcernKind.FEED, reason=warning, remedies=(END_OF_DAY,))


def owed_settlement(withheld: Withheld) -> Concern:
    words = (withheld.series, withheld.type or "TYPE", "LEVEL", "--date", str(withheld.day))
    return Concern(
        kind=ConcernKind.WITHHELD,
        subjects=(withheld.series,),
        day=withheld.day,
        reason=withheld.reason,
        remedies=(Remedy.of("settle", *words, needs_reason=True),),
    )


def tonight(checkpoint: Checkpoint, running: State, coming: Sequence[State]) -> Tonight:
    """Given the checkpoint of the shard that is furthest behind, its state, and those after."""
    for state in coming:
        if state.signature and state.session.day > running.session.day:
            return Tonight(NightStage.WAITING, state.signature)
    if checkpoint.last_trades is not None:
        return Tonight(NightStage.UNSIGNED)
    if checkpoint.time == running.session.close and running.close_rule.wait_s:
        return Tonight(NightStage.AUCTION)
    has_begun = checkpoint.time and checkpoint.time >= running.session.open
    if has_begun or running.kind is StateKind.STAND_IN:
        return Tonight(NightStage.TRADING)
    if running.signature:
        return Tonight(NightStage.RUNNING, running.signature)
    return Tonight(NightStage.NOT_OPENED)
