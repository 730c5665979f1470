"""A reconciliation, as rows and as a summary."""

import logging
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from streamer.market.folder import Market
from streamer.model.errors import InputError, Source, suggest
from streamer.model.portfolio import index_of
from streamer.overnight.backfill import history
from streamer.reconcile.cause import OF_THE_BASKET, CauseKind, StepCause
from streamer.reconcile.gaps import BP, Gaps, days_shifted, our_closes
from streamer.reconcile.official import WantedSeries, read_official
from streamer.reconcile.our_history import OurHistory
from streamer.reconcile.ranking import cause_without_step, causes_by_place
from streamer.reports.formatting import Figure, level_figure
from streamer.tables.format_options import FormatOptions

logger = logging.getLogger(__name__)

_STEPS_SUMMARISED = 10
_DAYS_NAMED = 5


class ReconciledDay(NamedTuple):
    """A row of the output. Only a step, or a day that we lack, has a cause."""

    date: date
    level: Figure | None
    official: Figure
    gap_bp: float | None = None
    step_bp: float | None = None
    cause: str = ""
    symbol: str = ""
    amount: float | None = None
    detail: str = ""
    other_causes: str = ""


class Reconciliation(NamedTuple):
    """`only_ours` are the days that a daily file lacks."""

    days: list[ReconciledDay]
    over_tolerance: list[ReconciledDay]
    only_ours: list[date]

    @property
    def steps(self) -> list[ReconciledDay]:
        """The largest first."""
        steps = (day for day in self.days if day.cause and day.level and day.step_bp != 0)
        steps = (day for day in steps if day.cause != CauseKind.DRIFT)
        return sorted(steps, key=lambda day: -abs(day.step_bp or 0))

    def highlights(self, most: int) -> list[ReconciledDay]:
        """The largest steps in order of date, but only one for each fault in the basket."""
        distinct: dict[object, ReconciledDay] = {}
        for day in self.steps:
            fault = (day.symbol or day.detail) if day.cause in OF_THE_BASKET else day.date
            distinct.setdefault(fault, day)
        return sorted([*distinct.values()][:most])

    def summary(self) -> Iterator[str]:
        compared, steps = [day for day in self.days if day.level], self.steps
        widest = max(compared, key=lambda day: abs(day.gap_bp or 0))
        yield (
            f"Days compared: {len(compared)}. Steps: {len(steps)}. "
            f"The widest gap is {widest.gap_bp or 0:+.2f} bp, on {widest.date}"
        )
        for day in self.over_tolerance[:1]:
            if day not in steps:
                yield f"{day.date}: {day.detail}"
        for day in self.highlights(_STEPS_SUMMARISED):
            size = "" if day.step_bp is None else f"{day.step_bp:+.2f} bp: "
            yield f"{day.date}: {size}{day.detail}"
        only_theirs = [day.date for day in self.days if day.cause and not day.level]
        for side, days in (("the file has", only_theirs), ("we have", self.only_ours)):
            if days:
                more = f" and {len(days) - _DAYS_NAMED} more" * (len(days) > _DAYS_NAMED)
                yield f"Only {side} {', '.join(map(str, days[:_DAYS_NAMED]))}{more}"


def reconcile(
    market: Market,
    series: str,
    path: Path,
    tolerance_bp: float,
    options: FormatOptions,
    symbol: str | None = None,
) -> Reconciliation:
    """`symbol` is the file's name for the series, if it has several."""
    theirs = read_official(path, _wanted(market, series, symbol), options)
    ours = our_closes((day.closed for day in history(market)), series)
    if not ours.keys() & theirs.keys():
        runs = f"runs from {min(ours)} to {max(ours)}" if ours else "has no close yet"
        cause = f"its levels, from {min(theirs)} to {max(theirs)}, share no day with {series}"
        raise InputError(f"{cause}, which {runs}", Source(path))
    if shift := days_shifted(ours, theirs):
        cause = (
            f"its levels fit ours a day {'later' if shift > 0 else 'earlier'} than it dates them"
        )
        logger.warning("%s: %s. Was it saved in another time zone?", path, cause)
    gaps = Gaps(ours, theirs, tolerance_bp)
    causes = causes_by_place(OurHistory(market, series, gaps))
    rows = {row.date: row for row in _compared(gaps)}
    over = [
        place
        for place, row in enumerate(rows.values())
        if gaps.is_beyond_rounding(place) and (row.gap_bp is None or abs(row.gap_bp) > tolerance_bp)
    ]
    if over and over[0] not in causes:
        causes[over[0]] = [cause_without_step(gaps, over[0])]
    for place, found in causes.items():
        rows[gaps.days[place]] = _explained(rows[gaps.days[place]], found)
    first, last = min(ours), max(ours)
    for day in theirs.keys() - ours.keys():
        rows[day] = ReconciledDay(day, None, _figure(theirs[day].level))
        if first < day < last:
            lacking = StepCause(1, CauseKind.DAY, "prices.csv has no closes for this day")
            rows[day] = _explained(rows[day], [lacking])
    over_tolerance = [rows[gaps.days[place]] for place in over]
    return Reconciliation(sorted(rows.values()), over_tolerance, gaps.only_ours * gaps.is_daily)


def _wanted(market: Market, series: str, symbol: str | None) -> WantedSeries:
    settings = market.settings
    known = {name for index in settings.index for name in settings.series_names(index)}
    known |= settings.derived.keys()
    if series not in known:
        raise InputError(f"there is no series {series!r}; {suggest(series, known)}")
    names = [symbol] if symbol else [series, settings.official.get(series), index_of(series)]
    is_derived = series in settings.derived
    returns = None if is_derived or symbol else series.split(".")[-2]
    return WantedSeries([*filter(None, names)], known - {series}, returns, may_be_zero=is_derived)


def _compared(gaps: Gaps) -> Iterator[ReconciledDay]:
    before_bp = None
    for place, (day, ours, theirs) in enumerate(
        zip(gaps.days, gaps.ours, gaps.theirs, strict=True)
    ):
        level = level_figure(ours.level, ours.decimals)
        gap_bp = None if float(level) else 0.0  # against an official level of zero
        if theirs.level:
            gap_bp = (float(level) / theirs.level - 1) / BP
        step_bp = 0.0 if gaps.is_rounding[place] else None
        if step_bp is None and gap_bp is not None and before_bp is not None:
            step_bp = gap_bp - before_bp
        yield ReconciledDay(day, level, _figure(theirs.level), _rounded(gap_bp), _rounded(step_bp))
        before_bp = gap_bp


def _explained(row: ReconciledDay, causes: list[StepCause]) -> ReconciledDay:
    first, *others = causes
    return row._replace(
        cause=first.kind.value,
        symbol=first.symbol,
        amount=first.amount and float(f"{first.amount:.10g}"),
        detail=first.detail,
        other_causes="; or ".join(other.detail for other in others),
    )


def _figure(level: float) -> Figure:
    return Figure(f"{level:.15g}")


def _rounded(figure_bp: float | None) -> float | None:
    return None if figure_bp is None else round(figure_bp, 3) + 0.0  # which leaves no -0.0
