"""Sector indices, which hold at all times their parent's members with certain GICS codes."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import TypeVar

from msgspec import UNSET
from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.model.portfolio import Basket
from streamer.overnight.corporate_actions import Adjusted

Item = TypeVar("Item")


def sector_basket(market: Market, name: str, parent: Basket, day: date) -> Basket:
    codes, members = market.settings.index[name].gics, set()
    for symbol in parent.shares:
        # A company that is still at zero has its value in its parent's price, and so in its sector.
        unvalued = parent.marks.get(symbol) == 0
        classed_as = market.securities.spun_off_from.get(symbol, symbol) if unvalued else symbol
        security = market.securities.at(classed_as, day)
        if security is None or security.gics is None:
            raise market.securities.missing(symbol, day, "gics", f"the sector index {name}")
        if security.gics.startswith(codes):
            members.add(symbol)
    conversions = _only(parent.conversions or {}, members) or UNSET
    shares, marks = _only(parent.shares, members), _only(parent.marks, members)
    return Basket(shares, marks, conversions=conversions)


def follow_parent(before: Basket, after: Basket, parent: Adjusted) -> Adjusted:
    """The sector's part of its parent's night."""
    return Adjusted(
        replace(after, price_divisor=before.price_divisor),
        _only(parent.dividends, after.shares),
        _only(parent.deletion_losses, before.shares),
    )


def _only(by_symbol: Mapping[str, Item], symbols: Collection[str]) -> dict[str, Item]:
    return {symbol: item for symbol, item in by_symbol.items() if symbol in symbols}
