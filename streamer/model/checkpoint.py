"""How far publication has got: all that a successor needs, besides the state and the ticks."""

import zlib
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, NamedTuple

from msgspec import UNSET, Meta, Struct, UnsetType

from streamer.model.constraints import Count, Instant, Positive, StateVersion
from streamer.model.doubts import Doubt, Evidence
from streamer.model.limits import MAX_SHARDS
from streamer.model.portfolio import index_of
from streamer.model.settled import SettledValue
from streamer.model.values import Clock, Status, ValueType


class Shard(NamedTuple):
    """One of `total` shares of the indices. An index's name alone decides which."""

    number: int = 0
    total: int = 1

    def has(self, name: str) -> bool:
        """For an index, or one of its series."""
        return zlib.crc32(index_of(name).encode()) % self.total == self.number


class Horizon(Struct, frozen=True):
    """Up to `end_offset`, the ticks stamped after `time` were set aside as being in the future."""

    end_offset: Count
    time: Instant


class PartitionProgress(Struct, frozen=True, omit_defaults=True):
    """`day_offset` is where the state's ticks begin. The next to apply is `row` of `offset`.

    `holds_ticks` is whether any tick has been seen on it. The records before `needed_offset` are
    from before the open, so the day can do without them.
    """

    day_offset: Count
    offset: Count
    holds_ticks: bool
    row: Count = 0
    horizons: tuple[Horizon, ...] = ()
    needed_offset: Count = 0


class Settling(Struct, frozen=True, omit_defaults=True):
    """One of the day's settlement values. An average so far is `level_ms` over `covered_ms`.

    `withheld` says why none was published by the close, or why one that was may be wrong.
    """

    type: ValueType
    published: bool = False
    level_ms: Decimal = Decimal(0)
    covered_ms: Count = 0
    status: Status = Status.FIRM
    withheld: str | None = None

    def why_owed(self) -> str | None:
        """None if a firm value is out, or may yet come."""
        if self.published and self.status is not Status.FIRM:
            return f"its {self.type} went out as {self.status}, and no firm one will follow"
        return self.withheld


class SeriesProgress(Struct, frozen=True, gc=False):
    seq: Count
    high: float | None = None
    low: float | None = None
    level: float | None = None
    settling: tuple[Settling, ...] | UnsetType = UNSET
    status: Status | UnsetType = UNSET  # of its newest official value, unless firm or closed


class Hold(Struct, frozen=True, kw_only=True):
    """An operator's hold on the values of a series stamped after `since`, and up to `until`.

    `follows` names the series that the operator held, if this one is only derived from it.
    """

    series: str
    level: float
    reason: str
    since: Instant | None
    until: Instant | None = None
    follows: str | None = None


class HeldPrice(Struct, frozen=True):
    """A security's newest trade, where that is held."""

    price: Positive
    time: Instant
    partition: Count


class GapStatus(StrEnum):
    COMPARED = "compared"
    AWAITED = "awaited"  # the day's first value of the owner's is not yet overdue
    HELD = "held"  # ours was, at the time of the owner's newest
    SILENT = "silent"  # for five minutes, the owner has sent nothing that could be compared


class Comparison(Struct, frozen=True):
    """The owner's value stamped `time`, and our `level` for that time. `gap_bp` is ours over it."""

    time: Instant
    level: float
    official: Positive
    gap_bp: float


class OfficialGap(Struct, frozen=True, omit_defaults=True):
    """Unless the status is `compared`, the day's `newest` comparison says nothing about now."""

    status: GapStatus
    newest: Comparison | None = None


class Checkpoint(Struct, frozen=True, kw_only=True):
    """It commits in one transaction with the values it covers.

    `time` is that of the newest intraday value. `slots_cut` falls short of it while a revised day
    is validated again. `last_trades` is null until the day's last value is out. `epoch` rises with
    each new leader. `holds` has the day's holds on this shard's series, lifted ones too. `held` has
    the reason for each series that an operator holds now, in any shard.
    With `last_trades` come their times, and those of them that were `set_by_operator`, or
    are an auction's or an average `by_close_rule`.
    `warnings` are about the feed. `topic_ids` are Kafka's, to tell a topic that was made anew.
    `keeps_history` is whether the topics' settings were found to keep states and ledger for good.
    Once the day has closed, `lost_ticks` is about the next, and `closed_on_lost_ticks` about it.
    `official_gaps` has those of this shard's series that the state's `official` names.
    `settled` has its settlement values that the ledger may lack. `unknown_symbols` has the day's
    busiest that the state does not know, each with its number of trades.
    """

    clock: Clock
    state_version: StateVersion
    state_offset: Count
    standing_in: bool
    day: date
    time: Instant | None
    partitions: list[PartitionProgress]
    series: dict[str, SeriesProgress]
    last_trades: dict[str, Positive] | None
    slots_cut: Count | None = None
    epoch: Count = 0
    shard: Count = 0
    shards: Annotated[int, Meta(ge=1, le=MAX_SHARDS)] = 1
    command_offset: Count = 0
    holds: tuple[Hold, ...] = ()
    held_prices: dict[str, HeldPrice] = {}
    lost_ticks: bool = False
    held: dict[str, str] = {}
    doubts: dict[str, Doubt] = {}
    traded_ms: dict[str, Count] = {}
    warnings: tuple[str, ...] = ()
    closed_on_lost_ticks: bool = False
    set_by_operator: tuple[str, ...] = ()
    by_close_rule: tuple[str, ...] = ()
    topic_ids: dict[str, str] = {}
    keeps_history: bool = False
    official_gaps: dict[str, OfficialGap] | UnsetType = UNSET
    settled: tuple[SettledValue, ...] | UnsetType = UNSET
    unknown_symbols: dict[str, Count] | UnsetType = UNSET

    @property
    def evidence(self) -> Evidence:
        return Evidence(
            doubts=self.doubts,
            traded_ms=self.traded_ms,
            lost_ticks=self.closed_on_lost_ticks,
            warnings=self.warnings,
            set_by_operator=self.set_by_operator,
            by_close_rule=self.by_close_rule,
        )

    @property
    def position(self) -> tuple[int, float, bool]:
        """Orders the checkpoints of different shards."""
        time_s = self.time.timestamp() if self.time else 0
        return self.state_version, time_s, self.last_trades is not None
