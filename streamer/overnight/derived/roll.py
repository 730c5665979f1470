"""Carrying every derived series from a close to the next open."""

from collections.abc import Callable, Mapping
from math import fsum

from msgspec.structs import replace

from streamer.market.config import derived as kinds
from streamer.market.config.reset import months_of
from streamer.market.folder import Market
from streamer.market.recurring_dates import closes_by_rule
from streamer.model.derived import Derived
from streamer.model.errors import InputError
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Portfolio, Series
from streamer.overnight.derived import risk_control
from streamer.overnight.derived.decrement_leverage import Growth, decremented, leveraged
from streamer.overnight.derived.futures import price_future
from streamer.overnight.derived.hedging import roll_hedge


class DerivedRoll:
    """`opened` has the indices' own series rolled already.

    `dividends` gives what a series' basket pays that night, in the market's currency.
    """

    def __init__(
        self,
        market: Market,
        closed: Portfolio,
        opened: Portfolio,
        night: NightActions,
        dividends: Callable[[Series], float],
    ) -> None:
        self._market, self._closed, self._opened = market, closed, opened
        self._night, self._dividends = night, dividends
        self._closes = closed.levels()
        self._days = (opened.day - closed.day).days

    def opened(self, future_dividends: Mapping[str, float]) -> Portfolio:
        opened, rolled = self._opened, []
        before = {derived.name: derived for derived in self._closed.derived}
        opening = {
            series.name: series.previous_close + series.opening_gap for series in opened.series
        }
        for name, settings in self._market.settings.derived_in_order.items():
            if name not in before or (
                isinstance(settings, kinds.Future) and settings.expiry < opened.day
            ):
                continue
            tomorrow, close = (
                self._line(before[name], settings, future_dividends),
                self._closes[name],
            )
            opening[name] = tomorrow.level(opening[tomorrow.of], opened.prices)
            gap = opening[name] - close
            rolled.append(
                replace(tomorrow, decimals=settings.decimals, previous_close=close, opening_gap=gap)
            )
        # At zero a future has no price to be doubted by, until it first trades.
        listed = {
            future.carry.symbol: 0.0 for future in rolled if future.carry and future.carry.symbol
        }
        unpriced = {symbol: 0.0 for symbol in listed if symbol not in opened.prices}
        return replace(opened, prices=opened.prices | unpriced, derived=tuple(rolled))

    def _line(
        self,
        derived: Derived,
        settings: kinds.DerivedSettings,
        future_dividends: Mapping[str, float],
    ) -> Derived:
        market, closed, days = self._market, self._closed, self._days
        close, underlying = self._closes[derived.name], self._closes[derived.of]
        if isinstance(settings, kinds.Chained) and not close:
            return replace(derived, constant=0.0, slope=0.0, hedge=None)  # zero is for good
        match settings:
            case kinds.Decrement():
                return self._grown(derived, decremented(settings, days))
            case kinds.Leveraged():
                lent = 1 if settings.interest is kinds.Interest.ONCE else 1 - settings.factor
                growth = leveraged(settings.factor, lent, self._rate(settings.rate), days)
                return self._grown(derived, growth)
            case kinds.ExcessReturn():
                return self._grown(derived, leveraged(1, -1, self._rate(settings.rate), days))
            case kinds.RiskControl():
                return self._controlled(derived, settings)
            case kinds.Hedged():
                return roll_hedge(market, closed, self._opened.day, derived, close, underlying)
            case kinds.DividendPoints():
                return replace(derived, constant=self._dividend_points(derived, settings))
            case kinds.FairValue():
                return replace(derived, constant=self._fair_value(derived))
            case kinds.Future():
                known = future_dividends.get(derived.name)
                return price_future(market, self._opened, derived, settings, closed.day, known)

    def _rate(self, rate: float | str) -> float:
        return self._market.rates.on(rate, self._closed.day)

    def _grown(self, derived: Derived, growth: Growth) -> Derived:
        close, underlying = self._closes[derived.name], self._closes[derived.of]
        constant, invested = close * growth.fixed + growth.points, close * growth.exposure
        if not underlying:  # which has no return any more
            return replace(derived, constant=constant + invested, slope=0.0)
        return replace(derived, constant=constant, slope=invested / underlying)

    def _controlled(self, derived: Derived, settings: kinds.RiskControl) -> Derived:
        variances = derived.variances
        if variances is None or len(variances.closes) != settings.lag + settings.return_days:
            cause = f"{derived.name} is running with another lag or return_days; give it a new name"
            raise InputError(cause, self._market.toml.source("derived", derived.name))
        if underlying := self._closes[derived.of]:
            variances = risk_control.updated(settings, variances, underlying)
        factor, rate = risk_control.leverage(settings, variances), self._rate(settings.rate)
        growth = leveraged(factor, -factor if settings.excess else 1 - factor, rate, self._days)
        return self._grown(replace(derived, variances=variances), growth)

    def _dividend_points(self, derived: Derived, settings: kinds.DividendPoints) -> float:
        """They start again after the close of each day of reset."""
        series, after, day = self._opened.root_of(derived.of), self._closed.day, self._opened.day
        rule, calendar = settings.reset_after, self._market.calendar
        is_reset = closes_by_rule(calendar, rule, months_of(settings.reset), after, day)
        so_far = 0.0 if is_reset else self._closes[derived.name]
        paid = series.points(self._dividends(series), self._opened.prices)
        return max(0.0, so_far + paid)

    def _fair_value(self, derived: Derived) -> float:
        opened, series = self._opened, self._opened.root_of(derived.of)
        factors = self._night.renamed(self._market.factors.on(self._closed.day, derived.name))
        values = opened.baskets[series.basket].member_values(opened.prices)
        adjusted = fsum(value * factors.get(symbol, 1.0) for symbol, value in values.items())
        return series.level(adjusted, opened.prices)
