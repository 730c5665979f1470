"""One night's corporate actions, gathered by security and stated in the market's currency."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import fsum

from streamer.model.actions import CASH_PAYMENTS, EXITS, Action, ActionType
from streamer.model.errors import InputError

# A security can have at most one action from each of these groups on one day.
_EXCLUSIVE = (EXITS, (ActionType.SPLIT,), (ActionType.RIGHTS,), (ActionType.SHARE_CHANGE,))


@dataclass(frozen=True, slots=True, kw_only=True)
class Entitlement:
    """What one share held at the close has become by the open."""

    dividend: float = 0.0  # the regular part of `cash`
    cash: float = 0.0
    shares: float = 1.0
    subscription: float | None = None  # paid in to take up rights, if they are worth taking
    share_change: float = 1.0

    def ex_price(self, close: float) -> float:
        # A company spun off at zero stays there until it trades.
        return (close - self.cash + (self.subscription or 0.0)) / self.shares if close else 0.0


NOTHING = Entitlement()


class Night:
    def __init__(self, actions: Sequence[Action], closes: Mapping[str, float], currency: str):
        by_symbol = defaultdict(list)
        for action in actions:
            by_symbol[action.symbol].append(_in_currency(action, currency, closes))
        converted = [action for own in by_symbol.values() for action in own]
        self.closes = closes
        self.entitlements = {
            symbol: _entitlement(own, closes.get(symbol, 0.0)) for symbol, own in by_symbol.items()
        }
        self.exits = [action for kind in EXITS for action in converted if action.type is kind]
        self.spin_offs = [action for action in converted if action.type is ActionType.SPIN_OFF]
        self.ex_prices = {**dict.fromkeys((a.target for a in self.spin_offs), 0.0), **closes}
        for symbol in self.entitlements.keys() & closes.keys():
            self.ex_prices[symbol] = self.entitlements[symbol].ex_price(closes[symbol])

    def entitlement(self, symbol: str) -> Entitlement:
        return self.entitlements.get(symbol, NOTHING)


def _entitlement(actions: Sequence[Action], close: float) -> Entitlement:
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
    rights = [action for action in of(ActionType.RIGHTS) if (action.price or 0.0) < close - cash]
    return Entitlement(
        dividend=fsum(action.amount for action in of(ActionType.DIVIDEND)),
        cash=cash,
        shares=next((action.ratio for action in of(ActionType.SPLIT)), 1.0)
        + fsum(action.ratio for action in of(ActionType.STOCK_DIVIDEND) + rights),
        subscription=next((action.ratio * (action.price or 0.0) for action in rights), None),
        share_change=next((action.ratio for action in of(ActionType.SHARE_CHANGE)), 1.0),
    )


def _in_currency(action: Action, currency: str, closes: Mapping[str, float]) -> Action:
    if action.currency in ("", currency) or not (action.amount or action.price):
        return action
    if action.fx_rate:
        rate = action.fx_rate
    elif direct := closes.get(action.currency + currency):
        rate = direct
    elif inverse := closes.get(currency + action.currency):
        rate = 1 / inverse
    else:
        raise InputError(
            f"there is no fx_rate, and fx.csv has no {action.currency}{currency} rate "
            f"before {action.ex_date}",
            action.source,
        )
    price = None if action.price is None else action.price * rate
    return replace(action, amount=action.amount * rate, price=price, currency=currency)
