"""Importing a fund's or an index's holdings into holdings.csv."""

import logging
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import takewhile
from math import fsum, isclose
from pathlib import Path
from typing import NamedTuple

from streamer.importer.layout import Layout, Track
from streamer.importer.members import why_no_security
from streamer.importer.options import ImportOptions
from streamer.importer.symbols import Symbols, checked_symbol, some_of
from streamer.importer.target_folder import TargetFolder
from streamer.importer.target_table import Record, plain_number
from streamer.market.files.weights import (
    WrittenWeight,
    as_fractions,
    unit_of,
    weight_in,
    written_weight,
)
from streamer.model.errors import InputError, Source
from streamer.tables.cells import Cells, filled
from streamer.tables.grid import is_wording
from streamer.tables.reader import Row
from streamer.tables.rows import TOTAL

logger = logging.getLogger(__name__)

_ONLY_CLUES = ("name", "close")  # to what a row is, and to when it can be held


class Amounts(NamedTuple):
    """A basket's figures, and the `column` that they go to: shares or weight."""

    column: str
    by_symbol: dict[str, float]

    def without(self, symbols: Container[str]) -> "Amounts":
        rest = {symbol: n for symbol, n in self.by_symbol.items() if symbol not in symbols}
        if self.column == "weight" and (total := fsum(rest.values())):
            # To 15 digits, so that 7% is written as 0.07.
            rest = {symbol: float(f"{weight / total:.15g}") for symbol, weight in rest.items()}
        return Amounts(self.column, rest)

    def matches(self, other: "Amounts") -> bool:
        if not self.column == other.column == "weight":
            return self == other
        ours, theirs = self.by_symbol, other.by_symbol
        symbols = ours.keys() | theirs.keys()
        return all(isclose(ours.get(s, 0), theirs.get(s, 0), rel_tol=1e-12) for s in symbols)


@dataclass
class ImportedBasket:
    """`priced` has the members whose price on the basket's day is in the file."""

    path: Path
    amounts: Amounts
    priced: set[str] = field(default_factory=set)


def import_holdings(
    layouts: Sequence[Layout], folder: TargetFolder, options: ImportOptions
) -> None:
    index, target = options.index or "", folder.table("holdings")
    incoming: dict[date, ImportedBasket] = {}
    for layout in layouts:
        for day, basket in _read(layout, options, folder.symbols).items():
            if not (first := incoming.setdefault(day, basket)).amounts.matches(basket.amounts):
                raise InputError(f"{first.path} has another basket for {day}", Source(basket.path))
    records: dict[date, list[Record]] = defaultdict(list)
    for record in target.records:
        if record["index"].casefold() == index.casefold():
            records[date.fromisoformat(record["effective"])].append(record)
    stored = {day: _stored(rows) for day, rows in records.items()}
    for day, amounts, path in _as_they_can_be_held(incoming, stored, folder, options):
        if day in stored and stored[day].matches(amounts):
            target.outcomes["there already"] += 1
            continue
        if day in stored and not options.replace:
            cause = f"{target.path} has another basket for {index} on {day}"
            raise InputError(f"{cause}; --replace takes the new one", Source(path))
        target.remove(records[day])
        for symbol, count in sorted(amounts.by_symbol.items()):
            cells = {"index": index, "symbol": symbol, amounts.column: plain_number(count)}
            target.add({"effective": day.isoformat(), **cells})
        target.outcomes["changed" if day in stored else "added"] += 1


def _stored(records: Sequence[Record]) -> Amounts:
    if any(record.get("shares") or not record.get("weight") for record in records):
        return Amounts("shares", {row["symbol"]: float(row.get("shares") or 0) for row in records})
    weights = {row["symbol"]: written_weight(row["weight"].strip()) for row in records}
    numbers = {symbol: weight.number if weight else 0.0 for symbol, weight in weights.items()}
    return Amounts("weight", numbers).without(())


def _as_they_can_be_held(
    incoming: dict[date, ImportedBasket],
    stored: dict[date, Amounts],
    folder: TargetFolder,
    options: ImportOptions,
) -> Iterator[tuple[date, Amounts, Path]]:
    """A newcomer whose first price is the close of its basket's day cannot be held from the open.

    It joins the day after. So it is with every newcomer when a fund's own files are the prices.
    """
    closes = folder.price_records()
    held_before = {day: amounts.by_symbol.keys() for day, amounts in stored.items()}
    members = held_before | {day: new.amounts.by_symbol.keys() for day, new in incoming.items()}
    days = sorted(members)
    for previous_day, day in zip([days[0], *days], days, strict=False):
        if (basket := incoming.get(day)) is None:
            continue
        next_day = day + timedelta(days=1)
        late = {
            symbol
            for symbol in members[day] - members[previous_day]
            if symbol in basket.priced or day in closes[symbol]
            if not any(previous_day <= priced_day < day for priced_day in closes[symbol])
        }
        if day in stored and not options.replace:
            # What an earlier import settled stands, whatever prices have come since.
            late = (members[day] - held_before[day]) & set(held_before.get(next_day, ()))
        if (held := basket.amounts.without(late)).by_symbol:
            yield day, held, basket.path
        if late:
            logger.info(
                "%s: held only after the close of %s, having no price before it: %s",
                *(basket.path, day, some_of(sorted(late))),
            )
            if next_day not in incoming:
                yield next_day, basket.amounts.without(()), basket.path


def _read(layout: Layout, options: ImportOptions, symbols: Symbols) -> dict[date, ImportedBasket]:
    path, indices = layout.header.grid.path, set[str]()
    column = "weight" if "weight" in layout.tracks[0].columns else "shares"
    baskets: dict[date, ImportedBasket] = defaultdict(
        lambda: ImportedBasket(path, Amounts(column, {}))
    )
    weights: dict[date, dict[str, WrittenWeight]] = defaultdict(dict)
    weights_left_out: dict[date, list[WrittenWeight]] = defaultdict(list)
    left_out: dict[str, list[str]] = defaultdict(list)

    def take(row: Row) -> None:
        if why := why_no_security(row, symbols):
            name = filled([row.cell("name"), row.cell("symbol"), *row.cells])[0]
            left_out[why].append(f"{name[:40]!r} on line {row.line}")
            has_day = layout.day or row.cell("effective")
            if why != "of totals" and has_day and (weight := written_weight(row.cell("weight"))):
                is_total = any(TOTAL.fullmatch(cell) for cell in filled(row.cells))
                weights_left_out[layout.day or row.date("effective")] += [weight] * (not is_total)
            return
        indices.add(row.cell("index").casefold())
        if len(indices) > 1:
            raise row.error(f"this is a second index; keep one with --where index={options.index}")
        symbol = checked_symbol(row.cell("symbol"), row.source)
        basket = baskets[day := layout.day or row.date("effective")]
        if symbol in basket.amounts.by_symbol or symbol in weights[day]:
            raise row.error(f"{symbol} is already in this basket; --where can leave a row out")
        if not row.cell(column):
            raise row.error(f"{column} is empty; --where 'symbol!={symbol}' leaves the row out")
        if column == "weight":
            weights[day][symbol] = weight_in(row)
        else:
            basket.amounts.by_symbol[symbol] = row.number("shares") or 0.0
        if row.has_figure("close") and row.cell("close").strip("0.,"):
            basket.priced.add(symbol)

    read = {name: key for name, key in layout.tracks[0].columns.items() if name not in _ONLY_CLUES}
    _first_table(layout._replace(tracks=[Track(None, read)])).read(
        "holdings", options.format_options, take
    )
    if not baskets:
        raise InputError("there are no holdings", Source(path))
    for day, basket in baskets.items() if column == "weight" else ():
        name = f"{options.index} on {day}"
        basket.amounts.by_symbol.update(_fractions(weights[day], weights_left_out[day], name, path))
    theirs = (symbol for basket in baskets.values() for symbol in basket.amounts.by_symbol)
    ours = symbols.joined(theirs, Source(path))
    for day, basket in baskets.items():
        renamed = {ours[symbol]: count for symbol, count in basket.amounts.by_symbol.items()}
        if len(renamed) < len(basket.amounts.by_symbol):
            raise InputError(f"--rename gives two members of {day} one symbol", Source(path))
        basket.amounts = Amounts(column, renamed)
        basket.priced = {ours[symbol] for symbol in basket.priced if symbol in ours}
        logger.info("%s: %d members of %s from %s", path, len(renamed), options.index, day)
    for why, names in left_out.items():
        level = logging.WARNING if why == "with no symbol" else logging.INFO
        logger.log(level, "%s: left out %d rows %s: %s", path, len(names), why, some_of(names))
    return baskets


def _fractions(
    weights: dict[str, WrittenWeight], left_out: list[WrittenWeight], basket: str, path: Path
) -> dict[str, float]:
    """A fund's cash counts towards the 100%, and is then shared out among the members."""
    try:
        unit = unit_of(weights.values(), basket, Source(path))
    except InputError:
        if not left_out or not any(weight.number for weight in weights.values()):
            raise
        unit = unit_of([*weights.values(), *left_out], basket, Source(path))
    total = fsum(weight.fraction(unit) for weight in weights.values())
    if not isclose(total, 1):
        said = f"{100 * total:.6g}%"
        logger.warning("%s: the members of %s weigh %s, and are rescaled", path, basket, said)
    return as_fractions(weights, unit)


def _first_table(layout: Layout) -> Layout:
    """Vanguard follows its shares with tables of bonds and of reserves, under other headers."""
    grid = layout.header.grid
    headings = set(filled(grid.header))

    def begins_another(cells: Cells) -> bool:
        texts = set(filled(cells))
        return texts != headings and len(texts & headings) > 1 and is_wording(cells)

    end = next((line for line, cells in grid.rows() if begins_another(cells)), None)
    if end is None:
        return layout
    logger.warning("%s: another table begins here, and is left out", Source(grid.path, end))
    first = replace(grid, rows=lambda: takewhile(lambda row: row[0] < end, grid.rows()))
    return layout._replace(header=replace(layout.header, grid=first))
