"""The factsheet's picture: the history, with the drawdown below it."""

import io
from collections.abc import Iterator
from datetime import date

import numpy as np
from matplotlib import ticker

from streamer.factsheet.figures import Factsheet
from streamer.factsheet.performance import LevelCurve
from streamer.reports.chart import scale_days, scale_levels, styled_figure

# The second is dashed too, for a printer with no colour. page.css has both for the legend.
_LINES = (("#14508c", "solid"), ("#c2620a", (0, (4, 1.5))))
_STYLE = {"font.size": 8, "svg.hashsalt": "factsheet", "axes.edgecolor": "0.6"}
_FEW_DAYS = 7


def history_svg(factsheet: Factsheet) -> str:
    """It has no text but dates and figures, so the page gives the names."""
    picture, first = io.StringIO(), factsheet.curves[0]
    shown = [first, *(scaled for other in factsheet.curves[1:] for scaled in _like(other, first))]
    with styled_figure((7.3, 2.6), _STYLE) as figure:
        has_returns = first in factsheet.measured
        grid = figure.add_gridspec(2, height_ratios=(2.6, 1))
        above = figure.add_subplot(grid[0] if has_returns else grid[:])
        below = figure.add_subplot(grid[1], sharex=above) if has_returns else None
        for curve, (colour, dashes) in zip(shown, _LINES, strict=False):
            days = np.array(curve.days, "datetime64[D]")
            marker = "o" if len(days) <= _FEW_DAYS else ""
            above.plot(days, curve.levels, color=colour, ls=dashes, lw=1, marker=marker, ms=3)
            if below and curve is first:
                below.fill_between(days, curve.drawdowns(), color=colour, alpha=0.25, lw=0)
            if below and any(other.name == curve.name for other in factsheet.measured):
                below.plot(days, curve.drawdowns(), color=colour, ls=dashes, lw=0.6)
        scale_levels(above)
        if len(first.days) == 1:  # or the axis would span years
            above.set_xlim(*(np.array([*first.days] * 2, "datetime64[D]") + np.array([-1, 1])))
        scale_days(above, first.days[0], first.days[-1])
        if below:
            above.tick_params(labelbottom=False)
            below.set(ylabel="Drawdown", ylim=(min(below.get_ylim()[0], -0.01), 0))
            below.yaxis.set_major_locator(ticker.MaxNLocator(3, steps=(1, 2, 5, 10)))
            below.yaxis.set_major_formatter(lambda drawdown, _: f"{100 * drawdown:g}%")
            figure.align_ylabels()
        unsaid = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(picture, format="svg", metadata=unsaid)
    return picture.getvalue()[picture.getvalue().index("<svg") :]


def meeting_day(first: LevelCurve, other: LevelCurve) -> date | None:
    """The first on which both are above zero."""
    ours = {day for day, level in zip(first.days, first.levels, strict=True) if level}
    pairs = zip(other.days, other.levels, strict=True)
    return next((day for day, level in pairs if level and day in ours), None)


def _like(other: LevelCurve, first: LevelCurve) -> Iterator[LevelCurve]:
    """Scaled to the first's level on the day that they meet, if they do."""
    if day := meeting_day(first, other):
        start = other.days.index(day)
        scale = first.levels[first.days.index(day)] / other.levels[start]
        levels = [level * scale for level in other.levels[start:]]
        yield LevelCurve(other.name, other.days[start:], levels)
