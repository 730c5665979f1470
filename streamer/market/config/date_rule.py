"""A date that recurs, such as the third Friday or the last trading day of a month."""

from typing import Annotated

from msgspec import Meta, Struct

from streamer.model.errors import suggest

FIRST_DAY, LAST_DAY, LAST_TRADING_DAY = "first-day", "last-day", "last-trading-day"
EFFECTIVE = "effective"
ORDINALS = ("first", "second", "third", "fourth", "last")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
_ANCHORS = (
    *(FIRST_DAY, LAST_DAY, LAST_TRADING_DAY, EFFECTIVE),
    *(f"{ordinal}-{weekday}" for ordinal in ORDINALS for weekday in WEEKDAYS),
)

Month = Annotated[int, Meta(ge=1, le=12)]


class DateRule(Struct, frozen=True, forbid_unknown_fields=True):
    """A day of a month, or of one `months` from it, moved by `days` and then by `trading_days`."""

    on: Annotated[str, Meta(extra_json_schema={"enum": [*_ANCHORS]})]
    months: Annotated[int, Meta(ge=-12, le=0)] = 0
    days: Annotated[int, Meta(ge=-366, le=7)] = 0
    trading_days: Annotated[int, Meta(ge=-250, le=10)] = 0

    def __post_init__(self) -> None:
        if self.on not in _ANCHORS:
            raise ValueError(f"{self.on!r} is not known; {suggest(self.on, _ANCHORS)}")

    @property
    def stays_near_its_month(self) -> bool:
        return self.on != EFFECTIVE and not self.months and min(self.days, self.trading_days) >= -7


EVE = DateRule(EFFECTIVE, days=-1)
THIRD_FRIDAY = DateRule("third-friday")
MONTH_END = DateRule(LAST_TRADING_DAY)
