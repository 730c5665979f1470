"""Reading one series' official closes from a table that may hold several."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import chain
from math import log10
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamer.model.errors import InputError, Source, stop, suggest
from streamer.tables.format_options import FormatOptions
from streamer.tables.header import Header, NoHeaderError, read_header
from streamer.tables.reader import Row, Table
from streamer.tables.selection import refuse_unknown_columns
from streamer.tables.synonyms import column_names, fold

logger = logging.getLogger(__name__)

_OPTIONAL = ("series", "divisor")
_ALSO_CALLED = {"close": "level", "symbol": "series"}  # as `import` has them
_NEIGHBOURS = 10
_INCREMENTS = [multiple * 10.0**-power for power in range(11) for multiple in (1, 0.5)]
_SINGLE_PRECISION = 1e-7  # some vendors store 37440.34 as 37440.339844


class OfficialClose(NamedTuple):
    """`increment` is what the level seems to have been rounded to."""

    level: float
    divisor: float | None
    increment: float


class WantedSeries(NamedTuple):
    """`names` are those that a file may have for it, the surest first. `others` are not it."""

    names: Sequence[str]
    others: Collection[str]
    returns: str | None  # unless it is derived
    may_be_zero: bool


def read_official(
    path: Path, wanted: WantedSeries, options: FormatOptions
) -> dict[date, OfficialClose]:
    """In order of date. A day with no figure is left out."""
    columns = {_ALSO_CALLED.get(name, name): header for name, header in options.columns.items()}
    options = replace(options, columns=columns)
    refuse_unknown_columns(options, ("date", "level", *_OPTIONAL))
    header = _find_header(path, wanted, options)
    logger.info(
        "%s: the levels are those under %r", path, header.grid.header[header.columns["level"]]
    )
    figures = [header.columns[name] for name in ("level", "divisor") if name in header.columns]
    table = Table.under(replace(header, figures=[*{*header.figures, *figures}]), options)
    by_name: dict[str, list[Row]] = defaultdict(list)
    table.for_each(lambda row: by_name[row.cell("series")].append(row), stop)
    if all(name.isdecimal() and len(rows) == 1 for name, rows in by_name.items()):
        by_name = {"": [*chain(*by_name.values())]}  # "index" only numbers the rows

    closes: dict[date, OfficialClose] = {}
    lines: dict[date, int] = {}
    for row in by_name[_name_among(by_name, wanted, path)]:
        level = row.figure("level")
        if level is None or not (level or wanted.may_be_zero):
            continue
        day, increment = row.date("date"), _written_increment(row.cell("level"), level)
        close = OfficialClose(level, row.figure("divisor") or None, increment)
        if closes.setdefault(day, close).level != level:
            raise row.error(
                f"{day} already has another level, on line {lines[day]}; if the file has several "
                "series, pick one with --where COLUMN=VALUE"
            )
        lines.setdefault(day, row.line)
    if not closes:
        raise InputError("it has no level", Source(path))
    return _with_increments(dict(sorted(closes.items())))


def _find_header(path: Path, wanted: WantedSeries, options: FormatOptions) -> Header:
    """The level's column is named for the series, or as levels are, or is the only one."""
    if "level" in options.columns:
        return read_header(path, ("date", "level"), _OPTIONAL, options)

    def under(heading: str) -> Header:
        named = replace(options, columns={**options.columns, "level": heading})
        return read_header(path, ("date", "level"), _OPTIONAL, named)

    *surest, vaguest = wanted.names  # an index's own name may head its price return
    if wanted.returns:
        surest += (f"{vaguest} {wanted.returns}", *column_names(f"level_{wanted.returns}".lower()))
    for heading in _headings(path, options):
        for name in (*surest, vaguest):
            if fold(name) in heading:
                return under(heading[fold(name)])
    try:
        return read_header(path, ("date", "level"), _OPTIONAL, options)
    except NoHeaderError:
        for heading in _headings(path, options):
            if len(heading) == 1 and heading.keys().isdisjoint(map(fold, wanted.others)):
                return under(*heading.values())
        raise


def _headings(path: Path, options: FormatOptions) -> Iterator[dict[str, str]]:
    """Those beside the date and the divisor, by their folded form, if there is such a header."""
    with suppress(InputError):
        header = read_header(path, ("date",), ("divisor",), options)
        taken = header.columns["date"], header.columns.get("divisor")
        cells = (cell for place, cell in enumerate(header.grid.header) if place not in taken)
        yield {fold(cell): cell for cell in cells if fold(cell)}


def _name_among(found: Collection[str], wanted: WantedSeries, path: Path) -> str:
    folded = {fold(name): name for name in found}
    for name in wanted.names:
        if name in found or fold(name) in folded:
            return name if name in found else folded[fold(name)]
    if len(found) <= 1 and folded.keys().isdisjoint(map(fold, wanted.others)):
        return next(iter(found), "")
    name = wanted.names[0]
    cause = f"it has no series {name!r}; {suggest(name, found)} (--symbol gives the file's name)"
    raise InputError(cause, Source(path))


def _written_increment(text: str, level: float) -> float:
    """That of the last digit written, whatever the decimal mark."""
    digits = int("".join(filter(str.isdecimal, text.upper().partition("E")[0]))[:30] or 0)
    return 10.0 ** min(0, round(log10(level) - log10(digits))) if level and digits else 0.0


def _with_increments(closes: dict[date, OfficialClose]) -> dict[date, OfficialClose]:
    """Each is judged with its neighbours: one figure may end in zero, and an owner change ways."""
    levels = np.array([close.level for close in closes.values()])
    written = np.array([close.increment or 1.0 for close in closes.values()])
    steps = np.array(_INCREMENTS)[:, None]
    fits = np.abs(levels - np.round(levels / steps) * steps) <= levels * _SINGLE_PRECISION

    def increment(place: int) -> float:
        near = slice(max(0, place - _NEIGHBOURS), place + _NEIGHBOURS + 1)
        if len({*levels[near]}) <= _NEIGHBOURS:  # too few to tell from their values
            return float(written[near].min())
        return max(np.compress(fits[:, near].all(axis=1), _INCREMENTS).tolist(), default=0.0)

    return {
        day: close._replace(increment=increment(place))
        for place, (day, close) in enumerate(closes.items())
    }
