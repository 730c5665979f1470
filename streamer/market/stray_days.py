"""Dates in prices.csv on which the exchange was shut, and only a few securities have a close."""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from datetime import date

from streamer.market.files.prices import PriceTable
from streamer.model.errors import InputError, Report, Source

_SATURDAY = 5
_NEIGHBOURS = 3
# Calendars miss far more holidays than weekends, so a weekday needs fewer closes to count.
_WEEKEND_SHARE, _WEEKDAY_SHARE = 0.5, 0.2
_NAMED = 3


def is_weekend(day: date) -> bool:
    return day.weekday() >= _SATURDAY


def without_stray_days(
    prices: PriceTable, is_scheduled: Callable[[date], bool], kept: Container[date], warn: Report
) -> PriceTable:
    """A session that the calendar lacks has most securities in it, and so stays."""
    counts = [len(closes) for closes in prices.closes.values()]
    strays = []
    for place, day in enumerate(prices.closes):
        usual = max(counts[max(0, place - _NEIGHBOURS) : place + _NEIGHBOURS + 1])
        share = _WEEKEND_SHARE if is_weekend(day) else _WEEKDAY_SHARE
        if counts[place] < share * usual and day not in kept and not is_scheduled(day):
            strays.append(day)
    if not strays:
        return prices
    symbols = sorted({symbol for day in strays for symbol in prices.closes[day]})
    cause = (
        f"the rows of {_some([f'{day:%A} {day}' for day in strays])} are left out: the exchange "
        f"was shut, and they are only for {_some(symbols) or 'days with no trade'}. Fix their "
        "dates, or add those days to trading_days under [calendar]"
    )
    warn(InputError(cause, Source(prices.path)))
    closes = {day: closes for day, closes in prices.closes.items() if day not in strays}
    return replace(prices, closes=closes)


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
