"""What the REST routes answer. schemas/openapi.json is generated from these."""

from datetime import date
from enum import StrEnum
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from streamer.gateway.value import Value
from streamer.model.about import Wording
from streamer.model.constraints import Instant, StateVersion
from streamer.reports.unit_basket import UnitBasket

RebaseFactor = Annotated[
    float | UnsetType, Meta(description="By which the day's open multiplied the series' levels")
]


class Problem(Struct):
    error: str


class Listing(Struct):
    """A series. One that is derived has no index, and one that no state describes only its name."""

    series: str
    index: str | None = None
    returns: str | None = None
    currency: str | None = None
    decimals: int | None = None
    member_count: int | None = None
    derivation: Annotated[str | UnsetType, Meta(description="A derived series' kind")] = UNSET
    of: Annotated[str | UnsetType, Meta(description="The series that it follows")] = UNSET
    name: str | UnsetType = UNSET
    description: str | UnsetType = UNSET
    identifiers: Annotated[dict[str, str] | UnsetType, Meta(description="By scheme")] = UNSET
    translations: Annotated[dict[str, Wording] | UnsetType, Meta(description="By language")] = UNSET
    expiry: Annotated[date | UnsetType, Meta(description="A future's")] = UNSET
    last_day: Annotated[date | UnsetType, Meta(description="Of a retired series")] = UNSET
    final_value: Annotated[float | UnsetType, Meta(description="An expired future's")] = UNSET
    rebase_factor: RebaseFactor = UNSET


class Directory(Struct, omit_defaults=True):
    """The series, and the hours of the newest state's day: after a close, the next day's."""

    title: str
    timezone: Annotated[str | None, Meta(description="The exchange's, given a market folder")]
    state_version: StateVersion
    day: date
    open: Instant
    close: Instant
    interval_ms: int
    series: list[Listing]
    retired: Annotated[list[Listing], Meta(description="Their history is still served")] = []
    first_series: Annotated[str | None, Meta(description="The one that a screen opens on")] = None
    delay_s: Annotated[int, Meta(description="Of all that this key is given")] = 0
    levels_only: Annotated[bool, Meta(description="This key is given no members")] = False
    operator: Annotated[bool, Meta(description="This key opens the operator's page")] = False


class Latest(Struct):
    values: list[Value]


class Intraday(Struct):
    """A day's official intraday values, in order."""

    series: str
    day: date
    more: Annotated[bool, Meta(description="Ask again, with the last seq as `after`")]
    rebases: Annotated[list[Value], Meta(description="Values before each are in the older points")]
    values: list[Value]


class Origin(StrEnum):
    """Where a fact comes from. Of several for one day, the first here stands."""

    LEDGER = "ledger"
    FOLDER = "folder"
    STATE = "state"
    LEVELS = "levels"


class DailyClose(Struct):
    """In the points of its own day."""

    day: date
    level: float
    divisor: float | None
    origin: Origin
    rebase_factor: RebaseFactor = UNSET


Complete = Annotated[bool, Meta(description="False while history is still being read")]


class Daily(Struct):
    series: str
    complete: Complete
    closes: list[DailyClose]
    later_rebase_factor: Annotated[
        float | UnsetType, Meta(description="Of any rebase since the series' newest close")
    ] = UNSET


class PeriodReturn(Struct):
    """From the close of `since`, the last on or before the period's start, to the newest close."""

    period: Annotated[str, Meta(examples=["1w", "1m", "3m", "6m", "ytd", "1y", "3y", "5y", "all"])]
    since: date
    change: Annotated[float, Meta(description="0.01 is 1%. It is not annualised")]


class Returns(Struct):
    """A period that is longer than the history is left out."""

    series: str
    complete: Complete
    until: Annotated[date | None, Meta(description="The day of the newest close")]
    returns: list[PeriodReturn]


class Cause(Struct):
    event: str
    change: float


class DivisorChange(Struct):
    """The night before `day`. Its causes add up to the whole move, which may be none."""

    day: date
    before: float
    after: float
    causes: list[Cause]
    origin: Origin


class Divisors(Struct):
    series: str
    complete: Complete
    changes: list[DivisorChange]


class Member(Struct):
    symbol: str
    shares: float
    open: Annotated[float, Meta(description="The previous close, adjusted for actions")]
    price: float
    weight: Annotated[float, Meta(description="From 0 to 1")]
    points: Annotated[float, Meta(description="Its part in the day's move")]
    traded: bool
    suspended: bool
    traded_at: Annotated[Instant | None, Meta(description="The time of its price")] = None
    currency: Annotated[str | UnsetType, Meta(description="Of its prices, if foreign")] = UNSET


class Members(Struct):
    """The basket at the prices of `time`, or at the open if that is null, heaviest first.

    A held series has its held level and the prices of the open.
    """

    series: str
    day: date
    time: Instant | None
    level: float
    status: str
    reason: str | None
    previous_close: float
    divisor: float
    other_points: Annotated[float, Meta(description="Those that no member's price explains")]
    members: list[Member]


class Baskets(Struct):
    """`next` is null until the next day has a state, unless the gateway has a market folder."""

    series: str
    today: UnitBasket
    next: UnitBasket | None


class Settled(Struct):
    """The settlement values that stand, oldest first, and an expired future's final close."""

    series: str
    complete: Complete
    values: list[Value]


class FutureQuote(Struct):
    """The fair value of `time`, or of the open if that is null. A held future has no prices."""

    series: str
    of: str
    expiry: date
    days: int
    rate: float
    dividends: Annotated[float, Meta(description="Their present value, in points")]
    time: Instant | None
    status: str
    spot: float | None = None
    fair_value: float | None = None
    price: Annotated[float | None, Meta(description="Its own last trade of the day")] = None
    basis: Annotated[float | None, Meta(description="price less spot_at_trade")] = None
    implied_rate: Annotated[float | None, Meta(description="At which price was fair")] = None
    spot_time: Instant | None = None
    spot_status: str | None = None
    price_time: Instant | None = None
    spot_at_trade: Annotated[
        float | None, Meta(description="The index's last value in the minute up to price_time")
    ] = None
    basis_time: Annotated[Instant | None, Meta(description="That of spot_at_trade")] = None
    basis_status: Annotated[str | None, Meta(description="That of spot_at_trade")] = None


class Futures(Struct):
    futures: list[FutureQuote]
