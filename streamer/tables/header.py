"""Finding a table's header, and our columns in it."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from streamer.model.errors import InputError, Source
from streamer.tables.cells import Cells, cell_at, filled
from streamer.tables.format_options import FormatOptions
from streamer.tables.grid import Grid, Sheet, is_wording, read_sheets, streamed_grids
from streamer.tables.numbers import currency_in, without_currency
from streamer.tables.selection import filtered, position_of
from streamer.tables.synonyms import column_names, fold

logger = logging.getLogger(__name__)

DATE_COLUMNS = ("date", "effective", "ex_date", "announced", "ts", "trade_date")
FIGURE_COLUMNS = (
    *("close", "open", "high", "low", "adjusted_close", "change", "volume", "value", "trades"),
    *("shares", "old_shares", "float", "old_float", "growth", "weight", "market_value"),
    *("amount", "ratio", "price", "premium", "fx_rate", "rate", "size", "forward", "factor"),
)
_FRACTION_COLUMNS = ("float", "old_float", "growth", "weight")  # "Shares (%)" holds no shares
_MOST_SHOWN = 12
_SIGNS_AS_CODES = str.maketrans({"€": " EUR", "£": " GBP"})


class NoHeaderError(InputError):
    """No line names all the required columns. `nearest` is the one that comes closest."""

    def __init__(
        self, missing: list[str], required: Sequence[str], nearest: Grid | Path, by_option: bool
    ) -> None:
        cause = f"no column named {' or '.join(missing)}; the header needs {','.join(required)}"
        if by_option:
            cause += f". {_way_out(missing[0], nearest)}"
        super().__init__(cause, nearest.source if isinstance(nearest, Grid) else Source(nearest, 1))
        self.missing = missing


@dataclass(frozen=True)
class Header:
    """`columns` says where each of ours is, and `figures` where numbers are, ours or not."""

    grid: Grid
    required: Sequence[str]
    columns: dict[str, int]
    figures: Sequence[int]
    is_foreign: bool = False

    @property
    def dates(self) -> list[int]:
        return [self.columns[name] for name in DATE_COLUMNS if name in self.columns]

    @property
    def width(self) -> int:
        named = (position for position, name in enumerate(self.grid.header) if name.strip())
        return 1 + max(*named, *self.columns.values())


def read_header(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    options: FormatOptions,
    stream: Iterator[str] | None = None,
) -> Header:
    """Of the one sheet that has the columns or, among several, of that named like the file."""
    search = HeaderSearch(required, optional, options)
    if stream is not None:
        found = search.by_any_names(streamed_grids(path, stream, options.has_header))
        headers = {"": found} if found else {}
    else:
        headers = search.in_sheets(read_sheets(path, options))
    if not headers:
        raise search.failure(path)
    names = [name for name in headers if fold(name) == fold(path.stem)] or [*headers]
    if len(names) > 1:
        remedy = "pick one with --sheet" if options.by_option else f"name one {path.stem!r}"
        cause = f"the sheets {names[0]!r} and {names[1]!r} both have the columns; {remedy}"
        raise InputError(cause, Source(path))
    return headers[names[0]]


class HeaderSearch:
    """The search for a line with the required columns. It remembers the nearest miss."""

    def __init__(
        self, required: Sequence[str], optional: Sequence[str], options: FormatOptions
    ) -> None:
        self._required, self._wanted, self._options = required, (*required, *optional), options
        self._missing = list(required)
        self._nearest: Grid | None = None

    def in_sheets(self, sheets: Sequence[Sheet]) -> dict[str, Header]:
        """By the sheet's name. Our own names go first, and in a folder vendors' words go last."""
        searches = [self._by_our_names, self._by_usual_names, self.by_any_names]
        for search in searches[::2] if self._options.by_option else searches:
            found = {sheet.name: header for sheet in sheets if (header := search(sheet.grids))}
            if found:
                return found
        return {}

    def by_any_names(self, grids: Iterable[Grid]) -> Header | None:
        return self._first(grids, with_vendors=True)

    def failure(self, path: Path) -> NoHeaderError:
        nearest = self._nearest or path
        return NoHeaderError(self._missing, self._required, nearest, self._options.by_option)

    def _by_usual_names(self, grids: Iterable[Grid]) -> Header | None:
        return self._first(grids, with_vendors=False)

    def _by_our_names(self, grids: Iterable[Grid]) -> Header | None:
        ours = (grid for grid in grids if set(self._required) <= set(map(_as_ours, grid.header)))
        return self._first(ours, with_vendors=self._options.by_option)

    def _first(self, grids: Iterable[Grid], with_vendors: bool) -> Header | None:
        for grid in grids:
            if header := self._header(grid, with_vendors):
                return (grid.two_lines and self._header(grid.two_lines, with_vendors)) or header
        return None

    def _header(self, grid: Grid, with_vendors: bool) -> Header | None:
        columns = locate(grid.header, self._wanted, self._options, with_vendors)
        bare = columns
        if grid.without_units:
            bare = locate(grid.without_units, self._wanted, self._options, with_vendors)
        if set(self._required) <= bare.keys() and (unfit := min(bare.keys() - columns, default="")):
            heading = grid.header[bare[unfit]]
            raise InputError(f"the next line makes {heading!r}, which is no {unfit}", grid.source)
        named = (name for name in self._options.columns if name in self._wanted)
        needed = dict.fromkeys((*self._required, *named))
        if missing := [name for name in needed if name not in columns]:
            nearest = self._nearest
            if not nearest or _distance(missing, grid) < _distance(self._missing, nearest):
                self._missing, self._nearest = missing, grid
            return None
        header = header_of(grid, self._required, columns, self._options, with_vendors)
        others = {
            _as_ours(cell): position
            for position, cell in enumerate(grid.header)
            if cell.strip() and position not in columns.values()
        }
        return replace(header, columns=others | columns)


def header_of(
    grid: Grid,
    required: Sequence[str],
    columns: dict[str, int],
    options: FormatOptions,
    with_vendors: bool = True,
) -> Header:
    """The header of a grid whose `columns` have been found."""
    names = [_as_ours(cell) for cell in grid.header]
    folded = [_folded(cell, options.currency, with_vendors) for cell in grid.header]
    if options.by_option:  # only what is read must be plain, and an option can name either
        for name, position in columns.items():
            alike = [
                cell for cell, word in zip(names, folded, strict=True) if word == folded[position]
            ]
            is_repeated = names[position] and alike.count(names[position]) > 1
            currencies = set(filter(None, map(currency_in, alike)))
            if (is_repeated or len(currencies) > 1) and name not in options.columns:
                cause = f"column {name} appears twice; pick one with --column {name}=NUMBER"
                raise InputError(cause, grid.source)
    elif twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"column {twice[0]!r} appears twice", grid.source)
    figures = {word for column in FIGURE_COLUMNS for word in column_names(column, with_vendors)}
    return Header(
        filtered(grid, options.filters, columns),
        required,
        columns,
        [position for position, name in enumerate(folded) if name in figures],
        any(column_names(name).get(folded[columns[name]], True) for name in required),
    )


def in_our_words(header: Header, named: Container[str] = ()) -> Header:
    """In a folder's table that has our required names, other columns are the user's own."""
    names = [_as_ours(cell) for cell in header.grid.without_units or header.grid.header]
    if header.grid.delimiter is None or not set(header.required) <= set(names):
        return header
    columns = dict(header.columns)
    for name, position in header.columns.items():
        if cell_at(names, position) != name and name not in named:
            logger.warning(
                "%s: column %r is ignored; to have it read, name it %s",
                *(header.grid.source, header.grid.header[position].strip(), name),
            )
            del columns[name]
    return replace(header, columns=columns)


def locate(
    cells: Cells, wanted: Sequence[str], options: FormatOptions, with_vendors: bool = True
) -> dict[str, int]:
    """What the user names goes first, then our own names. No cell serves two columns."""
    found = {
        column: position
        for column, reference in options.columns.items()
        if column in wanted and (position := position_of(reference, cells)) is not None
        if not options.has_header or is_wording([cells[position] or "unnamed"])
    }
    unnamed = [column for column in wanted if column not in options.columns]
    names, by_word = [_as_ours(cell) for cell in cells], defaultdict(list)
    for position, cell in enumerate(cells):
        by_word[_folded(cell, options.currency, with_vendors)].append(position)
    for column in unnamed:
        if column in names and names.index(column) not in found.values():
            found[column] = names.index(column)
    for column in unnamed:
        for word in column_names(column, with_vendors):
            for position in by_word.get(word, ()):
                fits = "%" not in cells[position] or column in _FRACTION_COLUMNS
                if fits and position not in found.values():
                    found.setdefault(column, position)
    return found


def _distance(missing: list[str], grid: Grid) -> tuple[int, bool, int]:
    return len(missing), not is_wording(grid.header), -len(filled(grid.header))


def _way_out(column: str, nearest: Grid | Path) -> str:
    if not isinstance(nearest, Grid):
        return "It is empty, or has no cells divided by commas, semicolons, tabs or |"
    cells = filled(nearest.header)
    shown = ", ".join(repr(cell[:40]) for cell in cells[:_MOST_SHOWN])
    shown += ", ..." * (len(cells) > _MOST_SHOWN)
    if is_wording(cells):
        return f"This line has {shown}; name the column with --column {column}=HEADER"
    return f"This line has {shown}; for such rows, give --no-header and --column {column}=NUMBER"


@lru_cache(maxsize=1 << 12)
def _as_ours(cell: str) -> str:
    return "_".join(cell.strip().strip('"').lower().split())


@lru_cache(maxsize=1 << 12)
def _folded(cell: str, currency: str | None, takes_any_currency: bool) -> str:
    """A unit is dropped only if it changes nothing: "Close (USD)" is no close in pesos."""
    if takes_any_currency and (named := currency_in(cell)) and currency in (None, named):
        return fold(without_currency(cell))
    cell = cell.translate(_SIGNS_AS_CODES)
    return fold(re.sub(rf"[ (\[]{currency}\W*$", "", cell, flags=re.I) if currency else cell)
