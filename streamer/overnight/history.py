"""Every close in a market folder, from the first."""

from collections import deque
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import islice

from streamer.market.folder import Market
from streamer.model.errors import InputError
from streamer.model.portfolio import Portfolio
from streamer.overnight.launch import launch_indices
from streamer.overnight.roll import roll


def fix_closes(
    market: Market, portfolio: Portfolio, last_trades: Mapping[str, float]
) -> dict[str, float]:
    """The day's closing prices and rates: the folder's where it has them, else the last trades."""
    day = portfolio.day
    fixings = market.fixings_between(portfolio.previous_day or date.min, day)
    return {
        **{fixing.pair: fixing.rate for fixing in fixings},
        **last_trades,
        **{fixing.pair: fixing.rate for fixing in fixings if fixing.day == day},
        **market.closes.get(day, {}),
    }


def history(market: Market) -> Iterator[Portfolio]:
    """The portfolio at each close in prices.csv. It has no series before the first base date."""
    _check_base_dates(market)
    closed = None
    for day in market.closes:
        opened = roll(market, closed, day) if closed else Portfolio(day, None, {}, {}, ())
        closed = launch_indices(market, opened.at(fix_closes(market, opened, {})))
        yield closed


def last_close(market: Market, before: date = date.max) -> Portfolio | None:
    """The portfolio at the last close before a day; None if no index had started by then."""
    days = sum(day < before for day in market.closes)
    last = deque(islice(history(market), days), maxlen=1)
    return last[0] if last and last[0].series else None


def _check_base_dates(market: Market) -> None:
    """An index may be set up ahead of its base date, provided that another has started."""
    last_day = max(market.closes)
    indices = market.settings.index
    any_started = any(index.base_date <= last_day for index in indices.values())
    for name, index in indices.items():
        if index.base_date not in market.closes and (index.base_date < last_day or not any_started):
            raise InputError(
                f"prices.csv has no closes for {index.base_date}, the base date of {name}",
                market.toml.source("index", name, "base_date"),
            )
