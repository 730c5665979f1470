"""The baskets that take effect on a night: from holdings.csv, or else a reset or a review."""

import dataclasses
import logging
from collections.abc import Collection, Mapping
from datetime import date
from functools import cache
from math import fsum

from msgspec.structs import replace

from streamer.market.config.load import index_following
from streamer.market.config.methodology import ReviewKind
from streamer.market.files.holdings import Holdings
from streamer.market.folder import Market
from streamer.model.actions import ActionType
from streamer.model.errors import InputError
from streamer.model.portfolio import Basket, Portfolio
from streamer.overnight import replacement
from streamer.overnight.carry import carried, pending_upkeep
from streamer.overnight.resets import resets_between
from streamer.overnight.suspensions import (
    suspended_at_open,
    suspension_check,
    timed_out,
    written_off,
)
from streamer.overnight.unpublished_parent import unpublished_parent
from streamer.review.capping import TOLERANCE, largest_together, normalised
from streamer.review.facts import local_price_history
from streamer.review.run import IndexBeforeReview, Review, review
from streamer.review.schedule import (
    ReviewPlan,
    replacement_review,
    scheduled_reviews,
    unscheduled_review,
)

logger = logging.getLogger(__name__)

_REPLACEMENT = "replacement"


class Rebalances:
    """Reviews between a close and the open of `day`. An index's parent is reviewed before it."""

    def __init__(self, market: Market, closed: Portfolio, day: date) -> None:
        self._market = market
        self._closed = closed
        self._day = day
        self.holdings = cache(self._holdings)

    def all_holdings(self) -> dict[str, Holdings]:
        running = {series.index for series in self._closed.series} | self._closed.baskets.keys()
        found = {
            name: self.holdings(name) for name in self._market.settings.index if name in running
        }
        return {name: holdings for name, holdings in found.items() if holdings}

    def breach_days(self) -> dict[str, int]:
        """For each index, the closes in a row with its largest members over their joint cap."""

        def goes_on(index: str) -> bool:
            holdings = self.holdings(index)
            return not holdings or holdings.origin == _REPLACEMENT

        counts = {index: self._breach_days(index) for index in self._market.methodologies}
        return {index: days for index, days in counts.items() if days and goes_on(index)}

    def review(
        self,
        plan: ReviewPlan,
        barred: Mapping[str, str] | None = None,
        joiners: Collection[str] = (),
    ) -> Review:
        members = self._members(plan.index)
        barred = dict.fromkeys(self._too_suspended(plan.index), "suspended") | dict(barred or {})
        before = IndexBeforeReview({*members, *joiners}, self._universe(plan), barred)
        return review(self._market, plan, before)

    def as_holdings(self, result: Review, origin: str = "review") -> Holdings:
        plan, market = result.plan, self._market
        upkeep = pending_upkeep(market, plan)
        shares = carried(market, Basket(result.shares), upkeep, plan.pricing, self._day).shares
        outside = self._spun_off_outside(result)
        shares = {symbol: count for symbol, count in shares.items() if symbol not in outside}
        holdings = self._named(self._yet_to_trade(result) | shares, plan.index, origin)
        return dataclasses.replace(holdings, chosen=result.shares.keys())

    def carried(self, basket: Basket, index: str) -> Basket:
        """A running basket, from the close to the open."""
        upkeep = self._market.upkeep_on(index, self._day)
        return carried(self._market, basket, upkeep, self._closed.day, self._day)

    def _holdings(self, index: str) -> Holdings | None:
        market, close, day = self._market, self._closed.day, self._day
        if given := market.holdings_between(index, close, day):
            return given
        if not self._is_reviewed(index):
            return [None, *resets_between(market, index, close, day)][-1]
        due = scheduled_reviews(market, index, close, day)
        if due and due[-1].kind is ReviewKind.FULL:
            return self.as_holdings(self.review(due[-1]))
        version, members = market.methodologies[index].version_on(day), self._members(index)
        leavers = replacement.leavers(market, version, members, close, day)
        joiners, best = list[str](), None
        has_newcomers = replacement.has_newcomers(market, version, close, day)
        if leavers or has_newcomers:
            plan = unscheduled_review(market, index, ReviewKind.FULL, close, day)
            best = self.review(plan, leavers)
            growth = max(0, len(best.weights) - len(members)) if has_newcomers else 0
            joiners = replacement.best_outsiders(best, members, len(leavers) + growth)
        if due:
            return self.as_holdings(self.review(due[-1], leavers, joiners))
        named = replacement.named_replacements(market, members, close, day)
        if version.reweight_on_replacement and (joiners or named):
            plan = replacement_review(market, index, day)
            barred = leavers | dict.fromkeys(named, "replaced")
            result = self.review(plan, barred, [*joiners, *named.values()])
            return self.as_holdings(result, "reweighting")
        group = version.weights.group_cap
        if group and group.recap_after_days and self._breach_days(index) >= group.recap_after_days:
            plan = unscheduled_review(market, index, ReviewKind.REWEIGHT, close, day)
            return self.as_holdings(self.review(plan, leavers, joiners), "recapping")
        return self._replacing(best, leavers, joiners) if best else None

    def _replacing(
        self, best: Review, leavers: Collection[str], joiners: Collection[str]
    ) -> Holdings | None:
        """The other members keep their shares."""
        closed, index = self._closed, best.plan.index
        basket = closed.basket_of(index) or Basket({})
        values = basket.member_values(closed.prices)
        staying = {symbol: value for symbol, value in values.items() if symbol not in leavers}
        if not fsum(staying.values()):
            return self.as_holdings(best, _REPLACEMENT)
        added = replacement.joining_shares(best, joiners, staying)
        shares = self.carried(replace(basket, shares=basket.shares | added), index).shares
        former_symbol = local_price_history(self._market).former_symbol
        kept = {s: n for s, n in shares.items() if former_symbol(s, closed.day) not in leavers}
        return self._named(kept, index, _REPLACEMENT) if added or kept != shares else None

    def _too_suspended(self, index: str) -> list[str]:
        """Outsiders, and members that the index's own rules take out by the open."""
        market, closed, day = self._market, self._closed, self._day
        suspended, upkeep = suspended_at_open(market, closed, day), market.upkeep_on(index, day)
        former_symbol, members = local_price_history(market).former_symbol, self._members(index)
        return [
            *(symbol for symbol in suspended if former_symbol(symbol, closed.day) not in members),
            *written_off(suspended, upkeep, suspension_check(market.calendar, closed.day, day)),
            *timed_out(suspended, upkeep, market.calendar, day),
        ]

    def _universe(self, plan: ReviewPlan) -> Collection[str] | None:
        """The parent's basket. One that is not published starts with the index that needs it."""
        market, closed = self._market, self._closed
        if not (name := plan.version.parent):
            return None
        published = index_following(name, market.methodologies, market.folder)
        if published and closed.basket_of(published):
            return self._members_at_open(published)
        if not closed.basket_of(plan.index):
            return None
        parent = unpublished_parent(market, name, market.settings.index[plan.index].base_date)
        try:
            rebalances = Rebalances(parent.market, parent.at_close(closed.day), self._day)
            return rebalances._members_at_open(parent.index)
        except InputError as error:
            logger.warning(
                "For %s, %s is chosen afresh, as its history fails: %s", plan, name, error
            )
            return None

    def _members_at_open(self, index: str) -> Collection[str]:
        new = self.holdings(index) if self._closed.day < self._day else None
        return {*new.members, *new.chosen} if new else self._members(index)

    def _spun_off_outside(self, result: Review) -> set[str]:
        """An index takes in only what is spun off by a company that it holds at the time."""
        market, closed, plan = self._market, self._closed, result.plan
        symbol_on, members = local_price_history(market).symbol_on, self._members(plan.index)
        outside = set()
        for action in market.actions_between(plan.pricing, market.calendar.previous_day(self._day)):
            if action.type is ActionType.SPIN_OFF and action.target not in result.shares:
                holder = action.symbol if action.ex_date > closed.day else action.target
                if symbol_on(holder, action.ex_date, closed.day) not in members:
                    outside.add(symbol_on(action.target, action.ex_date, self._day))
        return outside

    def _yet_to_trade(self, result: Review) -> dict[str, float]:
        """Spun-off members that cannot be sold stay, in proportion, so that nothing is lost."""
        closed, index = self._closed, result.plan.index
        basket = closed.basket_of(index) or Basket({})
        marks = {s: mark for s, mark in basket.marks.items() if not (mark and closed.prices.get(s))}
        if not marks:
            return {}
        upkeep = pending_upkeep(self._market, result.plan)
        new = carried(self._market, Basket(result.shares), upkeep, result.plan.pricing, closed.day)
        worth = fsum(
            count
            * closed.prices.get(symbol, 0.0)
            * self._market.currencies.rate(symbol, closed.prices)
            for symbol, count in new.shares.items()
            if symbol not in marks
        )
        values = basket.member_values(closed.prices)
        scale = worth / fsum(value for symbol, value in values.items() if symbol not in marks)
        shares = {symbol: scale * basket.shares[symbol] for symbol in marks}
        return self.carried(Basket(shares, marks), index).shares

    def _breach_days(self, index: str) -> int:
        closed, basket = self._closed, self._closed.basket_of(index)
        if not basket or not self._is_reviewed(index):
            return 0
        group = self._market.methodologies[index].version_on(self._day).weights.group_cap
        if not group or not group.recap_after_days:
            return 0
        values = basket.member_values(closed.prices)
        in_breach = largest_together(normalised(values), group) > group.cap + TOLERANCE
        return closed.breach_days.get(index, 0) + 1 if in_breach else 0

    def _is_reviewed(self, index: str) -> bool:
        return index in self._market.methodologies and not self._market.settings.index[index].parent

    def _members(self, index: str) -> Collection[str]:
        basket = self._closed.basket_of(index)
        return basket.shares.keys() if basket else ()

    def _named(self, shares: dict[str, float], index: str, origin: str) -> Holdings:
        source = self._market.toml.source("index", index, "methodology")
        return Holdings(self._day, shares, dict.fromkeys(shares, source), origin)
