"""What an outside table was taken to be, and saying so."""

import logging
from collections import Counter
from collections.abc import Callable, Collection
from datetime import UTC, date
from typing import NamedTuple

from streamer.importer.symbols import some_of
from streamer.importer.uneven_rows import UnevenRows
from streamer.market.files.prices import ACTIVITY_COLUMNS
from streamer.model.errors import stop
from streamer.tables.cells import cell_at
from streamer.tables.dates import parse_date, parse_day
from streamer.tables.format_options import FormatOptions
from streamer.tables.formats.kinds import FileKind
from streamer.tables.grid import Sheet
from streamer.tables.header import Header
from streamer.tables.reader import Row, Table

logger = logging.getLogger(__name__)

CLOSE_FIGURES = ("close", "adjusted_close")
ACTION_FIGURES = ("dividend", "split", "stock_dividend", "split_to", "amount", "ratio")
# For each of the folder's tables, what is looked for in an outside one.
DAY_COLUMNS = {
    "prices": "date",
    "holdings": "effective",
    "actions": "ex_date",
    "fx": "date",
    "rates": "date",
}
COLUMNS_READ = {
    "prices": (
        *("symbol", *CLOSE_FIGURES, *ACTIVITY_COLUMNS),
        *("currency", "asset_class", "name", "dividend", "split"),
    ),
    "holdings": ("symbol", "shares", "weight", "index", "asset_class", "name", "close"),
    "actions": ("symbol", "type", *ACTION_FIGURES, "split_from", "currency"),
    "fx": ("pair", "rate"),
    "rates": ("curve", "rate", "days"),
}


class Track(NamedTuple):
    """The columns of one symbol, pair or curve: for each of our names, its key in the header.

    With no `name`, each row has its own.
    """

    name: str | None
    columns: dict[str, str]


class Layout(NamedTuple):
    """`table` is the folder's that it goes to. With no `day`, each row has its own."""

    table: str
    sheet: Sheet
    header: Header
    tracks: list[Track]
    day: date | None = None
    grounds: tuple[str, ...] = ()  # where a symbol or a day came from, if not from a column

    def heading(self, key: str) -> str:
        return " ".join(cell_at(self.header.grid.header, self.header.columns[key]).split())

    def read(self, contents: str, options: FormatOptions, take: Callable[[Row], object]) -> None:
        """Give each row to `take`, and tell the user what the table was taken to be."""
        table, path = Table.under(self.header, options), self.header.grid.path
        form = f" in {self.sheet.kind}" * (self.sheet.kind is not FileKind.TEXT)
        said = "; ".join((f"{contents}{form}", self._columns(), *self.grounds))
        logger.info("%s: taken for %s", path, said)
        uneven = UnevenRows(self.header.grid)

        def count_and_take(row: Row) -> None:
            uneven.add(row)
            take(row)

        table.for_each(count_and_take, stop)
        uneven.check()
        if forms := [*table.column_formats.findings(), *self._day_numbers(options)]:
            logger.info("%s: read with %s", path, " and ".join(forms))

    def _columns(self) -> str:
        first, header = self.tracks[0], self.header
        named = ", ".join(f"{name} from {self._place(key)}" for name, key in first.columns.items())
        if len(self.tracks) > 1:
            others = some_of(track.name or "" for track in self.tracks[1:])
            named = f"for {first.name}, {named}, and likewise for {others}"
        read = {header.columns[key] for track in self.tracks for key in track.columns.values()}
        cells = (
            " ".join(cell.split()) for at, cell in enumerate(header.grid.header) if at not in read
        )
        unread = some_of(repr(cell) for cell in cells if cell)
        return named + f"; not read: {unread}" * bool(unread)

    def _place(self, key: str) -> str:
        heading, number = self.heading(key), str(self.header.columns[key] + 1)
        return repr(heading) if heading not in ("", number) else f"column {number}"

    def _day_numbers(self, options: FormatOptions) -> list[str]:
        rows, dates = self.header.grid.first_rows, self.header.dates
        cell = next(filter(None, (cell_at(cells, at) for cells in rows for at in dates)), "")
        if parse_date(cell) or not parse_day(cell, UTC):
            return []
        return ["Excel's serial dates" if parse_day(cell) else f"epoch times in {options.timezone}"]


def report_rows(
    layout: Layout,
    what: str,
    days: Collection[date],
    names: Collection[str],
    left_out: Counter[str],
) -> None:
    """`what` is such as "250 closes"."""
    logger.info(
        "%s: read %s of %s, from %s to %s%s",
        *(layout.header.grid.path, what, some_of(sorted(names)), min(days), max(days)),
        "".join(f"; left out {count} rows {why}" for why, count in left_out.items()),
    )
