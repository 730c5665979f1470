"""Reading dividends and splits as vendors export them."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from streamer.importer.layout import Layout, Track, report_rows
from streamer.importer.options import ImportOptions
from streamer.importer.symbols import Symbols, checked_symbol
from streamer.model.actions import CASH_PAYMENTS, STOCK_PAYMENTS, Action, ActionType
from streamer.model.errors import Source
from streamer.tables.numbers import ratio_terms
from streamer.tables.reader import Row
from streamer.tables.synonyms import fold

logger = logging.getLogger(__name__)

_TYPES: dict[str, ActionType] = {
    **{fold(kind): kind for kind in (*CASH_PAYMENTS, *STOCK_PAYMENTS, ActionType.SPLIT)},
    "reversesplit": ActionType.SPLIT,
    "cd": ActionType.DIVIDEND,  # Polygon's
    "sc": ActionType.SPECIAL_DIVIDEND,
}


def read_actions(layout: Layout, options: ImportOptions, symbols: Symbols) -> list[Action]:
    path, left_out = layout.header.grid.path, Counter[str]()
    by_row: dict[tuple[Action, tuple[str, ...]], Action] = {}  # instalments differ in other cells

    def take(row: Row) -> None:
        in_row = [action for track in layout.tracks for action in _actions(row, track, symbols)]
        left_out.update(["with no action"] * (not in_row))
        for action in in_row:
            if (first := by_row.setdefault((action, tuple(row.cells)), action)) is not action:
                logger.warning("%s: left out, as it repeats line %s", row.source, first.source.line)

    layout.read("dividends and splits", options.format_options, take)
    if not (actions := [*by_row.values()]):
        logger.warning("%s: it has no dividend and no split", path)
        return []
    ours = symbols.joined((action.symbol for action in actions), Source(path))
    days = [action.ex_date for action in actions]
    report_rows(layout, f"{len(actions)} actions", days, set(ours.values()), left_out)
    return [replace(action, symbol=ours[action.symbol]) for action in actions]


def has_yahoos_dividends(layout: Layout) -> bool:
    """Yahoo divides a dividend by every split that has come since. Most vendors do not."""
    grid = layout.header.grid
    return any(
        cell.strip() == "Dividends" for cells in (*grid.titles, grid.header) for cell in cells
    )


def _actions(row: Row, track: Track, symbols: Symbols) -> Iterator[Action]:
    named = row.cell("currency").upper()
    if named and not re.fullmatch("[A-Z]{3}", named):
        raise row.error(f"currency {named!r} is not a code such as USD")
    due = symbols.currency_of(track.name or row.cell("symbol"))
    for kind, figure in _figures(row, track, named or due):
        symbol = track.name or checked_symbol(row.cell("symbol"), row.source)
        action = Action(row.date(track.columns["ex_date"]), symbol, kind, row.source)
        if kind in CASH_PAYMENTS:
            currency = "" if named == due else named
            yield replace(action, amount=figure, currency=currency)
        elif kind is not ActionType.SPLIT or figure != 1:
            yield replace(action, ratio=figure)


def _figures(row: Row, track: Track, currency: str | None) -> Iterator[tuple[ActionType, float]]:
    """A column named for a type has that type. Otherwise the row says, or it is the usual one."""
    told = _TYPES.get(fold(row.word("type")))
    present = {name: key for name, key in track.columns.items() if row.has_figure(key)}
    kinds = {
        "dividend": told
        if told in CASH_PAYMENTS or told in STOCK_PAYMENTS
        else ActionType.DIVIDEND,
        "split": ActionType.SPLIT,
        "stock_dividend": ActionType.STOCK_DIVIDEND,
    }
    if "split_to" in present:
        yield ActionType.SPLIT, row.positive("split_to") / row.positive("split_from")
        return
    if not kinds.keys() & track.columns.keys():
        if row.cell("type") and not told:
            raise row.error(
                f"type {row.cell('type')!r} is no dividend or split; leave such rows out with "
                "--where, or say what the figure is with --column dividend=HEADER or split=HEADER"
            )
        usual = ActionType.DIVIDEND if "amount" in present else ActionType.SPLIT
        kind = told or usual
        names = ("amount",) if kind in CASH_PAYMENTS else ("ratio", "amount")
        kinds = dict.fromkeys([name for name in names if name in present][:1], kind)
    for name, kind in kinds.items():
        if key := present.get(name):
            if kind in CASH_PAYMENTS:
                figure = row.number(key, currency=currency)
            else:
                units = "%" * (kind in STOCK_PAYMENTS)
                figure = row.ratio(key) if ratio_terms(row.cell(key)) else row.number(key, units)
            if figure and row.word("type") == "reverse_split" and figure >= 1:
                raise row.error("a reverse split has a ratio under 1, new for old, such as 1:10")
            if figure:
                yield kind, figure
