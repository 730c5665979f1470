"""Tables with one column for each figure, whose rows or name say which symbol it is of."""

from collections.abc import Sequence
from dataclasses import replace

from streamer.importer.date_columns import dated_grid, with_dates
from streamer.importer.figure_names import figure_in_name
from streamer.importer.layout import (
    ACTION_FIGURES,
    CLOSE_FIGURES,
    COLUMNS_READ,
    DAY_COLUMNS,
    Layout,
    Track,
)
from streamer.importer.options import ImportOptions
from streamer.importer.titles import stem
from streamer.model.errors import InputError
from streamer.tables.cells import filled
from streamer.tables.grid import Sheet
from streamer.tables.header import Header, HeaderSearch, NoHeaderError, header_of, locate
from streamer.tables.synonyms import column_names, fold


class NarrowTables:
    """Each method looks for one kind. `misses` says what was lacking where none was found."""

    def __init__(self, options: ImportOptions) -> None:
        self._options = options
        self.misses: list[NoHeaderError] = []

    def holdings(self, sheet: Sheet) -> Layout | None:
        return self._basket(sheet, "shares", unread="weight")

    def weights(self, sheet: Sheet) -> Layout | None:
        return self._basket(sheet, "weight", unread="shares")

    def closes(self, sheet: Sheet) -> Layout | None:
        for close in CLOSE_FIGURES:
            for required in (("date", close), ("symbol", close), (close,)):
                notes_miss = required[1:] == ("close",)
                if header := self._search(sheet, "prices", required, notes_miss):
                    layout = self._layout("prices", sheet, header)
                    if {"date", "symbol"} & layout.header.columns.keys():
                        return layout
        return None

    def actions(self, sheet: Sheet) -> Layout | None:
        header = self._action_header(sheet, notes_miss=True)
        return self._layout("actions", sheet, header) if header else None

    def evident_actions(self, sheet: Sheet) -> Layout | None:
        """Closes may have dividends beside them, and a list of trades has amounts too."""
        if (header := self._action_header(sheet, notes_miss=False)) is None:
            return None
        headings, columns = header.grid.header, header.columns.keys()
        has_ex_dates = "ex_date" in columns and "ex" in fold(headings[header.columns["ex_date"]])
        has_closes = locate(headings, CLOSE_FIGURES, self._options.format_options)
        is_named = columns & {"dividend", "split", "split_to", "type"} or _named_action(sheet)
        if (has_ex_dates and "type" in columns) or (not has_closes and (has_ex_dates or is_named)):
            return self._layout("actions", sheet, header)
        return None

    def _basket(self, sheet: Sheet, amount: str, unread: str) -> Layout | None:
        header = self._search(sheet, "holdings", ("symbol", amount), True, unread)
        if header is None:
            return None
        columns = {name: place for name, place in header.columns.items() if name != unread}
        return self._layout("holdings", sheet, replace(header, columns=columns))

    def _action_header(self, sheet: Sheet, notes_miss: bool) -> Header | None:
        for figure in ACTION_FIGURES:
            notes = notes_miss and figure == "dividend"
            header = self._search(sheet, "actions", ("ex_date", figure), notes)
            is_told = header and ("type" in header.columns or _named_action(sheet) == "split")
            if header and (figure != "ratio" or is_told):
                return header
        # pandas leaves the dates unnamed, and some vendors call any figure a value.
        options = self._options.format_options
        grid, place = dated_grid(sheet, options) or (None, 0)
        if grid is None or (grid.header[place].strip() and len(filled(grid.header)) > 2):
            return None
        columns = locate(grid.header, ("dividend", "split"), options)
        named, last = _named_action(sheet), len(grid.header) - 1
        if not columns and named and fold(grid.header[last]) in column_names("value"):
            columns = {named: last}
        if not columns or fold(grid.header[place]) not in ("", *column_names("date")):
            return None
        return header_of(grid, ("ex_date",), {"ex_date": place, **columns}, options)

    def _search(
        self, sheet: Sheet, table: str, required: Sequence[str], notes_miss: bool, unread: str = ""
    ) -> Header | None:
        options, day_column = self._options.format_options, DAY_COLUMNS[table]
        named = {day_column if name == "date" else name: to for name, to in options.columns.items()}
        wanted = (day_column, *COLUMNS_READ[table])
        optional = [name for name in wanted if name not in (*required, unread)]
        search = HeaderSearch(required, optional, replace(options, columns=named))
        header = search.in_sheets([sheet]).get(sheet.name)
        if header is None and notes_miss:
            self.misses.append(search.failure(sheet.path))
        return header

    def _layout(self, table: str, sheet: Sheet, header: Header) -> Layout:
        day_column, options = DAY_COLUMNS[table], self._options
        for option, is_given, column in (
            ("--symbol", options.symbol, "symbol"),
            ("--date", options.day, day_column),
        ):
            if is_given and column in header.columns:
                cause = f"there is a column for {column}, so drop {option}"
                raise InputError(cause, header.grid.source)
        if not options.day:
            header = with_dates(header, day_column)
        read = (name for name in (day_column, *COLUMNS_READ[table]) if name in header.columns)
        return Layout(table, sheet, header, [Track(None, {name: name for name in read})])


def _named_action(sheet: Sheet) -> str | None:
    figure = figure_in_name(f"{stem(sheet.path)} {sheet.name}")
    return figure if figure in ("dividend", "split") else None
