"""What our own history says of each step: who held what, how prices moved, and what the night did.

The effect of a night's event is found by rolling that night again without it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import log, prod
from typing import NamedTuple

import numpy as np

from streamer.market.folder import Market
from streamer.model.actions import CASH_PAYMENTS, Action, ActionType
from streamer.model.arrays import Floats, Integers
from streamer.model.derived import Derived
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio
from streamer.overnight.attribution import attribute
from streamer.overnight.backfill import Day, fix_closes, history
from streamer.overnight.events import OvernightEvents
from streamer.overnight.roll import roll
from streamer.reconcile.gaps import Gaps

_STEPS_TRIED = 250  # the largest, since each costs a roll for each event near it
_MISDATED_BY = timedelta(days=10)
_OVER_A_YEAR = timedelta(days=380)
_PROBE = 0.01
_OTHER_TYPE = {
    ActionType.DIVIDEND: ActionType.SPECIAL_DIVIDEND,
    ActionType.SPECIAL_DIVIDEND: ActionType.DIVIDEND,
}


class Trial(NamedTuple):
    """Another version of a night. `change` is the step that we would show, were it the true one.

    It concerns an `action`, or else the new basket. `shift` is what it adds to the logarithm of
    that action's security's return.
    """

    change: float
    day: date
    action: Action | None = None
    shift: float = 0.0
    retyped: ActionType | None = None
    is_added: bool = False


@dataclass
class StepFacts:
    """Of the days that end at a step. Arrays have a place for each of `members`.

    `leverage` is the series' return for each unit of its basket's. A missing action would have
    either moved the divisor, or added cash or shares; `reinvested` is the part of a dividend that
    the series gets.
    """

    members: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    opening: Floats = field(default_factory=lambda: np.empty(0))
    closes: Floats = field(default_factory=lambda: np.empty(0))
    shares_of_value: Floats = field(default_factory=lambda: np.empty(0))  # for a unit of price
    leverage: float = 1.0
    rate: tuple[str, float, int] | None = None  # a pair, its close, and -1 if it divides
    reinvested: float = 0.0
    dividend_adds_cash: bool = False
    split_adds_shares: bool = True
    days: list[date] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    divisor_events: list[str] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)

    @property
    def share_unmoved(self) -> float:
        return float(np.mean(self.closes == self.opening)) if len(self.members) else 0.0


class OurHistory:
    """`returns` has the logarithm of each symbol's, from one compared day to the next."""

    def __init__(self, market: Market, name: str, gaps: Gaps) -> None:
        self.market, self.name, self.gaps = market, name, gaps
        self.symbols = sorted(market.first_closes)
        self.numbers = {symbol: number for number, symbol in enumerate(self.symbols)}
        self.returns = np.zeros((len(gaps.days), len(self.symbols)))
        self.basket_returns = np.zeros(len(gaps.days))
        self.reviews: dict[int, date] = {}  # by place
        self.steps = {place: StepFacts() for place in np.flatnonzero(gaps.is_step).tolist()}
        self._tried = {*sorted(self.steps, key=lambda at: -abs(gaps.changes[at]))[:_STEPS_TRIED]}
        place, before = 1, None
        for day in history(market) if self.steps else ():
            if before and gaps.days[0] < day.closed.day:
                self._add(place, before, day)
                place += day.closed.day == gaps.days[place]
                if place == len(gaps.days):
                    break
            before = day.closed

    def payments_near(self, day: date) -> Iterator[Action]:
        actions = self.market.actions_between(day - _OVER_A_YEAR, day + _OVER_A_YEAR)
        return (action for action in actions if action.type in CASH_PAYMENTS)

    def _add(self, place: int, before: Portfolio, day: Day) -> None:
        opened, closed, root = day.opened, day.closed, day.closed.root_of(self.name)
        opening, closes = self._prices(opened), self._prices(closed)
        priced = (opening > 0) & (closes > 0)
        self.returns[place, priced] += np.log(closes[priced] / opening[priced])
        value = closed.basket_values[root.basket]
        if value and (opening_value := opened.basket_values[root.basket]):
            self.basket_returns[place] += log(value / opening_value)
        if root.index in day.events.holdings:
            self.reviews[place] = closed.day
        if (facts := self.steps.get(place)) is None:
            return
        shares = closed.baskets[root.basket].shares
        held = shares.keys() | before.baskets[before.root_of(self.name).basket].shares.keys()
        facts.days.append(closed.day)
        facts.actions += (action for action in day.events.actions if action.symbol in held)
        night = _NightTrials(self.market, self.name, self.gaps, before, day)
        if place in self._tried:
            facts.trials += night.trials(held, place)
            facts.divisor_events += night.divisor_events()
        if closed.day == self.gaps.days[place] and value:
            numbers = (self.numbers[symbol] for symbol in shares if symbol in self.numbers)
            facts.members = np.array([number for number in numbers if priced[number]], np.int64)
            facts.opening, facts.closes = opening[facts.members], closes[facts.members]
            symbols = [self.symbols[number] for number in facts.members]
            rate = closed.baskets[root.basket].rate
            counts = [shares[symbol] * rate(symbol, closed.prices) for symbol in symbols]
            facts.shares_of_value = np.array(counts) / (value + root.cash)
            facts.leverage = self._leverage(closed)
            if root.pair:
                facts.rate = root.pair, closed.prices[root.pair], -1 if root.divides_by_rate else 1
            night.probe(facts, symbols)

    def _prices(self, portfolio: Portfolio) -> Floats:
        return np.array([portfolio.prices.get(symbol, 0.0) for symbol in self.symbols])

    def _leverage(self, closed: Portfolio) -> float:
        levels, lineage, base = closed.levels(), closed.lineage(self.name), self.gaps.base
        slope = 1 if base else prod(s.slope for s in lineage if isinstance(s, Derived))
        level = levels[self.name] + base
        return slope * levels[lineage[-1].name] / level if level else 0.0


class _NightTrials:
    def __init__(self, market: Market, name: str, gaps: Gaps, before: Portfolio, day: Day) -> None:
        self._market, self._name, self._gaps = market, name, gaps
        self._before, self._day = before, day
        self._root = day.opened.root_of(name)

    def divisor_events(self) -> Iterator[str]:
        for adjustment in attribute(self._market, self._before, self._day.events):
            if adjustment.divisor_changes.get(self._root.name):
                yield adjustment.event

    def trials(self, held: set[str], place: int) -> Iterator[Trial]:
        events, day = self._day.events, self._day.closed.day
        for position, action in enumerate(events.actions):
            if action.symbol in held:
                rest = [*events.actions[:position], *events.actions[position + 1 :]]
                yield from self._try(replace(events, actions=rest), Trial(0, day, action))
                if other := _OTHER_TYPE.get(action.type):
                    retyped = replace(events, actions=[*rest, replace(action, type=other)])
                    yield from self._try(retyped, Trial(0, day, action, retyped=other))
        if self._root.index in events.holdings:
            others = {k: v for k, v in events.holdings.items() if k != self._root.index}
            yield from self._try(replace(events, holdings=others), Trial(0, day))
        if day == self._gaps.days[place]:
            index = self._root.index
            if later := self._market.holdings_between(index, day, day + _MISDATED_BY):
                sooner = replace(events, holdings={**events.holdings, index: later})
                yield from self._try(sooner, Trial(0, later.effective, is_added=True))
            for action in self._market.actions_between(day - _MISDATED_BY, day + _MISDATED_BY):
                if action.symbol in held and action.ex_date > day:
                    added = replace(events, actions=[*events.actions, action])
                    yield from self._try(added, Trial(0, day, action, is_added=True))

    def probe(self, facts: StepFacts, members: list[str]) -> None:
        """See what the index's rules, as they stood that night, make of a dividend and a split."""
        before, root, events = self._before, self._root, self._day.events
        shares = self._day.opened.baskets[root.basket].shares
        busy = {action.symbol for action in events.actions}
        fit = (symbol for symbol in members if before.prices.get(symbol))
        if (symbol := min(fit, key=busy.__contains__, default=None)) is None:
            return
        source, amount = Source(self._market.folder), before.prices[symbol] * _PROBE
        dividend = Action(events.day, symbol, ActionType.DIVIDEND, source, amount=amount)
        split = Action(events.day, symbol, ActionType.SPLIT, source, ratio=2)
        with suppress(InputError):
            paid = roll(self._market, before, replace(events, actions=[*events.actions, dividend]))
            series = paid.root_of(self._name)
            worth = shares[symbol] * amount * self._market.currencies.rate(symbol, paid.prices)
            due = series.points(worth, paid.prices)
            kept = 1 + (series.opening_gap - root.opening_gap) / due
            facts.reinvested = 1.0 if self._gaps.base else kept if kept > 0.1 else 0.0
            facts.dividend_adds_cash = bool(self._gaps.base) or series.cash > root.cash
            opened = roll(self._market, before, replace(events, actions=[*events.actions, split]))
            new_shares = opened.baskets[opened.root_of(self._name).basket].shares
            facts.split_adds_shares = new_shares.get(symbol, 0) > 1.5 * shares[symbol]

    def _try(self, events: OvernightEvents, trial: Trial) -> Iterator[Trial]:
        try:
            opened = roll(self._market, self._before, events)
        except InputError:  # it makes no sense
            return
        closed = opened.at(fix_closes(self._market, opened, {}))
        levels = [portfolio.levels()[self._name] for portfolio in (self._day.closed, closed)]
        ours, other = self._gaps.log_of(np.array(levels)).tolist()
        symbol = trial.action.symbol if trial.action else ""
        prices = self._day.opened.prices.get(symbol), opened.prices.get(symbol)
        shift = log(prices[0] / prices[1]) if prices[0] and prices[1] else 0.0
        yield trial._replace(change=ours - other, shift=shift)
