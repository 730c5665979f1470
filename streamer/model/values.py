"""What the calculator gives out: index values, and the checkpoint that goes with them."""

from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from itertools import compress
from typing import Annotated, TypeAlias

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from streamer.model.portfolio import Positive
from streamer.model.state import Instant, Version

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Count = Annotated[int, Meta(ge=0, le=2**53)]


class ValueType(StrEnum):
    INTRADAY = "intraday"
    PROVISIONAL_CLOSE = "provisional_close"
    CLOSE = "close"
    CORRECTION = "correction"


class Status(StrEnum):
    FIRM = "firm"
    INDICATIVE = "indicative"
    CLOSED = "closed"
    STALE = "stale"
    HELD = "held"


class Clock(StrEnum):
    WALL = "wall"
    TICKS = "ticks"


@dataclass(frozen=True, slots=True, kw_only=True)
class Values:
    """Rounded values from one state. Tables have a row for each time, a column for each series.

    NaN stands for what is not known, such as the high of a day that is being corrected.
    """

    type: ValueType
    status: Status
    state_version: int
    series: list[str]
    previous_close: Floats
    times_ns: Integers
    seq: Integers
    level: Floats
    high: Floats
    low: Floats
    coverage: Floats
    replaces: Floats | None = None
    reason: str | None = None

    def only(self, chosen: NDArray[np.bool_]) -> "Values":
        """The chosen series alone."""
        arrays = {
            name: array[..., chosen]
            for name in ("previous_close", "seq", "level", "high", "low", "coverage", "replaces")
            if (array := getattr(self, name)) is not None
        }
        return replace(self, series=list(compress(self.series, chosen)), **arrays)


class PartitionProgress(Struct, frozen=True):
    """`day_offset` is where the state's ticks begin; `offset` is the next one to apply."""

    day_offset: Count
    offset: Count
    holds_ticks: bool = False


class SeriesProgress(Struct, frozen=True):
    seq: Count
    high: float | None = None
    low: float | None = None


class Checkpoint(Struct, frozen=True, kw_only=True):
    """How far publication has got. It commits in one transaction with the values it covers.

    `time` is that of the newest intraday value. `last_trades` is null until the day's last is out.
    """

    clock: Clock
    state_version: Version
    state_offset: Count
    standing_in: bool
    day: date
    time: Instant | None
    partitions: list[PartitionProgress]
    series: dict[str, SeriesProgress]
    last_trades: dict[str, Positive] | None


def round_half_up(levels: Floats, decimals: Integers | int) -> Floats:
    """Round as decimal arithmetic would: 1.005 gives 1.01, though its double lies just below."""
    scale = 10.0**decimals
    scaled = levels * scale
    binary_error = np.minimum(scaled * 1e-15, 1e-3)
    rounded: Floats = np.floor(scaled + binary_error + 0.5) / scale
    return rounded
