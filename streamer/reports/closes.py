"""Closing levels, as rows."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from streamer.model.portfolio import Portfolio
from streamer.model.values import round_half_up
from streamer.reports.tables import Figure

CLOSE_COLUMNS = ("date", "series", "level", "divisor")


def close_rows(closes: Iterable[Portfolio]) -> Iterator[tuple[date, str, Figure, float]]:
    for closed in closes:
        decimals = np.array([series.decimals for series in closed.series], np.int64)
        levels = round_half_up(np.array([*closed.levels().values()]), decimals).tolist()
        for series, level in zip(closed.series, levels, strict=True):
            yield closed.day, series.name, Figure(f"{level:.{series.decimals}f}"), series.divisor
