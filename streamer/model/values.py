"""Index values, as rows of an array."""

from collections.abc import Mapping, Sequence
from enum import IntEnum, StrEnum
from typing import NamedTuple

import numpy as np

from streamer.model.arrays import Floats, Integers, StructArray


class ValueType(StrEnum):
    INTRADAY = "intraday"
    PROVISIONAL_CLOSE = "provisional_close"
    CLOSE = "close"
    CORRECTION = "correction"
    OPENING_QUOTATION = "opening_quotation"
    AVERAGE = "average"
    WITHHELD = "withheld"
    REBASE = "rebase"


CLOSING_TYPES = (ValueType.PROVISIONAL_CLOSE, ValueType.CLOSE, ValueType.CORRECTION)
SETTLEMENT_TYPES = (ValueType.OPENING_QUOTATION, ValueType.AVERAGE)


class Status(StrEnum):
    FIRM = "firm"
    INDICATIVE = "indicative"
    CLOSED = "closed"
    STALE = "stale"
    HELD = "held"


class Clock(StrEnum):
    WALL = "wall"
    TICKS = "ticks"


class StatusCause(IntEnum):
    """Why a value is not firm."""

    NONE = 0
    HOLD = 1  # an operator's, of the series
    HELD_PRICE = 2  # these four are of a security
    SPLIT = 3
    DECIMAL_POINT = 4
    WRONG_ACTION = 5
    STAND_IN = 6
    LOST_TICKS = 7
    STALE = 8
    COVERAGE = 9
    WINDOW = 10  # of an average
    STALE_LEG = 11  # of an implied rate


STATUSES = tuple(Status)  # a row holds its status as a place in this
COVERAGE_DECIMALS = 4
VALUE = np.dtype(
    [
        ("series", np.int32),
        ("status", np.uint8),
        ("decimals", np.uint8),
        ("time_ns", np.int64),
        ("seq", np.int64),
        ("level", np.float64),
        ("previous_close", np.float64),
        ("high", np.float64),
        ("low", np.float64),
        ("coverage", np.float64),
        ("reason", np.int64),
    ],
    align=True,
)


class Values(NamedTuple):
    """Rounded values from one state, in order of time. A row's `series` is a place in `names`.

    Its `reason` counts from one in `reasons`, and is zero if it has none.
    NaN stands for what is not known, such as the high of a day that is being corrected.
    """

    type: ValueType
    state_version: int
    names: Sequence[str]
    rows: StructArray
    reasons: Sequence[str] = ()
    replaced: Mapping[str, float] = {}


def round_half_up(levels: Floats, decimals: Integers | int) -> Floats:
    """Round as decimal arithmetic would: 1.005 gives 1.01, though its double lies just below."""
    scale = 10.0**decimals
    scaled = levels * scale
    binary_error = np.minimum(scaled * 1e-15, 1e-3)
    rounded: Floats = np.floor(scaled + binary_error + 0.5) / scale
    return rounded
