"""What the REST routes answer. schemas/openapi.json is generated from these."""

from datetime import date
from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Struct

from streamer.gateway.value import Value
from streamer.model.state import Instant, Version


class Problem(Struct):
    error: str


class Listing(Struct):
    """A series. One that is not priced from a basket has only its name."""

    series: str
    index: str | None = None
    returns: str | None = None
    currency: str | None = None
    decimals: int | None = None
    member_count: int | None = None


class Directory(Struct):
    """The series, and the hours of the newest state's day: after a close, the next day's."""

    title: str
    timezone: Annotated[str | None, Meta(description="The exchange's, given a market folder")]
    state_version: Version
    day: date
    open: Instant
    close: Instant
    interval_ms: int
    series: list[Listing]


class Latest(Struct):
    values: list[Value]


class Intraday(Struct):
    """A day's official intraday values, in order."""

    series: str
    day: date
    more: Annotated[bool, Meta(description="Ask again, with the last seq as `after`")]
    values: list[Value]


class Origin(StrEnum):
    """Where a fact comes from. Of several for one day, the first here stands."""

    LEDGER = "ledger"
    FOLDER = "folder"
    STATE = "state"
    LEVELS = "levels"


class DailyClose(Struct):
    day: date
    level: float
    divisor: float | None
    origin: Origin


Complete = Annotated[bool, Meta(description="False while history is still being read")]


class Daily(Struct):
    series: str
    complete: Complete
    closes: list[DailyClose]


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


class Members(Struct):
    """The basket at the prices of `time`, or at the open if that is null, heaviest first."""

    series: str
    day: date
    time: Instant | None
    level: float
    divisor: float
    other_points: Annotated[float, Meta(description="From dividends, deletions and the currency")]
    members: list[Member]
