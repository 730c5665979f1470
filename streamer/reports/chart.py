"""A picture of history: a panel for each index, and a line for each of its series."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from math import ceil, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamer.model.errors import InputError, Source
from streamer.model.portfolio import index_of
from streamer.tables.encoding import write_whole

Levels = dict[str, str]  # by day, as published

_STYLE = {
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "date.converter": "concise",
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "legend.frameon": False,
}
_LOG_FROM_RATIO = 10  # inflation flattens years of pesos on a linear scale
_FEW_DAYS = 7


def draw_history(rows: Iterable[tuple[str, str, str, float | None]], path: Path) -> None:
    """From the rows of `close_rows`. The file's suffix gives its format."""
    indices: dict[str, dict[str, Levels]] = defaultdict(lambda: defaultdict(dict))
    for day, series, level, _ in rows:
        indices[index_of(series)][series][day] = level
    columns = ceil(sqrt(len(indices) / 2)) or 1
    lines = ceil(len(indices) / columns) or 1
    size_inches = (10, 5.5) if len(indices) < 2 else (max(10, 6 * columns), 3.5 * lines)
    with drawing(path, size_inches, dpi=150 if columns < 3 else 80) as figure:
        for place, (index, index_series) in enumerate(indices.items(), start=1):
            draw_levels(figure.add_subplot(lines, columns, place), index, index_series)


@contextmanager
def drawing(path: Path, size_inches: tuple[float, float], dpi: int) -> Iterator[Figure]:
    """A figure in our style, which is then saved whole."""
    picture = io.BytesIO()
    with styled_figure(size_inches, {}) as figure:
        yield figure
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=dpi)
    try:
        write_whole(path, picture.getvalue())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", Source(path)) from error


@contextmanager
def styled_figure(size_inches: tuple[float, float], more: dict[str, Any]) -> Iterator[Figure]:
    with style.context(["default", _STYLE, more]):  # whatever the user's matplotlibrc says
        yield Figure(size_inches, layout="constrained")


def draw_levels(axes: Axes, index: str, series: dict[str, Levels]) -> None:
    for name, levels in series.items():
        days = np.array([*levels], "datetime64[D]")
        last = levels[max(levels)]
        label = f"{name}  {Decimal(last):,f}"
        marker = "o" if len(days) <= _FEW_DAYS else ""
        axes.plot(days, [*map(float, levels.values())], label=label, linewidth=1.2, marker=marker)
    first, last = (pick(pick(levels) for levels in series.values()) for pick in (min, max))
    axes.set_title(f"{index}, {first} to {last}")
    axes.legend(loc="best", fontsize="small")
    scale_levels(axes)
    scale_days(axes, date.fromisoformat(first), date.fromisoformat(last))


def scale_levels(axes: Axes) -> None:
    low, high = axes.dataLim.intervaly
    is_log = low > 0 and high / low >= _LOG_FROM_RATIO
    if is_log:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high / low < 1e4 else (1,))
        )
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.set_ylabel("Close, on a log scale" if is_log else "Close")
    axes.yaxis.set_major_formatter("{x:,.10g}")


def scale_days(axes: Axes, first: date, last: date) -> None:
    if (last - first).days < _FEW_DAYS:  # or the ticks would be hours
        days = [first + timedelta(days=step) for step in range(-1, (last - first).days + 2)]
        axes.set_xticks(np.array(days, "datetime64[D]"), [f"{day:%d %b}" for day in days])
