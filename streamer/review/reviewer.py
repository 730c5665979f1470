"""One review: from the candidates to weights and index shares at the pricing date's closes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import fsum, isfinite

from streamer.market.folder import Market
from streamer.market.methodology import load_methodology
from streamer.market.overrides import Decision
from streamer.market.rules import CAPITALISATIONS, ReviewKind, Weights
from streamer.model.errors import InputError, Source
from streamer.review.caps import CapError, capped, group_capped, normalised
from streamer.review.facts import ReviewFacts, local_trading
from streamer.review.schedule import Occasion
from streamer.review.selection import Selector

_NEW_LISTING_MONTHS = 12
_NOTIONAL = 1e9  # what a basket is worth where its weights are no amounts of money


@dataclass(frozen=True)
class Review:
    """`rules` covers every candidate. The other tables cover those chosen."""

    occasion: Occasion
    facts: ReviewFacts
    rules: dict[str, str]
    uncapped: dict[str, float]
    weights: dict[str, float]
    prices: dict[str, float]
    shares: dict[str, float]


@dataclass(frozen=True)
class Standing:
    """The index before a review. `universe` is its parent's basket, if the market has a parent."""

    members: Collection[str] = ()
    universe: Collection[str] | None = None
    barred: Mapping[str, str] | None = None  # symbols that cannot be chosen, and why


def review(market: Market, occasion: Occasion, standing: Standing) -> Review:
    if occasion.pricing > (last := max(market.closes)):
        cause = f"{occasion} needs the closes of {occasion.pricing}, but they end on {last}"
        raise InputError(cause, Source(market.prices.path))
    facts = ReviewFacts(market, occasion, occasion.reference)
    chosen, rules = _select(market, occasion, standing, facts)
    weights, trading = occasion.version.weights, local_trading(market)
    is_money = weights.measure in CAPITALISATIONS
    basis = ReviewFacts(market, occasion, occasion.pricing) if is_money else facts
    figures = {symbol: basis.measure(weights.measure, symbol) or 0.0 for symbol in chosen}
    rules |= {symbol: f"no {weights.measure}" for symbol in chosen if figures[symbol] <= 0}
    figures = {symbol: figure for symbol, figure in figures.items() if figure > 0}
    try:
        final = _within_caps(figures, weights, facts)
    except CapError as error:
        source = market.toml.source("index", occasion.index, "methodology")
        raise InputError(f"in {occasion}, {error}", source) from None
    worth = fsum(figures.values()) if is_money else _NOTIONAL
    prices = {symbol: trading.price(symbol, occasion.pricing) for symbol in final}
    shares = {symbol: weight * worth / prices[symbol] for symbol, weight in final.items()}
    return Review(occasion, facts, rules, normalised(figures), final, prices, shares)


def _select(
    market: Market, occasion: Occasion, standing: Standing, facts: ReviewFacts
) -> tuple[list[str], dict[str, str]]:
    trading, version, pricing = local_trading(market), occasion.version, occasion.pricing
    listed = [symbol for symbol in trading.columns if trading.is_listed(symbol, pricing)]
    members = {trading.former_symbol(symbol, pricing) for symbol in standing.members} & {*listed}
    forced, barred = _decisions(occasion, listed)
    barred = dict(standing.barred or {}) | barred
    choosing = occasion.kind is not ReviewKind.REWEIGHT
    standardised = version.weights.measure == "momentum_score"
    rules = dict.fromkeys(listed, "not a member, and this review only sets weights")
    chosen: set[str] = set()
    if choosing or standardised:
        outside = _outside_universe(market, occasion, standing, facts, listed)
        candidates = [s for s in listed if s in forced or (s not in barred and s not in outside)]
        facts.standardise_over([] if choosing else members)
        selection = Selector(facts, members, forced).select(version, candidates)
        if choosing:
            chosen, rules = set(selection.chosen), outside | selection.rules
    if occasion.kind is ReviewKind.NEW_LISTINGS:
        known = filter(None, (market.securities.at(symbol, pricing) for symbol in members))
        issuers = {security.issuer for security in known}
        for symbol in chosen - members:
            months = facts.measure("listed_months", symbol) or 0
            if months >= _NEW_LISTING_MONTHS or facts.issuer(symbol) in issuers:
                chosen.remove(symbol)
                rules[symbol] = "not a new listing, so it waits for the next full review"
    if occasion.kind is not ReviewKind.FULL:
        chosen |= members
        rules |= dict.fromkeys(members, "a member until the next full review")
    return sorted((chosen - barred.keys()) | forced.keys()), rules | barred | forced


def _decisions(
    occasion: Occasion, listed: Collection[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Those that the committee forces in, and those that it forces out."""
    decided: dict[Decision, dict[str, str]] = {Decision.INCLUDE: {}, Decision.EXCLUDE: {}}
    for one in occasion.overrides:
        if isinstance(one.subject, str):
            if one.subject not in listed:
                raise InputError(f"{one.subject} has no price on {occasion.pricing}", one.source)
            decided[one.decision][one.subject] = f"committee: {one.reason}"
    return decided[Decision.INCLUDE], decided[Decision.EXCLUDE]


def _outside_universe(
    market: Market, occasion: Occasion, standing: Standing, facts: ReviewFacts, listed: list[str]
) -> dict[str, str]:
    trading = local_trading(market)
    causes = {
        s: "first traded after the reference date"
        for s in listed
        if not trading.quoted_rows(s, occasion.reference)
    }
    causes |= {s: "no underlying share" for s in listed if s not in causes and not facts.subject(s)}
    if parent := occasion.version.parent:
        universe = standing.universe
        if universe is None:
            version = load_methodology(parent, market.folder).version_on(occasion.effective)
            own = replace(occasion, version=version, kind=ReviewKind.FULL, overrides=())
            parent_facts = ReviewFacts(market, own, own.reference)
            universe = _select(market, own, Standing(barred=standing.barred), parent_facts)[0]
        inside = {trading.former_symbol(symbol, occasion.pricing) for symbol in universe}
        causes |= {symbol: f"not in {parent}" for symbol in listed if symbol not in inside}
    return causes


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
