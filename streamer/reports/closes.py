"""Closing levels, as rows."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamer.ledger.sqlite import RecordedClose
from streamer.model.portfolio import Portfolio
from streamer.model.values import round_half_up
from streamer.reports.formatting import Figure, level_figure

CLOSE_COLUMNS = ("date", "series", "level", "divisor")
_FORMATS = [f".{decimals}f" for decimals in range(11)]


def close_rows(closes: Iterable[Portfolio]) -> Iterator[tuple[str, str, Figure, float | None]]:
    for closed in closes:
        decimals = np.array([series.decimals for series in closed.published], np.int64)
        unrounded = closed.levels()
        levels = round_half_up(np.array([*unrounded.values()]), decimals).tolist()
        day = closed.day.isoformat()
        for series, name, level in zip(closed.published, unrounded, levels, strict=True):
            yield day, name, Figure(format(level, _FORMATS[series.decimals])), series.divisor


class Restated(NamedTuple):
    level: float
    replaces: float
    reason: str | None


def last_restated(versions: Sequence[RecordedClose], decimals: int) -> Restated | None:
    """The last change to a close, as it was published."""
    levels = [float(level_figure(version.level, decimals)) for version in versions]
    changes = [
        Restated(level, before, version.signature.reason if version.signature else None)
        for version, (before, level) in zip(versions[1:], pairwise(levels), strict=True)
        if level != before
    ]
    return changes[-1] if changes else None
