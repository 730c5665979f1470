"""Indices whose history begins before the date on which they have their base value."""

from collections.abc import Mapping, Sequence
from datetime import date

from msgspec.structs import replace

from streamer.market.config.settings import IndexSettings, Settings
from streamer.market.files.holdings import Holdings
from streamer.market.market_data import MarketData
from streamer.model.errors import InputError
from streamer.tables.toml import TomlFile


def from_first_dates(
    settings: Settings,
    market_data: MarketData,
    holdings: Mapping[str, Sequence[Holdings]],
    toml: TomlFile,
) -> tuple[Settings, dict[str, date]]:
    """Each index's `base_date` becomes the day that it starts. Also gives those that were moved."""
    if not any(index.first_date for index in settings.index.values()):
        return settings, {}
    starts = {
        name: _start(index, market_data, holdings.get(name, ()))
        for name, index in settings.index.items()
    }
    for name, index in settings.index.items():
        if index.parent and starts[name] < starts[index.parent]:
            raise InputError(
                f"{name} cannot start before its parent, {index.parent}, for which the folder has "
                f"closes and a basket only from {starts[index.parent]}",
                toml.source("index", name, "base_date"),
            )
    moved = {
        name: replace(index, base_date=starts[name], first_date=None)
        for name, index in settings.index.items()
    }
    pegs = {
        n: index.base_date for n, index in settings.index.items() if starts[n] < index.base_date
    }
    return replace(settings, index=moved), pegs


def _start(index: IndexSettings, market_data: MarketData, baskets: Sequence[Holdings]) -> date:
    """The first close for which there is a basket, or the data to choose one."""
    if index.first_date is None or index.base_date not in market_data.closes:
        return index.base_date
    if baskets and baskets[0].effective <= index.base_date:
        earliest = baskets[0].effective
    else:
        earliest = date.min if index.parent else market_data.securities.first_day
    days = (day for day in market_data.closes if day >= max(index.first_date, earliest))
    return min(next(days, date.max), index.base_date)
