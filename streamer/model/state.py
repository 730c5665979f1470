"""The state: all that the calculator needs for one trading day, and the test it must pass."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from enum import StrEnum
from math import isclose, isfinite
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from streamer.model.derived import REBALANCED_DAILY, Derived
from streamer.model.errors import StateError
from streamer.model.figures import Fraction, NonNegative, Positive
from streamer.model.limits import MAX_SERIES, MAX_SYMBOLS
from streamer.model.portfolio import Portfolio, Series
from streamer.model.tick_format import TickFormat
from streamer.model.ticks import text_key
from streamer.model.values import SETTLEMENT_TYPES, ValueType

Instant = Annotated[datetime, Meta(tz=True)]
Version = Annotated[int, Meta(ge=1, le=2**53)]

# Far above the noise of summing in another order, and far below a cent on any real index.
LEVEL_TOLERANCE = 1e-11


class StateKind(StrEnum):
    ROLL = "roll"  # the next day, after a signed close
    STAND_IN = "stand_in"  # the next day, made by the calculator because no roll came
    REVISION = "revision"  # takes its parent's place at once


class Session(Struct, frozen=True):
    """A day's trading hours. A tick after `handover` belongs to a later state."""

    day: date
    open: Instant
    close: Instant
    handover: Instant


class Signature(Struct, frozen=True):
    """Who submitted a state, and their reason for a restatement or for overriding any checks."""

    by: str
    at: Instant
    reason: str | None = None
    overridden: tuple[str, ...] = ()


class ClosingLevel(Struct, frozen=True):
    level: NonNegative
    previous_close: NonNegative
    replaces: NonNegative | None = None


class Notice(Struct, frozen=True):
    """Closes of an earlier day, for the calculator to publish: late, or in place of others."""

    day: date
    time: Instant
    levels: dict[str, ClosingLevel]


class Thresholds(Struct, frozen=True):
    """When an index's values are less than firm. Coverage is a share of its basket's value.

    They are indicative until `opening_coverage` has traded today, and stale unless more than
    `fresh_coverage` has traded in the last `stale_after_s`.
    """

    opening_coverage: Fraction = 0
    fresh_coverage: Fraction = 0
    stale_after_s: Positive = 300


class Settlement(Struct, frozen=True):
    """An average from `start` to `end`, or an opening quotation that waits no later than `end`."""

    series: str
    type: ValueType
    start: Instant
    end: Instant


class State(Struct, frozen=True, kw_only=True):
    """A portfolio at its opening prices. `closes` are the prices that ended the parent's day.

    `upcoming` has the hours of the next few days, for stand-ins. `entries` has the digests of the
    ledger entries that come into force with this state. `thresholds` are by index, where they are
    not the usual ones.
    """

    version: Version
    parent: Version | None
    kind: StateKind
    session: Session
    upcoming: tuple[Session, ...]
    interval_ms: Annotated[int, Meta(ge=1, le=86_400_000)]
    max_move: Positive
    closes: dict[str, Positive]
    portfolio: Portfolio
    notices: tuple[Notice, ...] = ()
    entries: tuple[str, ...] = ()
    signature: Signature | None = None
    min_amount: NonNegative = 0
    thresholds: dict[str, Thresholds] = {}
    tick_format: TickFormat = TickFormat()
    settlements: tuple[Settlement, ...] = ()


def stand_in(parent: State, last_trades: Mapping[str, float]) -> State:
    """The parent's holdings on the next day, at their last trades and with no event applied."""
    session, *upcoming = parent.upcoming
    closed = parent.portfolio.at(last_trades)
    levels = closed.levels()

    def carried(series: Series) -> Series:
        series = replace(series, previous_close=levels[series.name], opening_gap=0.0)
        if not (value := closed.baskets[series.basket].value(closed.prices)):
            return series
        return replace(series, cash=0.0, divisor=series.divisor * (value / (value + series.cash)))

    series = tuple(map(carried, closed.series))
    derived = tuple(one for one in _carried_derived(closed) if one.trades_on(session.day))
    return replace(
        parent,
        version=parent.version + 1,
        parent=parent.version,
        kind=StateKind.STAND_IN,
        session=session,
        upcoming=tuple(upcoming),
        closes=dict(last_trades),
        portfolio=replace(
            closed, day=session.day, previous_day=closed.day, series=series, derived=derived
        ),
        notices=(),
        entries=(),
        signature=None,
        settlements=(),  # nothing may settle on holdings that nobody has signed
    )


def _carried_derived(closed: Portfolio) -> Iterator[Derived]:
    """With the exposure that they had at the last open, and no fee or interest."""
    levels = closed.levels()
    for one in closed.derived:
        level, underlying, slope = levels[one.name], levels[one.of], one.slope
        hedge = one.hedge if level else None
        if not (level and underlying and one.previous_close):
            slope = 0.0
        elif one.kind in REBALANCED_DAILY:
            slope *= level / one.previous_close * closed.by_name[one.of].previous_close / underlying
        constant = level - slope * underlying + (hedge.liability(closed.prices) if hedge else 0.0)
        yield replace(
            one, constant=constant, slope=slope, hedge=hedge, previous_close=level, opening_gap=0.0
        )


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
        if not isclose(closing.get(name, stated), stated, rel_tol=LEVEL_TOLERANCE, abs_tol=unseen):
            raise StateError(f"{name} closed at {closing[name]}, but it starts from {stated}")
        if not isclose(
            opening[name] - series.opening_gap, stated, rel_tol=LEVEL_TOLERANCE, abs_tol=noise
        ):
            raise StateError(f"{name} would jump from {stated} to {opening[name]} at the open")


def _size_of_terms(
    portfolio: Portfolio, one: Series | Derived, levels: Mapping[str, float]
) -> float:
    """A derived level may be the small difference of large terms, and has all their noise."""
    if isinstance(one, Series):
        return 0.0
    underlying = max(levels[one.of], _size_of_terms(portfolio, portfolio.by_name[one.of], levels))
    return abs(one.constant) + abs(one.slope) * underlying + abs(one.opening_gap)


def _closing_levels(parent: State, state: State) -> dict[str, float]:
    """The closes that readers have had, or are about to get."""
    if state.kind is not StateKind.REVISION:
        return parent.portfolio.at(state.closes).levels()
    signed = parent.portfolio.published if parent.kind is not StateKind.STAND_IN else ()
    levels = {series.name: series.previous_close for series in signed}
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
    for series in portfolio.series:
        if series.basket not in portfolio.baskets:
            raise StateError(f"{series.name} has no basket")
        if series.pair is not None and not prices.get(series.pair):
            raise StateError(f"{series.name} has no {series.pair} rate")
    _check_derived(portfolio)
    _check_settlements(state)


def _check_derived(portfolio: Portfolio) -> None:
    known = {series.name for series in portfolio.series}
    for one in portfolio.derived:
        if one.of not in known:
            raise StateError(f"{one.name} follows {one.of}, which does not come before it")
        if one.hedge and not portfolio.prices.get(one.hedge.pair):
            raise StateError(f"{one.name} has no {one.hedge.pair} rate")
        if not isfinite(one.constant + one.slope):
            raise StateError(f"{one.name} has no finite level")
        known.add(one.name)


def _check_settlements(state: State) -> None:
    session, rules = state.session, state.settlements
    if len({(rule.series, rule.type) for rule in rules}) < len(rules):
        raise StateError("it has a settlement value twice")
    for rule in rules:
        if rule.series not in state.portfolio.by_name or rule.type not in SETTLEMENT_TYPES:
            raise StateError(f"{rule.series} can have no settlement value of type {rule.type}")
        if not session.open <= rule.start < rule.end <= session.close:
            raise StateError(f"the {rule.type} of {rule.series} is not within trading hours")
