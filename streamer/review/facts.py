"""What a review may know of its candidates, be they shares or receipts for shares abroad."""

from collections.abc import Iterable
from datetime import date
from functools import cache, lru_cache

from streamer.market.config.date_rule import DateRule
from streamer.market.folder import Market
from streamer.market.market_data import MarketData
from streamer.model.errors import InputError, Source
from streamer.model.upkeep import Rights
from streamer.review.measures import Measures
from streamer.review.price_history import PriceHistory
from streamer.review.schedule import ReviewPlan


@lru_cache(maxsize=4)
def price_history_of(market_data: MarketData) -> PriceHistory:
    return PriceHistory(market_data)


def local_price_history(market: Market) -> PriceHistory:
    return price_history_of(market)


def _unranked(market: Market, day: date) -> dict[str, str]:
    """What has closes and is no candidate of any review, and why."""
    known = filter(None, (market.securities.at(symbol, day) for symbol in market.first_closes))
    causes = {security.symbol: "a bond" for security in known if security.kind == "bond"}
    for rate, pairs in market.implied_pairs.items():
        symbols = {pair.legs_on(day).foreign for pair in pairs}
        cause = f"a foreign leg of {rate}, with no price_currency"
        causes |= dict.fromkeys(symbols - market.currencies.foreign.keys(), cause)
    return causes


class ReviewFacts:
    """Measures on one day, taken on the underlying share where the methodology says so.

    Symbols are those of the review's pricing date.
    """

    def __init__(self, market: Market, plan: ReviewPlan, day: date) -> None:
        self._market = market
        self._plan = plan
        self._day = day
        self._abroad = plan.version.on_underlying
        self._local = price_history = local_price_history(market)
        if self._abroad:
            if market.underlying is None:
                cause = f"there is no such folder, and {plan} needs the underlying shares"
                raise InputError(cause, Source(market.folder / "underlying"))
            price_history = price_history_of(market.underlying)
        all_rights = market.upkeep_on(plan.index, plan.effective).rights is Rights.ALWAYS
        self.unranked = _unranked(market, plan.pricing)
        apart = ({}, {}) if self._abroad else (market.other_calendars, self.unranked)
        self._measures_on = cache(
            lambda day: Measures(price_history, day, str(plan), all_rights, *apart)
        )
        self._measures = self._measures_on(day)

    def subject(self, symbol: str) -> str | None:
        """The symbol that is analysed. None for what is no receipt of a known share."""
        if not self._abroad:
            return symbol
        then = self._local.former_symbol(symbol, self._day)
        security = self._market.securities.at(then, self._day)
        if security is None or security.kind is None:
            raise self._market.securities.missing(then, self._day, "kind", "finding its underlying")
        if security.kind != "cedear":
            return None
        # A receipt and its share are seldom renamed on one day, so any of their symbols will do.
        abroad, first = self._measures.price_history, self._local.former_symbol(then, date.min)
        for name in [security.underlying] if security.underlying else [then, symbol, first]:
            current = abroad.former_symbol(
                abroad.later_symbol(name, date.min, self._day), self._day
            )
            if abroad.market_data.securities.at(current, self._day):
                return current
        return None

    def trouble_abroad(self, symbol: str, is_member: bool) -> str | None:
        """Why a receipt cannot be held from the effective date, though it trades."""
        if not self._abroad or not self._local.quoted_rows(symbol, self._day):
            return None
        abroad, day = self._measures.price_history, self._plan.effective
        if not (share := self.subject(symbol)) or not abroad.quoted_rows(share, self._day):
            return None
        share = abroad.later_symbol(share, self._day, day)
        if not abroad.is_listed(share, day):
            return f"its underlying, {share}, has left the market"
        is_barred = not is_member and abroad.is_suspended(share, day)
        return f"its underlying, {share}, is suspended" if is_barred else None

    def standardise_over(self, symbols: Iterable[str]) -> None:
        """Add these to the population of momentum_score."""
        self._measures.population |= {*filter(None, map(self.subject, symbols))}

    def measure(self, name: str, symbol: str, as_of: DateRule | None = None) -> float | None:
        if not (subject := self.subject(symbol)):
            return None
        if as_of is None or (day := self._plan.other_dates.get(as_of)) is None:
            return self._measures.measure(name, subject)
        subject = self._measures.price_history.later_symbol(subject, self._day, day)
        return self._measures_on(day).measure(name, subject)

    def fact(self, symbol: str, column: str, rule: str) -> str:
        return str(self._measures.fact(self.subject(symbol) or symbol, column, rule))

    def issuer(self, symbol: str) -> str:
        return self.fact(symbol, "issuer", "one_listing")

    def is_suspended(self, symbol: str) -> bool:
        return self._local.is_suspended(symbol, self._day)
