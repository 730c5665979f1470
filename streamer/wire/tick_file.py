"""Ticks from a JSON Lines or CSV file. A tick's offset is its line."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from streamer.market.table import Row, Table
from streamer.market.text import is_unicode, open_text
from streamer.model.ticks import TICK, Ticks
from streamer.wire.records import Records
from streamer.wire.ticks import TickRow, parse_ticks, read_fields

_BLOCK_LINES = 50_000
_SNIFFED_LINES = 20
_NUMBER_WITH_A_COMMA = re.compile(r"[\d.]+,[\d.,]+")
_FLAGS = {"": False, "false": False, "0": False, "true": True, "1": True}


def read_tick_file(path: Path) -> Iterator[Ticks]:
    """The file's ticks, a block at a time. Its content tells the format, not its name."""
    with open_text(path) as file:
        head = [line.strip() for line in islice(file, _SNIFFED_LINES)]
    is_json = not any(head) or any(line.startswith("{") for line in head)
    return _read_json_lines(path) if is_json else _read_csv(path)


def _read_json_lines(path: Path) -> Iterator[Ticks]:
    with open_text(path) as file:
        first_line = 1
        while lines := list(islice(file, _BLOCK_LINES)):
            values = [line.encode(errors="surrogateescape") for line in lines]
            written = np.array([not line.isspace() for line in lines])
            yield parse_ticks(Records.of(values, first_line))[0][written]
            first_line += len(lines)


def _read_csv(path: Path) -> Iterator[Ticks]:
    rows = Table(path, ("symbol", "price", "ts")).rows()
    while block := [_tick(row) for row in islice(rows, _BLOCK_LINES)]:
        yield np.array(block, TICK)


def _tick(row: Row) -> TickRow:
    cells = {name: row.cell(name) for name in ("symbol", "price", "size", "ts", "id")}
    if row.fault or not is_unicode(cells["symbol"] + cells["id"]):
        return TickRow(row.line)
    if _NUMBER_WITH_A_COMMA.fullmatch(cells["price"]):
        row.number("price")  # raises: the whole file is saved that way, and not one bad tick
    fields: dict[str, object] = {name: cell for name, cell in cells.items() if cell}
    fields["cancel"] = _FLAGS.get(row.cell("cancel").lower(), "neither")
    return read_fields(row.line, fields)
