"""Reading holdings.csv."""

from collections import defaultdict
from collections.abc import Collection, Container
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from streamer.market.config.settings import Settings
from streamer.model.errors import Report, Source, suggest
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Row, Table
from streamer.tables.synonyms import as_named

HOLDING_COLUMNS = ("effective", "index", "symbol", "shares")


@dataclass(frozen=True)
class Holdings:
    """An index's whole basket from the open of `effective`, after that day's actions."""

    effective: date
    shares: dict[str, float]
    sources: dict[str, Source]
    origin: str = "holdings"
    chosen: Collection[str] = ()  # by a review, which includes any that have left since

    def __str__(self) -> str:
        return f"{self.origin} of {self.effective}"


def read_holdings(
    path: Path,
    settings: Settings,
    format_options: FormatOptions,
    report: Report,
    signed_indices: Container[str] = (),
) -> dict[str, list[Holdings]]:
    """An index that was once signed may be retired, and leave its rows behind."""
    baskets: dict[tuple[str, date], Holdings] = {}

    def take(row: Row) -> None:
        effective, symbol = row.date("effective"), row.text("symbol")
        index = as_named(row.text("index"), settings.index)
        if index not in settings.index:
            if index in signed_indices:
                return
            raise row.error(f"market.toml has no index {index!r}; {suggest(index, settings.index)}")
        if parent := settings.index[index].parent:
            raise row.error(f"{index} takes its holdings from {parent}")
        if (shares := row.number("shares")) is None:
            raise row.error("shares is empty")
        if (basket := baskets.get((index, effective))) is None:
            basket = baskets[index, effective] = Holdings(effective, {}, {})
        if symbol in basket.sources:
            first_line = basket.sources[symbol].line
            raise row.error(f"{symbol} is already in this basket, on line {first_line}")
        basket.sources[symbol] = row.source
        if shares:
            basket.shares[symbol] = shares

    Table(path, HOLDING_COLUMNS, format_options=format_options).for_each(take, report)
    by_index = defaultdict(list)
    for index, effective in sorted(baskets):
        by_index[index].append(baskets[index, effective])
    return dict(by_index)
