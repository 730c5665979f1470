"""The state: all that the calculator needs for one trading day, and the test it must pass."""

from collections.abc import Mapping
from datetime import date, datetime
from enum import StrEnum
from math import isclose
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from streamer.model.errors import StateError
from streamer.model.limits import MAX_SERIES, MAX_SYMBOLS
from streamer.model.portfolio import Fraction, NonNegative, Portfolio, Positive, Series
from streamer.model.tick_format import TickFormat
from streamer.model.ticks import text_key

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
    level: Positive
    previous_close: Positive
    replaces: Positive | None = None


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
    return replace(
        parent,
        version=parent.version + 1,
        parent=parent.version,
        kind=StateKind.STAND_IN,
        session=session,
        upcoming=tuple(upcoming),
        closes=dict(last_trades),
        portfolio=replace(closed, day=session.day, previous_day=closed.day, series=series),
        notices=(),
        entries=(),
        signature=None,
    )


def check_succession(parent: State | None, state: State) -> None:
    """Raise StateError unless `state` is whole and carries on from `parent` without a jump."""
    _check_lineage(parent, state)
    _check_whole(state)
    opening = state.portfolio.levels()
    closing = _closing_levels(parent, state) if parent else {}
    for series in state.portfolio.series:
        name, stated = series.name, series.previous_close
        # A change too small to show in the published close needs no notice.
        unseen = 10.0**-series.decimals if state.kind is StateKind.REVISION else 0
        if not isclose(closing.get(name, stated), stated, rel_tol=LEVEL_TOLERANCE, abs_tol=unseen):
            raise StateError(f"{name} closed at {closing[name]}, but it starts from {stated}")
        if not isclose(opening[name] - series.opening_gap, stated, rel_tol=LEVEL_TOLERANCE):
            raise StateError(f"{name} would jump from {stated} to {opening[name]} at the open")


def _closing_levels(parent: State, state: State) -> dict[str, float]:
    """The closes that readers have had, or are about to get."""
    if state.kind is not StateKind.REVISION:
        return parent.portfolio.at(state.closes).levels()
    signed = parent.portfolio.series if parent.kind is not StateKind.STAND_IN else ()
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
    if len(prices) > MAX_SYMBOLS or len(portfolio.series) > MAX_SERIES:
        raise StateError(f"it has more than {MAX_SYMBOLS:,} symbols or {MAX_SERIES:,} series")
    if session.day != portfolio.day or not all(
        hours.open < hours.close <= hours.handover for hours in (session, *state.upcoming)
    ):
        raise StateError("its trading hours are out of order")
    if not portfolio.series or len({s.name for s in portfolio.series}) < len(portfolio.series):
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
