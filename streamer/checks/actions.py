"""A night's actions whose terms are hard to believe."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from streamer.checks.closing_prices import factor_between
from streamer.checks.findings import Finding
from streamer.checks.jumps import WILD_FACTOR
from streamer.market.folder import Market
from streamer.model.actions import (
    CASH_PAYMENTS,
    HALTS,
    SHARE_CHANGES,
    SPLITS,
    STOCK_PAYMENTS,
    Action,
    ActionType,
)
from streamer.model.errors import InputError
from streamer.model.upkeep import Rights

_LARGE_PAYMENT = 0.08
_OTHER_RATE = 1.05
_NEARBY = timedelta(days=10)
_DILUTIONS = (*SPLITS, *STOCK_PAYMENTS)


def implausible_actions(
    market: Market, actions: Sequence[Action], closes: Mapping[str, float]
) -> Iterator[Finding]:
    """A true one may be as odd, so only what no true one would be is refused."""
    for action in actions:
        doubts = (*_odd_terms(market, action, closes), *_odd_rate(market, action, closes))
        for why, refuses in (*doubts, *_repeats(market, action)):
            cause = f"{action}, ex {action.ex_date}, {why}"
            yield Finding(cause, action.source, refuses, "odd actions", action.symbol)


def _odd_terms(
    market: Market, action: Action, closes: Mapping[str, float]
) -> Iterator[tuple[str, bool]]:
    if not (close := closes.get(action.symbol)):
        return
    settings, kind, ratio = market.settings.market, action.type, action.ratio
    action, target = market.currencies.in_price_currency(action, closes), closes.get(action.target)
    with suppress(InputError):  # an outsider may have no rate
        target = target and target * market.currencies.between(action.target, action.symbol, closes)
    price = action.price or 0.0
    if kind in CASH_PAYMENTS and action.amount >= _LARGE_PAYMENT * close:
        yield f"pays {action.amount / close:.0%} of the close of {close:g}", False
    elif kind in SPLITS and ratio < 1:
        yield f"raises the price to {close / ratio:g}: a ratio is new shares for one old", False
    elif (kind in STOCK_PAYMENTS and ratio >= 1) or (kind in SPLITS and ratio > 100):
        yield f"makes {ratio + (kind in STOCK_PAYMENTS):g} shares of each one", False
    elif kind in (*SHARE_CHANGES, ActionType.FLOAT_CHANGE) and factor_between(ratio, 1) >= 2:
        yield f"multiplies the holding by {ratio:g}, with no change in price", False
    elif kind is ActionType.RIGHTS and price >= close:
        rules = {market.upkeep_on(name, action.ex_date).rights for name in market.settings.index}
        fate = "is taken up, though" if Rights.ALWAYS in rules else "is ignored, as"
        yield f"{fate} its price is not below the close of {close:g}", False
    elif kind is ActionType.SPIN_OFF and ratio * price > close / 2:
        yield f"takes {ratio * price / close:.0%} of the close of {close:g}", False
    elif kind is ActionType.DELETE and action.price is not None:
        if abs(price / close - 1) > settings.max_move:
            yield f"is {price / close - 1:+.0%} from the close of {close:g}", price >= 2 * close
    elif kind is ActionType.MERGER and target and ratio:
        if abs(ratio * target / close - 1) > settings.max_move:
            yield f"gives {ratio * target:g} in shares for one that closed at {close:g}", False
    elif kind is ActionType.RENAME and target and target != close:
        yield f"puts its close of {close:g} in place of {action.target}'s {target:g}", False


def _odd_rate(
    market: Market, action: Action, closes: Mapping[str, float]
) -> Iterator[tuple[str, bool]]:
    if not action.fx_rate or action.currency == market.currencies.of(action.symbol):
        return
    rate = market.currencies.action_rate(action, closes)
    if rate and (factor := factor_between(action.fx_rate, rate)) > _OTHER_RATE:
        yield f"has an fx_rate far from the closing rate of {rate:g}", factor >= WILD_FACTOR


def _repeats(market: Market, action: Action) -> Iterator[tuple[str, bool]]:
    """One event entered twice: on two dates, or as a split and as a stock dividend."""
    for other in market.actions_between(action.ex_date - _NEARBY, action.ex_date + _NEARBY):
        if other.symbol != action.symbol or other == action or action.type in HALTS:
            continue
        is_same = replace(other, ex_date=action.ex_date) == action
        if is_same or (action.type in _DILUTIONS and other.type in _DILUTIONS):
            yield f"may repeat the {other.type} of {other.ex_date}, line {other.source.line}", False
