"""Which of a file's sheets are imported, and the symbol of one that has no column for it."""

import logging
from dataclasses import replace

from streamer.importer.layout import Layout
from streamer.importer.options import ImportOptions
from streamer.importer.symbols import Symbols, checked_symbol, some_of
from streamer.importer.titles import bare_name, stem, symbol_in_name, symbol_in_title
from streamer.market.spellings import spelling
from streamer.model.errors import InputError, Source
from streamer.tables.grid import Sheet
from streamer.tables.synonyms import fold

logger = logging.getLogger(__name__)


def chosen_sheets(
    found: list[Layout], sheets: list[Sheet], options: ImportOptions, symbols: Symbols
) -> list[Layout]:
    """Of several: those asked for, or the one named like the file, or one for each symbol."""
    path = sheets[0].path
    if len(found) > 1 and not options.format_options.sheets:
        if alike := [layout for layout in found if fold(layout.sheet.name) == fold(stem(path))]:
            found = alike[:1]
        elif options.symbol or not all(_is_of_a_symbol(layout, symbols) for layout in found):
            names = some_of(repr(layout.sheet.name) for layout in found)
            cause = f"the sheets {names} each have the columns"
            raise InputError(
                f"{cause}; pick with --sheet NAME, or --sheet '*' for all", Source(path)
            )
    taken = {layout.sheet.name for layout in found}
    if skipped := [repr(sheet.name) for sheet in sheets if sheet.grids and sheet.name not in taken]:
        logger.warning("%s: skipped the sheets %s; --sheet picks one", path, some_of(skipped))
    found = [_with_symbol(layout, len(found) > 1, options, symbols) for layout in found]
    return [*map(_with_sheet_in_messages, found)] if len(sheets) > 1 else found


def _lacks_symbol(layout: Layout) -> bool:
    names_rows = {"symbol", "pair", "curve"} & layout.tracks[0].columns.keys()
    return layout.tracks[0].name is None and not names_rows


def _is_of_a_symbol(layout: Layout, symbols: Symbols) -> bool:
    name = layout.sheet.name.strip()
    is_named = symbols.is_evident(name) and symbol_in_name(name, symbols)
    is_of_one = len(layout.tracks) == 1 and (_lacks_symbol(layout) or layout.tracks[0].name)
    return bool(is_of_one and (is_named or symbol_in_title(layout.header.grid)))


def _check_exchange(written: str, symbol: str, symbols: Symbols, source: Source) -> None:
    theirs, ours = spelling(written).currency, symbols.currency_of(symbol)
    if written != symbol and theirs and ours and theirs != ours:
        logger.warning(
            "%s: %s trades in %s, but is taken for %s, in %s; --symbol gives it its own",
            *(source.path, written, theirs, symbol, ours),
        )


def _with_symbol(
    layout: Layout, is_one_of_several: bool, options: ImportOptions, symbols: Symbols
) -> Layout:
    if not _lacks_symbol(layout):
        return layout
    sheet, grid = layout.sheet, layout.header.grid
    is_evident = symbols.is_evident(sheet.name.strip())
    may_name = is_evident or (is_one_of_several and not sheet.name.isdecimal())
    by_sheet = ("the sheet's name", may_name and symbol_in_name(sheet.name, symbols))
    by_file = ("the file's name", symbol_in_name(stem(sheet.path), symbols))
    names = [by_sheet, by_file] if options.format_options.sheets else [by_file, by_sheet]
    places = [("--symbol", options.symbol), ("the title", symbol_in_title(grid))]
    for place, name in places + ([by_sheet] if is_one_of_several else names):
        if name:
            written = {by_file[0]: stem(sheet.path), by_sheet[0]: sheet.name}.get(place, "")
            _check_exchange(bare_name(written), name, symbols, grid.source)
            track = layout.tracks[0]._replace(name=checked_symbol(name, grid.source))
            return layout._replace(tracks=[track], grounds=(f"symbol {name} from {place}",))
    if is_one_of_several:
        cause = f"the sheet {sheet.name!r} is not named for a symbol"
        raise InputError(f"{cause}; import it alone, with --sheet and --symbol", Source(sheet.path))
    raise InputError(
        "there is no symbol column, and the file's name is no symbol; give --symbol, or "
        "--column symbol=HEADER",
        Source(sheet.path),
    )


def _with_sheet_in_messages(layout: Layout) -> Layout:
    path, name = layout.sheet.path, layout.sheet.name.replace("/", "-")
    grid = replace(layout.header.grid, path=path.with_name(f"{path.name} [{name}]"))
    return layout._replace(header=replace(layout.header, grid=grid))
