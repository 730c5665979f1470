"""What an operator tells the calculator."""

from enum import StrEnum

from msgspec import Struct

from streamer.model.constraints import Decimals, Instant, NonNegative, Positive
from streamer.model.values import ValueType


class CommandType(StrEnum):
    HOLD = "hold"
    RELEASE = "release"
    ACCEPT = "accept"
    REJECT = "reject"
    SET_PRICE = "set_price"
    SETTLE = "settle"


class ManualSettlement(Struct, frozen=True, omit_defaults=True):
    """A settlement value that an operator gives, in place of none or of the one it `replaces`.

    `previous_close` and `decimals` are those of its own day, on which the running state is silent.
    """

    type: ValueType
    time: Instant
    level: NonNegative
    replaces: float | None = None
    previous_close: NonNegative | None = None
    decimals: Decimals | None = None


class Command(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A hold or a release names `series`, and a `settlement` is for one. The others only record
    what an operator did to the `price` of a `symbol`, which travels among its ticks."""

    type: CommandType
    by: str
    at: Instant
    reason: str
    series: tuple[str, ...] = ()
    symbol: str | None = None
    price: Positive | None = None
    settlement: ManualSettlement | None = None
