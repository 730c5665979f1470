"""A future's fair value: the index, less the dividends that it will shed, carried to expiry."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from math import fsum, isclose

from msgspec.structs import replace

from streamer.market.config.derived import Future
from streamer.market.folder import Market
from streamer.model.derived import Carry, Derived
from streamer.model.errors import InputError
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Portfolio, ReturnType, Series
from streamer.overnight.index_shares import issue_factor


def price_future(
    market: Market,
    portfolio: Portfolio,
    future: Derived,
    settings: Future,
    rates_day: date,
    dividends: float | None = None,
) -> Derived:
    """For the portfolio's day. `dividends` are worked out unless they are given."""

    def rate_and_years(until: date) -> tuple[float, float]:
        days = (until - portfolio.day).days
        return market.rates.on(settings.rate, rates_day, days), days / settings.day_count

    def growth(until: date) -> float:
        rate, years = rate_and_years(until)
        return 1 + rate * years

    expiry, series = settings.expiry, portfolio.root_of(settings.of)
    if dividends is None:
        shed = _dividends(market, portfolio, series, expiry)
        dividends = fsum(points / growth(ex_date) for ex_date, points in shed)
    rate, years = rate_and_years(expiry)
    carry = Carry(
        expiry=expiry,
        symbol=settings.symbol,
        rate=rate,
        years=years,
        dividends=dividends,
        previous_dividends=future.carry.dividends if future.carry else dividends,
    )
    return replace(future, constant=-dividends * growth(expiry), slope=growth(expiry), carry=carry)


def has_right_currencies(market: Market, signed: Portfolio, future: Derived) -> bool:
    """Whether its members' dividends were taken to be in the currencies that they have now."""
    basket = signed.baskets[signed.root_of(future.name).basket]
    return not basket.in_other_currencies(market.currencies)


def rests_on_other_dividends(market: Market, signed: Portfolio, name: str) -> bool:
    """Whether a future was priced on other dividends than the folder now has, or at other rates.

    If it was not, it can be priced again on a basket or a divisor that has been corrected since.
    """
    future, settings = signed.by_name[name], market.settings.derived.get(name)
    if not (isinstance(future, Derived) and isinstance(settings, Future)):
        return True
    if settings.of != future.of or not future.carry:
        return True
    try:
        again = price_future(market, signed, future, settings, signed.previous_day or signed.day)
    except InputError:  # a new action needs a rate that it did not have
        return True
    return not (again.carry and isclose(again.carry.dividends, future.carry.dividends))


def _dividends(
    market: Market, portfolio: Portfolio, series: Series, expiry: date
) -> Iterator[tuple[date, float]]:
    """In points, on today's members. Any other payment moves the divisor, and not the level."""
    if series.returns is not ReturnType.PR:
        return
    shares, prices = portfolio.baskets[series.basket].shares, portfolio.prices
    coming = market.actions_between(portfolio.day, expiry)
    for ex_date, actions in groupby(
        coming, lambda action: market.calendar.on_or_after(action.ex_date)
    ):
        if not (on_members := [action for action in actions if action.symbol in shares]):
            continue
        upkeep = market.upkeep_on(series.index, ex_date)
        night = NightActions(on_members, prices, market.currencies).under(upkeep)
        leavers = {action.symbol for action in night.exits}
        shares = {s: count for s, count in night.renamed(shares).items() if s not in leavers}
        cash = fsum(
            count * night.entitlement(s).dividend * night.rate(s) for s, count in shares.items()
        )
        yield ex_date, series.points(cash, portfolio.prices)
        prices = night.ex_prices
        shares = {s: n * issue_factor(night.entitlement(s), 0, upkeep) for s, n in shares.items()}
