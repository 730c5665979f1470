"""Securities that trade on another exchange than the market's: their calendars and closes."""

from array import array
from collections.abc import Collection, Container
from dataclasses import replace
from datetime import date

from streamer.market.calendar import Calendar
from streamer.market.config.settings import Corrections
from streamer.market.files.prices import ACTIVITY_COLUMNS, PriceTable
from streamer.market.market_data import MarketData

_FIGURES = len(ACTIVITY_COLUMNS)


def other_calendars(market_data: MarketData, home: Calendar) -> dict[str, Calendar]:
    """By symbol. Securities of one exchange share theirs."""
    days, by_name, found = [*market_data.closes], dict[str, Calendar](), {}
    for symbol, (name, source) in market_data.securities.calendars.items():
        if name not in by_name:
            calendar = Calendar(name, Corrections(), days, source)
            by_name[name] = by_name.setdefault(calendar.name, calendar)
        if by_name[name].name != home.name:
            found[symbol] = by_name[name]
    return found


def with_own_days(market_data: MarketData, abroad: Container[str]) -> MarketData:
    """Actions abroad keep their order, though the market may be shut on all their ex-dates."""
    actions = [
        replace(action, own_day=action.ex_date) if action.symbol in abroad else action
        for action in market_data.actions
    ]
    return replace(market_data, actions=actions)


def home_prices(prices: PriceTable, abroad: Container[str], home: Calendar) -> PriceTable:
    """The days that the market's own securities make trading days, with only their closes.

    If it has none of its own, its calendar decides.
    """
    closes = {
        day: {symbol: close for symbol, close in given.items() if symbol not in abroad}
        for day, given in prices.closes.items()
    }
    if any(closes.values()):
        days = [day for day in closes if closes[day] or not prices.closes[day]]
    else:
        first, last = (day.toordinal() for day in (min(closes), max(closes)))
        days = [*filter(home.is_scheduled, map(date.fromordinal, range(first, last + 1)))]
    return replace(prices, closes={day: closes.get(day, {}) for day in days})


def with_closes_abroad(
    whole: MarketData, trading_days: Collection[date], abroad: Container[str]
) -> PriceTable:
    """Each trading day takes the closes made abroad since the one before, if it has no newer."""
    given = whole.prices
    on_other_days = {
        day: {symbol: close for symbol, close in closes.items() if symbol in abroad}
        for day, closes in given.closes.items()
        if day not in trading_days
    }
    whole, after = replace(whole, prices=replace(given, abroad=on_other_days)), date.min
    table = replace(whole.prices, closes={}, activity={})
    for day in trading_days:
        closes = given.closes.get(day, {})
        table.closes[day] = closes | {
            symbol: close
            for symbol, close in whole.closes_abroad(after, day).items()
            if symbol not in closes
        }
        if given.activity:  # what is carried in did not trade that day
            added = len(table.closes[day]) - len(closes)
            figures = given.activity.get(day, array("d"))
            table.activity[day] = figures + array("d", [0.0] * _FIGURES * added)
        after = day
    return table
