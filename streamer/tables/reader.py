"""The one table reader. It takes what is unambiguous and names the line of what is not."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property, lru_cache
from pathlib import Path
from sys import intern
from typing import Self, TypeVar

from streamer.model.errors import InputError, Report, Source, suggest
from streamer.tables.cells import Exact, is_missing
from streamer.tables.column_format import AmbiguityError, CellAt, ColumnFormats
from streamer.tables.dates import parse_day
from streamer.tables.encoding import is_unicode
from streamer.tables.format_options import FormatOptions
from streamer.tables.header import FIGURE_COLUMNS, Header, in_our_words, read_header
from streamer.tables.numbers import parse_numeral, ratio_terms
from streamer.tables.rows import Shortcut, body
from streamer.tables.synonyms import choice_names, fold

Choice = TypeVar("Choice", bound=StrEnum)

USUAL_SUFFIXES = (".csv", ".tsv", ".xlsx")
SUFFIXES = (*USUAL_SUFFIXES, ".xls", ".ods", ".parquet", ".gz")
_NOTHING_SAID = FormatOptions()
_MOST_KNOWN_DAYS = 1 << 16
_NOT_AVAILABLE = ("#N/A", "#N/D")  # Bloomberg adds a reason
# Elsewhere NA may be a symbol, or Namibia.
_MAY_BE_MISSING = {*FIGURE_COLUMNS, "days", "par", "announced", "currency", "status", "gics"}
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"  # pasted from web pages
_SHEET_ERRORS = ("#N/", "#REF", "#VAL", "#DIV", "#NAME", "#NUM", "#¡", "#¿", "#FORMULA")


def find_table(folder: Path, name: str) -> Path:
    """The file that holds a table, or else the CSV file that would."""
    usual = folder / f"{name}.csv"
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return usual
    if usual in paths:
        return usual
    for suffixes in (USUAL_SUFFIXES, (".xls", ".ods", ".parquet", ".csv.gz", ".tsv.gz")):
        names = {name + suffix for suffix in suffixes}
        found = [path for path in paths if path.name.lower() in names]
        if len(found) > 1:
            cause = f"{found[1].name} is the same table; keep one of them"
            raise InputError(cause, Source(found[0]))
        if found:
            return found[0]
    return usual


class Row:
    """One line of a table. Its methods raise InputError for a cell that they cannot read."""

    __slots__ = ("_table", "cells", "fault", "line")

    def __init__(self, table: "Table", line: int, cells: list[str], fault: str | None) -> None:
        self._table = table
        self.cells = cells
        self.line = line
        self.fault = fault

    @property
    def source(self) -> Source:
        return Source(self._table.path, self.line)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source)

    def cell(self, column: str) -> str:
        """The cell without its outer spaces; empty if it is absent or marked as missing."""
        try:
            text = self.cells[self._table.columns[column]].strip()
        except LookupError:
            return ""
        may_be_mark = column in _MAY_BE_MISSING and not text[:1].isdigit()
        return "" if may_be_mark and is_missing(text) else text

    def place(self, column: str) -> CellAt:
        return CellAt(column, self.cell(column), self.line, self.cells)

    def text(self, column: str) -> str:
        try:
            return clean_text(self.cell(column))
        except ValueError as fault:
            raise self.error(f"{column} {fault}") from None

    def optional_text(self, column: str) -> str:
        return self.text(column) if self.cell(column) else ""

    def word(self, column: str) -> str:
        """Our word for what the cell says, or else the cell in lower case."""
        return _our_word(column, self.cell(column))

    def choice(self, column: str, choices: type[Choice]) -> Choice:
        text = self.text(column)
        if choice := _choice(self.word(column), choices):
            return choices(choice)
        raise self.error(f"unknown {column} {text!r}; {suggest(text, map(str, choices))}")

    def date(self, column: str) -> date:
        key = column, self.cell(column)
        if (day := self._table.known_days.get(key)) is None:
            if (written := parse_day(key[1], self._table.timezone)) is None:
                raise self.error(f"{column} {key[1]!r} is not a date; write it as YYYY-MM-DD")
            day = self._table.column_formats.day(written, self.place(column))
            if len(self._table.known_days) < _MOST_KNOWN_DAYS:
                self._table.known_days[key] = day
        return day

    def number(self, column: str, units: str = "", currency: str | None = None) -> float | None:
        """A number of zero or more, or None for an empty cell. It may end in one of `units`."""
        if not (text := self.cell(column)):
            return None
        if (number := self._signed(column, text, units, currency)) < 0:
            raise self.error(f"{column} {text} is negative")
        return number

    def has_figure(self, column: str) -> bool:
        """In a series, a vendor's #N/A only means that the day has no figure."""
        text = self.cell(column)
        return bool(text) and not is_missing(text) and not text.startswith(_NOT_AVAILABLE)

    def figure(self, column: str, units: str = "", currency: str | None = None) -> float | None:
        """A number of the day's trading, if there is one."""
        is_usual = self.cell(column)[:1].isdigit()
        return self.number(column, units, currency) if is_usual or self.has_figure(column) else None

    def signed(self, column: str, units: str = "") -> float:
        return self._signed(column, self.cell(column), units, None)

    def positive(self, column: str, units: str = "", currency: str | None = None) -> float:
        if not (number := self.number(column, units, currency)):
            raise self.error(f"{column} must be a number above zero")
        return number

    def optional_positive(self, column: str, currency: str | None = None) -> float | None:
        return self.positive(column, currency=currency) if self.cell(column) else None

    def ratio(self, column: str, units: str = "") -> float:
        """A number above zero, or two such as 3:1."""
        if not (terms := ratio_terms(self.cell(column))):
            return self.positive(column, units)
        new, old = (self._dressed_number(column, term, "", None) for term in terms)
        if not (new and old):
            raise self.error(f"{column} must be a number above zero")
        return new / old

    def fraction(self, column: str) -> float | None:
        """From 0 to 1, or a percentage that the cell or its header marks as one."""
        if (number := self.number(column, "%")) is None:
            return None
        if "%" not in self.cell(column) and self._table.holds_percentages(self.place(column)):
            number = float(Decimal(repr(number)) / 100)
        if number > 1:
            hint = "" if number > 100 or "%" in self.cell(column) else f"; is it {number:g}%?"
            raise self.error(f"{column} {self.cell(column)} is not a fraction from 0 to 1{hint}")
        return number

    def interest(self, column: str) -> float:
        """A yearly rate, which may be negative. Beyond 100%, it must be marked as a percentage."""
        text = self.cell(column)
        number = self.signed(column, "%")
        if "%" not in text and self._table.holds_percentages(self.place(column)):
            number = float(Decimal(repr(number)) / 100)
        elif "%" not in text and abs(number) > 1:
            raise self.error(f"{column} {text} is ambiguous; write {text}% or {100 * number:g}%")
        if number <= -1:
            raise self.error(f"{column} {text} is not above -100%")
        return number

    def _signed(self, column: str, text: str, units: str, currency: str | None) -> float:
        is_exact = isinstance(self.cells[self._table.columns[column]], Exact)
        try:
            return float(text) if is_exact else self._table.quick_readers[column](text)
        except ValueError:
            return self._dressed_number(column, text, units, currency)

    def _dressed_number(self, column: str, text: str, units: str, currency: str | None) -> float:
        numeral = parse_numeral(text)
        if numeral is None or numeral.unit not in units:
            raise self.error(f"{column} {text!r} is not a number; write it as 1234.5")
        if numeral.currency:
            due = currency or self._table.currency_of(column, numeral.currency)
            if numeral.currency != due:
                raise self.error(f"{column} {text!r} is in {numeral.currency}, where {due} is due")
        return self._table.column_formats.number(numeral, self.place(column))


class Table:
    """A file with a header. Columns may come in any order and language; others are ignored."""

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str] = (),
        format_options: FormatOptions = _NOTHING_SAID,
    ) -> None:
        self.path = path
        self.timezone = format_options.timezone
        self.known_days: dict[tuple[str, str], date] = {}
        self._wanted = required, optional
        self._format_options = format_options
        self._currencies: dict[str, str] = {}
        self._percentages: dict[str, bool] = {}

    @classmethod
    def under(cls, header: Header, format_options: FormatOptions) -> Self:
        """The table below a header that the caller has found."""
        table = cls(header.grid.path, header.required, format_options=format_options)
        table.header = header
        return table

    @cached_property
    def header(self) -> Header:
        return in_our_words(read_header(self.path, *self._wanted, self._format_options))

    @cached_property
    def columns(self) -> dict[str, int]:
        return self.header.columns

    @cached_property
    def column_formats(self) -> ColumnFormats:
        return ColumnFormats(self.header, self._format_options)

    @cached_property
    def quick_readers(self) -> dict[str, Callable[[str], float]]:
        """For each column, what reads its usual number and raises ValueError for any other."""
        return self.column_formats.quick_readers

    def for_each(
        self, take: Callable[[Row], object], report: Report, shortcut: Shortcut | None = None
    ) -> None:
        """Give each row to `take`, and each problem to `report`."""
        for problem in self._problems(take, shortcut):
            report(problem)

    def rows(self, shortcut: Shortcut | None = None) -> Iterator[Row]:
        """Every row that is not blank, with its `fault` if it has one.

        In a text file, a `shortcut` sees the raw cells first, and says if it has dealt with them.
        """
        header = self.header
        width, needed = header.width, 1 + max(self.columns[name] for name in header.required)
        is_text = header.grid.delimiter is not None
        for line, cells in body(header, shortcut if is_text else None):
            # A workbook's cells cannot slip sideways, so those beyond the header are only notes.
            spills = len(cells) > width and is_text and "".join(cells[width:]).strip()
            fits = needed <= len(cells) and not spills
            yield Row(self, line, cells, None if fits else _misfit(len(cells), width))

    def currency_of(self, column: str, named: str) -> str:
        """The market's, or else the first that the column names."""
        return self._format_options.currency or self._currencies.setdefault(column, named)

    def holds_percentages(self, place: CellAt) -> bool:
        """Under a header with a percent sign, 35 is 35%; but 0.35 alone may be either."""
        name = self.header.grid.header[self.columns[place.column]].strip()
        if "%" in name and place.column not in self._percentages:
            if not next(self.column_formats.shown(_is_above_one, place), None):
                raise AmbiguityError(
                    f"{place.column} {place.text!r} is ambiguous under {name!r}; write the % in "
                    "each cell, or take it out of the header if these are fractions",
                    Source(self.path, place.line),
                )
            self._percentages[place.column] = True
        return "%" in name

    def _problems(
        self, take: Callable[[Row], object], shortcut: Shortcut | None
    ) -> Iterable[InputError]:
        try:
            for row in self.rows(shortcut):
                try:
                    if row.fault:
                        raise row.error(row.fault)
                    take(row)
                except AmbiguityError:
                    raise
                except InputError as error:
                    yield error
        except InputError as error:  # with the file as a whole
            yield error


@lru_cache(maxsize=1 << 14)
def clean_text(text: str) -> str:
    """Interned, since symbols are looked up in one table after another."""
    if not text.isprintable() and "\n" not in text:  # which is the sign of a quote left open
        text = " ".join(text.strip(_INVISIBLE).split())
    if not text:
        raise ValueError("is empty")
    if not is_unicode(text):
        raise ValueError("is neither UTF-8 nor Windows-1252; save the file as CSV UTF-8")
    if not text.isprintable():
        raise ValueError(f"{text!r} holds an invisible character")
    if text.startswith(_SHEET_ERRORS):
        raise ValueError(f"{text!r} is a spreadsheet's error")
    return intern(unicodedata.normalize("NFC", text))


@lru_cache(maxsize=1 << 10)
def _our_word(column: str, text: str) -> str:
    return choice_names(column).get(fold(text), text.lower())


@lru_cache(maxsize=1 << 10)
def _choice(word: str, choices: Iterable[str]) -> str | None:
    return next((choice for choice in choices if fold(choice) == fold(word)), None)


def _is_above_one(cell: str) -> bool | None:
    numeral = parse_numeral(cell.strip())
    return True if numeral and not numeral.unit and min(numeral.readings.values()) > 1 else None


def _misfit(cells: int, width: int) -> str:
    hint = "; is there a comma in a number?" if cells > width else ""
    return f"the row has {cells} cells but the header has {width}{hint}"
