"""Closing levels as CSV."""

import csv
import io
from collections.abc import Iterable

import numpy as np

from streamer.model.portfolio import Portfolio
from streamer.model.values import round_half_up


def closes_csv(closes: Iterable[Portfolio]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["date", "series", "level", "divisor"])
    for closed in closes:
        decimals = np.array([series.decimals for series in closed.series], np.int64)
        levels = round_half_up(np.array([*closed.levels().values()]), decimals).tolist()
        for series, level in zip(closed.series, levels, strict=True):
            writer.writerow(
                [closed.day, series.name, f"{level:.{series.decimals}f}", series.divisor]
            )
    return text.getvalue()
