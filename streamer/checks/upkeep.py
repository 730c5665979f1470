"""Published divisors, rebases, lists, write-offs and leavers that may not be what was meant."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from math import isclose

from streamer.checks.findings import Finding
from streamer.market.folder import Market
from streamer.model.actions import ActionType
from streamer.model.portfolio import Portfolio
from streamer.overnight.suspensions import suspension_check, written_off
from streamer.review.facts import local_price_history

_NAMED_MOVE, _REFUSED_MOVE = 0.0001, 0.005  # the rounding of a divisor is far below either


def divisor_moves(market: Market, opened: Portfolio) -> Iterator[Finding]:
    """A published divisor that is far from the computed one moves the level, for good."""
    rows = market.divisors_between(opened.previous_day or opened.day, opened.day)
    for series in opened.series:
        if not (series.computed_divisor and series.name in rows):
            continue
        if abs(move := series.computed_divisor / series.divisor - 1) > _NAMED_MOVE:
            cause = (
                f"this divisor moves {series.name} by {move:+.2%} on {opened.day}, as the computed "
                f"one is {series.computed_divisor:.12g}: is an action, basket or rebase missing?"
            )
            refuses = abs(move) > _REFUSED_MOVE
            yield Finding(cause, rows[series.name].source, refuses, "divisors", series.name)


def base_divisors(market: Market, closed: Portfolio) -> Iterator[Finding]:
    """One that is published for the base date takes the place of the base value."""
    rows = market.divisors_between(closed.day - timedelta(days=1), closed.day)
    for series in closed.series if rows else ():
        index = market.settings.index[series.index]
        base_value = index.base_date == closed.day and index.base_value_of(series.returns)
        if not base_value or series.name not in rows or series.index in market.pegs:
            continue
        if abs(series.previous_close / base_value - 1) > _NAMED_MOVE:
            start = f"{series.name} at {series.previous_close:g}, and not at {base_value:g}"
            yield Finding(f"this divisor starts {start}", rows[series.name].source)


def unsigned_rebases(market: Market, opened: Portfolio, closed: Portfolio) -> Iterator[Finding]:
    """The folder's rebases up to the close are not those that were signed."""
    for name, index in market.settings.index.items():
        wanted, signed = index.rebase_between(index.base_date, closed.day), closed.scale_of(name)
        if closed.basket_of(name) and not isclose(wanted, signed):
            cause = (
                f"{name} closed {closed.day} rebased by {signed:g} in all, and market.toml now "
                f"says {wanted:g}: run `streamer restate`, or that applies only from {opened.day}"
            )
            yield Finding(cause, market.toml.source("index", name, "rebase"), refuses=True)


def short_lists(market: Market) -> Iterator[Finding]:
    """The rows of a date are a whole list, and may have been meant as changes to it."""
    for name, dated in market.lists.by_name.items():
        for (_, old), (day, new) in pairwise(sorted(dated.items())):
            if 2 * len(new) < len(old):
                cause = f"{name} falls from {len(old)} symbols to {len(new)} on {day}"
                yield Finding(f"{cause}; each date needs the whole list", min(new.values()))


def write_offs(market: Market, opened: Portfolio, closed: Portfolio) -> Iterator[Finding]:
    check = suspension_check(market.calendar, closed.day, opened.day) if opened.suspended else None
    for name, index in market.settings.index.items():
        old, new = closed.basket_of(name), opened.basket_of(name)
        if not (check and old and new) or index.parent:
            continue
        upkeep = market.upkeep_on(name, opened.day)
        for symbol in written_off(opened.suspended, upkeep, check):
            if symbol in old.shares and symbol not in new.shares:
                cause = (
                    f"{name} writes {symbol} off at zero on {opened.day}, as it has been suspended "
                    f"since {opened.suspended[symbol]}"
                )
                sectors = [
                    sector
                    for sector, settings in market.settings.index.items()
                    if settings.parent == name
                    and symbol in (closed.basket_of(sector) or new).shares
                ]
                cause += f". So does {', '.join(sectors)}, which follows it" if sectors else ""
                cause += ". With suspension_days = 0 it would stay"
                source = market.toml.source("index", name, "suspension_days")
                yield Finding(cause, source, kind="write-offs", subject=f"{symbol} in {name}")


def closes_after_mergers(market: Market) -> Iterator[Finding]:
    """No review takes such a company back, which is wrong only if it is in fact still listed."""
    if not market.methodologies:
        return
    last_day, last_closes = next(reversed(market.closes.items()))
    is_listed = local_price_history(market).is_listed
    for action in market.actions:
        is_merged = action.type is ActionType.MERGER and action.ex_date < last_day
        if is_merged and action.symbol in last_closes and not is_listed(action.symbol, last_day):
            cause = (
                f"{action.symbol} still has a close on {last_day}, but this merger keeps it out of "
                "every review; for a company that stays listed, use delete"
            )
            yield Finding(cause, action.source)
