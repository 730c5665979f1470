"""How a night's actions change the index shares of members that stay."""

from math import fsum, prod

from streamer.model.actions import SHARE_CHANGES, Action, ActionType
from streamer.model.errors import InputError
from streamer.model.ex_prices import Entitlement, NightActions
from streamer.model.portfolio import Basket
from streamer.model.upkeep import FloatChanges, MergerShares, Treatment, Upkeep, banded_percent


def share_factor(entitlement: Entitlement, close: float, upkeep: Upkeep) -> float:
    """For splits, issues and changes of float, which never wait."""
    floats = _by_market_cap(entitlement, upkeep, ActionType.FLOAT_CHANGE)
    return issue_factor(entitlement, close, upkeep) * prod(_float_factor(a, upkeep) for a in floats)


def change_share_counts(
    shares: dict[str, float], before: Basket, upkeep: Upkeep, night: NightActions, quarterly: bool
) -> dict[str, float]:
    """Apply the changes that are large enough or due, and return those still deferred."""
    deferred = {}
    for symbol in (before.deferred.keys() | night.affected) & shares.keys():
        changes = _by_market_cap(night.entitlement(symbol), upkeep, *SHARE_CHANGES)
        change = before.deferred.get(symbol, 1.0) * prod(action.ratio for action in changes)
        change *= _issued_for_outsiders(symbol, before, upkeep, night)
        if quarterly or not upkeep.defers(change):
            shares[symbol] *= change
        elif change != 1:
            deferred[symbol] = change
    return deferred


def _by_market_cap(entitlement: Entitlement, upkeep: Upkeep, *kinds: ActionType) -> list[Action]:
    return [
        action
        for action in entitlement.actions
        if action.type in kinds and upkeep.treatment_of(action) is Treatment.MARKET_CAP
    ]


def issue_factor(entitlement: Entitlement, close: float, upkeep: Upkeep) -> float:
    """A price-weighted treatment forgoes new shares, and a fixed-weight one pays for none."""
    treated = [(new, upkeep.treatment_of(new.action)) for new in entitlement.new_shares]
    forgone = [new.extra for new, how in treated if how is Treatment.PRICE_WEIGHTED]
    if len(forgone) == len(treated):
        return 1.0
    paid = [(new.paid_in, how) for new, how in treated if new.paid_in is not None]
    if not close or all(how is not Treatment.FIXED_WEIGHT for _, how in paid):
        return entitlement.shares - fsum(forgone)
    paid_in = fsum(amount for amount, how in paid if how is not Treatment.FIXED_WEIGHT)
    return (close - entitlement.cash + paid_in) / entitlement.ex_price(close) - fsum(forgone)


def _float_factor(action: Action, upkeep: Upkeep) -> float:
    if upkeep.float_changes is not FloatChanges.BANDED:
        return action.ratio if upkeep.float_changes is FloatChanges.REPORTED else 1.0
    if not (old := action.old_float):
        cause = f"bands need the float of {action.symbol}: give old_float, or one in securities.csv"
        raise InputError(cause, action.source)
    before = banded_percent(old)
    return banded_percent(min(1.0, old * action.ratio)) / before if before else action.ratio


def _issued_for_outsiders(
    symbol: str, before: Basket, upkeep: Upkeep, night: NightActions
) -> float:
    """A member that pays in shares for a company outside the index has that many more."""
    if upkeep.merger_shares is not MergerShares.ISSUED:
        return 1.0
    return prod(
        action.target_growth
        for action in night.exits
        if action.target == symbol
        and action.symbol not in before.shares
        and upkeep.treatment_of(action) is Treatment.MARKET_CAP
    )
