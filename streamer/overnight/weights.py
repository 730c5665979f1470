"""Turning weights into index shares, at a base date's closes or at an open."""

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from math import fsum

from msgspec.structs import replace

from streamer.market.files.holdings import Holdings
from streamer.market.folder import Market
from streamer.model.actions import Action, ActionType
from streamer.model.errors import InputError
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Basket
from streamer.model.upkeep import SpinOffs, Upkeep
from streamer.overnight.corporate_actions import Adjusted, Quarterly, adjust
from streamer.overnight.resets import RESET


def shares_for(
    weights: Mapping[str, float], prices: Mapping[str, float], worth: float
) -> dict[str, float]:
    """The one conversion of weights. `prices` and `worth` are in the market's currency."""
    total = fsum(weights.values())
    return {symbol: worth * weight / total / prices[symbol] for symbol, weight in weights.items()}


def one_share_each(market: Market, symbols: Collection[str], prices: Mapping[str, float]) -> Basket:
    """Its members' values are their prices in the market's currency."""
    conversions = market.currencies.conversions(symbols, prices)
    return Basket(dict.fromkeys(symbols, 1.0), conversions=conversions)


def reweighted(
    market: Market,
    before: Basket,
    upkeep: Upkeep,
    night: NightActions,
    holdings: Holdings,
    quarterly: Quarterly | None,
    timed_out: Collection[str],
) -> Adjusted:
    """The basket with these weights at the open. `adjust` has the other arguments.

    With the dividends that it sheds, it is worth what the old one was at the close, less losses on
    deletions. So a price index's divisor stays as it is.
    """
    drifting = adjust(before, upkeep, night, None, quarterly, timed_out)
    if holdings.origin == RESET:  # it brings back no member that the index's own rules took out
        trial, unvalued = drifting, _unvalued(drifting.basket)
        members = drifting.basket.shares.keys() - unvalued
        weights = {symbol: w for symbol, w in holdings.weights.items() if symbol in members}
    else:
        if upkeep.spin_offs is SpinOffs.AT_ZERO:  # at which no company could have a weight
            upkeep = replace(upkeep, spin_offs=SpinOffs.AT_PRICE)
        weights = holdings.weights
        units = dataclasses.replace(holdings, shares=dict.fromkeys(weights, 1.0))
        trial = adjust(before, upkeep, night, units, quarterly)
        unvalued = (_unvalued(drifting.basket) & _unvalued(before)) - holdings.sources.keys()
    if not weights:
        return drifting
    each = replace(one_share_each(market, weights, night.closes), marks=trial.basket.marks)
    prices = each.member_values(night.ex_prices)
    if unpriced := sorted(symbol for symbol, price in prices.items() if not price):
        cause = f"{unpriced[0]} is held at zero until it trades, so it can have no weight"
        raise InputError(f"{cause} on {holdings.effective}", holdings.sources[unpriced[0]])

    paid = {s: due / trial.basket.shares[s] for s, due in trial.dividends.items() if s in weights}
    total = fsum(weights.values())
    dividend_yield = fsum(weights[s] / total * amount / prices[s] for s, amount in paid.items())
    worth = before.value(night.closes) - fsum(trial.deletion_losses.values())
    if worth <= 0:  # which the roll reports
        return trial
    shares = shares_for(weights, prices, worth / (1 + dividend_yield))
    kept = dict(_kept(market, unvalued, drifting.basket, shares, holdings.effective))
    marks = {symbol: mark for symbol, mark in trial.basket.marks.items() if symbol in shares}
    basket = Basket(
        shares | kept,
        marks | dict.fromkeys(kept, 0.0),
        price_divisor=before.price_divisor,
        conversions=market.currencies.conversions(shares | kept, night.closes),
    )
    dividends = {symbol: shares[symbol] * amount for symbol, amount in paid.items()}
    return Adjusted(basket, dividends, trial.deletion_losses)


def _unvalued(basket: Basket) -> set[str]:
    return {symbol for symbol, mark in basket.marks.items() if not mark}


def _kept(
    market: Market, unvalued: Collection[str], old: Basket, new: Mapping[str, float], day: date
) -> Iterator[tuple[str, float]]:
    """A company that was spun off at zero stays, since its value would otherwise be lost.

    Until its parent trades, that value is in the parent's price, so it goes with those shares.
    """
    factors = dict.fromkeys(unvalued, 1.0)
    for action in market.actions_between(date.min, day) if unvalued else ():
        if action.type is not ActionType.SPIN_OFF:
            continue
        later = market.actions_between(action.ex_date - timedelta(days=1), day)
        parent, target = _symbols(action.symbol, later), _symbols(action.target, later)[-1]
        since = (past for past in market.closed_days if action.ex_date <= past < day)
        is_cum = all(_closes(market, past).isdisjoint(parent) for past in since)
        if target in factors and parent[-1] in old.shares and is_cum:
            factors[target] = new.get(parent[-1], 0.0) / old.shares[parent[-1]]
    return ((s, old.shares[s] * factor) for s, factor in sorted(factors.items()) if factor)


def _symbols(symbol: str, actions: Iterable[Action]) -> list[str]:
    """All that a security has had through these actions, in order."""
    symbols = [symbol]
    for action in actions:
        if action.type is ActionType.RENAME and action.symbol == symbols[-1]:
            symbols.append(action.target)
    return symbols


def _closes(market: Market, day: date) -> set[str]:
    signed = market.signed_closes.get(day)
    return {*market.closes.get(day, ()), *(signed() if signed else ())}
