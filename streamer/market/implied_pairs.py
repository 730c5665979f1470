"""Each pair of an implied rate, as the actions on its legs change its symbols and its ratio."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from math import fsum, prod
from typing import NamedTuple

from streamer.market.config.settings import LegSettings, Settings
from streamer.market.market_data import MarketData
from streamer.market.symbol_changes import symbol_on, tenures
from streamer.model.actions import EXITS, SPLITS, STOCK_PAYMENTS, Action, ActionType
from streamer.model.errors import InputError, Source
from streamer.model.implied import Legs
from streamer.tables.toml import TomlFile


@dataclass(frozen=True)
class ImpliedPair:
    """`changes` has the legs from each date on. `exit` is the action that ended it, if one did."""

    first_day: date
    last_day: date
    changes: Sequence[tuple[date, Legs]]
    exit: Action | None

    def counts_on(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def legs_on(self, day: date) -> Legs:
        return next(legs for since, legs in reversed(self.changes) if since <= day)


ImpliedPairs = Mapping[str, Sequence[ImpliedPair]]  # by the name of the rate


class _Leg(NamedTuple):
    """The security that had this symbol on that day."""

    symbol: str
    known: date

    def on(self, market_data: MarketData, day: date) -> str:
        return symbol_on(market_data.renames, self.symbol, self.known, day)


def implied_pairs(market_data: MarketData, settings: Settings, toml: TomlFile) -> ImpliedPairs:
    return {
        rate: [_followed(market_data, given, toml.source("implied", rate)) for given in rule.pairs]
        for rate, rule in settings.implied.items()
    }


def legs_on(implied: ImpliedPairs, day: date) -> dict[str, tuple[Legs, ...]]:
    return {
        rate: tuple(pair.legs_on(day) for pair in pairs if pair.counts_on(day))
        for rate, pairs in implied.items()
    }


def _followed(market_data: MarketData, given: LegSettings, source: Source) -> ImpliedPair:
    both = [_leg(market_data, symbol, given, source) for symbol in (given.local, given.foreign)]
    start = given.first_day
    if start == date.min:
        start = max(_first_close(market_data, leg) for leg in both)
    local, foreign = (leg.on(market_data, date.min) for leg in both)
    changes, exits = [(date.min, Legs(local, foreign, given.ratio))], list[Action]()
    for day, night in _nights(market_data.actions):
        local, foreign = (leg.on(market_data, day) for leg in both)
        ratio = changes[-1][1].ratio
        if day > start:
            at_home, abroad = night.get(local, ()), night.get(foreign, ())
            ratio *= _share_factor(at_home) / _share_factor(abroad)
            exits += (action for action in (*at_home, *abroad) if action.type in EXITS)
        if (legs := Legs(local, foreign, ratio)) != changes[-1][1]:
            changes.append((day, legs))
    if exits and exits[0].ex_date <= given.last_day:
        last_day = exits[0].ex_date - timedelta(days=1)
        return ImpliedPair(given.first_day, last_day, changes, exits[0])
    return ImpliedPair(given.first_day, given.last_day, changes, None)


def _nights(actions: Sequence[Action]) -> Iterator[tuple[date, dict[str, list[Action]]]]:
    """Those that can change a pair, by the new symbols, since symbols change first."""
    kinds = (*SPLITS, *STOCK_PAYMENTS, *EXITS, ActionType.RENAME)
    for day, together in groupby((a for a in actions if a.type in kinds), lambda a: a.ex_date):
        due, by_symbol = [*together], dict[str, list[Action]]()
        renamed = {a.symbol: a.target for a in due if a.type is ActionType.RENAME}
        for action in due:
            by_symbol.setdefault(renamed.get(action.symbol, action.symbol), []).append(action)
        yield day, by_symbol


def _share_factor(actions: Sequence[Action]) -> float:
    """Rights are paid for, so they change what both legs are worth, and not their ratio."""
    split = prod(action.ratio for action in actions if action.type in SPLITS)
    return split + fsum(action.ratio for action in actions if action.type in STOCK_PAYMENTS)


def _first_close(market_data: MarketData, leg: _Leg) -> date:
    days = (day for day, closes in market_data.closes.items() if leg.on(market_data, day) in closes)
    return next(days, date.min)


def _leg(market_data: MarketData, symbol: str, given: LegSettings, source: Source) -> _Leg:
    """market.toml may have any of a security's symbols, provided that it names only one."""
    first, last = given.first_day, given.last_day
    held = [*tenures(market_data.actions, symbol)]
    if not held or (first > date.min and _is_in_use(market_data, symbol, first)):
        return _Leg(symbol, first)
    during = [tenure for tenure in held if tenure.first_day <= last and first <= tenure.last_day]
    legs = (_Leg(symbol, tenure.first_day) for tenure in sorted(during or held))
    leg, *others = {leg.on(market_data, date.min): leg for leg in legs}.values()
    if others:
        raise InputError(
            f"the leg {symbol} is one security before {others[0].known} and another from then on; "
            f"give its pair a `from` date on which {symbol} is the one that you mean, or an "
            "`until` before that day",
            source,
        )
    return leg


def _is_in_use(market_data: MarketData, symbol: str, day: date) -> bool:
    """A new listing takes a symbol with no action, so that only its closes show it."""
    held = [*tenures(market_data.actions, symbol)]
    if any(tenure.first_day <= day <= tenure.last_day for tenure in held):
        return True
    given_up = max((t.last_day for t in held if t.last_day < day), default=date.max)
    return any(symbol in closes for d, closes in market_data.closes.items() if given_up < d <= day)
