"""Baskets of weights that are yet to take effect, for the pro-forma file."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from math import fsum

from streamer.market.files.holdings import Holdings
from streamer.market.folder import Market
from streamer.model.portfolio import Basket, Portfolio
from streamer.overnight.resets import resets_between
from streamer.overnight.weights import one_share_each, shares_for
from streamer.review.capping import normalised

_RESET_NOTICE = timedelta(days=7)


def coming_resets(market: Market, closed: Portfolio, index: str) -> Iterator[Holdings]:
    """Those of the next week, without the members that the index has taken out."""
    running = closed.basket_of(index) or Basket({})
    for reset in resets_between(market, index, closed.day, closed.day + _RESET_NOTICE):
        given = market.holdings_between(index, closed.day, reset.effective)
        joiners = (action.target for action in market.actions_between(closed.day, reset.effective))
        members = {*(given.members if given else running.shares), *joiners}
        if weights := {symbol: w for symbol, w in reset.weights.items() if symbol in members}:
            yield replace(reset, weights=normalised(weights))


def estimated_basket(
    market: Market,
    weights: Mapping[str, float],
    closed: Portfolio,
    index: str,
    prices: Mapping[str, float],
) -> Basket:
    """The shares that the weights would give at these prices, for the members that have one."""
    per_share = one_share_each(market, weights, prices).member_values(prices)
    priced = {symbol: weight for symbol, weight in weights.items() if per_share[symbol]}
    worth = (closed.basket_of(index) or Basket({})).value(closed.prices)
    shares = shares_for(priced, per_share, worth * fsum(priced.values()))
    return Basket(shares, conversions=market.currencies.conversions(shares, prices))
