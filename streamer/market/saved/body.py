"""Telling a table's rows from the blank lines among them and the footers below."""

import logging
import re
from collections.abc import Callable, Iterator

from streamer.market.saved.dates import parse_date
from streamer.market.saved.grid import Cells
from streamer.market.saved.header import Header
from streamer.market.saved.numbers import parse_numeral
from streamer.model.errors import Source

logger = logging.getLogger(__name__)

Shortcut = Callable[[Cells], bool]

_END_OF_FILE = "\x1a"  # from DOS, which `copy` still appends
_FOOTER = re.compile(
    r"[#*©]|(?:sub|grand |gran |quantidade teórica )?total(?:es|s)?\b|\(?\d+ (?:rows|filas)\b"
    r"|(?:source|fuente|not[ae]s?|sum|suma|average|promedio|redutor|line count)\b"
    r"|(?:generat|export|download)ed\b|(?:gener|export|descarg)ado\b",
    re.IGNORECASE,
)


def body(
    header: Header, shortcut: Shortcut | None = None, quietly: bool = False
) -> Iterator[tuple[int, Cells]]:
    """A `shortcut` sees each full row first, and says whether it has dealt with it."""
    notes: list[tuple[int, Cells]] = []  # footers, unless a row comes after them
    width, dates = header.width, header.dates
    for line, cells in header.grid.rows():
        is_full = len(cells) == width or (len(cells) > width and not any(cells[width:]))
        if is_full and shortcut and not notes and shortcut(cells):
            continue
        if "".join(cells).strip() in ("", _END_OF_FILE) or cells == header.grid.header:
            continue
        if _is_note(header, dates, cells):
            notes.append((line, cells))
        else:
            yield from notes
            notes.clear()
            yield line, cells
    if notes and not quietly:
        source, text = Source(header.grid.path, notes[0][0]), _filled(notes[0][1])[0]
        logger.info("%s: the rest is taken for a footer: %r", source, text[:40])


def _is_note(header: Header, dates: list[int], cells: Cells) -> bool:
    """Never a row with a date, and a row with a figure only if it is labelled as a total."""
    for position in dates:
        cell = cells[position].strip() if position < len(cells) else ""
        if (cell[:1].isdigit() and not _FOOTER.match(cell)) or parse_date(cell):
            return False
    filled = _filled(cells)
    if _FOOTER.match(filled[0]):
        return True
    required = (header.columns[name] for name in header.required)
    is_whole = all(position < len(cells) and cells[position].strip() for position in required)
    is_prose = " " in filled[0] and bool(cells[0].strip())
    return is_prose and not is_whole and not any(map(parse_numeral, filled))


def _filled(cells: Cells) -> Cells:
    return [cell.strip() for cell in cells if cell.strip()]
