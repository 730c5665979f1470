"""One night's corporate actions, gathered by security and stated in its own currency."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from math import fsum, prod
from typing import NamedTuple, Self, TypeVar

from streamer.model.actions import (
    CASH_PAYMENTS,
    EXITS,
    HALTS,
    SPLITS,
    STOCK_PAYMENTS,
    Action,
    ActionType,
)
from streamer.model.currencies import Currencies
from streamer.model.errors import InputError
from streamer.model.upkeep import Rights, Upkeep

Item = TypeVar("Item")

# A security can have at most one action from each of these groups on one day.
_EXCLUSIVE = (EXITS, SPLITS, (ActionType.RIGHTS,), (ActionType.FLOAT_CHANGE,), (ActionType.RENAME,))


_USUAL = Upkeep()


class NewShares(NamedTuple):
    """What one action adds to a share, and what is paid for that, if anything is."""

    action: Action
    extra: float
    paid_in: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Entitlement:
    """What one share held at the close has become by the open."""

    dividend: float = 0.0  # the regular part of `cash`
    cash: float = 0.0
    shares: float = 1.0
    paid_in: float | None = None  # to take up rights, or by an exchange at a stated price
    new_shares: tuple[NewShares, ...] = ()
    actions: Sequence[Action] = ()

    def ex_price(self, close: float) -> float:
        # A company spun off at zero stays there until it trades.
        return (close - self.cash + (self.paid_in or 0.0)) / self.shares if close else 0.0

    def then(self, later: "Entitlement") -> "Entitlement":
        """With what each of its shares becomes on a later day."""
        count = self.shares

        def scaled(paid_in: float | None) -> float | None:
            return paid_in and count * paid_in

        paid_in = [paid for paid in (self.paid_in, scaled(later.paid_in)) if paid is not None]
        issued = (NewShares(a, count * extra, scaled(paid)) for a, extra, paid in later.new_shares)
        return Entitlement(
            dividend=self.dividend + count * later.dividend,
            cash=self.cash + count * later.cash,
            shares=count * later.shares,
            paid_in=fsum(paid_in) if paid_in else None,
            new_shares=(*self.new_shares, *issued),
            actions=(*self.actions, *later.actions),
        )


NOTHING = Entitlement()


class NightActions:
    """Symbols change first, so everything here goes by the new ones."""

    def __init__(
        self, actions: Sequence[Action], closes: Mapping[str, float], currencies: Currencies
    ):
        self.currencies = currencies
        self.renames = {a.symbol: a for a in actions if a.type is ActionType.RENAME}
        self.closes = {**closes, **self.renamed(closes)} if self.renames else closes
        by_symbol = defaultdict(list)
        for action in actions:
            action = currencies.in_price_currency(action, closes)
            symbol, target = self.symbol(action.symbol), self.symbol(action.target)
            by_symbol[symbol].append(replace(action, symbol=symbol, target=target))
        converted = [
            _per_closing_share(action, symbol_actions, self.closes.get(symbol, 0.0))
            for symbol, symbol_actions in by_symbol.items()
            for action in symbol_actions
        ]
        self.entitlements = {
            symbol: _entitlement(symbol_actions, self.closes.get(symbol, 0.0), _USUAL)
            for symbol, symbol_actions in by_symbol.items()
        }
        self.only_pays_cash = all(action.type in CASH_PAYMENTS for action in converted)
        self.exits = [action for kind in EXITS for action in converted if action.type is kind]
        self.repriced: set[str] = set()  # where an index's own rules give another ex price
        self.affected = self.entitlements.keys() | {action.target for action in self.exits}
        self.spin_offs = [action for action in converted if action.type is ActionType.SPIN_OFF]
        self._halts = [action for action in converted if action.type in HALTS]
        self.ex_prices = {**dict.fromkeys((a.target for a in self.spin_offs), 0.0), **self.closes}
        for symbol in self.entitlements.keys() & self.closes.keys():
            self.ex_prices[symbol] = self.entitlements[symbol].ex_price(self.closes[symbol])

    def under(self, upkeep: Upkeep) -> Self:
        """With the entitlements that an index's own rules give. `ex_prices` stay the market's."""
        if (upkeep.rights, upkeep.special_from) == (_USUAL.rights, _USUAL.special_from):
            return self
        night = copy(self)
        night.entitlements = {
            symbol: _entitlement(entitlement.actions, self.closes.get(symbol, 0.0), upkeep)
            for symbol, entitlement in self.entitlements.items()
        }
        night.repriced = {
            symbol
            for symbol, usual in self.entitlements.items()
            if night.entitlements[symbol].paid_in != usual.paid_in and self.closes.get(symbol)
        }
        return night

    def symbol(self, old: str) -> str:
        return self.renames[old].target if old in self.renames else old

    def renamed(self, by_symbol: Mapping[str, Item]) -> dict[str, Item]:
        kept = {symbol: item for symbol, item in by_symbol.items() if symbol not in self.renames}
        return kept | {self.symbol(old): by_symbol[old] for old in self.renames if old in by_symbol}

    def rate(self, symbol: str) -> float:
        """The closing rate at which a security's price or payment is in the market's currency."""
        return self.currencies.rate(symbol, self.closes) if self.currencies.foreign else 1.0

    def entitlement(self, symbol: str) -> Entitlement:
        return self.entitlements.get(symbol, NOTHING)

    def suspended(self, before: Mapping[str, date]) -> dict[str, date]:
        after = self.renamed(before)
        for action in sorted(self._halts, key=lambda action: action.ex_date):
            if action.type is ActionType.SUSPEND:
                after.setdefault(action.symbol, action.ex_date)
            else:
                after.pop(action.symbol, None)
        return after


def _per_closing_share(action: Action, actions: Sequence[Action], close: float) -> Action:
    """Another company's shares come for each share held after the actions of earlier days."""
    if action.type not in (ActionType.SPIN_OFF, ActionType.MERGER):
        return action
    earlier = [other for other in actions if other.own_day < action.own_day]
    count = _entitlement(earlier, close, _USUAL).shares if earlier else 1
    return replace(action, ratio=count * action.ratio)


def _entitlement(actions: Sequence[Action], close: float, upkeep: Upkeep) -> Entitlement:
    first, *later = (
        [action for action in actions if action.own_day == day]
        for day in sorted({action.own_day for action in actions})
    )
    so_far = _of_one_day(first, close, upkeep)
    for together in later:
        so_far = so_far.then(_of_one_day(together, so_far.ex_price(close), upkeep))
    return so_far


def _of_one_day(actions: Sequence[Action], close: float, upkeep: Upkeep) -> Entitlement:
    def of(*kinds: ActionType) -> list[Action]:
        return [action for action in actions if action.type in kinds]

    for group in _EXCLUSIVE:
        if len(clash := of(*group)) > 1:
            first, second = sorted(clash, key=lambda action: action.source)[:2]
            raise InputError(
                f"{second.symbol} already has a {first.type} that day, on line {first.source.line}",
                second.source,
            )
    cash = fsum(action.amount for action in of(*CASH_PAYMENTS))
    if close and cash >= close:
        payment = max(of(*CASH_PAYMENTS), key=lambda action: action.amount)
        cause = f"{payment.symbol} would pay {cash:g} a share, but closed at {close:g}"
        raise InputError(cause, payment.source)
    dividend = fsum(action.amount for action in of(ActionType.DIVIDEND))
    is_special = (
        upkeep.special_from and close and round(dividend / close, 12) >= upkeep.special_from
    )
    splits = [
        NewShares(a, a.ratio - 1, a.ratio * a.price - (close - cash))
        if a.type is ActionType.EXCHANGE and a.price
        else NewShares(a, a.ratio - 1)
        for a in of(*SPLITS)
    ]
    issues = [NewShares(action, action.ratio) for action in of(*STOCK_PAYMENTS)]
    issues += (
        NewShares(action, action.ratio, action.ratio * (action.price or 0.0))
        for action in of(ActionType.RIGHTS)
        if upkeep.rights is Rights.ALWAYS or (action.price or 0.0) < close - cash
    )
    paid_in = [new.paid_in for new in (*splits, *issues) if new.paid_in is not None]
    return Entitlement(
        dividend=0.0 if is_special else dividend,
        cash=cash,
        shares=prod(action.ratio for action in of(*SPLITS)) + fsum(new.extra for new in issues),
        paid_in=fsum(paid_in) if paid_in else None,
        new_shares=(*splits, *issues),
        actions=actions,
    )
