"""A market folder, read whole."""

import logging
from bisect import bisect_right
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from operator import attrgetter
from pathlib import Path

from streamer.market.calendar import Calendar
from streamer.market.config.derived import FairValue, Hedged
from streamer.market.config.load import DatedUpkeep, Methodology, read_settings, upkeep_on
from streamer.market.config.settings import Settings
from streamer.market.cross_checks import broken_references, unfit_for_weights
from streamer.market.files.divisors import PublishedDivisor, read_divisors
from streamer.market.files.factors import Factors, read_factors
from streamer.market.files.holdings import Holdings, read_holdings
from streamer.market.files.lists import Lists, read_lists
from streamer.market.files.overrides import Override, read_overrides
from streamer.market.files.rates import Rates, read_rates
from streamer.market.first_dates import from_first_dates
from streamer.market.implied_pairs import ImpliedPairs, implied_pairs, legs_on
from streamer.market.implied_rates import implied_fixings, unfit_pairs, unknown_legs
from streamer.market.market_data import MarketData, between, read_market_data
from streamer.market.other_exchanges import (
    home_prices,
    other_calendars,
    with_closes_abroad,
    with_own_days,
)
from streamer.market.stray_days import is_weekend, without_stray_days
from streamer.market.unread_files import unread_files
from streamer.model.errors import InputError, Report, Source, stop
from streamer.model.implied import Legs
from streamer.model.upkeep import Rights, Upkeep
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import find_table
from streamer.tables.toml import TomlFile

logger = logging.getLogger(__name__)

_EFFECTIVE = attrgetter("effective")

_UNDERLYING_CURRENCY = "USD"


@dataclass(frozen=True, kw_only=True, eq=False)
class Market(MarketData):
    """`underlying` holds the foreign shares behind depositary receipts, if the folder has them.

    `signed_closes` reads, for each day in a ledger, the prices at which it was signed. An index in
    `pegs` starts on the `base_date` of its settings, and has its base value on this later date.
    `other_calendars` go by symbol.
    """

    folder: Path
    toml: TomlFile
    settings: Settings
    methodologies: dict[str, Methodology]
    upkeep: dict[str, DatedUpkeep]
    pegs: dict[str, date]
    calendar: Calendar
    other_calendars: dict[str, Calendar]
    implied_pairs: ImpliedPairs
    holdings: dict[str, list[Holdings]]
    divisors: list[PublishedDivisor]
    lists: Lists
    overrides: list[Override]
    underlying: MarketData | None
    rates: Rates
    factors: Factors
    signed_closes: Mapping[date, Callable[[], Mapping[str, float]]] = field(default_factory=dict)

    @cached_property
    def closed_days(self) -> list[date]:
        return sorted(self.closes.keys() | self.signed_closes.keys())

    def given_closes(self, day: date) -> Mapping[str, float]:
        """Those that prices.csv gives for a trading day, even one that has only closes abroad."""
        if day in self.closes or not self.prices.abroad:
            return self.closes.get(day, {})
        return self.closes_abroad(self.calendar.previous_day(day), day)

    def closing_later(self, day: date) -> set[str]:
        """The securities whose own exchange closes that day after the market does."""
        later = {
            calendar
            for calendar in {*self.other_calendars.values()}
            if calendar.is_scheduled(day) and calendar.hours(day)[1] > self.calendar.hours(day)[1]
        }
        return {symbol for symbol, calendar in self.other_calendars.items() if calendar in later}

    def legs_on(self, day: date) -> dict[str, tuple[Legs, ...]]:
        return legs_on(self.implied_pairs, day)

    def holdings_between(self, index: str, after: date, until: date) -> Holdings | None:
        """The last basket that takes effect in the period, if any does."""
        baskets = self.holdings.get(index, ())
        end = bisect_right(baskets, until, key=_EFFECTIVE)
        return baskets[end - 1] if end and baskets[end - 1].effective > after else None

    def divisors_between(self, after: date, until: date) -> dict[str, PublishedDivisor]:
        """For each series, the last that comes into force in the period."""
        return {row.series: row for row in between(self.divisors, lambda d: d.day, after, until)}

    def rebases_between(self, after: date, until: date) -> dict[str, float]:
        """The factor of each index that is rebased in the period."""
        return {
            name: factor
            for name, index in self.settings.index.items()
            if index.rebase and (factor := index.rebase_between(after, until)) != 1
        }

    def upkeep_on(self, index: str, day: date) -> Upkeep:
        return upkeep_on(self.upkeep[index], day)


def settings_file(folder: Path) -> TomlFile:
    if not folder.is_dir():
        raise InputError("not a folder; `streamer init` writes a market folder", Source(folder))
    if not (path := folder / "market.toml").exists():
        cause = "it is missing, and must describe your indices; `streamer init` writes an example"
        raise InputError(cause, Source(path))
    return TomlFile(path)


def folder_format_options(settings: Settings) -> FormatOptions:
    return FormatOptions(settings.files.decimal, settings.files.dates, settings.market.currency)


def read_market(
    folder: Path,
    report: Report = stop,
    signed_indices: Container[str] = (),
    warn: Report = logger.warning,
) -> Market:
    """A row that is given to `report` is left out. What leaves no market at all is raised."""
    toml = settings_file(folder)
    for unread in unread_files(folder):
        warn(unread)
    try:
        settings, methodologies, upkeep = read_settings(toml, report)
    except InputError as error:
        report(error)
        read_market_data(folder, "", FormatOptions(), report, with_activity=False)
        raise
    holdings, divisors, overrides = (
        find_table(folder, name) for name in ("holdings", "divisors", "overrides")
    )
    format_options = folder_format_options(settings)
    baskets = (
        read_holdings(holdings, settings, format_options, report, signed_indices)
        if holdings.exists()
        else {}
    )
    hedges = any(isinstance(series, Hedged) for series in settings.derived.values())

    def takes_all_rights(day: date) -> bool:
        return all(upkeep_on(dated, day).rights is Rights.ALWAYS for dated in upkeep.values())

    market_data = read_market_data(
        folder,
        settings.market.currency,
        format_options,
        report,
        bool(methodologies),
        hedges,
        takes_all_rights,
    )
    # A folder may have other uses for files of these names, so they are read only if needed.
    derived = settings.derived.values()
    rates, factors = Rates(find_table(folder, "rates")), Factors(find_table(folder, "factors"), {})
    if any(isinstance(getattr(series, "rate", 0), str) for series in derived):
        rates = read_rates(rates.path, format_options, report)
    if any(isinstance(series, FairValue) for series in derived):
        factors = read_factors(factors.path, format_options, report)
    lists = Lists(find_table(folder, "lists"))
    versions = (version for rules in methodologies.values() for version in rules.versions)
    if used := {version.list_name for version in versions if version.list_name}:
        lists = read_lists(lists.path, used, format_options, report, warn)
    if broken := [
        *broken_references(settings, rates, toml),
        *unfit_pairs(market_data, settings, toml),
    ]:
        for problem in broken:
            report(problem)
        raise broken[-1]
    market_data, calendar, others = _on_trading_days(market_data, settings, toml, warn)
    pairs = implied_pairs(market_data, settings, toml)
    if pairs:
        for leg in unknown_legs(market_data, settings, toml):
            warn(leg)
        implied = [*implied_fixings(market_data, pairs)]
        market_data = replace(market_data, implied_fixings=implied)
    settings, pegs = from_first_dates(settings, market_data, baskets, toml)
    published = (
        read_divisors(divisors, settings, format_options, report, signed_indices)
        if divisors.exists()
        else []
    )
    for problem in unfit_for_weights(settings, baskets, published, toml):
        report(problem)
    return Market(
        **{part.name: getattr(market_data, part.name) for part in fields(market_data)},
        folder=folder,
        toml=toml,
        settings=settings,
        methodologies=methodologies,
        upkeep=upkeep,
        pegs=pegs,
        calendar=calendar,
        other_calendars=others,
        implied_pairs=pairs,
        holdings=baskets,
        divisors=published,
        lists=lists,
        rates=rates,
        factors=factors,
        overrides=read_overrides(overrides, settings, format_options, report)
        if overrides.exists()
        else [],
        underlying=_read_underlying(folder / "underlying", format_options, report, warn),
    )


def _on_trading_days(
    market_data: MarketData, settings: Settings, toml: TomlFile, warn: Report
) -> tuple[MarketData, Calendar, dict[str, Calendar]]:
    def calendar_of(days: Iterable[date]) -> Calendar:
        source = toml.source("market", "calendar")
        return Calendar(settings.market.calendar, settings.calendar, [*days], source)

    calendar = calendar_of(market_data.closes)
    base_dates = {
        series.base_date for series in (*settings.index.values(), *settings.derived.values())
    }
    others = other_calendars(market_data, calendar)
    prices = market_data.prices
    if others:
        market_data = with_own_days(market_data, others)
        prices = home_prices(prices, others, calendar)
    prices = without_stray_days(prices, calendar.is_scheduled, base_dates, warn)
    if prices is market_data.prices:
        return market_data, calendar, others
    if not prices.closes:
        raise InputError("no close is of a day on which the market trades", Source(prices.path))
    if others:
        prices = with_closes_abroad(market_data, prices.closes, others)
    return replace(market_data, prices=prices), calendar_of(prices.closes), others


def _read_underlying(
    folder: Path, format_options: FormatOptions, report: Report, warn: Report
) -> MarketData | None:
    if not folder.is_dir():
        return None
    read = read_market_data(
        folder, _UNDERLYING_CURRENCY, replace(format_options, currency=None), report, True
    )
    prices = without_stray_days(read.prices, lambda day: not is_weekend(day), (), warn)
    return replace(read, prices=prices)
