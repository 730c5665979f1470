"""The state: all that the calculator needs for one trading day."""

from datetime import date, datetime
from enum import StrEnum
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from streamer.model.about import About
from streamer.model.constraints import (
    Count,
    Decimals,
    Fraction,
    Instant,
    NonNegative,
    Positive,
    StateVersion,
)
from streamer.model.doubts import Evidence
from streamer.model.portfolio import Portfolio
from streamer.model.shipped_feeds import first_rules_format
from streamer.model.tick_format import TickFormat
from streamer.model.values import ValueType

RULES_VERSION = 2


class StateKind(StrEnum):
    ROLL = "roll"  # the next day, after a signed close
    STAND_IN = "stand_in"  # the next day, made by the calculator because no roll came
    REVISION = "revision"  # takes its parent's place at once


class Session(Struct, frozen=True):
    """A day's trading hours. A tick after `handover` belongs to a later state."""

    day: date
    open: Instant
    close: Instant
    handover: Instant


class OtherExchange(Struct, frozen=True):
    """The hours in which the trades of these securities count, in place of the market's."""

    name: str
    symbols: tuple[str, ...]
    sessions: tuple[Session, ...]

    def counted(self, after: date, day: date) -> tuple[Session, ...]:
        """Toward a day of the market: its last two sessions since the market's day before."""
        return tuple(session for session in self.sessions if after < session.day <= day)[-2:]


class CloseMethod(StrEnum):
    LAST_TRADE = "last_trade"
    AUCTION = "auction"
    AVERAGE = "average"


class CloseRule(Struct, frozen=True, omit_defaults=True):
    """An auction's print may come `wait_s` after the bell. An average is of the last `window_s`."""

    method: CloseMethod = CloseMethod.LAST_TRADE
    wait_s: Annotated[int, Meta(ge=0, le=86_400)] = 0
    window_s: Annotated[int, Meta(ge=0, le=86_400)] = 0

    @property
    def weighs_trades(self) -> bool:
        """Rather than take the last."""
        return self.method is not CloseMethod.LAST_TRADE

    def __str__(self) -> str:
        seconds = self.wait_s or self.window_s
        return f"{self.method} ({seconds} s)" if seconds else self.method


class Signature(Struct, frozen=True):
    """Who submitted a state, and their reason for a restatement or for overriding any checks."""

    by: str
    at: Instant
    reason: str | None = None
    overridden: tuple[str, ...] = ()


class ClosingLevel(Struct, frozen=True):
    """It has `decimals` only if the state lacks its series, as when a future has expired."""

    level: NonNegative
    previous_close: NonNegative
    replaces: NonNegative | None = None
    decimals: Decimals | UnsetType = UNSET


class Notice(Struct, frozen=True):
    """Closes of an earlier day, for the calculator to publish: late, or in place of others."""

    day: date
    time: Instant
    levels: dict[str, ClosingLevel]


class Thresholds(Struct, frozen=True):
    """When an index's values are less than firm. Coverage is a share of its basket's value.

    They are indicative until `opening_coverage` has traded today, and stale unless more than
    `fresh_coverage` has traded in the last `stale_after_s`. They are indicative too while prices in
    doubt could move them by more than `tolerance`.
    """

    opening_coverage: Fraction = 0
    fresh_coverage: Fraction = 0
    stale_after_s: Positive = 300
    tolerance: Fraction = 0.001


class Settlement(Struct, frozen=True):
    """An average from `start` to `end`, or an opening quotation that waits no later than `end`."""

    series: str
    type: ValueType
    start: Instant
    end: Instant


class Withheld(Struct, frozen=True):
    """Something that was due of a series and will not come, for the calculator to announce.

    A future's value at its expiry has no `type`.
    """

    series: str
    type: ValueType | None
    day: date
    reason: str


class State(Struct, frozen=True, kw_only=True):
    """A portfolio at its opening prices. `closes` are the prices that ended the parent's day.

    `upcoming` has the hours of the next few days, for stand-ins. `entries` has the digests of the
    ledger entries that come into force with this state. `thresholds` are by index, where they are
    not the usual ones. `first_prints` has the range in which an action leads one to expect a
    security's first trade. A stand-in has the `evidence` for its `closes`. `rules_version` is that
    of the calculator's rules, so that an audit can repeat a day that an earlier release published.
    `about` is by index or series. The ledger has each series' settlement values up to its
    `settled_seqs`.
    `official` has, by series, the symbol under which its owner's own values come among the ticks.
    """

    version: StateVersion
    parent: StateVersion | None
    kind: StateKind
    session: Session
    upcoming: tuple[Session, ...]
    interval_ms: Annotated[int, Meta(ge=1, le=86_400_000)]
    max_move: Positive
    closes: dict[str, Positive]
    portfolio: Portfolio
    notices: tuple[Notice, ...] = ()
    entries: tuple[str, ...] = ()
    signature: Signature | None = None
    about: dict[str, About] | UnsetType = UNSET
    settled_seqs: dict[str, Count] | UnsetType = UNSET
    min_amount: NonNegative = 0
    thresholds: dict[str, Thresholds] = {}
    tick_format: TickFormat = TickFormat()
    settlements: tuple[Settlement, ...] = ()
    withheld: tuple[Withheld, ...] = ()
    first_prints: dict[str, tuple[NonNegative, Positive]] = {}
    evidence: Evidence | None = None
    rules_version: Annotated[int, Meta(ge=1, le=RULES_VERSION)] = 1
    close_rule: CloseRule = CloseRule()
    official: dict[str, str] | UnsetType = UNSET
    other_exchanges: tuple[OtherExchange, ...] | UnsetType = UNSET

    def other_hours(self) -> dict[str, tuple[Session, ...]]:
        """By symbol. An earlier day's trades do not count if an action may have come since."""
        day, found = self.session.day, {}
        for exchange in self.other_exchanges or ():
            sessions = exchange.counted(self.portfolio.previous_day or day, day)
            of_the_day = tuple(session for session in sessions if session.day == day)
            for symbol in exchange.symbols:
                found[symbol] = of_the_day if symbol in self.first_prints else sessions
        return found

    @property
    def earliest_open(self) -> datetime:
        """No trade before it counts."""
        after, day = self.portfolio.previous_day or self.session.day, self.session.day
        others = (
            s for exchange in self.other_exchanges or () for s in exchange.counted(after, day)
        )
        return min(session.open for session in (self.session, *others))

    @property
    def feed(self) -> TickFormat:
        """The whole description by which its ticks are read."""
        return self.tick_format if self.weighs_doubts else first_rules_format(self.tick_format)

    @property
    def weighs_doubts(self) -> bool:
        return self.rules_version >= 2
