"""Taking one basket through a night: leavers and joiners, index shares, spin-offs."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from streamer.market.files.holdings import Holdings
from streamer.model.actions import Action, ActionType
from streamer.model.errors import InputError
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Basket
from streamer.model.upkeep import SpinOffs, Treatment, Upkeep
from streamer.overnight.index_shares import change_share_counts, share_factor


class Adjusted(NamedTuple):
    """A basket at the open, with amounts by symbol in the market's currency."""

    basket: Basket
    dividends: dict[str, float]  # regular ones
    deletion_losses: dict[str, float]


class Quarterly(NamedTuple):
    """The quarterly update: deferred share changes apply, and these members leave at zero."""

    written_off: Collection[str]


def rename_members(basket: Basket, night: NightActions) -> Basket:
    if basket.shares.keys().isdisjoint(night.renames.keys()):
        return basket
    shares = night.renamed(basket.shares)
    if len(shares) < len(basket.shares):
        action = next(a for a in night.renames.values() if a.target in basket.shares)
        raise InputError(f"{action.target} is already a member; is this a merger?", action.source)
    marks, deferred = night.renamed(basket.marks), night.renamed(basket.deferred)
    conversions = night.renamed(basket.conversions) if basket.conversions else basket.conversions
    return replace(basket, shares=shares, marks=marks, deferred=deferred, conversions=conversions)


def adjust(
    basket: Basket,
    upkeep: Upkeep,
    night: NightActions,
    holdings: Holdings | None = None,
    quarterly: Quarterly | None = None,
    timed_out: Collection[str] = (),
) -> Adjusted:
    """Apply the night's actions. New `holdings` already count them, so they are taken as given.

    Members that have `timed_out` of a suspension leave at their last close.
    """
    is_unaffected = basket.shares.keys().isdisjoint(night.affected)
    if is_unaffected and not (holdings or quarterly or timed_out):
        return Adjusted(basket, {}, {})
    exit_prices = {
        action.symbol: action.price
        for action in night.exits
        if action.type is ActionType.DELETE and action.price is not None
    }
    if holdings:
        shares, deferred = holdings.shares, {}
    elif night.only_pays_cash and not (quarterly or timed_out):  # as on most nights
        shares, deferred = basket.shares, basket.deferred
    else:
        shares = _new_shares(basket, upkeep, night)
        deferred = change_share_counts(shares, basket, upkeep, night, quarterly is not None)
        _receive_spin_offs(shares, dict(shares), upkeep, night)
        for symbol in (*timed_out, *(quarterly.written_off if quarterly else ())):
            shares.pop(symbol, None)
            deferred.pop(symbol, None)
    for symbol in quarterly.written_off if quarterly else ():
        if symbol not in shares and symbol not in (action.symbol for action in night.exits):
            exit_prices[symbol] = 0.0
    needs_marks = basket.marks or night.repriced or night.spin_offs
    marks = _marks(basket, shares, upkeep, night) if needs_marks else {}
    conversions = night.currencies.conversions(shares, night.closes)
    opening = replace(
        basket, shares=shares, marks=marks, deferred=deferred, conversions=conversions
    )
    if holdings:
        require_prices(opening, holdings, night.ex_prices)
    dividends = {
        symbol: shares[symbol] * entitlement.dividend / entitlement.shares * night.rate(symbol)
        for symbol, entitlement in night.entitlements.items()
        if entitlement.dividend and symbol in shares and opening.price(symbol, night.ex_prices)
    }
    losses = {
        symbol: basket.shares[symbol]
        * (basket.price(symbol, night.closes) - price)
        * night.rate(symbol)
        for symbol, price in exit_prices.items()
        if symbol in basket.shares
    }
    return Adjusted(opening, dividends, losses)


def buy_payers(
    adjusted: Adjusted, fraction: Callable[[str], float], upkeep: Upkeep, night: NightActions
) -> Basket:
    """Spend that fraction of each dividend on the stock that paid it."""
    basket = adjusted.basket
    bought = {
        symbol: fraction(symbol)
        * amount
        / night.rate(symbol)
        / basket.price(symbol, night.ex_prices)
        for symbol, amount in adjusted.dividends.items()
    }
    shares = {symbol: count + bought.get(symbol, 0.0) for symbol, count in basket.shares.items()}
    marked_down = basket.marks.keys()  # these have had what they spin off taken out of their price
    entitled = {symbol: count for symbol, count in bought.items() if symbol not in marked_down}
    _receive_spin_offs(shares, entitled, upkeep, night)
    return replace(basket, shares=shares)


def require_prices(basket: Basket, holdings: Holdings, prices: Mapping[str, float]) -> None:
    if not basket.shares:
        raise InputError("the basket has no shares", min(holdings.sources.values()))
    if unpriced := basket.unpriced(prices):
        raise InputError(
            f"{unpriced[0]} has no price: prices.csv has no close for it by the time it joins",
            holdings.sources[unpriced[0]],
        )


def _new_shares(basket: Basket, upkeep: Upkeep, night: NightActions) -> dict[str, float]:
    shares = dict(basket.shares)
    for action in night.exits:
        if action.symbol in shares:
            _leave(shares, action, basket, upkeep.treatment_of(action), night)
    for symbol in night.entitlements.keys() & shares.keys():
        close = basket.price(symbol, night.closes)
        shares[symbol] *= share_factor(night.entitlements[symbol], close, upkeep)
        if not shares[symbol]:  # its float has fallen below the lowest band
            del shares[symbol]
    return shares


def _receive_spin_offs(
    shares: dict[str, float], entitled: Mapping[str, float], upkeep: Upkeep, night: NightActions
) -> None:
    """A parent's ex price still counts what it spins off, so every new share of it has a claim."""
    for action in filter(upkeep.takes_spin_off, night.spin_offs):
        if count := entitled.get(action.symbol):
            received = count * action.ratio / night.entitlement(action.symbol).shares
            shares[action.target] = shares.get(action.target, 0.0) + received


def _leave(
    shares: dict[str, float],
    action: Action,
    basket: Basket,
    treatment: Treatment,
    night: NightActions,
) -> None:
    """Exits happen at closing prices, so a joiner then goes through its own actions."""
    leaving, target = shares.pop(action.symbol), action.target
    if action.type is ActionType.MERGER:
        if treatment is Treatment.MARKET_CAP and target in shares:
            shares[target] += leaving * action.ratio
    elif action.type is ActionType.REPLACE:
        if not (price := basket.price(target, night.closes)):
            cause = f"{target} has no price: prices.csv has no close for it before {action.ex_date}"
            raise InputError(cause, action.source)
        if treatment is Treatment.PRICE_WEIGHTED:
            shares.setdefault(target, 1.0)
        elif value := leaving * basket.price(action.symbol, night.closes):
            value *= night.currencies.between(action.symbol, target, night.closes)
            shares[target] = shares.get(target, 0.0) + value / price


def _marks(
    basket: Basket, shares: Mapping[str, float], upkeep: Upkeep, night: NightActions
) -> dict[str, float]:
    marks = {
        symbol: night.entitlement(symbol).ex_price(mark)
        for symbol, mark in basket.marks.items()
        if symbol in shares
    }
    for symbol in (s for s in night.repriced if s in shares and s not in basket.marks):
        marks[symbol] = night.entitlements[symbol].ex_price(night.closes[symbol])
    for action in night.spin_offs:
        parent, target = action.symbol, action.target
        if parent not in shares:
            continue
        takes_target = upkeep.takes_spin_off(action) and target in shares
        joins = takes_target and target not in basket.shares
        if joins and upkeep.spin_offs is SpinOffs.AT_ZERO:
            marks[target] = 0.0
            continue
        # The target is not held, or has a price here: its value comes off the parent.
        if takes_target and not joins:
            price = _as_parent(marks.get(target, night.ex_prices[target]), action, night)
        else:
            price = _spin_off_price(action, night)
        if joins:
            marks[target] = price / _as_parent(1.0, action, night)
        spun_off = action.ratio * price / night.entitlement(parent).shares
        if not (parent_price := marks.get(parent, night.ex_prices.get(parent))):
            continue
        if spun_off >= parent_price:
            cause = f"{parent} would spin off {spun_off:g} a share, but is at {parent_price:g}"
            raise InputError(cause, action.source)
        marks[parent] = parent_price - spun_off
    return marks


def _spin_off_price(action: Action, night: NightActions) -> float:
    if action.price is not None:
        return action.price
    if not (close := night.ex_prices[action.target]):
        cause = f"a spin_off needs a price where {action.target} does not join at zero"
        raise InputError(cause, action.source)
    return _as_parent(close, action, night)


def _as_parent(price: float, action: Action, night: NightActions) -> float:
    """A spun-off company's price, in the currency of its parent."""
    return price * night.currencies.between(action.target, action.symbol, night.closes)
