"""Returns, volatility and drawdowns, from closes."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from math import sqrt
from statistics import median, stdev
from typing import NamedTuple, Self

import numpy as np

from streamer.factsheet.closes import PublishedClose
from streamer.reports.returns import period_starts

_DAYS_A_YEAR, _TRADING_DAYS_A_YEAR = 365.25, 252
_FEWEST_RETURNS = 10  # for a volatility
_LONGEST_WEEKEND_DAYS = 4


class Performance(NamedTuple):
    """From the close of `since` to that of `until`. 0.01 is 1%, and None is too little to tell."""

    series: str
    period: str
    since: date
    until: date
    change: float
    annualised: float | None
    volatility: float | None
    max_drawdown: float


class Drawdown(NamedTuple):
    """The deepest fall from a peak, and the first close back at that peak."""

    series: str
    depth: float
    peak: date
    trough: date
    recovered: date | None


@dataclass(frozen=True)
class LevelCurve:
    """A series' closes, all in the points of the last, so that a rebase is no move."""

    name: str
    days: Sequence[date]
    levels: Sequence[float]

    @classmethod
    def of(cls, name: str, closes: Sequence[PublishedClose]) -> Self:
        levels, factor = [], 1.0
        for close in reversed(closes):
            levels.append(close.level * factor)
            factor *= close.rebase_factor
        return cls(name, [close.day for close in closes], levels[::-1])

    def periods(self) -> Iterator[tuple[str, date, date]]:
        last = self.days[-1]
        starts = period_starts(last) | {"all": self.days[0]}
        return ((period, start, last) for period, start in starts.items())

    def years(self) -> Iterator[tuple[str, date, date]]:
        """The first and the last may be parts of a year."""
        for year, last in {day.year: day for day in self.days}.items():
            yield str(year), max(date(year - 1, 12, 31), self.days[0]), last

    def performance(self, period: str, start: date, end: date) -> Performance | None:
        """None unless it has a close on `end`, and one above zero by `start`."""
        first, last = (bisect_right(self.days, day) - 1 for day in (start, end))
        if not 0 <= first < last or self.days[last] != end or not self.levels[first]:
            return None
        days, levels = self.days[first : last + 1], self.levels[first : last + 1]
        growth, years = levels[-1] / levels[0], (end - days[0]).days / _DAYS_A_YEAR
        is_long = period in ("3y", "5y") or (period == "all" and years > 1)
        annualised = growth ** (1 / years) - 1 if is_long else None
        figures = growth - 1, annualised, _volatility(days, levels), min(_from_peaks(levels))
        return Performance(self.name, period, days[0], end, *figures)

    def drawdowns(self) -> list[float]:
        return _from_peaks(self.levels)

    def deepest_drawdown(self) -> Drawdown | None:
        drawdowns = self.drawdowns()
        if not (depth := min(drawdowns)):
            return None
        trough = drawdowns.index(depth)
        peaks = [place for place, drawdown in enumerate(drawdowns) if not drawdown]
        peak = max(place for place in peaks if place < trough)
        recovered = next((self.days[place] for place in peaks if place > trough), None)
        return Drawdown(self.name, depth, self.days[peak], self.days[trough], recovered)


def _from_peaks(levels: Sequence[float]) -> list[float]:
    """Rounded, so that the noise of a rebase cannot leave a level just short of its peak."""
    peaks = np.maximum.accumulate(levels).tolist()
    pairs = zip(levels, peaks, strict=True)
    return [round(level / peak - 1, 14) + 0.0 if peak else 0.0 for level, peak in pairs]


def _volatility(days: Sequence[date], levels: Sequence[float]) -> float | None:
    returns = [level / before - 1 for before, level in pairwise(levels) if before]
    if len(returns) < _FEWEST_RETURNS:
        return None
    gaps = [(day - before).days for before, day in pairwise(days)]
    is_daily = median(gaps) <= _LONGEST_WEEKEND_DAYS
    a_year = _TRADING_DAYS_A_YEAR if is_daily else _DAYS_A_YEAR * len(gaps) / sum(gaps)
    return stdev(returns) * sqrt(a_year)
