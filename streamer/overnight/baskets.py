"""Taking one basket through a night: leavers and joiners, index shares, spin-offs."""

from collections.abc import Mapping
from math import fsum
from typing import NamedTuple

from streamer.market.folder import Holdings
from streamer.model.actions import Action, ActionType, Treatment
from streamer.model.errors import InputError
from streamer.model.portfolio import Basket
from streamer.overnight.night import Entitlement, Night


class Adjusted(NamedTuple):
    """A basket at the open, with amounts in the market's currency."""

    basket: Basket
    dividends: dict[str, float]  # regular ones, by payer
    deletion_loss: float


def adjust(
    basket: Basket, treatment: Treatment, night: Night, holdings: Holdings | None
) -> Adjusted:
    """Apply the night's actions. New `holdings` already count them, so they are taken as given."""
    if holdings is None and basket.shares.keys().isdisjoint(night.entitlements):
        return Adjusted(basket, {}, 0.0)
    shares = holdings.shares if holdings else _new_shares(basket, treatment, night)
    opening = Basket(shares, _marks(basket, shares, treatment, night))
    if holdings:
        require_prices(opening, holdings, night.ex_prices)
    dividends = {
        symbol: shares[symbol] * entitlement.dividend / entitlement.shares
        for symbol, entitlement in night.entitlements.items()
        if entitlement.dividend and symbol in shares and opening.price(symbol, night.ex_prices)
    }
    loss = fsum(
        basket.shares[action.symbol] * (basket.price(action.symbol, night.closes) - action.price)
        for action in night.exits
        if action.type is ActionType.DELETE
        and action.price is not None
        and action.symbol in basket.shares
    )
    return Adjusted(opening, dividends, loss)


def buy_payers(adjusted: Adjusted, fraction: float, prices: Mapping[str, float]) -> Basket:
    """Spend that fraction of each dividend on the stock that paid it."""
    basket = adjusted.basket
    bought = {
        symbol: basket.shares[symbol] + fraction * amount / basket.price(symbol, prices)
        for symbol, amount in adjusted.dividends.items()
    }
    return Basket(basket.shares | bought, basket.marks)


def require_prices(basket: Basket, holdings: Holdings, prices: Mapping[str, float]) -> None:
    if not basket.shares:
        raise InputError("the basket has no shares", min(holdings.sources.values()))
    if unpriced := basket.unpriced(prices):
        raise InputError(
            f"{unpriced[0]} has no price: prices.csv has no close for it by the time it joins",
            holdings.sources[unpriced[0]],
        )


def _new_shares(basket: Basket, treatment: Treatment, night: Night) -> dict[str, float]:
    held = dict(basket.shares)
    for action in night.exits:
        if action.symbol in held:
            _leave(held, action, basket, treatment, night)
    shares = dict(held)
    for symbol in night.entitlements.keys() & held.keys():
        close = basket.price(symbol, night.closes)
        shares[symbol] *= _share_factor(night.entitlements[symbol], close, treatment)
    if treatment is not Treatment.PRICE_WEIGHTED:
        for action in night.spin_offs:
            if action.symbol in held:
                received = held[action.symbol] * action.ratio
                shares[action.target] = shares.get(action.target, 0.0) + received
    return shares


def _leave(
    held: dict[str, float], action: Action, basket: Basket, treatment: Treatment, night: Night
) -> None:
    """Exits happen at closing prices, so a joiner then goes through its own actions."""
    leaving, target = held.pop(action.symbol), action.target
    if action.type is ActionType.MERGER:
        if treatment is Treatment.MARKET_CAP and target in held:
            held[target] += leaving * action.ratio
    elif action.type is ActionType.REPLACE:
        if not (price := basket.price(target, night.closes)):
            cause = f"{target} has no price: prices.csv has no close for it before {action.ex_date}"
            raise InputError(cause, action.source)
        if treatment is Treatment.PRICE_WEIGHTED:
            held.setdefault(target, 1.0)
        elif value := leaving * basket.price(action.symbol, night.closes):
            held[target] = held.get(target, 0.0) + value / price


def _share_factor(entitlement: Entitlement, close: float, treatment: Treatment) -> float:
    if treatment is Treatment.MARKET_CAP:
        return entitlement.shares * entitlement.share_change
    if treatment is Treatment.PRICE_WEIGHTED:
        return 1.0
    if entitlement.subscription is None or not close:
        return entitlement.shares
    return (close - entitlement.cash) / entitlement.ex_price(close)


def _marks(
    basket: Basket, shares: Mapping[str, float], treatment: Treatment, night: Night
) -> dict[str, float]:
    marks = {
        symbol: night.entitlement(symbol).ex_price(mark)
        for symbol, mark in basket.marks.items()
        if symbol in shares
    }
    for action in night.spin_offs:
        parent, target = action.symbol, action.target
        if parent not in shares:
            continue
        takes_target = treatment is not Treatment.PRICE_WEIGHTED and target in shares
        if takes_target and target not in basket.shares:
            marks[target] = 0.0
            continue
        # The target is not held, or already has a price here: its value comes off the parent.
        price = marks.get(target, night.ex_prices[target]) if takes_target else action.price
        if price is None:
            raise InputError(f"a spin_off needs a price where {target} is not held", action.source)
        spun_off = action.ratio * price / night.entitlement(parent).shares
        if not (parent_price := marks.get(parent, night.ex_prices.get(parent))):
            continue
        if spun_off >= parent_price:
            cause = f"{parent} would spin off {spun_off:g} a share, but is at {parent_price:g}"
            raise InputError(cause, action.source)
        marks[parent] = parent_price - spun_off
    return marks
