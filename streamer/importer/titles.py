"""What a table leaves to its title, its sheet's name or its file's name: a symbol or a day."""

import re
import unicodedata
from datetime import date
from pathlib import Path

from streamer.importer.symbols import SYMBOL_SHAPE, Symbols
from streamer.market.spellings import BLOOMBERG_TICKER
from streamer.model.errors import InputError, Source
from streamer.tables.cells import filled
from streamer.tables.dates import dates_within
from streamer.tables.format_options import DateOrder
from streamer.tables.grid import Grid, Sheet
from streamer.tables.synonyms import fold

_AROUND_A_SYMBOL = re.compile(
    r"(datos|dados) hist[oó]ricos( del?)?|stock price history|historical data|"
    r"cotizaciones hist[oó]ricas|\(\d+\)$|(_us)?_d$|"
    r"(?<![^\W_])(dividendo?s?|proventos|(stock[ _])?(splits?|data)|actions|history|prices|daily)"
    r"(?![^\W_])",
    re.IGNORECASE,
)
_YAHOO_SUFFIX = re.compile(r"\.(BA|MX|SA)$")
_NO_SYMBOLS = re.compile(
    r"(prices?|precios?|precos|closes?|cierres|cotizaciones|cotacoes|data|datos|dados|table|tabla|"
    r"download|export|output|report|reporte|untitled|history|historicos?|book|libro|pasta|sheet|"
    r"hoja|planilha|plan|bloomberg|economatica)\d*|grid\d+|\d{6,}"
)
_AS_OF = re.compile(r"\b(as (of|at|on)|holdings|al|dia|cartera|carteira|vigen\w+)\b", re.IGNORECASE)
_OF_THE_FUND = re.compile(r"inception|launch|inicio|início|lanzamiento|constituci", re.IGNORECASE)


def stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def bare_name(name: str) -> str:
    """In capitals, and without the words that vendors put around a symbol."""
    return _AROUND_A_SYMBOL.sub("", unicodedata.normalize("NFC", name)).strip(" -_.").upper()


def symbol_in_name(name: str, symbols: Symbols) -> str | None:
    """GGAL for GGAL.BA, for "Datos históricos GGAL" and for ggal_dividends."""
    name = bare_name(name)
    if symbols.knows(name):
        return name
    bare = _YAHOO_SUFFIX.sub("", name)
    is_shaped = SYMBOL_SHAPE.fullmatch(bare) and "=" not in bare
    is_symbol = is_shaped and not _NO_SYMBOLS.fullmatch(fold(bare))
    if not (is_symbol or BLOOMBERG_TICKER.fullmatch(bare)):
        return None
    is_another_listing = symbols.has_price_currency(bare) and not symbols.may_drop_exchange(name)
    return name if is_another_listing and not symbols.is_renamed(bare) else bare


def symbol_in_title(grid: Grid) -> str | None:
    """Only Bloomberg's tickers can be told from a title's other words."""
    cells = (cell for cells in grid.titles for cell in filled(cells))
    tickers = {cell for cell in cells if BLOOMBERG_TICKER.fullmatch(cell) and _is_coded(cell)}
    return tickers.pop() if len(tickers) == 1 else None


def list_date(sheet: Sheet, grid: Grid, order: DateOrder | None) -> tuple[date, str]:
    """The day of a list that has no column of dates, and where that was found."""
    titles = [", ".join(cells) for cells in grid.titles]
    titles = [title for title in titles if not _OF_THE_FUND.search(title)]
    places = (
        ("the title", [title for title in titles if _AS_OF.search(title)]),
        ("the title", titles),
        ("the sheet's name", [sheet.name]),
        ("the file's name", [re.sub(r"_|(?<=[^\W\d])(?=\d{8})", " ", stem(sheet.path))]),
    )
    for place, texts in places:
        readings = (written.readings for text in texts for written in dates_within(text))
        days = {day for by_way in readings for way, day in by_way.items() if order in (None, way)}
        if len(days) == 1:
            return days.pop(), place
        if days:
            either = " or ".join(map(str, sorted(days)))
            cause = f"the date in {place} may be {either}; give --date, or --dates for its order"
            raise InputError(cause, Source(grid.path))
    cause = "no column, title or name has a date; give --date, or --column date=HEADER"
    raise InputError(cause, grid.source)


def _is_coded(ticker: str) -> bool:
    """As "GGAL AR Equity" is, and "Price Index" is not."""
    return ticker.rpartition(" ")[0].isupper() and ticker.count(" ") == 2
