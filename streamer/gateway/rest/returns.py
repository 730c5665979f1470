"""Returns by period. A rebase is no return."""

from bisect import bisect_right
from calendar import monthrange
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from math import prod

from streamer.gateway.responses import DailyClose, PeriodReturn


def period_returns(closes: Sequence[DailyClose]) -> Iterator[PeriodReturn]:
    """Up to the last of the closes, which are in order."""
    if len(closes) < 2:
        return
    last = closes[-1]
    for period, start in (*_starts(last.day).items(), ("all", closes[0].day)):
        place = bisect_right(closes, start, key=lambda close: close.day)
        if place and (first := closes[place - 1]).level:
            factor = prod(close.rebase_factor or 1 for close in closes[place:])
            yield PeriodReturn(period, first.day, last.level / (first.level * factor) - 1)


def _starts(day: date) -> dict[str, date]:
    return {
        "1w": day - timedelta(weeks=1),
        **{f"{months}m": _months_before(day, months) for months in (1, 3, 6)},
        "ytd": date(day.year - 1, 12, 31),
        **{f"{years}y": _months_before(day, 12 * years) for years in (1, 3, 5)},
    }


def _months_before(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
