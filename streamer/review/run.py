"""One review: from the candidates to weights and index shares at the pricing date's closes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from math import fsum, isfinite

from streamer.market.config.load import load_methodology
from streamer.market.config.methodology import CAPITALISATIONS, ReviewKind, Weights
from streamer.market.files.overrides import Decision
from streamer.market.folder import Market
from streamer.model.actions import ActionType
from streamer.model.errors import InputError, Source
from streamer.review import universe
from streamer.review.capping import CapError, capped, group_capped, normalised
from streamer.review.facts import ReviewFacts, local_price_history
from streamer.review.schedule import ReviewPlan
from streamer.review.selection import Selector

_NEW_LISTING_MONTHS = 12
_NOTIONAL = 1e9  # what a basket is worth where its weights are no amounts of money


@dataclass(frozen=True)
class Review:
    """`rules` covers every candidate. The other tables cover those chosen.

    `prices` are in the market's currency.
    """

    plan: ReviewPlan
    facts: ReviewFacts
    rules: dict[str, str]
    uncapped: dict[str, float]
    weights: dict[str, float]
    prices: dict[str, float]
    shares: dict[str, float]


@dataclass(frozen=True)
class IndexBeforeReview:
    """The index before a review. `universe` is its parent's basket, if one is running."""

    members: Collection[str] = ()
    universe: Collection[str] | None = None
    barred: Mapping[str, str] = field(
        default_factory=dict
    )  # symbols that cannot be chosen, and why


def review(market: Market, plan: ReviewPlan, before: IndexBeforeReview) -> Review:
    if plan.pricing > (last := max(market.closes)):
        cause = f"{plan} needs the closes of {plan.pricing}, but they end on {last}"
        raise InputError(cause, Source(market.prices.path))
    facts = ReviewFacts(market, plan, plan.reference)
    chosen, rules = _select(market, plan, before, facts)
    weights, price_history = plan.version.weights, local_price_history(market)
    is_money = weights.measure in CAPITALISATIONS
    basis = ReviewFacts(market, plan, plan.pricing) if is_money else facts
    figures = {symbol: basis.measure(weights.measure, symbol) or 0.0 for symbol in chosen}
    rules |= {symbol: f"no {weights.measure}" for symbol in chosen if figures[symbol] <= 0}
    figures = {symbol: figure for symbol, figure in figures.items() if figure > 0}
    try:
        final = _within_caps(figures, weights, facts)
    except CapError as error:
        source = market.toml.source("index", plan.index, "methodology")
        raise InputError(f"in {plan}, {error}", source) from None
    worth = fsum(figures.values()) if is_money else _NOTIONAL
    prices = {symbol: price_history.home_price(symbol, plan.pricing) for symbol in final}
    shares = {symbol: weight * worth / prices[symbol] for symbol, weight in final.items()}
    return Review(plan, facts, rules, normalised(figures), final, prices, shares)


def _select(
    market: Market, plan: ReviewPlan, before: IndexBeforeReview, facts: ReviewFacts
) -> tuple[list[str], dict[str, str]]:
    price_history, version, pricing = local_price_history(market), plan.version, plan.pricing
    members = {price_history.former_symbol(symbol, pricing) for symbol in before.members}
    listed = [
        symbol
        for symbol in price_history.columns
        if price_history.is_listed(symbol, pricing)
        or (symbol in members and price_history.quoted_rows(symbol, pricing))
    ]
    members &= {*listed}
    forced, excluded = _decisions(market, plan, listed)
    barred = {price_history.former_symbol(s, pricing): why for s, why in before.barred.items()}
    barred = universe.leaving(market, plan, facts, listed, members) | barred | excluded
    choosing = plan.kind is not ReviewKind.REWEIGHT
    standardised = version.weights.measure == "momentum_score"
    rules = dict.fromkeys(listed, "not a member, and this review only sets weights")
    chosen: set[str] = set()
    if choosing or standardised:
        outside = universe.outside(
            market, plan, facts, listed, _parent_basket(market, plan, before)
        )
        candidates = [s for s in listed if s in forced or (s not in barred and s not in outside)]
        facts.standardise_over([] if choosing else members)
        selection = Selector(facts, members, forced).select(version, candidates)
        if choosing:
            chosen, rules = set(selection.chosen), outside | selection.rules
    if plan.kind is ReviewKind.NEW_LISTINGS:
        known = filter(None, (market.securities.at(symbol, pricing) for symbol in members))
        issuers = {security.issuer for security in known}
        for symbol in chosen - members:
            months = facts.measure("listed_months", symbol) or 0
            if months >= _NEW_LISTING_MONTHS or facts.issuer(symbol) in issuers:
                chosen.remove(symbol)
                rules[symbol] = "not a new listing, so it waits for the next full review"
    if plan.kind is not ReviewKind.FULL:
        chosen |= members
        rules |= dict.fromkeys(members, "a member until the next full review")
    elif version.weights.measure in CAPITALISATIONS:
        spun_off = _spun_off_since_reference(market, plan, members, chosen) - chosen
        chosen |= spun_off
        rules |= dict.fromkeys(spun_off, "spun off since the reference date")
    return sorted((chosen - barred.keys()) | forced.keys()), rules | barred | forced


def _spun_off_since_reference(
    market: Market, plan: ReviewPlan, members: Collection[str], chosen: Collection[str]
) -> set[str]:
    """A company was judged with what it spun off later, so that stays with it."""
    symbol_on = local_price_history(market).symbol_on
    return {
        target
        for action in market.actions_between(plan.reference, plan.pricing)
        if action.type is ActionType.SPIN_OFF
        and symbol_on(action.symbol, action.ex_date, plan.pricing) in chosen
        and (target := symbol_on(action.target, action.ex_date, plan.pricing)) in members
    }


def _decisions(
    market: Market, plan: ReviewPlan, listed: Collection[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Those that the committee forces in, and those that it forces out."""
    price_history = local_price_history(market)
    decided: dict[Decision, dict[str, str]] = {Decision.INCLUDE: {}, Decision.EXCLUDE: {}}
    for override in plan.overrides:
        if isinstance(override.subject, str):
            symbol = price_history.symbol_on(override.subject, plan.reference, plan.pricing)
            has_traded = price_history.quoted_rows(symbol, plan.pricing)
            if not has_traded or (symbol not in listed and override.decision is Decision.INCLUDE):
                fault = "has left the market by" if has_traded else "has no price on"
                raise InputError(f"{override.subject} {fault} {plan.pricing}", override.source)
            decided[override.decision][symbol] = f"committee: {override.reason}"
    return decided[Decision.INCLUDE], decided[Decision.EXCLUDE]


def _parent_basket(
    market: Market, plan: ReviewPlan, before: IndexBeforeReview
) -> Collection[str] | None:
    """With none that is running, the parent is chosen afresh."""
    if not plan.version.parent or before.universe is not None:
        return before.universe
    version = load_methodology(plan.version.parent, market.folder).version_on(plan.effective)
    parent_plan = replace(plan, version=version, kind=ReviewKind.FULL, overrides=(), other_dates={})
    facts = ReviewFacts(market, parent_plan, parent_plan.reference)
    return _select(market, parent_plan, IndexBeforeReview(barred=before.barred), facts)[0]


def _within_caps(
    figures: dict[str, float], weights: Weights, facts: ReviewFacts
) -> dict[str, float]:
    if not figures:
        raise CapError("no security passes the rules")
    if not all(map(isfinite, figures.values())):
        raise CapError(f"{weights.measure} has no finite value to weight by")
    caps = dict.fromkeys(figures, weights.cap)
    if relative := weights.relative_cap:
        others = {symbol: facts.measure(relative.measure, symbol) or 0.0 for symbol in figures}
        total = fsum(others.values()) or 1.0
        caps = {s: min(weights.cap, relative.times * other / total) for s, other in others.items()}
    final = capped(figures, caps)
    final = group_capped(final, caps, weights.group_cap) if weights.group_cap else final
    return {symbol: weight for symbol, weight in final.items() if weight}
