"""Reading closes, trading activity and exchange rates."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import inf, nan
from pathlib import Path

from streamer.model.derived import forward_symbol
from streamer.model.errors import InputError, Report, Source
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Row, Table

PRICE_COLUMNS = ("date", "symbol", "close")
ACTIVITY_COLUMNS = ("volume", "value", "trades")
FX_COLUMNS = ("date", "pair", "rate")


@dataclass(frozen=True)
class PriceTable:
    """`activity` has, for each day, ACTIVITY_COLUMNS for each of its closes in turn, or NaN.

    `abroad` has the closes of other exchanges on dates that are not among these days.
    """

    path: Path
    closes: dict[date, dict[str, float]] = field(default_factory=dict)
    activity: dict[date, "array[float]"] = field(default_factory=dict)
    abroad: dict[date, dict[str, float]] = field(default_factory=dict)

    def close_before(self, symbol: str, day: date) -> float:
        """Infinite if there is none."""
        earlier = (closes for past, closes in reversed(self.closes.items()) if past < day)
        return next((closes[symbol] for closes in earlier if symbol in closes), inf)


@dataclass(frozen=True)
class Fixing:
    day: date
    pair: str
    rate: float


def read_prices(
    path: Path,
    format_options: FormatOptions,
    report: Report,
    with_activity: bool,
    currencies: Mapping[str, str],
) -> PriceTable:
    """`currencies` has the securities whose figures may bear another sign than the market's."""
    days: dict[date, dict[str, float]] = defaultdict(dict)
    activity: dict[date, array[float]] = defaultdict(lambda: array("d"))
    known_days: dict[str, tuple[dict[str, float], array[float]]] = {}
    known_symbols: dict[str, str] = {}
    table = Table(path, PRICE_COLUMNS, ACTIVITY_COLUMNS if with_activity else (), format_options)
    at_date = at_symbol = at_close = 0
    read_close: Callable[[str], float] = float

    def take(row: Row) -> None:
        nonlocal at_date, at_symbol, at_close, read_close
        day, symbol = row.date("date"), row.text("symbol")
        columns, currency = ("close", *ACTIVITY_COLUMNS * with_activity), currencies.get(symbol)
        close, *figures = (row.figure(column, currency=currency) for column in columns)
        if close and _set_once(days[day], symbol, close, row) and with_activity:
            activity[day].extend(nan if figure is None else figure for figure in figures)
        known_days[row.cell("date")] = days[day], activity[day]
        known_symbols[row.cell("symbol")] = symbol
        at_date, at_symbol, at_close = (table.columns[name] for name in PRICE_COLUMNS)
        read_close = table.quick_readers["close"]

    def take_plain(cells: list[str]) -> bool:
        """The usual row, of a day and a symbol that `take` has passed. There are millions."""
        try:
            closes, figures = known_days[cells[at_date]]
            symbol, close = known_symbols[cells[at_symbol]], read_close(cells[at_close])
            if not close or symbol in closes:
                return False
            if with_activity:
                figures.extend([plain_figure(cells, name) for name in ACTIVITY_COLUMNS])
        except (KeyError, ValueError):
            return False
        closes[symbol] = close
        return True

    def plain_figure(cells: list[str], column: str) -> float:
        text = cells[table.columns[column]] if column in table.columns else ""
        return table.quick_readers[column](text) if text else nan

    table.for_each(take, report, take_plain)
    if not days:
        raise InputError("there are no closes", Source(path))
    return PriceTable(
        path,
        dict(sorted(days.items())),
        {day: figures for day, figures in activity.items() if figures},
    )


def read_fixings(
    path: Path, format_options: FormatOptions, report: Report, with_forwards: bool = False
) -> list[Fixing]:
    days: dict[date, dict[str, float]] = defaultdict(dict)
    pairs = set()

    def take(row: Row) -> None:
        day, pair = row.date("date"), plain_pair(row.text("pair"))
        if not re.fullmatch("[A-Z]{6}", pair):
            raise row.error(f"pair {pair!r} is not two currency codes, such as USDARS")
        if (inverse := pair[3:] + pair[:3]) in pairs:
            raise row.error(f"{pair} is quoted as {inverse} too; keep to one of them")
        pairs.add(pair)
        if rate := row.optional_positive("rate", currency=pair[3:]):
            _set_once(days[day], pair, rate, row)
        if with_forwards and (forward := row.optional_positive("forward", currency=pair[3:])):
            if not rate or not 0.5 < forward / rate < 2:
                raise row.error("forward must be an outright rate, beside that day's spot rate")
            _set_once(days[day], forward_symbol(pair), forward, row)

    Table(path, FX_COLUMNS, ("forward",) * with_forwards, format_options).for_each(take, report)
    return [Fixing(day, *fixing) for day in sorted(days) for fixing in sorted(days[day].items())]


def plain_pair(text: str) -> str:
    """USDARS for usd/ars."""
    return re.sub("^(...)[-/ ]", r"\1", text.upper())


def _set_once(prices: dict[str, float], symbol: str, price: float, row: Row) -> bool:
    """False for a row that only repeats another."""
    if symbol not in prices:
        prices[symbol] = price
        return True
    if (earlier := prices[symbol]) != price:
        raise row.error(f"{symbol} is at {price} here, and at {earlier} earlier for the same date")
    return False
