"""What the planner is told, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Self

from msgspec import structs

from streamer.ledger.days import MarketDays, Opening
from streamer.model.checkpoint import Settling
from streamer.model.errors import InputError
from streamer.model.ledger_entry import Entry
from streamer.model.settled import SettledValue
from streamer.model.state import Session, State


@dataclass(frozen=True)
class CalculatorPosition:
    """`published` is the time of the newest value. `now` is None where ticks keep the time, but
    `wall` is the time of day even then. `settling` and `held` are by series, for its `day`."""

    published: datetime | None = None
    now: datetime | None = None
    wall: datetime | None = None
    day: date | None = None
    settling: Mapping[str, tuple[Settling, ...]] = field(default_factory=dict)
    held: Mapping[str, str] = field(default_factory=dict)

    def has_begun(self, session: Session) -> bool:
        return self.published is not None and self.published > session.open


@dataclass(frozen=True)
class Situation:
    """`head` is the newest state: the `signed` one, or a stand-in that follows it.

    With `insist`, the first day to be closed may be one on which nothing traded. A day after
    `waits_after` is left open until it is over and has all its official closes. With `overriding`,
    a retired series ends at once, and not at the close.
    """

    market_days: MarketDays
    signed: State
    head: State
    position: CalculatorPosition = field(default_factory=CalculatorPosition)
    insist: bool = False
    waits_after: date = date.max
    overriding: bool = False


@dataclass(frozen=True)
class Plan:
    """A state to submit, the days that it closes, the checks that it fails, and what is odd in it.

    An `early` one is better made again once the calculator has reached the close. `sheet` has
    the lines of the sign-off sheet that belong to none of the entries.
    """

    state: State
    opening: Opening
    entries: tuple[Entry, ...] = ()
    failed_checks: tuple[InputError, ...] = ()
    early: bool = False
    warnings: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()

    def keeping(self, settled: Sequence[SettledValue]) -> Self:
        """Its last entry takes these into the ledger, and its state tells the calculator so."""
        if not (settled and self.entries):
            return self
        *earlier, last = self.entries
        seqs = {value.series: value.seq for value in sorted(settled, key=lambda value: value.seq)}
        return replace(
            self,
            entries=(*earlier, structs.replace(last, settled=tuple(settled))),
            state=structs.replace(self.state, settled_seqs=seqs),
        )
