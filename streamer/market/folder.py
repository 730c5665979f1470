"""A market folder, read whole."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from streamer.market.calendar import Calendar
from streamer.market.derived import FairValue, Hedged
from streamer.market.factors import Factors, read_factors
from streamer.market.holdings import Holdings, read_holdings
from streamer.market.listings import Listings, between, read_listings
from streamer.market.methodology import Methodology, read_settings
from streamer.market.overrides import Override, read_overrides
from streamer.market.rates import Rates, read_rates
from streamer.market.references import broken_references
from streamer.market.saved.forms import Forms
from streamer.market.settings import Settings
from streamer.market.table import find_table
from streamer.market.toml import TomlFile
from streamer.model.errors import InputError, Report, Source, stop


@dataclass(frozen=True, kw_only=True, eq=False)
class Market(Listings):
    """`underlying` holds the foreign shares behind depositary receipts, if the folder has them."""

    folder: Path
    toml: TomlFile
    settings: Settings
    methodologies: dict[str, Methodology]
    calendar: Calendar
    holdings: dict[str, list[Holdings]]
    overrides: list[Override]
    underlying: Listings | None
    rates: Rates
    factors: Factors

    def holdings_between(self, index: str, after: date, until: date) -> Holdings | None:
        """The last basket that takes effect in the period, if any does."""
        baskets = between(self.holdings.get(index, []), lambda h: h.effective, after, until)
        return baskets[-1] if baskets else None


def settings_file(folder: Path) -> TomlFile:
    if not folder.is_dir():
        raise InputError("not a folder; `streamer init` writes a market folder", Source(folder))
    return TomlFile(folder / "market.toml")


def folder_forms(settings: Settings) -> Forms:
    return Forms(settings.files.decimal, settings.files.dates, settings.market.currency)


def read_market(folder: Path, report: Report = stop) -> Market:
    """A row that is given to `report` is left out. What leaves no market at all is raised."""
    toml = settings_file(folder)
    try:
        settings, methodologies = read_settings(toml, report)
    except InputError as error:
        report(error)
        read_listings(folder, Forms(), report, with_activity=False)
        raise
    holdings, overrides = find_table(folder, "holdings"), find_table(folder, "overrides")
    forms = folder_forms(settings)
    abroad, foreign = folder / "underlying", replace(forms, currency=None)
    baskets = read_holdings(holdings, settings, forms, report) if holdings.exists() else {}
    hedges = any(isinstance(one, Hedged) for one in settings.derived.values())
    listings = read_listings(folder, forms, report, bool(methodologies), with_forwards=hedges)
    # A folder may have other uses for files of these names, so they are read only if needed.
    derived = settings.derived.values()
    rates, factors = Rates(find_table(folder, "rates")), Factors(find_table(folder, "factors"), {})
    if any(isinstance(getattr(one, "rate", 0), str) for one in derived):
        rates = read_rates(rates.path, forms, report)
    if any(isinstance(one, FairValue) for one in derived):
        factors = read_factors(factors.path, forms, report)
    if broken := [*broken_references(settings, rates, toml)]:
        for problem in broken:
            report(problem)
        raise broken[-1]
    source = toml.source("market", "calendar")
    return Market(
        **vars(listings),
        folder=folder,
        toml=toml,
        settings=settings,
        methodologies=methodologies,
        calendar=Calendar(settings.market.calendar, settings.calendar, [*listings.closes], source),
        holdings=baskets,
        rates=rates,
        factors=factors,
        overrides=read_overrides(overrides, settings, forms, report) if overrides.exists() else [],
        underlying=read_listings(abroad, foreign, report, with_activity=True)
        if abroad.is_dir()
        else None,
    )
