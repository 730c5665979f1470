"""Building the state for a trading day."""

import logging
from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from itertools import pairwise

from msgspec import UNSET
from msgspec.structs import replace

from streamer.market.config.about import with_titles
from streamer.market.config.derived import Future
from streamer.market.folder import Market
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio, index_of
from streamer.model.state import RULES_VERSION, State, StateKind, Thresholds
from streamer.overnight.backfill import last_close, launch
from streamer.overnight.events import Past
from streamer.overnight.first_prints import first_prints
from streamer.overnight.other_hours import handing_over_early, other_exchanges
from streamer.overnight.roll import collect_events, roll
from streamer.overnight.settlement_schedule import settlements_of, withheld_from

logger = logging.getLogger(__name__)

_STAND_IN_DAYS = 5
_LONGEST_CARRY_DAYS = 366


def first_state(market: Market, day: date | None = None) -> State:
    """The state for the first trading day from `day` on; by default, after the last close."""
    closed = last_close(market, before=day or date.max)
    if closed is None:
        raise InputError(f"no index has a close before {day}", Source(market.prices.path))
    if not day and closed.day > datetime.now(market.calendar.timezone).date():
        logger.warning("%s: its last date, %s, is in the future", market.prices.path, closed.day)
    opened = _open_after(market, closed)
    if day and (day - closed.day).days > _LONGEST_CARRY_DAYS:
        raise InputError(
            f"its last close, {closed.day}, is too long before {day}", Source(market.prices.path)
        )
    if day and opened.day < day:
        logger.warning("prices.csv ends on %s: its closes are carried to %s", closed.day, day)
        while opened.day < day:
            opened = _open_after(market, launch(market, opened))
    return _logged(build_state(market, opened, None, {}))


def next_state(market: Market, parent: State, closes: Mapping[str, float]) -> State:
    """The state for the trading day after the parent's, which ended at `closes`."""
    closed = follow_settings(market, parent.portfolio.at(closes))
    return _logged(build_state(market, _open_after(market, closed), parent.version, closes))


def _logged(state: State) -> State:
    for withheld in state.withheld:
        logger.warning("%s", withheld.reason)
    return state


def build_state(
    market: Market, opened: Portfolio, parent: int | None, closes: Mapping[str, float]
) -> State:
    days = [opened.day]
    for _ in range(_STAND_IN_DAYS + 1):
        days.append(market.calendar.next_day(days[-1]))
    others = tuple(other_exchanges(market, opened, days[-1]))
    session, *upcoming = (
        handing_over_early(market.calendar.session(day), following, others)
        for day, following in pairwise(days)
    )
    thresholds = ((name, market.settings.thresholds(name)) for name in market.settings.index)
    return State(
        version=(parent or 0) + 1,
        parent=parent,
        kind=StateKind.ROLL,
        session=session,
        upcoming=tuple(upcoming),
        interval_ms=market.settings.market.interval_ms,
        max_move=market.settings.market.max_move,
        closes=dict(closes),
        portfolio=opened,
        about=with_titles(market.settings, market.methodologies) or UNSET,
        tick_format=market.settings.ticks,
        close_rule=market.settings.close_rule,
        min_amount=market.settings.market.min_amount,
        thresholds={name: threshold for name, threshold in thresholds if threshold != Thresholds()},
        settlements=tuple(settlements_of(market, opened, session)),
        withheld=tuple(withheld_from(market, opened, session)),
        first_prints=first_prints(market, opened),
        rules_version=RULES_VERSION,
        official=_official_symbols(market, opened) or UNSET,
        other_exchanges=others or UNSET,
    )


def _official_symbols(market: Market, opened: Portfolio) -> dict[str, str]:
    """Their ticks set no price, so none may be the symbol of a price that a series needs."""
    official, aliases = market.settings.official, market.settings.ticks.aliases
    if not official:
        return {}
    futures = {derived.carry.symbol for derived in opened.derived if derived.carry}
    needed = opened.members() | opened.rates() | opened.legs() | futures
    for series, symbol in official.items():
        if not needed.isdisjoint((symbol, aliases.get(symbol, symbol))):
            raise InputError(
                f"official: {symbol} is a member, a rate or a future, and not {series} itself",
                market.toml.source("official", series),
            )
    return official


def projected_open(market: Market, portfolio: Portfolio) -> Portfolio:
    """The indices' own series at the next open, were the day to close at the portfolio's prices."""
    running = (series for series in portfolio.series if series.index in market.settings.index)
    return _open_after(market, replace(portfolio, series=tuple(running), derived=()))


def _open_after(market: Market, closed: Portfolio) -> Portfolio:
    past: Past = partial(last_close, market)
    return roll(
        market, closed, collect_events(market, closed, market.calendar.next_day(closed.day), past)
    )


def follow_settings(market: Market, closed: Portfolio) -> Portfolio:
    """Drop the series that market.toml no longer names, and add those that it now does."""
    settings = market.settings
    started = [name for name, index in settings.index.items() if index.base_date < closed.day]
    starting = {name for name, index in settings.index.items() if index.base_date == closed.day}
    wanted = {series for name in started for series in settings.series_names(name)}
    running = {series.name for series in closed.series if series.index not in starting}
    if running and settings.index.keys().isdisjoint(map(index_of, running)):
        raise InputError(
            f"it has none of the running series, such as {min(running)}; is it another market's?",
            Source(market.toml.path),
        )
    closed = replace(closed, series=tuple(s for s in closed.series if s.name in wanted))
    priced = {symbol for symbol, day in market.first_closes.items() if day <= closed.day}
    if wanted - running or priced - closed.prices.keys() - closed.suspended.keys():
        closed = _adopt(market, closed, wanted - running)
    return launch(market, _follow_derived(market, closed))


def _follow_derived(market: Market, closed: Portfolio) -> Portfolio:
    """One that is new takes its close from the folder's history, and goes on from there."""
    wanted = {
        name: (derived.kind, derived.of)
        for name, derived in market.settings.derived_in_order.items()
        if derived.base_date < closed.day
        and not (isinstance(derived, Future) and derived.expiry < closed.day)
    }
    kept = {
        series.name: series
        for series in closed.derived
        if wanted.get(series.name) == (series.kind, series.of)
    }
    if new := wanted.keys() - kept.keys():
        past = _folder_close(market, closed, min(new))
        kept = {series.name: series for series in past.derived} | kept
    return replace(closed, derived=tuple(kept[name] for name in wanted))


def _folder_close(market: Market, closed: Portfolio, new_name: str) -> Portfolio:
    past = last_close(market, before=market.calendar.next_day(closed.day))
    if past is None or past.day != closed.day:
        raise InputError(
            f"{new_name} is new, so the closes up to {closed.day} are needed to start it",
            Source(market.prices.path),
        )
    return past


def _adopt(market: Market, closed: Portfolio, names: set[str]) -> Portfolio:
    """Take from the folder's history the series and the prices that the running state lacks."""
    following = market.calendar.next_day(closed.day)
    past = _folder_close(market, closed, min(names)) if names else last_close(market, following)
    if past is None:
        return closed
    new = {index_of(name) for name in names} - {series.index for series in closed.series}
    scales = {name: scale for name, scale in (past.scales or {}).items() if name in new}
    return replace(
        closed,
        scales=(closed.scales or {}) | scales or UNSET,
        prices=past.prices | closed.prices,
        baskets=past.baskets | closed.baskets,
        series=(*closed.series, *(series for series in past.series if series.name in names)),
    )
