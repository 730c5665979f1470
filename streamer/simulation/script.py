"""What the demo plays: a market, of which the service learns one day at a time."""

import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import msgspec

from streamer.market.folder import Market, read_market
from streamer.simulation.family import FAMILIES
from streamer.simulation.starter import ROFEX20, write_starter

_INTERVAL_S = 60
_ROFEX_EVE = date(2017, 10, 27)


@dataclass(frozen=True)
class Script:
    title: str
    market: Market
    first_day: date
    last_day: date

    def known_on(self, day: date) -> Market:
        """The folder as it stands after the close of a day."""
        closes = {past: prices for past, prices in self.market.closes.items() if past <= day}
        return replace(self.market, prices=replace(self.market.prices, closes=closes))


def load_script(family: str | None) -> Script:
    if family is None:
        real = read_market(ROFEX20)
        title = "the real ROFEX 20 basket of 2017-10-30, with SIMULATED ticks"
        return Script(title, _paced(_begin_a_day_early(real)), max(real.closes), date.max)
    with tempfile.TemporaryDirectory() as folder:
        write_starter(Path(folder), family)
        market = read_market(Path(folder))
    title = f"every {family.upper()} index on a SIMULATED market"
    return Script(title, _paced(market), FAMILIES[family].demo_day, max(market.closes))


def _paced(market: Market) -> Market:
    slower = msgspec.structs.replace(market.settings.market, interval_s=_INTERVAL_S)
    return replace(market, settings=msgspec.structs.replace(market.settings, market=slower))


def _begin_a_day_early(real: Market) -> Market:
    """The dividend follows the one real close, so a simulated day has to lead up to it."""
    indices = real.settings.index.items()
    earlier = {name: msgspec.structs.replace(one, base_date=_ROFEX_EVE) for name, one in indices}
    closes = {_ROFEX_EVE: real.closes[max(real.closes)], **real.closes}
    return replace(
        real,
        settings=msgspec.structs.replace(real.settings, index=earlier),
        holdings={
            name: [replace(one, effective=_ROFEX_EVE)] for name, (one,) in real.holdings.items()
        },
        prices=replace(real.prices, closes=closes),
    )
