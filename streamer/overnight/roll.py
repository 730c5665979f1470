"""The overnight roll, shared by backfill, replay and the end-of-day job."""

from datetime import date
from math import fsum, isclose
from typing import NamedTuple

from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.market.settings import IndexSettings
from streamer.model.actions import Reinvest
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Basket, Portfolio, ReturnType, Series
from streamer.overnight.baskets import Adjusted, adjust, buy_payers
from streamer.overnight.night import Night


class _Revalued(NamedTuple):
    adjusted: Adjusted
    closing_value: float
    opening_value: float


def roll(market: Market, closed: Portfolio, day: date) -> Portfolio:
    """The portfolio at the open of `day`, from the portfolio at the close before it."""
    currency = market.settings.market.currency
    night = Night(market.actions_between(closed.day, day), closed.prices, currency)
    revalued: dict[str, _Revalued] = {}
    baskets: dict[str, Basket] = {}
    rolled = []
    for series in closed.series:
        if series.basket not in revalued:
            revalued[series.basket] = _revalue(market, closed, series, night, day)
        index = market.settings.index[series.index]
        reinvested = _reinvested_fraction(series.returns, market.settings.market.withholding)
        opened, basket = _reset(series, index, reinvested, revalued[series.basket], night)
        baskets[opened.basket] = basket
        rolled.append(opened)
    return Portfolio(day, closed.day, night.ex_prices, baskets, tuple(rolled))


def _revalue(
    market: Market, closed: Portfolio, series: Series, night: Night, day: date
) -> _Revalued:
    basket = closed.baskets[series.basket]
    treatment = market.settings.index[series.index].treatment
    holdings = market.holdings_between(series.index, closed.day, day)
    adjusted = adjust(basket, treatment, night, holdings)
    closing_value = basket.value(night.closes)
    untouched = adjusted.basket is basket
    opening_value = closing_value if untouched else adjusted.basket.value(night.ex_prices)
    if opening_value <= 0 or adjusted.deletion_loss >= closing_value:
        exits = [action.source for action in night.exits if action.symbol in basket.shares]
        source = exits[-1] if exits else Source(market.folder / "holdings.csv")
        raise InputError(f"{series.index} would hold nothing of value on {day}", source)
    return _Revalued(adjusted, closing_value, opening_value)


def _reinvested_fraction(returns: ReturnType, withholding: float) -> float:
    return {ReturnType.PR: 0.0, ReturnType.TR: 1.0, ReturnType.NTR: 1 - withholding}[returns]


def _reset(
    series: Series, index: IndexSettings, reinvested: float, revalued: _Revalued, night: Night
) -> tuple[Series, Basket]:
    """Set the divisor so that the new basket, with the dividends it sheds, gives the close."""
    adjusted, closing_value, opening_value = revalued
    basket, basket_name = adjusted.basket, series.basket
    dividends = fsum(adjusted.dividends.values())
    forgone = dividends * (1 - reinvested)
    cash, continuous_value = 0.0, opening_value + dividends
    if index.reinvest is Reinvest.CLOSE:
        cash = dividends * reinvested
    elif index.reinvest is Reinvest.OPEN:
        continuous_value = opening_value + forgone
    elif reinvested:
        basket = buy_payers(adjusted, reinvested, night.ex_prices)
        basket_name = f"{series.index}.{series.returns}"

    close = series.convert(closing_value + series.cash, night.closes) / series.divisor
    lost_fraction = adjusted.deletion_loss / closing_value
    # The closing rate of exchange stands on both sides, so it cancels.
    factor = continuous_value / ((closing_value + series.cash) * (1 - lost_fraction))
    # Rounding noise from a split must not read as a divisor change.
    divisor = series.divisor if isclose(factor, 1, rel_tol=1e-15) else series.divisor * factor
    gap = 0.0 - close * lost_fraction - series.convert(forgone, night.closes) / divisor
    opened = replace(
        series,
        basket=basket_name,
        decimals=index.decimals,
        divisor=divisor,
        cash=cash,
        previous_close=close,
        opening_gap=gap,
    )
    return opened, basket
