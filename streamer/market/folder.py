"""A market folder, read whole."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from streamer.market.actions import read_announcements, resolve, settle
from streamer.market.calendar import Calendar
from streamer.market.holdings import Holdings, read_holdings
from streamer.market.prices import Fixing, Prices, read_fixings, read_prices
from streamer.market.securities import Securities, read_securities
from streamer.market.settings import Settings
from streamer.market.toml import TomlFile
from streamer.model.actions import Action, LateDividend
from streamer.model.errors import InputError, Report, Source, stop


@dataclass(frozen=True, kw_only=True, eq=False)
class Market:
    """Everything dated is in order of date. A period leaves out `after` and takes in `until`."""

    folder: Path
    toml: TomlFile
    settings: Settings
    calendar: Calendar
    prices: Prices
    holdings: dict[str, list[Holdings]]
    actions: list[Action]
    late_dividends: list[LateDividend]
    fixings: list[Fixing]
    securities: Securities

    @property
    def closes(self) -> dict[date, dict[str, float]]:
        return self.prices.closes

    @cached_property
    def first_closes(self) -> dict[str, date]:
        """The day on which each symbol first traded."""
        first: dict[str, date] = {}
        for day, closes in self.closes.items():
            first.update(dict.fromkeys(closes.keys() - first.keys(), day))
        return first

    def actions_between(self, after: date, until: date) -> Sequence[Action]:
        return _between(self.actions, lambda action: action.ex_date, after, until)

    def late_dividends_between(self, after: date, until: date) -> Sequence[LateDividend]:
        return _between(self.late_dividends, lambda late: late.booked, after, until)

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


def read_market(folder: Path, report: Report = stop) -> Market:
    """A row that is given to `report` is left out. What leaves no market at all is raised."""
    holdings, actions, fx, reference = (
        folder / f"{name}.csv" for name in ("holdings", "actions", "fx", "securities")
    )
    toml = settings_file(folder)
    securities = Securities(reference)
    announcements = read_announcements(actions, report) if actions.exists() else []
    standing, late_dividends = settle(announcements, report)
    rows = read_securities(reference, report) if reference.exists() else []
    resolved = resolve(standing, rows, securities, report)
    fixings = read_fixings(fx, report) if fx.exists() else []
    try:
        settings = toml.read(Settings, report)
    except InputError as error:
        report(error)
        read_prices(folder / "prices.csv", report)
        raise
    baskets = read_holdings(holdings, settings, report) if holdings.exists() else {}
    prices = read_prices(folder / "prices.csv", report)
    calendar_source = toml.source("market", "calendar")
    return Market(
        folder=folder,
        toml=toml,
        settings=settings,
        calendar=Calendar(
            settings.market.calendar, settings.calendar, [*prices.closes], calendar_source
        ),
        prices=prices,
        holdings=baskets,
        actions=resolved,
        late_dividends=late_dividends,
        fixings=fixings,
        securities=securities,
    )
