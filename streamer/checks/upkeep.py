"""Published divisors, write-offs and leavers that may not be what was meant."""

from collections.abc import Iterator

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
                f"one is {series.computed_divisor:.12g}: is an action, a basket or a rebase missing?"
            )
            refuses = abs(move) > _REFUSED_MOVE
            yield Finding(cause, rows[series.name].source, refuses, "divisors", series.name)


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
                    f"since {opened.suspended[symbol]}; with suspension_days = 0 it would stay"
                )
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
