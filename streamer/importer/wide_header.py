"""Reading symbols and figures from a wide table's header. A symbol counts only on evidence."""

import re
from itertools import permutations, takewhile
from typing import NamedTuple

from streamer.importer.date_columns import is_date_name, other_date_places
from streamer.importer.figure_names import figure_in_name, figure_named
from streamer.importer.options import ImportOptions
from streamer.importer.symbols import FORMULA_STARTS, SYMBOL_SHAPE, Symbols, checked_symbol
from streamer.importer.titles import stem, symbol_in_name
from streamer.market.spellings import BLOOMBERG_TICKER, spelling
from streamer.tables.cells import Cells, cell_at, filled, is_missing
from streamer.tables.grid import Grid, Sheet, is_wording
from streamer.tables.numbers import CURRENCY_CODES
from streamer.tables.rows import TOTAL
from streamer.tables.synonyms import column_names, fold

_MOST_STACKED = 3  # lines above the header's last
_MOST_FIGURES = 8  # in the usual table of one security
_SYMBOL_LABELS = {*column_names("symbol"), "symbols", "tickers"}
# Economatica's lines between the figure and the symbol.
_UNADJUSTED = re.compile(
    r"(n[aã]o|no|not|sin|un) ?a[dj].*|.*(moeda|moneda) orig\w*|.*orig\w* curr\w*"
)
_ADJUSTED = re.compile(r"a(dj|just).*")
# As Banxico and FRED name a series.
_SERIES_CODE = re.compile(r"S[FGPRE]\d{3,}|DEX[A-Z]{4}|(DGS|DTB|TB)\d\w*|SOFR\w+")
_TICKER_IN_LOWER_CASE = re.compile(r"[a-z]{2,4}\d{0,2}|[a-z\d&]+(\*|\.[a-z]{2})")


class ColumnLabel(NamedTuple):
    """With no `symbol`, the table is of the one security that its name gives."""

    symbol: str | None
    figure: str


ColumnLabels = dict[int, ColumnLabel]


class WideHeader:
    """Each public method is one way to read it, and gives no labels if that way does not fit."""

    def __init__(
        self, sheet: Sheet, grid: Grid, date_place: int, options: ImportOptions, symbols: Symbols
    ) -> None:
        self._sheet, self._grid, self._date_place = sheet, grid, date_place
        self._options, self._symbols = options, symbols
        self.date_places = {date_place, *other_date_places(grid)}
        self._headings = {
            place: cell.strip()
            for place, cell in enumerate(grid.header)
            if cell.strip() and place not in self.date_places
        }

    def stacked(self) -> ColumnLabels:
        """A line of symbols and a line of figures, as yfinance and Bloomberg write them."""
        above = takewhile(filled, reversed(self._grid.titles[-_MOST_STACKED:]))
        for figure_line, symbol_line in permutations([self._grid.header, *above], 2):
            if (figures := self._figures_in(figure_line)) and (
                names := self._symbols_in(symbol_line, figure_line)
            ):
                return {
                    place: ColumnLabel(name, figure)
                    for place in sorted({*figures, *names} - self.date_places)
                    if (name := _spread(names, place)) and (figure := _spread(figures, place))
                }
        return {}

    def compound(self) -> ColumnLabels:
        """Each cell has both, as in AAA.Close, Close_AAA or Economatica's four lines."""
        labels = {
            place: label
            for place, cell in self._headings.items()
            if (label := self._in_lines(cell) or self._in_words(cell))
        }
        is_lone_guess = len(labels) == 1 and not any(
            re.search(r"[\n|]", self._headings[place]) or self._is_vouched_for(label.symbol or "")
            for place, label in labels.items()
        )
        return {} if is_lone_guess else labels

    def plain(self) -> ColumnLabels:
        """Each cell is a symbol, and the figures are closes unless the file's name says not."""
        headings = {p: cell for p, cell in self._headings.items() if self._is_series(p, cell)}
        if not headings or not (self._options.wide or self._are_symbols([*headings.values()])):
            return {}
        named = figure_in_name(f"{stem(self._sheet.path)} {self._sheet.name}")
        if self._options.actions:
            figure = "split" if named == "split" else "dividend"
        else:
            figure = "close" if self._options.wide else named or "close"
            rows = [row for row in self._grid.first_rows if filled(row)]
            is_full = all(cell_at(row, place).strip("0.,") for row in rows for place in headings)
            if figure in ("dividend", "split") and is_full:
                return {}  # high_dividend_stocks.csv has closes
        return {
            place: ColumnLabel(" ".join(cell.split()), figure) for place, cell in headings.items()
        }

    def _is_series(self, place: int, heading: str) -> bool:
        """Rather than a total, or a column of remarks."""
        cells = (cell_at(row, place) for row in self._grid.first_rows)
        texts = [cell for cell in cells if not is_missing(cell) and not cell.startswith("#")]
        is_remarks = is_wording(texts) and not self._symbols.is_evident(heading)
        return not is_remarks and not TOTAL.fullmatch(heading)

    def _figures_in(self, line: Cells) -> dict[int, str]:
        """Empty unless most of the line is such names. Any other name ends a merged cell."""
        figures = {
            place: figure_named(cell) or ""
            for place, cell in enumerate(line)
            if place > self._date_place and cell.strip() and place not in self.date_places
        }
        return figures if 2 * sum(map(bool, figures.values())) >= len(figures) else {}

    def _symbols_in(self, line: Cells, figure_line: Cells) -> dict[int, str]:
        """A title such as BYMA is in capitals too, so something more must show them as symbols."""
        is_labelled = fold(cell_at(line, self._date_place)) in _SYMBOL_LABELS
        names = {
            place: cell.strip()
            for place, cell in enumerate(line)
            if cell.strip() and not (place in self.date_places and is_date_name(cell))
            if place > self._date_place or not is_labelled
        }
        cells, header = [*names.values()], self._grid.header
        if not all(self._symbols.is_evident(cell) and cell not in CURRENCY_CODES for cell in cells):
            return {}
        if figure_line is header and len(cells) == 1:
            return {}  # the title of one security's table
        is_shown = (
            is_labelled
            or (line is header and len(cells) > 1)
            or any(len(set(filled(row))) < len(filled(row)) for row in (line, figure_line))
            or all(map(BLOOMBERG_TICKER.fullmatch, cells))
        )
        return names if is_shown else {}

    def _in_lines(self, cell: str) -> ColumnLabel | None:
        first, *rest = filled(re.split(r"[\n|]", cell)) or [""]
        if not rest or not (figure := figure_named(first)):
            return None
        symbol = rest.pop() if self._is_symbol(rest[-1]) else None
        terms = [term.lower() for term in rest if not _UNADJUSTED.fullmatch(term.lower())]
        if not all(map(_ADJUSTED.fullmatch, terms)):
            return None  # in dollars, say, or rebased to 100
        return ColumnLabel(symbol, "adjusted_close" if terms and figure == "close" else figure)

    def _in_words(self, cell: str) -> ColumnLabel | None:
        if figure_named(cell):
            return None
        text = re.sub(r"[()\[\]'\"]", "", cell)
        gaps = re.finditer(r"[ ._:,-]+", text)
        halves = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
        labels = [
            ColumnLabel(symbol, figure)
            for name, symbol in (*halves, *((right, left) for left, right in halves))
            if (figure := figure_named(name)) and self._is_symbol(symbol)
        ]
        return min(labels, key=lambda label: len(label.symbol or ""), default=None)

    def _is_symbol(self, text: str) -> bool:
        is_word = text.upper() in CURRENCY_CODES or figure_named(text)
        return self._is_vouched_for(text) or (self._symbols.is_evident(text) and not is_word)

    def _is_vouched_for(self, text: str) -> bool:
        """By the folder, or by the file's name."""
        named = symbol_in_name(stem(self._sheet.path), self._symbols)
        return self._symbols.knows(text) or bool(
            named and spelling(text).bare == spelling(named).bare
        )

    def _is_named_for_a_security(self) -> bool:
        name = stem(self._sheet.path)
        return self._symbols.is_evident(name) and bool(symbol_in_name(name, self._symbols))

    def _are_symbols(self, cells: Cells) -> bool:
        """LOW and OPEN are symbols among others, but Low and PX_LAST are one security's figures."""
        unknown = [cell for cell in cells if not self._symbols.knows(cell)]
        is_from_fred = fold(self._grid.header[self._date_place]) == "observationdate"
        for cell in unknown:
            if cell.startswith(FORMULA_STARTS):
                checked_symbol(cell, self._grid.source)
            is_shaped = self._symbols.is_evident(cell.upper()) or SYMBOL_SHAPE.fullmatch(cell)
            if not is_shaped or is_from_fred or _SERIES_CODE.fullmatch(cell):
                return False
        figures = [cell for cell in unknown if figure_named(cell) or cell in CURRENCY_CODES]
        evident = [cell for cell in cells if self._symbols.is_evident(cell)]
        if any(map(self._is_vouched_for, cells)):
            evident += filter(self._is_vouched_for, cells)
        elif len(cells) <= _MOST_FIGURES and self._is_named_for_a_security():
            return False
        if len(cells) > 1:
            evident += filter(_TICKER_IN_LOWER_CASE.fullmatch, unknown)
        has_few_figures = 2 * len(figures) < len(cells) and all(map(str.isupper, figures))
        return has_few_figures and 2 * len(set(evident)) > len(set(cells))


def _spread(cells: dict[int, str], place: int) -> str:
    """A merged cell has its text only in the first of its columns."""
    while place not in cells and place > 0:
        place -= 1
    return cells.get(place, "")
