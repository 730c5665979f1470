"""Resetting a series' divisor, so that its level does not move overnight.

A level is (basket + cash) / divisor. With all amounts in the market's currency:

    V  the old basket at the closes, plus the cash that the series held that day
    k  the fraction of that basket left after deletions away from the close
    M  the new basket at ex prices
    C  the regular dividends that the new basket sheds
    r  the fraction of them that is reinvested: 0 for PR, 1 for TR, 1 − withholding for NTR

    reinvest   new divisor / old divisor     cash for the day
    close      (M + C) / (k × V)             r × C
    open       (M + (1 − r) × C) / (k × V)   0
    payer      (M + C) / (k × V)             0, as r × C buys more of the payers

In each case the series opens at k × its close, less the dividends that it does not reinvest. That
move is its `opening_gap`, which every reader of a state checks.
"""

from collections.abc import Mapping
from math import fsum, isclose
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Basket, Series
from streamer.model.upkeep import Reinvest, Upkeep
from streamer.overnight.corporate_actions import Adjusted, buy_payers
from streamer.overnight.withholding import Reinvestment


class Revalued(NamedTuple):
    """A basket's night in the market's currency."""

    adjusted: Adjusted
    closing_value: float
    opening_value: float
    dividends: float
    kept_fraction: float  # of the closing value, after deletions away from the close


def revalue(before: Basket, closing: float, adjusted: Adjusted, night: NightActions) -> Revalued:
    if adjusted.basket is before:
        return Revalued(adjusted, closing, closing, 0.0, 1.0)
    if night.only_pays_cash and adjusted.basket.shares is before.shares and not before.marks:
        payers = night.entitlements.keys() & before.shares.keys()
        paid = (before.shares[s] * night.entitlements[s].cash * night.rate(s) for s in payers)
        opening = closing - fsum(paid)
    else:
        opening = adjusted.basket.value(night.ex_prices)
    dividends = fsum(adjusted.dividends.values())
    kept = 1 - fsum(adjusted.deletion_losses.values()) / closing if closing else 1.0
    if opening and closing and kept > 0:
        price_divisor = _scaled(before.price_divisor, (opening + dividends) / (closing * kept))
        if price_divisor != adjusted.basket.price_divisor:  # a regular dividend leaves it
            basket = replace(adjusted.basket, price_divisor=price_divisor)
            adjusted = adjusted._replace(basket=basket)
    return Revalued(adjusted, closing, opening, dividends, kept)


def reset(
    series: Series,
    upkeep: Upkeep,
    revalued: Revalued,
    night: NightActions,
    reinvestment: Reinvestment,
    late_cash: float,
) -> tuple[Series, Basket]:
    """Set the divisor so that the new basket, with the dividends it sheds, gives the close."""
    adjusted, closing_value, opening_value, dividends, kept_fraction = revalued
    basket, basket_name, reinvested = adjusted.basket, series.basket, reinvestment.overall
    carried_value = (closing_value + series.cash) * kept_fraction  # k × V
    forgone = dividends * (1 - reinvested)  # (1 − r) × C
    cash, continuous_value = 0.0, opening_value + dividends  # M + C
    if not opening_value:  # an empty sector holds its value as cash
        cash = continuous_value = carried_value
    elif upkeep.reinvest is Reinvest.CLOSE:
        cash = dividends * reinvested
    elif upkeep.reinvest is Reinvest.OPEN:
        continuous_value = opening_value + forgone
    elif reinvested:
        basket = buy_payers(adjusted, reinvestment.of, upkeep, night)
        basket_name = f"{series.index}.{series.returns}"

    close = series.level(closing_value, night.closes)
    # The closing rate of exchange stands on both sides, so it cancels.
    divisor = _scaled(series.divisor, continuous_value / carried_value)
    gap = close * (kept_fraction - 1)
    if moved := late_cash - forgone:
        gap += replace(series, divisor=divisor).points(moved, night.closes)
    opened = replace(
        series,
        divisor=divisor,
        basket=basket_name,
        cash=cash + late_cash,
        previous_close=close,
        opening_gap=gap,
        computed_divisor=UNSET,
    )
    return opened, basket


def with_published_divisor(
    series: Series, divisor: float, basket: Basket, prices: Mapping[str, float]
) -> Series:
    """The level moves by as much as it differs from the computed one."""
    published, value = replace(series, divisor=divisor), basket.value(prices)
    moved = published.level(value, prices) - series.level(value, prices)
    return replace(
        published, opening_gap=series.opening_gap + moved, computed_divisor=series.divisor
    )


def _scaled(divisor: float, factor: float) -> float:
    """Rounding noise from a split must not read as a divisor change."""
    return divisor if isclose(factor, 1, rel_tol=1e-15) else divisor * factor
