"""Every close in a market folder, from the first."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import islice, takewhile
from typing import NamedTuple

from streamer.market.config.derived import RiskControl
from streamer.market.folder import Market
from streamer.model.actions import HALTS
from streamer.model.errors import InputError
from streamer.model.ex_prices import NightActions
from streamer.model.implied import implied_closes
from streamer.model.portfolio import Portfolio
from streamer.overnight.base_date import launch_indices
from streamer.overnight.derived.base_date import launch_derived
from streamer.overnight.events import OvernightEvents
from streamer.overnight.roll import collect_events, roll
from streamer.review.schedule import stray_overrides


class Day(NamedTuple):
    """`closed` has the indices that start that day, which `opened` has not."""

    events: OvernightEvents
    opened: Portfolio
    closed: Portfolio


def fix_closes(
    market: Market, portfolio: Portfolio, last_trades: Mapping[str, float]
) -> dict[str, float]:
    """The day's closing prices and rates: the folder's where it has them, else the last trades."""
    day = portfolio.day
    fixings = market.fixings_between(portfolio.previous_day or date.min, day)
    given = {fixing.pair: fixing.rate for fixing in fixings if fixing.day == day}
    closes = {
        **{fixing.pair: fixing.rate for fixing in fixings},
        **last_trades,
        **given,
        **market.given_closes(day),
    }
    for symbol in portfolio.suspended:
        closes.pop(symbol, None)
    implied = {pair: legs for pair, legs in market.legs_on(day).items() if pair not in given}
    closes.update(implied_closes(implied, portfolio.prices, closes, portfolio.suspended))
    return closes


def history(market: Market) -> Iterator[Day]:
    """Each day in prices.csv or the ledger. There are no series before the first base date."""
    _check_base_dates(market)
    for stray in stray_overrides(market):
        raise stray
    ex_dates = deque(sorted({late.dividend.ex_date for late in market.late_dividends}))
    before: dict[date, Portfolio | None] = {}
    controls = (
        derived for derived in market.settings.derived.values() if isinstance(derived, RiskControl)
    )
    trails: dict[str, list[float]] = {control.of: [] for control in controls}
    closed, scales = None, _scales(market)
    for day in market.closed_days:
        while ex_dates and ex_dates[0] <= day:
            before[ex_dates.popleft()] = closed
        if closed:
            events = collect_events(market, closed, day, before.get)
            opened = roll(market, closed, events)
        else:
            events, opened = OvernightEvents(day), _beginning(market, day)
        closes = fix_closes(market, opened, {}) if closed else _first_closes(market, opened)
        if signed := market.signed_closes.get(day):
            closes |= signed()
        closed = launch_indices(market, opened.at(closes), scales)
        for name in trails.keys() & (closed.rebased or {}).keys():
            trails[name] = _times(trails[name], closed.rebase_factor(name))
        closed = launch_derived(market, closed, trails.__getitem__)
        levels = closed.levels() if trails else {}
        for name in trails.keys() & levels.keys():
            trails[name].append(levels[name])
        yield Day(events, opened, closed)


def launch(market: Market, closed: Portfolio) -> Portfolio:
    """Add every series whose base date has just closed, outside a run through the history."""

    def earlier(name: str) -> list[float]:
        closes: list[float] = []
        for _, _, past in takewhile(lambda day: day.closed.day < closed.day, history(market)):
            if name in past.by_name:
                closes = [*_times(closes, past.rebase_factor(name)), past.levels()[name]]
        return _times(closes, closed.rebase_factor(name))

    return launch_derived(market, launch_indices(market, closed, _scales(market)), earlier)


def last_close(market: Market, before: date = date.max) -> Portfolio | None:
    """The portfolio at the last close before a day; None if no index had started by then."""
    days = sum(day < before for day in market.closed_days)
    last = deque(islice(history(market), days), maxlen=1)
    return last[0].closed if last and last[0].closed.series else None


@lru_cache(maxsize=4)
def _scales(market: Market) -> dict[str, float]:
    """What brings each series that starts before its base date to its base value on that date."""
    if not market.pegs:
        return {}
    scales = {}
    days = sum(day <= max(market.pegs.values()) for day in market.closed_days)
    for _, _, closed in islice(history(replace(market, pegs={})), days):
        for series in closed.series:
            if market.pegs.get(series.index) == closed.day:
                base_value = market.settings.index[series.index].base_value_of(series.returns)
                scales[series.name] = (base_value or 1.0) / closed.levels()[series.name]
    return scales


def _times(closes: list[float], factor: float) -> list[float]:
    return closes if factor == 1 else [close * factor for close in closes]


def _beginning(market: Market, day: date) -> Portfolio:
    halts = [action for action in market.actions_between(date.min, day) if action.type in HALTS]
    return Portfolio(
        day, None, {}, {}, (), NightActions(halts, {}, market.currencies).suspended({})
    )


def _first_closes(market: Market, opened: Portfolio) -> dict[str, float]:
    """A security suspended from the start has no earlier close to be carried at."""
    return fix_closes(market, opened, {}) | market.closes.get(opened.day, {})


def _check_base_dates(market: Market) -> None:
    """An index may be set up ahead of its base date, provided that another has started."""
    days, last_day = {*market.closed_days}, market.closed_days[-1]
    indices = market.settings.index
    any_started = any(index.base_date <= last_day for index in indices.values())
    for name, index in indices.items():
        if index.base_date not in days and (index.base_date < last_day or not any_started):
            raise InputError(
                f"prices.csv has no closes for {index.base_date}, the base date of {name}",
                market.toml.source("index", name, "base_date"),
            )
    for name, derived in market.settings.derived.items():
        is_future = derived.base_date > last_day and market.calendar.trades_on(derived.base_date)
        if not (derived.base_date in days or is_future):
            raise InputError(
                f"{derived.base_date}, the base date of {name}, is not a trading day",
                market.toml.source("derived", name, "base_date"),
            )
