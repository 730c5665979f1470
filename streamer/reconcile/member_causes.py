"""Causes in one member's price or actions.

Any member could explain any step, given the right amount. What tells them apart is whether that
amount is a likely one, and whether it makes the member's own returns look more usual.
"""

from collections.abc import Callable, Iterator
from math import exp

import numpy as np

from streamer.model.actions import CASH_PAYMENTS
from streamer.model.arrays import Floats
from streamer.reconcile.cause import CauseKind, StepCause, about_action
from streamer.reconcile.likelihood import near, of_return, of_size, roundness
from streamer.reconcile.our_history import OurHistory, Trial

_NAMED = 3  # of each kind
_NEIGHBOURS = 40
_LEAST_VOLATILITY = 0.004
_FEWEST_PEERS = 5  # for their median to stand for the market
_FEWEST_DAYS = 10  # for a member to have a volatility of its own
_CENTS = (0.01, 0.01, 0.05, 0.5)
_RATIOS = (0.05, 0.5, 1)


class MemberCauses:
    def __init__(self, past: OurHistory, place: int) -> None:
        self._past, self._place = past, place
        self._facts = facts = past.steps[place]
        gaps = past.gaps
        self._change, self._noise = float(gaps.changes[place]), float(gaps.noise[place])
        self._return = gaps.return_of(place)
        self._is_last = place + 1 == len(gaps.days)
        self._symbols = [past.symbols[number] for number in facts.members]
        # The part of the basket's value that the official index has and we lack, and its error.
        leverage = facts.leverage or np.nan
        self._lacking = (exp(-self._change) - 1) / leverage
        self._error = abs(self._noise * exp(-self._change) / leverage)
        self._first = max(0, place - _NEIGHBOURS)
        returns = past.returns[self._first : place + _NEIGHBOURS, facts.members]
        has_peers = len(facts.members) >= _FEWEST_PEERS
        self._excess = returns - np.median(returns, axis=1)[:, None] if has_peers else returns
        sizes = np.abs(self._excess[1:])
        is_short = len(sizes) < _FEWEST_DAYS and sizes.size
        usual = np.median(sizes, axis=None if is_short else 0)
        self._volatility = np.maximum(usual, _LEAST_VOLATILITY)

    def tried(self) -> Iterator[StepCause]:
        """Those whose effect is known exactly."""
        trials = [trial for trial in self._facts.trials if abs(trial.change) > self._noise]
        for trial in trials:
            spread = self._noise + 0.003 * abs(self._change)
            fit = float(near(self._change - trial.change, spread))
            odds = (0.01 if trial.retyped else 0.1) / len(trials) * fit
            if action := trial.action:
                is_its = np.array([symbol == action.symbol for symbol in self._symbols], bool)
                odds *= float(self._calming(trial.shift * is_its, self._return).prod())
                is_back_then = self._return and self._past.gaps.days[self._return] == action.ex_date
                odds *= 100 if trial.is_added and is_back_then else 1  # it explains two steps
                yield about_action(odds, action, self._describe(trial))
            elif trial.is_added:
                day = self._past.gaps.days[self._place]
                detail = f"our new basket is dated {trial.day}, and {day} would fit"
                yield StepCause(odds, CauseKind.REVIEW, detail)
            else:
                detail = f"the official index seems not to have changed its basket on {trial.day}"
                yield StepCause(odds, CauseKind.REVIEW, detail)

    def closes(self) -> Iterator[StepCause]:
        """A wrong close is put right by the next."""
        facts, is_brief = self._facts, self._return == self._place + 1
        right = facts.closes + self._lacking / facts.shares_of_value
        shift = np.log(right / facts.closes)
        is_stale = facts.closes == facts.opening
        next_returns = self._past.returns[self._place + 1 : self._place + 2, facts.members]
        may_last = is_stale & (bool(self._return) | (next_returns == 0).all(axis=0))
        common = np.where(may_last, 1, 0.3 if is_brief else 0.003)
        odds = np.maximum(common, 0.1 * self._is_last) * self._calming(shift, self._return)
        odds *= np.where(
            is_stale,  # which is itself a sign, unless the member often stands still
            of_size(np.abs(shift), 0.01, 1.2) / self._stillness(),
            of_size(np.abs(shift), 0.03, 2) / 2,
        )
        errors = self._error / facts.shares_of_value
        is_unmoved = np.abs(right - facts.opening) < 3 * errors  # and so round in any case
        odds *= np.where(is_unmoved, 1, roundness(right, errors, (0.01, 0.05)))

        def detail(at: int) -> str:
            ours = "did not move from" if is_stale[at] else "closed at"
            return f"{ours} {facts.closes[at]:.10g}, and a close of {right[at]:.6g} would fit"

        yield from self._likeliest(CauseKind.CLOSE, odds, right, detail)
        if facts.rate and (is_brief or self._is_last) and self._lacking > -1:
            pair, rate, power = facts.rate
            fitting = rate * (1 + self._lacking) ** power
            rate_odds = 0.05 * float(of_size(abs(self._lacking), 0.01, 2)) / abs(self._change)
            words = f"{pair} closed at {rate:.10g}, and a rate of {fitting:.6g} would fit"
            yield StepCause(rate_odds, CauseKind.CLOSE, words, pair, fitting)

    def dividends(self) -> Iterator[StepCause]:
        """A price index shows only a special one."""
        facts, is_regular = self._facts, self._facts.reinvested > 0
        per_unit = self._by_divisor() / (facts.reinvested or 1)
        if is_regular and facts.dividend_adds_cash:
            per_unit = 1 / facts.shares_of_value / facts.reinvested
        more, errors = self._lacking * per_unit, self._error * np.abs(per_unit)
        entered = np.zeros(len(more))
        for action in facts.actions:
            if action.type in CASH_PAYMENTS and not action.currency:
                entered += np.equal(self._symbols, action.symbol) * action.amount
        amounts, yields = entered + more, np.abs(more) / facts.opening
        missing = (0.3 if is_regular else 0.05) * of_size(more / facts.opening, 0.012, 1.3)
        wrong = 0.1 * len(more) / max(1, int(np.count_nonzero(entered))) * of_size(yields, 0.005, 2)
        odds = np.where(entered > 0, wrong * (amounts > 3 * errors), missing) * self._lasting()
        odds *= self._calming(-np.log1p(-more / facts.opening), None)
        odds *= roundness(amounts, errors, _CENTS) + self._like_others(amounts, errors)

        def detail(at: int) -> str:
            if entered[at]:
                return f"pays {entered[at]:.10g}, and {amounts[at]:.4g} would fit"
            kind = "dividend" if is_regular else "special dividend"
            return f"seems to lack a {kind} of {amounts[at]:.4g}"

        return self._likeliest(CauseKind.DIVIDEND, odds, amounts, detail)

    def splits(self) -> Iterator[StepCause]:
        """The owner may treat one otherwise than our rules would."""
        yield from self._splits(self._facts.split_adds_shares, 0.1)
        yield from self._splits(not self._facts.split_adds_shares, 0.003)

    def _splits(self, adds_shares: bool, common: float) -> Iterator[StepCause]:
        facts = self._facts
        if adds_shares:
            per_unit = 1 / (facts.shares_of_value * facts.closes)
            ratios = 1 + self._lacking * per_unit
        else:
            per_unit = self._by_divisor() / facts.opening
            ratios = 1 / (1 - self._lacking * per_unit)
            per_unit *= ratios**2
        shift, larger = np.log(ratios), np.maximum(ratios, 1 / ratios)
        errors = (self._error * np.abs(per_unit) / ratios + 1e-4) * larger
        odds = (
            common * self._lasting() * of_size(np.abs(shift), 0.7, 1) * self._calming(shift, None)
        )
        odds *= roundness(larger, errors, _RATIOS)

        def detail(at: int) -> str:
            return f"seems to lack a split or a stock dividend of {ratios[at]:.4g} shares for one"

        return self._likeliest(CauseKind.SPLIT, odds, ratios, detail)

    def _describe(self, trial: Trial) -> str:
        if trial.action and trial.is_added:
            return f"{trial.action} is dated {trial.action.ex_date}, and {trial.day} would fit"
        if trial.retyped:
            return f"{trial.action} would fit as a {trial.retyped}"
        if self._return:
            later = self._past.gaps.days[self._return]
            return f"{trial.action} is dated {trial.day}, and {later} would fit"
        return f"{trial.action} seems not to be in the official index on {trial.day}"

    def _by_divisor(self) -> Floats:
        """What a member's opening price must shed, through the divisor, for each unit lacking."""
        facts = self._facts
        opening_value = facts.shares_of_value @ facts.opening
        return opening_value / (1 + self._lacking) / facts.shares_of_value

    def _lasting(self) -> float:
        return 0.05 if self._return == self._place + 1 else 1.0

    def _stillness(self) -> Floats:
        """The share of days on which each member's price does not move."""
        near_by = self._past.returns[self._first + 1 : self._place + _NEIGHBOURS]
        return np.asarray(np.mean(near_by[:, self._facts.members] == 0, axis=0)).clip(0.01)

    def _calming(self, shift: Floats, undone_at: int | None) -> Floats:
        """How much more usual each member's returns would be with this added to the day's."""
        odds = np.ones(len(self._symbols))
        for place, added in ((self._place, shift), (undone_at, -shift)):
            if place:
                excess = self._excess[place - self._first]
                odds *= of_return(excess + added, self._volatility)
                odds /= of_return(excess, self._volatility)
        # In a quiet market, it is telling that a member's whole move would be accounted for.
        facts, excess = self._facts, self._excess[self._place - self._first]
        moves = self._past.returns[self._place, facts.members]
        error = self._error / (facts.shares_of_value * facts.closes)
        stands_still = facts.share_unmoved * near(moves + shift, error) * (moves * shift != 0)
        return np.asarray(odds + stands_still / of_return(excess, self._volatility))

    def _like_others(self, amounts: Floats, errors: Floats) -> Floats:
        """A company tends to pay what it paid before, at the same time of a quarter."""
        past, odds = self._past, np.zeros(len(amounts))
        day, places = past.gaps.days[self._place], {s: n for n, s in enumerate(self._symbols)}
        for action in past.payments_near(day):
            apart = abs((action.ex_date - day).days)
            if (at := places.get(action.symbol)) is not None and apart > 30:
                spread = errors[at] + 0.002 * action.amount
                is_due = abs((apart + 45) % 91 - 45) <= 10
                same = action.amount * float(near(amounts[at] - action.amount, spread))
                odds[at] = max(odds[at], (1 + same) * (4 if is_due else 0.5))
        return odds

    def _likeliest(
        self, kind: CauseKind, odds: Floats, amounts: Floats, detail: Callable[[int], str]
    ) -> Iterator[StepCause]:
        """`odds` are for the logarithm of the step, and as if each member were the only one."""
        odds = np.nan_to_num(odds, posinf=0) / max(1, len(odds)) / abs(self._change)
        for at in np.argsort(-odds, kind="stable")[:_NAMED].tolist():
            if odds[at] > 0:
                symbol = self._symbols[at]
                words = f"{symbol} {detail(at)}"
                yield StepCause(float(odds[at]), kind, words, symbol, float(amounts[at]))
