"""The checks that a state must pass before any process accepts it."""

from collections.abc import Mapping
from math import isclose, isfinite

from streamer.model.derived import Derived
from streamer.model.errors import StateError
from streamer.model.limits import MAX_SERIES, MAX_SYMBOLS
from streamer.model.portfolio import Portfolio, Series
from streamer.model.state import State, StateKind
from streamer.model.ticks import text_key
from streamer.model.values import SETTLEMENT_TYPES

# Far above the noise of summing in another order, and far below a cent on any real index.
LEVEL_TOLERANCE = 1e-11


def check_succession(parent: State | None, state: State) -> None:
    """Raise StateError unless `state` is whole and carries on from `parent` without a jump."""
    _check_lineage(parent, state)
    _check_whole(state)
    opening = state.portfolio.levels()
    closing = _closing_levels(parent, state) if parent else {}
    for series in state.portfolio.published:
        name, stated = series.name, series.previous_close
        noise = LEVEL_TOLERANCE * _size_of_terms(state.portfolio, series, opening)
        # A change too small to show in the published close needs no notice.
        unseen = 10.0**-series.decimals if state.kind is StateKind.REVISION else noise
        factor = state.portfolio.rebase_factor(name)
        if name in closing and not isclose(
            closing[name], stated / factor, rel_tol=LEVEL_TOLERANCE, abs_tol=unseen
        ):
            raise StateError(f"{name} closed at {closing[name]}, but it starts from {stated}")
        if not isclose(
            opening[name] - series.opening_gap, stated, rel_tol=LEVEL_TOLERANCE, abs_tol=noise
        ):
            raise StateError(f"{name} would jump from {stated} to {opening[name]} at the open")


def _size_of_terms(
    portfolio: Portfolio, series: Series | Derived, levels: Mapping[str, float]
) -> float:
    """A derived level may be the small difference of large terms, and has all their noise."""
    if isinstance(series, Series):
        return 0.0
    underlying = max(
        levels[series.of], _size_of_terms(portfolio, portfolio.by_name[series.of], levels)
    )
    return abs(series.constant) + abs(series.slope) * underlying + abs(series.opening_gap)


def _closing_levels(parent: State, state: State) -> dict[str, float]:
    """The closes that readers have had, or are about to get."""
    if state.kind is not StateKind.REVISION:
        return parent.portfolio.at(state.closes).levels()
    levels = parent.portfolio.previous_closes() if parent.kind is not StateKind.STAND_IN else {}
    for notice in state.notices:
        if notice.day == state.portfolio.previous_day:
            levels |= {name: closing.level for name, closing in notice.levels.items()}
    return levels


def _check_lineage(parent: State | None, state: State) -> None:
    newest = parent.version if parent else None
    if state.parent != newest or state.version != (newest or 0) + 1:
        raise StateError(
            f"it is version {state.version} with parent {state.parent or 'none'}, "
            f"but the newest state is {newest or 'none'}"
        )
    if parent is None or state.kind is StateKind.REVISION:
        return
    day = parent.portfolio.day
    if state.portfolio.previous_day != day or state.session.open < parent.session.close:
        raise StateError(f"it is for {state.portfolio.day}, which does not follow {day}")
    if parent.kind is StateKind.STAND_IN and state.kind is StateKind.ROLL:
        raise StateError(f"it closes {day} on a stand-in's holdings")


def _check_whole(state: State) -> None:
    session, portfolio = state.session, state.portfolio
    prices = portfolio.prices
    if len(prices) > MAX_SYMBOLS or len(portfolio.published) > MAX_SERIES:
        raise StateError(f"it has more than {MAX_SYMBOLS:,} symbols or {MAX_SERIES:,} series")
    if session.day != portfolio.day or not all(
        hours.open < hours.close <= hours.handover for hours in (session, *state.upcoming)
    ):
        raise StateError("its trading hours are out of order")
    if not portfolio.series or len(portfolio.by_name) < len(portfolio.published):
        raise StateError("it has no series, or has one twice")
    if len({text_key(symbol) for symbol in prices}) < len(prices):
        raise StateError("two of its symbols have the same 64-bit key")
    for name, basket in portfolio.baskets.items():
        if missing := basket.unpriced(prices) or sorted(basket.shares.keys() - prices):
            raise StateError(f"{missing[0]}, a member of {name}, has no price")
        if missing := sorted(pair for pair in basket.pairs() if not prices.get(pair)):
            raise StateError(f"{name} has no {missing[0]} rate")
        if not basket.shares.keys() >= (basket.conversions or {}).keys():
            raise StateError(f"{name} converts a security that is no member")
    others = (symbol for exchange in state.other_exchanges or () for symbol in exchange.symbols)
    implying = {*(portfolio.implied or ()), *portfolio.legs()}
    if missing := sorted({s for s in implying if not prices.get(s)} | {*others} - prices.keys()):
        raise StateError(f"{missing[0]} has no price")
    for series in portfolio.series:
        if series.basket not in portfolio.baskets:
            raise StateError(f"{series.name} has no basket")
        if series.pair is not None and not prices.get(series.pair):
            raise StateError(f"{series.name} has no {series.pair} rate")
    _check_derived(portfolio)
    _check_settlements(state)


def _check_derived(portfolio: Portfolio) -> None:
    known = {series.name for series in portfolio.series}
    for derived in portfolio.derived:
        if derived.of not in known:
            raise StateError(f"{derived.name} follows {derived.of}, which does not come before it")
        if derived.hedge and not portfolio.prices.get(derived.hedge.pair):
            raise StateError(f"{derived.name} has no {derived.hedge.pair} rate")
        if not isfinite(derived.constant + derived.slope):
            raise StateError(f"{derived.name} has no finite level")
        known.add(derived.name)


def _check_settlements(state: State) -> None:
    session, rules = state.session, state.settlements
    if len({(rule.series, rule.type) for rule in rules}) < len(rules):
        raise StateError("it has a settlement value twice")
    for rule in rules:
        if rule.series not in state.portfolio.by_name or rule.type not in SETTLEMENT_TYPES:
            raise StateError(f"{rule.series} can have no settlement value of type {rule.type}")
        if not session.open <= rule.start < rule.end <= session.close:
            raise StateError(f"the {rule.type} of {rule.series} is not within trading hours")
