"""The overnight roll, shared by backfill, replay and the end-of-day job."""

from datetime import date
from math import fsum

from msgspec import UNSET
from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.model.actions import Action, LateDividend
from streamer.model.errors import InputError, Source
from streamer.model.ex_prices import NightActions
from streamer.model.implied import usable
from streamer.model.portfolio import Basket, Portfolio, ReturnType, Series
from streamer.model.upkeep import Reinvest
from streamer.overnight.corporate_actions import Adjusted, Quarterly, adjust, rename_members
from streamer.overnight.derived.roll import DerivedRoll
from streamer.overnight.divisors import (
    Revalued,
    reset,
    revalue,
    with_published_divisor,
)
from streamer.overnight.events import LateDividendAmounts, OvernightEvents, Past
from streamer.overnight.rebalance import Rebalances
from streamer.overnight.rebasing import rebased, rebases_due
from streamer.overnight.sectors import follow_parent, sector_basket
from streamer.overnight.suspensions import (
    suspended_at_open,
    suspension_check,
    timed_out,
    written_off,
)
from streamer.overnight.weights import reweighted
from streamer.overnight.withholding import reinvestment


def collect_events(
    market: Market, closed: Portfolio, day: date, past: Past | None
) -> OvernightEvents:
    """What the folder has in store between a close and `day`. Late dividends need the `past`."""
    late = market.late_dividends_between(closed.day, day)
    rebalances = Rebalances(market, closed, day)
    divisors = market.divisors_between(closed.day, day)
    return OvernightEvents(
        day=day,
        actions=market.actions_between(closed.day, day),
        late_dividends=[_late_amounts(market, booking, past) for booking in late] if past else (),
        suspension_check=suspension_check(market.calendar, closed.day, day),
        timed_out=_timed_out(market, closed, day),
        reclassify=market.securities.change_between(closed.day, day)
        or closed.day in market.spin_off_debuts,
        holdings=rebalances.all_holdings(),
        breach_days=rebalances.breach_days(),
        rebases=rebases_due(market, closed, day),
        divisors={name: row.divisor for name, row in divisors.items() if name in closed.by_name},
    )


def _timed_out(market: Market, closed: Portfolio, day: date) -> dict[str, list[str]]:
    if not closed.suspended:
        return {}
    suspended, found = suspended_at_open(market, closed, day), {}
    for name in market.settings.index:
        if basket := closed.basket_of(name):
            symbols = timed_out(suspended, market.upkeep_on(name, day), market.calendar, day)
            renamed = suspended.keys() - closed.suspended.keys()
            found[name] = [s for s in symbols if s in basket.shares or s in renamed]
    return {name: symbols for name, symbols in found.items() if symbols}


def roll(market: Market, closed: Portfolio, events: OvernightEvents) -> Portfolio:
    """The portfolio at the open after the events, from the portfolio at the close before it."""
    return _Roll(market, rebased(closed, events.rebases), events).opened()


class _Roll:
    def __init__(self, market: Market, closed: Portfolio, events: OvernightEvents) -> None:
        self._market = market
        self._closed = closed
        self._events = events
        self._night = NightActions(events.actions, closed.prices, market.currencies)
        self._suspended = self._night.suspended(closed.suspended)
        self._revalued: dict[str, Revalued] = {}
        self._upkeep = {name: market.upkeep_on(name, events.day) for name in market.settings.index}
        # Unless tax goes by domicile, it is the same for every basket.
        alike = () if market.settings.market.withholds_by_domicile else ReturnType
        self._reinvested = {kind: reinvestment(market, kind, {}, events.day) for kind in alike}

    def opened(self) -> Portfolio:
        settings, night, day = self._market.settings, self._night, self._events.day
        baskets, rolled = {}, []
        for series in self._closed.series:
            opened, basket = self._reset(series)
            baskets[opened.basket] = basket
            rolled.append(opened)
        parents = {index.parent for index in settings.index.values()} - baskets.keys()
        for name in settings.index:
            if name in parents and name in self._closed.baskets:  # kept only for its sectors
                baskets[name] = self._revalue(name, name).adjusted.basket
        scales = {
            name: n for name, n in (self._closed.scales or {}).items() if name in settings.index
        }
        portfolio = Portfolio(
            day=day,
            previous_day=self._closed.day,
            prices=night.ex_prices,
            baskets=baskets,
            series=tuple(rolled),
            suspended=self._suspended,
            breach_days=self._events.breach_days,
            rebased=self._closed.rebased if self._events.rebases else UNSET,
            scales=scales or UNSET,
        )
        if settings.implied:
            portfolio = self._with_legs(portfolio)
        if not self._closed.derived:
            return portfolio
        derived = DerivedRoll(self._market, self._closed, portfolio, night, self._dividends)
        return derived.opened(self._events.future_dividends)

    def _with_legs(self, opened: Portfolio) -> Portfolio:
        listed, foreign = self._market.legs_on(opened.day), self._market.currencies.foreign
        members = opened.members()
        for pair, pairs in listed.items():
            if strays := sorted({legs.foreign for legs in pairs} & members - foreign.keys()):
                raise InputError(
                    f"{strays[0]} is a foreign leg of {pair} and a member too, so securities.csv "
                    "must give its price_currency",
                    self._market.toml.source("implied", pair),
                )
        implied = {
            pair: usable(listed[pair], opened.prices, opened.suspended)
            for pair in sorted(listed.keys() & opened.rates())
        }
        return replace(opened, implied=implied or UNSET)

    def _reset(self, series: Series) -> tuple[Series, Basket]:
        events, night, upkeep = self._events, self._night, self._upkeep[series.index]
        revalued = self._revalued.get(series.basket) or self._revalue(series.basket, series.index)
        reinvested = self._reinvested.get(series.returns) or reinvestment(
            self._market, series.returns, revalued.adjusted.dividends, events.day
        )
        late = self._late_cash(series, revalued.adjusted.basket) if events.late_dividends else 0.0
        opened, basket = reset(series, upkeep, revalued, night, reinvested, late)
        if (decimals := self._market.settings.index[series.index].decimals) != opened.decimals:
            opened = replace(opened, decimals=decimals)
        # Once it buys payers no more, new index shares give it the same basket as its index again.
        holdings = events.holdings.get(series.index)
        rejoins = holdings and holdings.shares and upkeep.reinvest is not Reinvest.PAYER
        if rejoins and series.index in self._closed.baskets:
            opened = replace(opened, basket=series.index)
            basket = self._revalue(series.index, series.index).adjusted.basket
        if events.divisors and (divisor := events.divisors.get(series.name)):
            opened = with_published_divisor(opened, divisor, basket, night.ex_prices)
        return opened, basket

    def _dividends(self, series: Series) -> float:
        """Before tax, and with those that are booked late."""
        revalued = self._revalue(series.basket, series.index)
        late = fsum(
            by_basket.get(series.basket, 0.0) for _, by_basket in self._events.late_dividends
        )
        return revalued.dividends + revalued.adjusted.basket.price_divisor * late

    def _revalue(self, name: str, index: str) -> Revalued:
        if name not in self._revalued:
            before = rename_members(self._closed.baskets[name], self._night)
            if before.conversions or self._market.currencies.foreign:
                self._check_currencies(before, index)
            closing_value = self._closed.basket_values[name]
            revalued = revalue(before, closing_value, self._adjust(before, index), self._night)
            is_sector = self._market.settings.index[index].parent
            if revalued.kept_fraction <= 0 or not (revalued.opening_value or is_sector):
                exits = [a.source for a in self._night.exits if a.symbol in before.shares]
                source = exits[-1] if exits else Source(self._market.folder / "actions.csv")
                raise InputError(
                    f"{index} would hold nothing of value on {self._events.day}", source
                )
            self._revalued[name] = revalued
        return self._revalued[name]

    def _check_currencies(self, basket: Basket, index: str) -> None:
        """A signed close may have been worked out before securities.csv said otherwise."""
        currencies = self._market.currencies
        if changed := basket.in_other_currencies(currencies):
            symbol, was = min(changed.items())
            raise InputError(
                f"{symbol} is priced in {currencies.of(symbol)}, but {index} closed "
                f"{self._closed.day} with it in {was}; if that was wrong, run `streamer "
                "restate` from the day on which it joined",
                Source(self._market.securities.path),
            )

    def _adjust(self, before: Basket, name: str) -> Adjusted:
        index, events = self._market.settings.index[name], self._events
        if index.parent:
            parent = self._revalue(index.parent, index.parent).adjusted
            if parent.basket is self._closed.baskets[index.parent] and not events.reclassify:
                return Adjusted(before, {}, {})
            return follow_parent(
                before, sector_basket(self._market, name, parent.basket, events.day), parent
            )
        upkeep, check = self._upkeep[name], events.suspension_check
        quarterly = Quarterly(written_off(self._suspended, upkeep, check)) if check else None
        holdings, timed_out = events.holdings.get(name), events.timed_out.get(name, ())
        night = self._night.under(upkeep)
        if holdings and holdings.weights:
            return reweighted(self._market, before, upkeep, night, holdings, quarterly, timed_out)
        return adjust(before, upkeep, night, holdings, quarterly, timed_out)

    def _late_cash(self, series: Series, basket: Basket) -> float:
        """The points missed on the ex-date, at today's divisor and that day's rate of tax."""

        def fraction(dividend: Action) -> float:
            paid = {dividend.symbol: 1.0}
            return reinvestment(self._market, series.returns, paid, dividend.ex_date).overall

        return basket.price_divisor * fsum(
            amount * fraction(late.dividend)
            for late, by_basket in self._events.late_dividends
            if (amount := by_basket.get(series.basket))
        )


def _late_amounts(market: Market, late: LateDividend, past: Past) -> LateDividendAmounts:
    """Roll the ex-date again, for the shares, divisor and rate of exchange that it had."""
    if (before := past(late.dividend.ex_date)) is None:
        return LateDividendAmounts(late, {})
    events = collect_events(market, before, market.calendar.next_day(before.day), None)
    night = NightActions(events.actions, before.prices, market.currencies)
    symbol = night.symbol(late.dividend.symbol)
    amount = market.currencies.in_price_currency(late.dividend, before.prices).amount
    if 0 < before.prices.get(late.dividend.symbol, 0) <= amount:
        raise InputError(
            f"{symbol} would pay {amount:g} a share, above its close", late.dividend.source
        )
    per_share = (-amount if late.withdrawn else amount) / night.entitlement(symbol).shares
    baskets = roll(market, before, events).baskets.items()
    due = {
        name: basket.shares.get(symbol, 0)
        * per_share
        * basket.rate(symbol, before.prices)
        / basket.price_divisor
        for name, basket in baskets
    }
    return LateDividendAmounts(late, due)
