"""The days that date rules give, on an exchange's calendar."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from streamer.market.calendar import Calendar, add_months
from streamer.market.config import date_rule
from streamer.market.config.date_rule import DateRule

_DAY = timedelta(days=1)
_FURTHEST = timedelta(days=31)  # from a rule's nominal date to the trading day that it gives


def day_on_or_after(calendar: Calendar, rule: DateRule, month: date) -> date:
    """For something that takes effect at an open, which a holiday puts off."""
    nominal = _nominal(rule, month, month)
    goes_back = rule.on == date_rule.LAST_TRADING_DAY
    day = calendar.on_or_before(nominal) if goes_back else calendar.on_or_after(nominal)
    return _counted(calendar, day, rule.trading_days)


def day_on_or_before(calendar: Calendar, rule: DateRule, month: date, effective: date) -> date:
    """For something that is taken at a close, which a holiday brings forward."""
    nominal = _nominal(rule, month, effective)
    if rule.trading_days:  # a holiday itself is not counted
        return _counted(calendar, nominal, rule.trading_days)
    return calendar.on_or_before(nominal)


def closes_by_rule(
    calendar: Calendar, rule: DateRule, months: Iterable[int], first: date, before: date
) -> list[date]:
    """The closes that a rule gives in these months, from the day `first` on."""
    near = months_near(rule, months, first, before)
    days = {day_on_or_before(calendar, rule, month, month) for month in near}
    return sorted(day for day in days if first <= day < before)


def months_near(rule: DateRule, months: Iterable[int], after: date, until: date) -> Iterator[date]:
    """The first days of those of these months whose date by this rule may fall in the period."""
    may_go_back = rule.trading_days < 0 or rule.on == date_rule.LAST_TRADING_DAY
    earliest, latest = after - _FURTHEST, until + _FURTHEST if may_go_back else until
    for year in range((earliest - _FURTHEST).year, (latest + _FURTHEST).year + 1):
        for month in (date(year, number, 1) for number in months):
            is_near = earliest - 2 * _FURTHEST < month < latest + _FURTHEST
            if is_near and earliest < _nominal(rule, month, month) <= latest:
                yield month


def _counted(calendar: Calendar, day: date, trading_days: int) -> date:
    for _ in range(abs(trading_days)):
        day = calendar.next_day(day, 1 if trading_days > 0 else -1)
    return day


def _nominal(rule: DateRule, month: date, effective: date) -> date:
    first = add_months(month, rule.months)
    last = add_months(first, 1) - _DAY
    match rule.on:
        case date_rule.EFFECTIVE:
            anchor = add_months(effective, rule.months)
        case date_rule.FIRST_DAY:
            anchor = first
        case date_rule.LAST_DAY | date_rule.LAST_TRADING_DAY:
            anchor = last
        case _:
            ordinal, _, name = rule.on.partition("-")
            earliest = 1 + (date_rule.WEEKDAYS.index(name) - first.weekday()) % 7
            days = range(earliest, last.day + 1, 7)
            place = -1 if ordinal == "last" else date_rule.ORDINALS.index(ordinal)
            anchor = first.replace(day=days[place])
    return anchor + rule.days * _DAY
