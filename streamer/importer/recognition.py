"""Telling what an outside file holds, and where in it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from streamer.importer.layout import ACTION_FIGURES, DAY_COLUMNS, Layout
from streamer.importer.narrow import NarrowTables
from streamer.importer.options import ImportOptions
from streamer.importer.series_layouts import known_series, listed_series, named_series
from streamer.importer.sheet_choice import chosen_sheets
from streamer.importer.symbols import Symbols
from streamer.importer.titles import list_date
from streamer.importer.wide import wide_layout
from streamer.importer.wide_header import WideHeader
from streamer.model.errors import InputError, Source
from streamer.tables.grid import Sheet, read_sheets
from streamer.tables.header import NoHeaderError

Finder = Callable[[Sheet], Layout | None]


def recognise(path: Path, options: ImportOptions, symbols: Symbols) -> list[Layout]:
    """Each finder is tried on every sheet, and the first to find anything wins."""
    sheets, narrow = read_sheets(path, options.format_options), NarrowTables(options)
    for find in _finders(narrow, options, symbols):
        if found := [layout for layout in map(find, sheets) if layout]:
            chosen = chosen_sheets(found, sheets, options, symbols)
            return [_completed(layout, options) for layout in chosen]
    raise _failure(path, narrow.misses)


def _finders(narrow: NarrowTables, options: ImportOptions, symbols: Symbols) -> Sequence[Finder]:
    known, listed = (partial(find, options=options) for find in (known_series, listed_series))
    stacked, compound, plain = (
        partial(wide_layout, way=way, options=options, symbols=symbols)
        for way in (WideHeader.stacked, WideHeader.compound, WideHeader.plain)
    )
    named_columns = options.format_options.columns.keys() - {"date"}
    if options.index is not None:
        only_weights = options.weights or "weight" in named_columns
        if "shares" in named_columns and not only_weights:
            return [narrow.holdings]
        return [narrow.weights] if only_weights else [narrow.holdings, narrow.weights]
    if options.pair or options.curve:
        return [known, partial(named_series, options=options, misses=narrow.misses)]
    if options.wide:
        return [plain]
    if named_columns & {*ACTION_FIGURES} or (options.actions and named_columns):
        return [narrow.actions]
    if options.actions:
        return [stacked, narrow.actions, compound, plain]
    if named_columns:
        return [listed, narrow.evident_actions, narrow.closes]
    series = [] if options.symbol else [known, listed]
    return [*series, stacked, narrow.evident_actions, narrow.closes, compound, plain]


def _completed(layout: Layout, options: ImportOptions) -> Layout:
    """With its one day, if its rows have none."""
    grid, read = layout.header.grid, {"date", *layout.tracks[0].columns}
    if unused := sorted(options.format_options.columns.keys() - read):
        cause = f"this is taken for {layout.table}, which have no column {unused[0]}"
        raise InputError(f"{cause}; give --index, --actions, --fx or --curve", grid.source)
    if DAY_COLUMNS[layout.table] in layout.header.columns:
        return layout
    order = options.format_options.dates
    day, place = (options.day, "--date") if options.day else list_date(layout.sheet, grid, order)
    return layout._replace(day=day, grounds=(*layout.grounds, f"date {day} from {place}"))


def _failure(path: Path, misses: Sequence[NoHeaderError]) -> InputError:
    if not misses:
        cause = "no line names symbols above rows that begin with a date; give --column date=HEADER"
        return InputError(cause, Source(path))
    miss = min(misses, key=lambda miss: len(miss.missing))
    cause = str(miss).removeprefix(f"{miss.source}: ")
    if "shares" in miss.missing:
        return InputError(f"{cause}. For weights, the column is weight", miss.source)
    if "close" not in miss.missing:
        return miss
    return InputError(
        f"{cause}. If each header is a symbol, give --wide; for holdings, give --index; for "
        "dividends or splits, --actions; for rates, --fx or --curve",
        miss.source,
    )
