"""Tables for spreadsheets and for terminals."""

import csv
import io
from collections.abc import Iterable, Sequence

import numpy as np

from streamer.model.values import round_half_up

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Figure(str):
    """A number that is already formatted, and so is not to be guarded as text."""


def level_figure(level: float, decimals: int) -> Figure:
    return Figure(f"{round_half_up(np.array([level]), decimals)[0]:.{decimals}f}")


def move_figure(level: float, before: float) -> str:
    """Empty after a close at zero, which only a derived series can have."""
    return f"{level / before - 1:+z.2%}" if before else ""


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(
        [
            f"'{cell}" if type(cell) is str and cell.startswith(_FORMULA_STARTS) else cell
            for cell in row
        ]
        for row in rows
    )
    return text.getvalue()


def as_columns(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Indented lines, with text to the left and figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  "
        + "  ".join(
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
