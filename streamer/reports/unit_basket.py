"""The basket for one unit of a series, which ROFEX calls the "cantidad teórica"."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

from msgspec import Meta, Struct

from streamer.ledger.days import MarketDays
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import Portfolio, Series
from streamer.overnight.build_state import projected_open

BASKET_COLUMNS = ("date", "symbol", "quantity", "price", "projected")


class Position(Struct):
    symbol: str
    quantity: Annotated[float, Meta(description="Index shares over the divisor")]
    price: Annotated[float, Meta(description="At the open, in the market's currency")]


class UnitBasket(Struct):
    """What is worth one unit of a series throughout a day."""

    day: date
    projected: Annotated[bool, Meta(description="The close before it is not signed yet")]
    cash: Annotated[float, Meta(description="In the market's currency")]
    positions: list[Position]


def unit_basket(opened: Portfolio, name: str, projected: bool) -> UnitBasket | None:
    """None unless the portfolio has such a series, with a basket of its own."""
    if not isinstance(series := opened.by_name.get(name), Series):
        return None
    basket = opened.baskets[series.basket]
    positions = [
        Position(
            symbol,
            shares / series.divisor,
            basket.price(symbol, opened.prices) * basket.rate(symbol, opened.prices),
        )
        for symbol, shares in sorted(basket.shares.items())
    ]
    return UnitBasket(opened.day, projected, series.cash / series.divisor, positions)


def basket_rows(market_days: MarketDays, name: str) -> Iterator[tuple[object, ...]]:
    """For the day after the last close and, if that closed as it opens, for the next."""
    market = market_days.market
    today = market_days.opening(max(market_days.signed or market.closes)).opened
    if (series := today.by_name.get(name)) is None:
        raise InputError(f"there is no series {name!r}; {suggest(name, today.by_name)}")
    if not isinstance(series, Series):
        raise InputError(f"{name} has no basket of its own; it follows {series.of}")
    for opened, projected in ((today, False), (projected_open(market, today), True)):
        if basket := unit_basket(opened, name, projected):
            flag = str(projected).lower()
            for position in basket.positions:
                yield basket.day, position.symbol, position.quantity, position.price, flag
            if basket.cash:
                yield basket.day, market.settings.market.currency, basket.cash, 1, flag
