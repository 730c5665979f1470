"""A market folder, read whole and checked."""

import logging
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from sys import intern
from typing import TypeVar

from streamer.market.actions import read_actions
from streamer.market.calendar import Calendar
from streamer.market.settings import Settings
from streamer.market.table import Row, Table
from streamer.market.toml import TomlFile
from streamer.model.actions import Action
from streamer.model.errors import InputError, Source, suggest

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Holdings:
    """An index's whole basket from the open of `effective`."""

    effective: date
    shares: dict[str, float]
    sources: dict[str, Source]


@dataclass(frozen=True)
class Fixing:
    day: date
    pair: str
    rate: float


@dataclass(frozen=True, kw_only=True)
class Market:
    """Everything dated is in order of date."""

    folder: Path
    toml: TomlFile
    settings: Settings
    calendar: Calendar
    closes: dict[date, dict[str, float]]
    holdings: dict[str, list[Holdings]]
    actions: list[Action]
    fixings: list[Fixing]

    def actions_between(self, after: date, until: date) -> Sequence[Action]:
        return _between(self.actions, lambda action: action.ex_date, after, until)

    def fixings_between(self, after: date, until: date) -> Sequence[Fixing]:
        return _between(self.fixings, lambda fixing: fixing.day, after, until)

    def holdings_between(self, index: str, after: date, until: date) -> Holdings | None:
        """The last basket that takes effect in the period, if any does."""
        baskets = _between(self.holdings.get(index, []), lambda h: h.effective, after, until)
        return baskets[-1] if baskets else None


Dated = TypeVar("Dated")


def _between(
    items: Sequence[Dated], dated: Callable[[Dated], date], after: date, until: date
) -> Sequence[Dated]:
    return items[bisect_right(items, after, key=dated) : bisect_right(items, until, key=dated)]


def settings_file(folder: Path) -> TomlFile:
    if not folder.is_dir():
        raise InputError("not a folder; `streamer init` writes a market folder", Source(folder))
    return TomlFile(folder / "market.toml")


def read_market(folder: Path) -> Market:
    toml = settings_file(folder)
    settings = toml.read(Settings)
    closes = _read_closes(folder / "prices.csv")
    holdings, actions, fx = (folder / name for name in ("holdings.csv", "actions.csv", "fx.csv"))
    calendar_source = toml.source("market", "calendar")
    market = Market(
        folder=folder,
        toml=toml,
        settings=settings,
        calendar=Calendar(settings.market.calendar, settings.calendar, [*closes], calendar_source),
        closes=closes,
        holdings=_read_holdings(holdings, settings) if holdings.exists() else {},
        actions=read_actions(actions) if actions.exists() else [],
        fixings=_read_fixings(fx) if fx.exists() else [],
    )
    _warn_of_stray_actions(market)
    return market


def _read_closes(path: Path) -> dict[date, dict[str, float]]:
    days: dict[date, dict[str, float]] = defaultdict(dict)
    for row in Table(path, ("date", "symbol", "close")):
        closes = days[row.date("date")]
        symbol = intern(row.text("symbol"))
        if close := row.number("close"):
            _set_once(closes, symbol, close, row)
    if not days:
        raise InputError("there are no closes", Source(path))
    return dict(sorted(days.items()))


def _read_holdings(path: Path, settings: Settings) -> dict[str, list[Holdings]]:
    baskets: dict[tuple[str, date], Holdings] = {}
    for row in Table(path, ("effective", "index", "symbol", "shares")):
        index, effective, symbol = row.text("index"), row.date("effective"), row.text("symbol")
        if index not in settings.index:
            raise row.error(f"market.toml has no index {index!r}; {suggest(index, settings.index)}")
        basket = baskets.setdefault((index, effective), Holdings(effective, {}, {}))
        if symbol in basket.sources:
            first_line = basket.sources[symbol].line
            raise row.error(f"{symbol} is already in this basket, on line {first_line}")
        if (shares := row.number("shares")) is None:
            raise row.error("shares is empty")
        basket.sources[symbol] = row.source
        if shares:
            basket.shares[symbol] = shares
    by_index = defaultdict(list)
    for index, effective in sorted(baskets):
        by_index[index].append(baskets[index, effective])
    return dict(by_index)


def _read_fixings(path: Path) -> list[Fixing]:
    days: dict[date, dict[str, float]] = defaultdict(dict)
    pairs = set()
    for row in Table(path, ("date", "pair", "rate")):
        day, pair = row.date("date"), row.text("pair").upper()
        if not re.fullmatch("[A-Z]{6}", pair):
            raise row.error(f"pair {pair!r} is not two currency codes, such as USDARS")
        if (inverse := pair[3:] + pair[:3]) in pairs:
            raise row.error(f"{pair} is quoted as {inverse} too; keep to one of them")
        pairs.add(pair)
        if row.cell("rate"):
            _set_once(days[day], pair, row.positive("rate"), row)
    return [Fixing(day, *fixing) for day in sorted(days) for fixing in days[day].items()]


def _set_once(prices: dict[str, float], symbol: str, price: float, row: Row) -> None:
    if (earlier := prices.setdefault(symbol, price)) != price:
        raise row.error(f"{symbol} is at {price} here, and at {earlier} earlier for the same date")


def _warn_of_stray_actions(market: Market) -> None:
    known = {action.target for action in market.actions}.union(*market.closes.values())
    for action in market.actions:
        if action.symbol not in known:
            logger.warning("%s: %s has no close in prices.csv", action.source, action.symbol)
