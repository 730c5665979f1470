"""The state: all that the calculator needs for one trading day, and the test it must pass."""

from datetime import datetime
from math import isclose
from typing import Annotated

from msgspec import Meta, Struct

from streamer.model.errors import StateError
from streamer.model.portfolio import Portfolio, Positive
from streamer.model.ticks import text_key

Instant = Annotated[datetime, Meta(tz=True)]
Version = Annotated[int, Meta(ge=1, le=2**53)]

# Far above the noise of summing in another order, and far below a cent on any real index.
LEVEL_TOLERANCE = 1e-11


class Session(Struct, frozen=True):
    """A day's trading hours. A tick after `handover` belongs to a later state."""

    open: Instant
    close: Instant
    handover: Instant


class State(Struct, frozen=True, kw_only=True):
    """A portfolio at its opening prices. `closes` are the prices that ended the parent's day."""

    version: Version
    parent: Version | None
    session: Session
    interval_ms: Annotated[int, Meta(ge=1, le=86_400_000)]
    max_move: Positive
    closes: dict[str, Positive]
    portfolio: Portfolio


def check_succession(parent: State | None, state: State) -> None:
    """Raise StateError unless `state` is whole and carries on from `parent` without a jump."""
    _check_lineage(parent, state)
    _check_whole(state)
    opening = state.portfolio.levels()
    closing = parent.portfolio.at(state.closes).levels() if parent else {}
    for series in state.portfolio.series:
        name, stated = series.name, series.previous_close
        if not isclose(closing.get(name, stated), stated, rel_tol=LEVEL_TOLERANCE):
            raise StateError(f"{name} closed at {closing[name]}, but it starts from {stated}")
        if not isclose(opening[name] - series.opening_gap, stated, rel_tol=LEVEL_TOLERANCE):
            raise StateError(f"{name} would jump from {stated} to {opening[name]} at the open")


def _check_lineage(parent: State | None, state: State) -> None:
    newest = parent.version if parent else None
    if state.parent != newest or state.version != (newest or 0) + 1:
        raise StateError(
            f"it is version {state.version} with parent {state.parent or 'none'}, "
            f"but the newest state is {newest or 'none'}"
        )
    if parent and (
        state.portfolio.previous_day != parent.portfolio.day
        or state.session.open < parent.session.close
    ):
        raise StateError(
            f"it is for {state.portfolio.day}, which does not follow {parent.portfolio.day}"
        )


def _check_whole(state: State) -> None:
    session, portfolio = state.session, state.portfolio
    prices = portfolio.prices
    if not session.open < session.close <= session.handover:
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
