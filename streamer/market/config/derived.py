"""What market.toml may say of derived series and settlement values."""

from datetime import date, time
from enum import StrEnum
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from streamer.market.config.date_rule import THIRD_FRIDAY, DateRule, Month
from streamer.market.config.reset import Reset, check_reset_after
from streamer.model.constraints import Decimals, Fraction, NonNegative, Positive
from streamer.model.derived import DerivedKind

LocalTime = Annotated[time, Meta(tz=False)]
# A yearly rate, or the name of a curve in rates.csv. The limit catches 4 typed for 4%.
Rate = Annotated[float, Meta(gt=-1, le=2)] | str
Decay = Annotated[float, Meta(gt=0, lt=1)]


class FeeMethod(StrEnum):
    STANDARD = "standard"
    COMPOUND = "compound"
    FROM_RETURN = "from-return"


class Interest(StrEnum):
    WITH_PROCEEDS = "with-proceeds"
    ONCE = "once"


class _DerivedTable(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="kind"
):
    of: str
    base_date: date
    decimals: Decimals = 2

    @property
    def kind(self) -> DerivedKind:
        return DerivedKind(str(self.__struct_config__.tag))


class Chained(_DerivedTable, frozen=True, kw_only=True):
    """Each day's level builds on the last."""

    base_value: Positive


class Decrement(Chained, frozen=True, kw_only=True, tag=DerivedKind.DECREMENT.value):
    """Less a yearly `fee`, or so many `points` a year."""

    fee: Fraction | None = None
    points: NonNegative | None = None
    method: FeeMethod = FeeMethod.STANDARD

    def __post_init__(self) -> None:
        if (self.fee is None) == (self.points is None):
            raise ValueError("give either fee or points")
        if self.fee is None and self.method is not FeeMethod.STANDARD:
            raise ValueError("method goes with fee, not with points")


class Leveraged(Chained, frozen=True, kw_only=True, tag=DerivedKind.LEVERAGED.value):
    """A multiple of each day's return. A negative `factor` makes it inverse."""

    factor: float
    rate: Rate = 0.0
    interest: Interest = Interest.WITH_PROCEEDS

    def __post_init__(self) -> None:
        if self.interest is Interest.ONCE and self.factor >= 0:
            raise ValueError("only an inverse series, with a negative factor, earns interest once")


class ExcessReturn(Chained, frozen=True, kw_only=True, tag=DerivedKind.EXCESS_RETURN.value):
    """Each day's return, less the cost of borrowing."""

    rate: Rate


class RiskControl(Chained, frozen=True, kw_only=True, tag=DerivedKind.RISK_CONTROL.value):
    """Leveraged anew each day, to aim at a `target` volatility."""

    target: Annotated[float, Meta(gt=0, le=1)]
    max_leverage: Positive = 1.0
    rate: Rate = 0.0
    excess: bool = False
    lag: Annotated[int, Meta(ge=0)] = 2
    return_days: Annotated[int, Meta(ge=1)] = 1
    seed_days: Annotated[int, Meta(ge=1)] = 60
    short_decay: Decay = 0.94
    long_decay: Decay = 0.97


class Hedged(Chained, frozen=True, kw_only=True, tag=DerivedKind.HEDGED.value):
    """A series in another currency, with the market's sold forward each month."""


class DividendPoints(
    _DerivedTable, frozen=True, kw_only=True, tag=DerivedKind.DIVIDEND_POINTS.value
):
    """The running sum of a price index's regular dividends."""

    reset: Reset | tuple[Month, ...] = Reset.NEVER
    reset_after: DateRule = THIRD_FRIDAY

    def __post_init__(self) -> None:
        check_reset_after(self.reset_after)


class FairValue(_DerivedTable, frozen=True, kw_only=True, tag=DerivedKind.FAIR_VALUE.value):
    """The open, with each member's price times its factor in factors.csv."""


class Future(_DerivedTable, frozen=True, kw_only=True, tag=DerivedKind.FUTURE.value):
    """A future's fair value. `symbol` is that of its own trades."""

    expiry: date
    rate: Rate
    day_count: Literal[360, 365] = 365
    symbol: Annotated[str, Meta(min_length=1)] | None = None

    def __post_init__(self) -> None:
        if self.expiry <= self.base_date:
            raise ValueError("expiry must be later than base_date")


DerivedSettings = (
    Decrement
    | Leveraged
    | ExcessReturn
    | RiskControl
    | Hedged
    | DividendPoints
    | FairValue
    | Future
)


class _SettlementTable(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="type"
):
    series: str
    dates: Annotated[tuple[date, ...], Meta(min_length=1)] | None = None

    def applies_on(self, day: date) -> bool:
        return self.dates is None or day in self.dates


class OpeningQuotation(_SettlementTable, frozen=True, kw_only=True, tag="opening_quotation"):
    """At each member's first trade. It waits for them `until` a time, or else the close."""

    until: LocalTime | None = None


class Average(_SettlementTable, frozen=True, kw_only=True, tag="average"):
    """The time-weighted average of the official values `from` a time `until` another."""

    start: LocalTime = field(name="from")
    until: LocalTime | None = None

    def __post_init__(self) -> None:
        if self.until is not None and self.until <= self.start:
            raise ValueError("until must be later than from")
        if any(moment and moment.microsecond % 1000 for moment in (self.start, self.until)):
            raise ValueError("times must be in whole milliseconds")
