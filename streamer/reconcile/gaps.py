"""The gap on each day that both sides have, and which of its changes are steps."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from math import inf, log
from typing import NamedTuple

import numpy as np

from streamer.model.arrays import Floats
from streamer.model.derived import Derived, DerivedKind
from streamer.model.portfolio import Portfolio
from streamer.reconcile.official import OfficialClose

BP = 1e-4
_LEAST_LEVEL = 1e-12  # a derived series may close at zero
_LEAST_NOISE = 1e-9
_UNIFORM_SPREAD = 6**-0.5  # of the difference of two roundings, in increments
_NEIGHBOURS = 20
_USUAL_CHANGES = 6  # a step is so many times the median change
_DAYS_TO_RETURN = 10


class OurClose(NamedTuple):
    """Dividend points start from zero, so they are measured on top of the index's `base` level."""

    level: float
    decimals: int
    divisor: float | None
    base: float


def our_closes(closes: Iterable[Portfolio], name: str) -> dict[date, OurClose]:
    found, base = {}, 0.0
    for closed in closes:
        if series := closed.by_name.get(name):
            levels = closed.levels()
            if isinstance(series, Derived) and series.kind is DerivedKind.DIVIDEND_POINTS:
                base = base or levels[series.of]
            found[closed.day] = OurClose(levels[name], series.decimals, series.divisor, base)
    return found


def days_shifted(ours: Mapping[date, OurClose], theirs: Mapping[date, OfficialClose]) -> int:
    """1 or -1 if the file fits far better with its dates that many days later, and else 0."""

    def misfit(shift: int) -> float:
        pairs = ((ours.get(day + timedelta(shift)), close) for day, close in theirs.items())
        logs = [log(a.level / b.level) for a, b in pairs if a and a.level and b.level]
        return float(np.median(np.abs(np.diff(logs)))) if len(logs) > _DAYS_TO_RETURN else inf

    unshifted = misfit(0)
    return next((shift for shift in (1, -1) if misfit(shift) < unshifted / 10 < inf), 0)


class Gaps:
    """Each array has a place for each of `days`. A change is that in the logarithm of ours over
    theirs since the place before, and `noise` is how far one strays when nothing is wrong.
    """

    def __init__(
        self,
        ours: Mapping[date, OurClose],
        theirs: Mapping[date, OfficialClose],
        tolerance_bp: float,
    ) -> None:
        self.days = sorted(ours.keys() & theirs.keys())
        self.ours = [ours[day] for day in self.days]
        self.theirs = [theirs[day] for day in self.days]
        spanned = [day for day in ours if self.days[0] <= day <= self.days[-1]]
        self.is_daily = 2 * len(self.days) > len(spanned)
        self.only_ours = [day for day in spanned if day not in theirs]
        self.base = self.ours[0].base
        official = np.array([close.level for close in self.theirs])
        measured = np.maximum(official + self.base, _LEAST_LEVEL)
        self.logs = self.log_of(np.array([close.level for close in self.ours])) - np.log(measured)
        self.changes = np.diff(self.logs, prepend=self.logs[0])

        # A file may have our own rounded figures, with zeros after them.
        shown = 10.0 ** -self.ours[0].decimals
        increments = np.array([close.increment for close in self.theirs])
        self.rounding = np.maximum(increments, shown) / 2 / measured + _LEAST_NOISE
        both = self.rounding + np.concatenate([self.rounding[:1], self.rounding[:-1]])
        self.is_rounding = np.abs(self.changes) <= both
        usual = _running_median(np.abs(self.changes))
        tolerance = tolerance_bp * BP * official / measured
        least = np.minimum(tolerance, np.maximum(tolerance / 10, _USUAL_CHANGES * usual))
        self.is_step = ~self.is_rounding & (np.abs(self.changes) > least)
        quiet = _running_median(np.where(self.is_step, 0, np.abs(self.changes)))
        self.noise = np.maximum(both * _UNIFORM_SPREAD, 1.5 * quiet)

    def log_of(self, levels: Floats) -> Floats:
        return np.log(np.maximum(levels + self.base, _LEAST_LEVEL))

    def is_beyond_rounding(self, place: int) -> bool:
        return bool(abs(self.logs[place]) > self.rounding[place])

    def return_of(self, place: int) -> int | None:
        """The place, soon after a step, at which the gap is back where it was before it."""
        near = 0.05 * abs(self.changes[place]) + 2 * self.noise[place]
        for later in range(place + 1, min(place + 1 + _DAYS_TO_RETURN, len(self.days))):
            is_back = abs(self.logs[later] - self.logs[place - 1]) <= near
            if is_back and self.is_step[later]:
                return later
        return None

    def run_start(self, place: int) -> int:
        """The first of the steps that lead up to this one with hardly a quiet day between."""
        while (earlier := np.flatnonzero(self.is_step[max(0, place - 3) : place])).size:
            place = max(0, place - 3) + int(earlier[0])
        return place

    def divisor_change(self, place: int) -> float | None:
        """The part of a change that the two divisors account for, if both are known."""
        ours, theirs = self.ours[place - 1 : place + 1], self.theirs[place - 1 : place + 1]
        known = [close.divisor for close in ours] + [close.divisor for close in theirs]
        if None in known:
            return None
        our_old, our_new, old, new = np.log(np.array(known, float))
        return float(new - old - (our_new - our_old))


def _running_median(figures: Floats) -> Floats:
    windows = (figures[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS] for at in range(len(figures)))
    return np.array([np.median(window) for window in windows])
