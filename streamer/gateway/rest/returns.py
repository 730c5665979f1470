"""Returns by period. A rebase is no return."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from math import prod

from streamer.gateway.responses import DailyClose, PeriodReturn
from streamer.reports.returns import period_starts


def period_returns(closes: Sequence[DailyClose]) -> Iterator[PeriodReturn]:
    """Up to the last of the closes, which are in order."""
    if len(closes) < 2:
        return
    last = closes[-1]
    for period, start in (*period_starts(last.day).items(), ("all", closes[0].day)):
        place = bisect_right(closes, start, key=lambda close: close.day)
        if place and (first := closes[place - 1]).level:
            factor = prod(close.rebase_factor or 1 for close in closes[place:])
            yield PeriodReturn(period, first.day, last.level / (first.level * factor) - 1)
