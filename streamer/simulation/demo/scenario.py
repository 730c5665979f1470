"""What the demo plays: a market, of which the service learns one day at a time."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from streamer.market.folder import Market, read_market
from streamer.model.portfolio import Portfolio, Series
from streamer.simulation.demo.rofex20 import rofex20_files
from streamer.simulation.family_market import FAMILIES, family_files
from streamer.simulation.starter_market import ROFEX20, write_folder

_PACE = "interval = 60\nstale_after = 1800\n"  # half an hour passes in under a second


@dataclass(frozen=True)
class Scenario:
    title: str
    market: Market
    first_day: date
    last_day: date

    def first_series(self, portfolio: Portfolio) -> Series:
        """The one that the demo tells of."""
        return portfolio.root_of(self.market.settings.first_series or portfolio.series[0].name)

    def known_on(self, day: date) -> Market:
        """The folder as it stands after the close of a day."""
        closes = {past: prices for past, prices in self.market.closes.items() if past <= day}
        return replace(self.market, prices=replace(self.market.prices, closes=closes))


def write_scenario(folder: Path, family: str | None) -> Scenario:
    """Write the whole market, with the closes that are yet to be played."""
    if family is None:
        real = read_market(ROFEX20)
        market = _write_paced(folder, rofex20_files(real))
        title = "the real ROFEX 20 basket of 2017-10-30, with SIMULATED ticks and other days"
        return Scenario(title, market, max(real.closes), date.max)
    market = _write_paced(folder, family_files(FAMILIES[family]))
    title = f"every {family.upper()} index on a SIMULATED market"
    return Scenario(title, market, FAMILIES[family].demo_day, max(market.closes))


def _write_paced(folder: Path, files: dict[str, str]) -> Market:
    settings = files["market.toml"].replace("[market]\n", f"[market]\n{_PACE}")
    write_folder(folder, files | {"market.toml": settings})
    return read_market(folder)
