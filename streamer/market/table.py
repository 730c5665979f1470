"""The one CSV reader. It takes what is unambiguous and names the line of what is not."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from enum import StrEnum
from functools import lru_cache
from math import isfinite
from pathlib import Path
from sys import intern
from typing import TypeVar

from streamer.market.text import is_unicode, open_text
from streamer.model.errors import InputError, Report, Source, suggest

Choice = TypeVar("Choice", bound=StrEnum)

_MAX_TITLE_LINES = 20
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]00:00(?::00(?:\.0+)?)?)?", re.ASCII)
_GROUPED_WITH_A_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")


class Row:
    """One line of a table. Its methods raise InputError for a cell that they cannot read."""

    __slots__ = ("_cells", "_table", "fault", "line")

    def __init__(self, table: "Table", line: int, cells: list[str], fault: str | None) -> None:
        self._table = table
        self._cells = cells
        self.line = line
        self.fault = fault

    @property
    def source(self) -> Source:
        return Source(self._table.path, self.line)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source)

    def cell(self, column: str) -> str:
        """The cell without its outer spaces; empty if the table or the row lacks it."""
        try:
            return self._cells[self._table.columns[column]].strip()
        except LookupError:
            return ""

    def text(self, column: str) -> str:
        """Interned, since symbols are looked up in one table after another."""
        text = self.cell(column)
        if not text:
            raise self.error(f"{column} is empty")
        if not is_unicode(text):
            raise self.error(f"{column} is not UTF-8; save the file as CSV UTF-8")
        if not text.isprintable():
            raise self.error(f"{column} {text!r} holds an invisible character")
        return intern(unicodedata.normalize("NFC", text))

    def date(self, column: str) -> date:
        text = self.cell(column)
        if (day := _parse_date(text)) is None:
            raise self.error(f"{column} {text!r} is not a date; write it as YYYY-MM-DD")
        return day

    def number(self, column: str) -> float | None:
        """A number of zero or more, or None for an empty cell."""
        text = self.cell(column)
        if not text:
            return None
        try:
            number = float(text)
        except ValueError:
            number = None
        if number is None or not isfinite(number) or "_" in text:
            raise self.error(
                f"{column} {text!r} is not a number; "
                "write it as 1234.5, with a decimal point and no thousands separator"
            )
        if number < 0:
            raise self.error(f"{column} {text} is negative")
        if self._table.delimiter == ";":
            self._table.note_decimal_point(column, text, self.line)
        return number

    def fraction(self, column: str) -> float | None:
        if (number := self.number(column)) is not None and number > 1:
            raise self.error(f"{column} {number:g} is not a fraction from 0 to 1")
        return number

    def optional_positive(self, column: str) -> float | None:
        return self.positive(column) if self.cell(column) else None

    def optional_text(self, column: str) -> str:
        return self.text(column) if self.cell(column) else ""

    def choice(self, column: str, choices: type[Choice]) -> Choice:
        text = self.text(column)
        try:
            return choices(text.lower())
        except ValueError:
            known = (choice.value for choice in choices)
            raise self.error(f"unknown {column} {text!r}; {suggest(text, known)}") from None

    def positive(self, column: str) -> float:
        if not (number := self.number(column)):
            raise self.error(f"{column} must be a number above zero")
        return number


class Table:
    """A CSV file with a header. Columns may come in any order and case; others are ignored.

    A `shortcut` sees the raw cells of each full row first, and says whether it has dealt with them.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        shortcut: Callable[[list[str]], bool] | None = None,
    ) -> None:
        self.path = path
        self._shortcut = shortcut
        self.columns: dict[str, int] = {}
        self._required = required
        self.delimiter = ","
        self._doubts: dict[str, tuple[str, int] | None] = {}

    def for_each(self, take: Callable[[Row], object], report: Report) -> None:
        """Give each row to `take`, and each problem to `report`."""
        for problem in self._problems(take):
            report(problem)

    def _problems(self, take: Callable[[Row], object]) -> Iterator[InputError]:
        try:
            yield from self._row_problems(take)
        except InputError as error:  # with the file as a whole
            yield error

    def _row_problems(self, take: Callable[[Row], object]) -> Iterator[InputError]:
        for row in self.rows():
            try:
                if row.fault:
                    raise row.error(row.fault)
                take(row)
            except InputError as error:
                yield error
        for column, doubt in self._doubts.items():
            if doubt:
                text, line = doubt
                yield InputError(
                    f"{column} {text} is ambiguous in a file with semicolons: its point may "
                    "separate thousands. Save the file with commas, and no thousands separator",
                    Source(self.path, line),
                )

    def rows(self) -> Iterator[Row]:
        """Every row that is not blank, with its `fault` if it has one."""
        with open_text(self.path) as file:
            header_line, width = self._read_header(file)
            needed = 1 + max(self.columns[name] for name in self._required)
            reader = csv.reader(file, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            line, shortcut = header_line + 1, self._shortcut if self.delimiter != ";" else None
            try:
                for cells in reader:
                    taken = shortcut and len(cells) == width and shortcut(cells)
                    if not taken and "".join(cells).strip():
                        fits = needed <= len(cells) and not "".join(cells[width:]).strip()
                        fault = None if fits else _misfit(len(cells), width)
                        yield Row(self, line, cells, fault)
                    line = header_line + reader.line_num + 1
            except csv.Error as error:
                cause = f"{error}; is a quote left open?"
                raise InputError(cause, Source(self.path, line)) from error

    def note_decimal_point(self, column: str, text: str, line: int) -> None:
        """Semicolons suggest a locale where 1.234 is 1234, until a cell such as 1.25 denies it."""
        if "." in text:
            if _GROUPED_WITH_A_POINT.fullmatch(text):
                self._doubts.setdefault(column, (text, line))
            else:
                self._doubts[column] = None

    def _read_header(self, lines: Iterable[str]) -> tuple[int, int]:
        missing, nearest_line = list(self._required), 1
        for line, text in zip(range(1, _MAX_TITLE_LINES + 1), lines, strict=False):
            for delimiter in ",;\t":
                names = _column_names(text, delimiter)
                absent = [name for name in self._required if name not in names]
                if len(absent) < len(missing):
                    missing, nearest_line = absent, line
                if absent:
                    continue
                if twice := [name for name in names if name and names.count(name) > 1]:
                    raise InputError(f"column {twice[0]!r} appears twice", Source(self.path, line))
                self.columns = {name: position for position, name in enumerate(names) if name}
                self.delimiter = delimiter
                return line, 1 + max(self.columns.values())
        raise InputError(
            f"no column named {' or '.join(missing)}; the header needs {','.join(self._required)}",
            Source(self.path, nearest_line),
        )


def _column_names(line: str, delimiter: str) -> list[str]:
    return ["_".join(name.strip().strip('"').lower().split()) for name in line.split(delimiter)]


def _misfit(cells: int, width: int) -> str:
    hint = "; is there a comma in a number?" if cells > width else ""
    return f"the row has {cells} cells but the header has {width}{hint}"


@lru_cache(maxsize=1 << 14)
def _parse_date(text: str) -> date | None:
    match = _DATE.fullmatch(text)
    try:
        return date(*map(int, match.groups())) if match else None
    except ValueError:
        return None
