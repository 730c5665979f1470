"""A picture of a reconciliation: both histories, and below them the gap with its largest steps."""

from pathlib import Path

import numpy as np

from streamer.reconcile.report import Reconciliation
from streamer.reports.chart import draw_levels, drawing

_STEPS_LABELLED = 6


def draw_gap(series: str, found: Reconciliation, tolerance_bp: float, path: Path) -> None:
    compared = [day for day in found.days if day.level]
    levels = {
        series: {str(day.date): str(day.level) for day in compared},
        "official": {str(day.date): str(day.official) for day in compared},
    }
    days = np.array([day.date for day in compared], "datetime64[D]")
    gaps_bp = np.array([day.gap_bp for day in compared], float)
    with drawing(path, (10, 7), dpi=150) as figure:
        above = figure.add_subplot(2, 1, 1)
        below = figure.add_subplot(2, 1, 2, sharex=above)
        draw_levels(above, series, levels)
        below.set_title(f"Our gap, and the tolerance of {tolerance_bp:g} bp")
        below.set_ylabel("Basis points")
        below.axhspan(-tolerance_bp, tolerance_bp, color="tab:green", alpha=0.15, linewidth=0)
        below.plot(days, gaps_bp, drawstyle="steps-post", color="tab:red", linewidth=1.2)
        below.margins(y=0.15)
        for step in found.highlights(_STEPS_LABELLED):
            at = compared.index(step)
            below.plot(days[at], gaps_bp[at], "o", color="black", markersize=3)
            below.annotate(
                f"{step.symbol} {step.cause}".strip(),
                (days[at], gaps_bp[at]),
                xytext=(4, 4 if (step.step_bp or 0) > 0 else -10),
                textcoords="offset points",
                fontsize="small",
            )
