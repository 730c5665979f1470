"""Reading holdings.csv."""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from streamer.market.config.settings import Settings
from streamer.market.files.weights import WrittenWeight, as_fractions, unit_of, weight_in
from streamer.model.errors import InputError, Report, Source, suggest
from streamer.tables.format_options import FormatOptions
from streamer.tables.header import NoHeaderError, locate
from streamer.tables.reader import Row, Table
from streamer.tables.synonyms import as_named

HOLDING_COLUMNS = ("effective", "index", "symbol")
AMOUNT_COLUMNS = ("shares", "weight")  # a basket has one of them


@dataclass(frozen=True)
class Holdings:
    """An index's whole basket from the open of `effective`, after that day's actions.

    It has either `shares` or `weights`. `sources` also has the symbols that were given zero.
    """

    effective: date
    shares: dict[str, float]
    sources: dict[str, Source]
    origin: str = "holdings"
    chosen: Collection[str] = ()  # by a review, which includes any that have left since
    weights: dict[str, float] = field(default_factory=dict)

    @property
    def members(self) -> Collection[str]:
        return (self.weights or self.shares).keys()

    def __str__(self) -> str:
        return f"{self.origin} of {self.effective}"


def holdings_table(path: Path, format_options: FormatOptions) -> Table:
    """Beside shares that every row has, a column of weights is the user's own."""
    table = Table(path, (*HOLDING_COLUMNS, "shares"), format_options=format_options)
    try:
        header = table.header
    except NoHeaderError as no_shares:
        table = Table(path, (*HOLDING_COLUMNS, "weight"), format_options=format_options)
        try:
            return Table.under(table.header, format_options)
        except NoHeaderError as no_weight:
            raise min(no_shares, no_weight, key=lambda error: len(error.missing)) from None
    weight = locate(header.grid.header, ("weight",), format_options)
    if weight and not all(row.cell("shares") for row in table.rows()):
        return Table.under(replace(header, columns=header.columns | weight), format_options)
    return table


def read_holdings(
    path: Path,
    settings: Settings,
    format_options: FormatOptions,
    report: Report,
    signed_indices: Container[str] = (),
) -> dict[str, list[Holdings]]:
    """An index that was once signed may be retired, and leave its rows behind."""
    baskets: dict[tuple[str, date], Holdings] = {}
    weights: dict[tuple[str, date], dict[str, WrittenWeight]] = defaultdict(dict)

    def take(row: Row) -> None:
        effective, symbol = row.date("effective"), row.text("symbol")
        if (index := row.cell("index")) not in settings.index:
            index = as_named(row.text("index"), settings.index)
        if index not in settings.index:
            if index in signed_indices:
                return
            raise row.error(f"market.toml has no index {index!r}; {suggest(index, settings.index)}")
        if parent := settings.index[index].parent:
            raise row.error(f"{index} takes its holdings from {parent}")
        shares, key = row.number("shares"), (index, effective)
        if shares is None and "shares" in table.columns and not row.cell("weight"):
            raise row.error("shares is empty" + ", and so is weight" * (key in weights))
        weight = weight_in(row) if shares is None else None
        if (basket := baskets.get(key)) is None:
            basket = baskets[key] = Holdings(effective, {}, {})
        elif (weight is not None) != (key in weights):
            has = "has shares" if weight is None else "has no shares"
            cause = f"this row {has}, unlike line {min(basket.sources.values()).line}"
            raise row.error(f"{cause}; a basket is all in shares or all in weights")
        if symbol in basket.sources:
            first_line = basket.sources[symbol].line
            raise row.error(f"{symbol} is already in this basket, on line {first_line}")
        basket.sources[symbol] = row.source
        if weight is not None:
            weights[key][symbol] = weight
        elif shares:
            basket.shares[symbol] = shares

    try:
        table = holdings_table(path, format_options)
    except InputError as error:
        report(error)
        return {}
    table.for_each(take, report)
    by_index = defaultdict(list)
    for (index, effective), basket in sorted(baskets.items()):
        if written := weights.get((index, effective)):
            basket = _weighted(basket, index, written, report)
        by_index[index].append(basket)
    return dict(by_index)


def _weighted(
    basket: Holdings, index: str, written: Mapping[str, WrittenWeight], report: Report
) -> Holdings:
    try:
        name = f"{index} on {basket.effective}"
        unit = unit_of(written.values(), name, min(basket.sources.values()))
    except InputError as error:
        report(error)
        unit = 1.0  # `check` goes on, and is not to find the basket missing as well
    return replace(basket, origin="weights", weights=as_fractions(written, unit))
