"""Building the state for a trading day."""

import logging
from collections.abc import Mapping
from datetime import date

from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio
from streamer.model.state import State
from streamer.overnight.history import last_close
from streamer.overnight.launch import launch_indices
from streamer.overnight.roll import roll

logger = logging.getLogger(__name__)


def first_state(market: Market, day: date | None = None) -> State:
    """The state for the first trading day from `day` on; by default, after the last close."""
    closed = last_close(market, before=day or date.max)
    if closed is None:
        raise InputError(f"no index has a close before {day}", Source(market.folder / "prices.csv"))
    opened = roll(market, closed, market.calendar.next_day(closed.day))
    if day and opened.day < day:
        logger.warning("prices.csv ends on %s: its closes are carried to %s", closed.day, day)
        while opened.day < day:
            opened = launch_indices(market, opened)
            opened = roll(market, opened, market.calendar.next_day(opened.day))
    return _state(market, opened, parent=None, closes={})


def next_state(market: Market, parent: State, closes: Mapping[str, float]) -> State:
    """The state for the trading day after the parent's, which ended at `closes`."""
    closed = _follow_settings(market, parent.portfolio.at(closes))
    opened = roll(market, closed, market.calendar.next_day(closed.day))
    return _state(market, opened, parent.version, closes)


def _state(
    market: Market, opened: Portfolio, parent: int | None, closes: Mapping[str, float]
) -> State:
    return State(
        version=(parent or 0) + 1,
        parent=parent,
        session=market.calendar.session(opened.day),
        interval_ms=market.settings.market.interval_ms,
        max_move=market.settings.market.max_move,
        closes=dict(closes),
        portfolio=opened,
    )


def _follow_settings(market: Market, closed: Portfolio) -> Portfolio:
    """Drop the series that market.toml no longer names, and add those that it now does."""
    wanted = {
        f"{name}.{returns}.{currency}"
        for name, index in market.settings.index.items()
        if index.base_date < closed.day
        for returns in index.returns
        for currency in index.currencies or (market.settings.market.currency,)
    }
    running = {series.name for series in closed.series}
    if not wanted & running:
        raise InputError(
            f"it has none of the running series, such as {min(running)}; is it another market's?",
            Source(market.toml.path),
        )
    for name in sorted(running - wanted):
        logger.warning("%s is no longer in market.toml and ends on %s", name, closed.day)
    closed = replace(closed, series=tuple(s for s in closed.series if s.name in wanted))
    priced = set().union(*(closes for day, closes in market.closes.items() if day <= closed.day))
    if wanted - running or priced - closed.prices.keys():
        closed = _adopt(market, closed, wanted - running)
    return launch_indices(market, closed)


def _adopt(market: Market, closed: Portfolio, names: set[str]) -> Portfolio:
    """Take from the folder's history the series and the prices that the running state lacks."""
    past = last_close(market, before=market.calendar.next_day(closed.day))
    if names and (past is None or past.day != closed.day):
        raise InputError(
            f"{min(names)} is new, so the closes up to {closed.day} are needed to start it",
            Source(market.folder / "prices.csv"),
        )
    if past is None:
        return closed
    return replace(
        closed,
        prices=past.prices | closed.prices,
        baskets=past.baskets | closed.baskets,
        series=(*closed.series, *(series for series in past.series if series.name in names)),
    )
