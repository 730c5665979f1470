"""Starting an index at the close of its base date."""

from collections.abc import Mapping
from datetime import date, timedelta

from msgspec.structs import replace

from streamer.market.config.methodology import ReviewKind
from streamer.market.folder import Market
from streamer.model.actions import CASH_PAYMENTS, CHANGES_OF_MEMBER, HALTS
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Basket, Portfolio, ReturnType, Series
from streamer.overnight.corporate_actions import require_prices
from streamer.overnight.rebalance import Rebalances
from streamer.overnight.sectors import sector_basket
from streamer.overnight.weights import one_share_each, shares_for
from streamer.review.schedule import unscheduled_review


def launch_indices(market: Market, closed: Portfolio, scales: Mapping[str, float]) -> Portfolio:
    """Add the indices that start on the day just closed. `scales` multiply base values."""
    starting = {
        n: settings
        for n, settings in market.settings.index.items()
        if settings.base_date == closed.day
    }
    for name in sorted(starting, key=lambda name: _depth(market, name, closed.day)):
        index = starting[name]
        if index.parent:
            basket = sector_basket(market, name, closed.baskets[index.parent], closed.day)
        else:
            basket = _base_basket(market, name, closed)
        conversions = market.currencies.conversions(basket.shares, closed.prices)
        basket = replace(basket, conversions=conversions)
        series = _base_series(market, name, basket.value(closed.prices), closed, scales)
        closed = replace(
            closed, baskets={**closed.baskets, name: basket}, series=(*closed.series, *series)
        )
    return closed


def _depth(market: Market, name: str, day: date) -> int:
    """Parents start before the indices that draw on them."""
    if market.settings.index[name].parent:
        return 2
    methodology = market.methodologies.get(name)
    return int(bool(methodology and methodology.version_on(day).parent))


def _base_basket(market: Market, name: str, closed: Portfolio) -> Basket:
    holdings = market.holdings_between(name, date.min, closed.day)
    if holdings is None and name in market.methodologies:
        plan = unscheduled_review(market, name, ReviewKind.FULL, closed.day, closed.day)
        return Basket(Rebalances(market, closed, closed.day).review(plan).shares)
    if holdings is None:
        raise InputError(
            f"holdings.csv has no basket for {name} effective on or before its base date",
            market.toml.source("index", name, "base_date"),
        )
    for action in market.actions_between(holdings.effective, closed.day):
        changes_shares = holdings.shares and action.type not in (*CASH_PAYMENTS, *HALTS)
        if action.symbol in holdings.members and (
            changes_shares or action.type in CHANGES_OF_MEMBER
        ):
            raise InputError(
                f"this {action.type} falls between {name}'s holdings of {holdings.effective} and "
                f"its base date; give its holdings as of {closed.day}",
                action.source,
            )
    each = one_share_each(market, holdings.members, closed.prices)
    require_prices(each, holdings, closed.prices)
    if not holdings.weights:
        return Basket(holdings.shares)
    # Worth the base value, so that the divisor starts at one.
    worth = market.settings.index[name].base_value_of(ReturnType.PR) or 1.0
    return Basket(shares_for(holdings.weights, each.member_values(closed.prices), worth))


def _base_series(
    market: Market, name: str, value: float, closed: Portfolio, scales: Mapping[str, float]
) -> list[Series]:
    index, home = market.settings.index[name], market.settings.market.currency
    published = market.divisors_between(closed.day - timedelta(days=1), closed.day)

    def first(returns: ReturnType, currency: str) -> Series:
        series_name = f"{name}.{returns}.{currency}"
        level = (index.base_value_of(returns) or 1.0) * scales.get(series_name, 1.0)
        cash = 0.0 if value else level  # an empty sector holds its value as cash
        divisor = index.base_divisor or (value + cash) / level
        series = Series(
            index=name,
            returns=returns,
            currency=currency,
            pair=None if currency == home else _pair(currency, closed, market),
            basket=name,
            decimals=index.decimals,
            divisor=divisor,
            cash=cash,
            previous_close=(value + cash) / divisor,
        )
        if row := published.get(series_name):
            series = replace(series, divisor=row.divisor)
            return replace(series, previous_close=series.level(value, closed.prices))
        return replace(series, divisor=series.convert(divisor, closed.prices))

    currencies = index.currencies or (home,)
    return [first(returns, currency) for returns in index.returns for currency in currencies]


def _pair(currency: str, closed: Portfolio, market: Market) -> str:
    if conversion := market.currencies.find(currency, closed.prices):
        return conversion.pair
    pair = currency + market.currencies.home
    cause = f"a series in {currency} needs a {pair} rate on or before {closed.day}"
    if pair in market.settings.implied:
        cause += ", and prices.csv has no closes by then for both legs of any of its pairs"
        raise InputError(cause, market.toml.source("implied", pair))
    raise InputError(cause, Source(market.folder / "fx.csv"))
