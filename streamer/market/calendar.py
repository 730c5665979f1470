"""Trading days and hours: exchange_calendars, then our corrections, then the user's."""

from bisect import bisect_left
from calendar import monthrange
from collections.abc import Iterable, Sequence
from copy import copy
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

from streamer.market.config.settings import Corrections
from streamer.model.errors import InputError, Source, suggest
from streamer.model.state import Session
from streamer.tables.toml import TomlFile

_SHIPPED = Path(__file__).with_name("calendars")
_DAY = timedelta(days=1)
_LONGEST_CLOSURE = timedelta(days=366)


class _YearlyRule(Struct, frozen=True, forbid_unknown_fields=True):
    """On this date of every year the market is shut, or else has this `close`."""

    month: Annotated[int, Meta(ge=1, le=12)]
    day: Annotated[int, Meta(ge=1, le=31)]
    close: time | None = None


class _ShippedCorrections(Corrections, frozen=True):
    """Any entry for a date wins over a `yearly` rule."""

    yearly: tuple[_YearlyRule, ...] = ()


class Calendar:
    """The dates in prices.csv are the trading days of the past; rules give those of the future."""

    def __init__(
        self, name: str, corrections: Corrections, past: Sequence[date], source: Source
    ) -> None:
        # Imported late: it loads pandas, which a service that finds its state never needs.
        import exchange_calendars

        if name not in (known := exchange_calendars.get_calendar_names()):
            raise InputError(f"unknown calendar {name!r}; {suggest(name, known)}", source)
        self.name = exchange_calendars.resolve_alias(name)
        self._get_calendar = exchange_calendars.get_calendar
        self._past = past
        self._also: set[date] = set()
        self._source = source
        self._years: dict[int, Any] = {}
        self._corrections = [corrections]
        self._yearly: dict[tuple[int, int], _YearlyRule] = {}
        if (path := _SHIPPED / f"{self.name}.toml").is_file():
            shipped = TomlFile(path).read(_ShippedCorrections)
            self._corrections.insert(0, shipped)
            self._yearly = {(rule.month, rule.day): rule for rule in shipped.yearly}

    @property
    def timezone(self) -> ZoneInfo:
        return ZoneInfo(str(self._rules(self._past[-1]).tz))

    def including(self, days: Iterable[date]) -> Self:
        """The same calendar, knowing that these days traded too."""
        wider = copy(self)
        wider._also = self._also | set(days)
        return wider

    def trades_on(self, day: date) -> bool:
        if day in self._also:
            return True
        if self._past[0] <= day <= self._past[-1]:
            return self._past[bisect_left(self._past, day)] == day
        return self.is_scheduled(day)

    def next_day(self, day: date, step: int = 1) -> date:
        for distance in range(1, _LONGEST_CLOSURE.days):
            if self.trades_on(candidate := day + step * distance * _DAY):
                return candidate
        if (
            0
            < (later := bisect_left(self._past, day + step * _LONGEST_CLOSURE / 2))
            < len(self._past)
        ):
            first, last = self._past[later - 1 : later + 1]
            raise InputError(
                f"prices.csv has no row between {first} and {last}; is a year mistyped?"
            )
        raise InputError(f"the calendar has no trading day within a year of {day}", self._source)

    def previous_day(self, day: date) -> date:
        return self.next_day(day, step=-1)

    def on_or_after(self, day: date) -> date:
        return self.next_day(day - _DAY)

    def on_or_before(self, day: date) -> date:
        return self.previous_day(day + _DAY)

    def session(self, day: date) -> Session:
        opens, closes = self.hours(day)
        following = self.next_day(day)
        midnight = datetime.combine(following, time(), self.timezone).astimezone(UTC)
        return Session(day, opens, closes, max(closes, min(midnight, self.hours(following)[0])))

    def is_scheduled(self, day: date) -> bool:
        """Whether the rules make it a trading day, whatever prices.csv says."""
        for corrections in reversed(self._corrections):
            if day in corrections.holidays or day in corrections.trading_days:
                return day in corrections.trading_days
        if (rule := self._yearly.get((day.month, day.day))) and rule.close is None:
            return False
        return day.isoformat() in self._rules(day).sessions

    def hours(self, day: date) -> tuple[datetime, datetime]:
        opens, closes = self._listed_hours(day)
        if (rule := self._yearly.get((day.month, day.day))) and rule.close is not None:
            closes = datetime.combine(day, rule.close, self.timezone)
        for corrections in self._corrections:
            for hours in corrections.hours:
                if hours.first_day <= day <= hours.last_day:
                    zone = ZoneInfo(hours.timezone) if hours.timezone else self.timezone
                    if hours.open is not None:
                        opens = datetime.combine(day, hours.open, zone)
                    if hours.close is not None:
                        closes = datetime.combine(day, hours.close, zone)
        if opens >= closes:
            cause = f"on {day} the market would open at {opens:%X} and close at {closes:%X}"
            raise InputError(cause, self._source)
        return opens.astimezone(UTC), closes.astimezone(UTC)

    def _listed_hours(self, day: date) -> tuple[datetime, datetime]:
        """The library's hours. A day it takes for a holiday has those of the next full day."""
        rules = self._rules(day)
        listed = rules.sessions
        if day not in listed.date:
            listed = listed.difference(rules.early_closes).difference(rules.late_opens)
        model = listed[min(bisect_left(listed.date, day), len(listed) - 1)]
        opens, closes = (
            instant.to_pydatetime().astimezone(self.timezone) + (day - model.date())
            for instant in rules.session_open_close(model)
        )
        return opens, closes

    def _rules(self, day: date) -> Any:
        year = day.year
        if year not in self._years:
            try:
                self._years[year] = self._get_calendar(
                    self.name, start=f"{year}-01-01", end=f"{year}-12-31"
                )
            except ValueError as error:
                cause = f"calendar {self.name} does not cover {year}"
                raise InputError(cause, self._source) from error
        return self._years[year]


def nth_friday(year: int, month: int, nth: int) -> date:
    first = date(year, month, 1)
    return first + ((4 - first.weekday()) % 7 + 7 * (nth - 1)) * _DAY


def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
