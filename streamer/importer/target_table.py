"""The folder's table that an import adds to. It is replaced whole, or not at all."""

import csv
import io
import logging
import re
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import count
from pathlib import Path

from streamer.importer.symbols import FORMULA_STARTS
from streamer.model.errors import InputError, Source, stop
from streamer.tables.cells import Exact
from streamer.tables.encoding import write_whole
from streamer.tables.header import DATE_COLUMNS, FIGURE_COLUMNS
from streamer.tables.numbers import parse_numeral
from streamer.tables.reader import Row, Table, find_table

logger = logging.getLogger(__name__)

Record = dict[str, str]

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_DIGITS = re.compile(r"[.,]?\d(?:[\d.,'\u2019\s]*\d)?(?:[eE][-+]?\d+)?")
_COUNTS = ("close", "volume", "value", "trades", "shares", "old_shares", "days")


def plain_number(number: float) -> str:
    """Every digit, and 1.2340 for 1.234, which no setting can then take for 1234."""
    text = f"{Decimal(repr(number)):f}".removesuffix(".0")
    return f"{text}0" if _LOOKS_GROUPED.fullmatch(text) else text


class TargetTable:
    """`records` has its rows in their order, with ISO dates and decimal points.

    `outcomes` counts what became of each thing that was brought to it.
    """

    def __init__(
        self,
        folder: Path,
        name: str,
        required: Sequence[str],
        optional: Sequence[str],
        opened: Callable[[Path], Table],
    ) -> None:
        self.path = folder / f"{name}.csv"
        self.records: list[Record] = []
        self.outcomes: Counter[str] = Counter()
        self.is_changed = False
        self.former = find_table(folder, name)
        self._columns = list(required)
        self._ours = (*required, *optional)
        self._is_plain = True
        if self.former.exists():
            self._read(opened(self.former))

    def add(self, record: Record) -> None:
        self.records.append(record)
        self.is_changed = True

    def remove(self, records: Sequence[Record]) -> None:
        if leaving := set(map(id, records)):
            self.records = [record for record in self.records if id(record) not in leaving]
            self.is_changed = True

    def update(self, record: Record, cells: Record) -> None:
        self.is_changed |= bool(cells)
        record |= cells

    def save(self) -> None:
        """A table in any other form is kept beside the new one, as titles and formats are lost."""
        used = dict.fromkeys(name for record in self.records for name in record)
        new = dict.fromkeys((*self._ours, *used))
        added = [name for name in new if name in used and name not in self._columns]
        content = _as_csv([*self._columns, *added], self.records)
        try:
            if self._is_plain:
                write_whole(self.path, content)
                return
            names = (f"{self.former.name}.{number}.bak" for number in count(1))
            kept = next(path for path in map(self.path.with_name, names) if not path.exists())
            shutil.copy2(self.former, kept)
            write_whole(self.path, content)
            if not self.former.samefile(self.path):
                self.former.unlink()
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", Source(self.path)) from error
        logger.warning("%s is now plain CSV; the former table is kept as %s", self.path, kept.name)

    def _read(self, table: Table) -> None:
        ours = {table.columns[name]: name for name in self._ours if name in table.columns}
        is_workbook = table.header.grid.delimiter is None
        as_text = _guarded if is_workbook else str
        cells = table.header.grid.header[: table.header.width]
        names = {
            position: ours.get(position, as_text(cell.strip()))
            for position, cell in enumerate(cells)
            if position in ours or cell.strip()
        }
        self._columns = [*names.values()]
        known: dict[tuple[str, str, type], str] = {}  # days, symbols and prices recur
        copy = io.StringIO()
        writer = csv.writer(copy, lineterminator="\n")
        writer.writerow(self._columns)

        def take(row: Row) -> None:
            record, cells = {}, []
            for position, name in names.items():
                cells.append(cell := row.cells[position] if position < len(row.cells) else "")
                if position not in ours or name == "weight":  # which reads alike in any locale
                    record[name] = as_text(cell)
                elif (text := known.get(key := (name, cell, type(cell)))) is not None:
                    record[name] = text
                else:
                    record[name] = known[key] = _plain(row, name, table)
            writer.writerow(cells)
            self.records.append(record)

        table.for_each(take, stop)
        # If its cells make up the whole file again, nothing in it can be lost.
        saved = self.former.read_bytes().replace(b"\r\n", b"\n").decode(errors="replace")
        self._is_plain = self.former == self.path and saved.rstrip() == copy.getvalue().rstrip()


def _guarded(cell: str) -> str:
    """What a workbook holds as text must not become a formula when the CSV file is opened."""
    return f"'{cell}" if cell.startswith(FORMULA_STARTS) and not isinstance(cell, Exact) else cell


def _plain(row: Row, column: str, table: Table) -> str:
    text = row.cell(column)
    if column in DATE_COLUMNS:
        return row.date(column).isoformat() if text or column in table.header.required else ""
    if column in _COUNTS:
        return "" if (number := row.figure(column)) is None else _as_written(text, number)
    if column in (*FIGURE_COLUMNS, "par"):
        return text and _with_points(row, column, table)
    return row.text(column) if column in table.header.required else row.optional_text(column)


def _with_points(row: Row, column: str, table: Table) -> str:
    """Only its digits change, so that 10:1, 28.5% and US$ 2 go on saying what they said."""

    def respelt(digits: re.Match[str]) -> str:
        if (numeral := parse_numeral(digits[0])) is None:
            raise row.error(f"{column} {digits.string!r} is not a number; write it as 1234.5")
        return _as_written(digits[0], table.column_formats.number(numeral, row.place(column)))

    text, position = row.cell(column), table.columns[column]
    if isinstance(row.cells[position], Exact):
        text = plain_number(float(text))
    else:
        text = _DIGITS.sub(respelt, text)
    is_percentage = "%" not in text and table.holds_percentages(row.place(column))
    return text + "%" * is_percentage


def _as_written(text: str, number: float) -> str:
    is_plain = re.fullmatch(r"\d+(\.\d+)?", text) and float(text) == number
    return text if is_plain and not _LOOKS_GROUPED.fullmatch(text) else plain_number(number)


def _as_csv(columns: Sequence[str], records: Sequence[Record]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(record.get, columns) for record in records)
    return text.getvalue().encode(errors="surrogateescape")
