"""Every problem in a market folder, at once."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from msgspec import structs

from streamer.checks.former_symbols import former_symbols
from streamer.checks.future_rows import future_rows
from streamer.checks.implied_rates import (
    carried_rates,
    coming_night,
    stopped_legs,
    unequal_payments,
    without_pairs,
)
from streamer.checks.split_detection import unexplained_jumps
from streamer.checks.upkeep import (
    base_divisors,
    closes_after_mergers,
    divisor_moves,
    short_lists,
    write_offs,
)
from streamer.checks.warnings import (
    FarCloseError,
    days_off,
    duplicates,
    far_closes,
    look_alikes,
    missing_split,
    skipped_days,
    strays,
    unread_currencies,
    weekend_sessions,
)
from streamer.market.files.holdings import Holdings
from streamer.market.folder import Market, read_market
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio
from streamer.overnight.backfill import history, last_close
from streamer.overnight.roll import collect_events, roll

_MOST_PASSES = 50


@dataclass
class Findings:
    errors: list[InputError] = field(default_factory=list)
    warnings: list[InputError] = field(default_factory=list)


def check(folder: Path, signed_indices: Container[str] = ()) -> Findings:
    findings = Findings()
    try:
        whole = read_market(
            folder, findings.errors.append, signed_indices, findings.warnings.append
        )
    except InputError as error:
        if error not in findings.errors:
            findings.errors.append(error)
        return findings
    unread = findings.warnings
    market: Market | None = whole
    # An error stops the arithmetic, so its row is left out and the history is run again.
    for _ in range(_MOST_PASSES):
        if market is None:
            break
        findings.warnings = [
            *duplicates(market.actions),
            *strays(market),
            *look_alikes(market),
            *former_symbols(market),
            *unread_currencies(market),
        ]
        try:
            findings.warnings += (
                *days_off(market),
                *weekend_sessions(market),
                *_history_warnings(market),
            )
            break
        except InputError as error:
            findings.errors.append(error)
            market = _without(market, error.source)
    findings.warnings = [*unread, *_with_splits(whole, findings.warnings)]
    today = datetime.now(whole.calendar.timezone).date()
    findings.warnings += (finding.as_error() for finding in future_rows(whole, today))
    return findings


def _with_splits(market: Market, warnings: list[InputError]) -> list[InputError]:
    """Every security's, since a review may yet pick it. They come last, where they are seen."""
    far = {warning.close: warning for warning in warnings if isinstance(warning, FarCloseError)}
    jumps = {jump: far.get((jump.day, jump.symbol)) for jump in sorted(unexplained_jumps(market))}
    others = [warning for warning in warnings if warning not in jumps.values()]
    return others + [missing_split(market, jump, far_close) for jump, far_close in jumps.items()]


def _history_warnings(market: Market) -> Iterator[InputError]:
    before = None
    for _, opened, closed in history(market):
        if opened.series and before:
            yield from skipped_days(market, before.day, opened.day)
            yield from far_closes(market, opened, closed.prices)
            odd = (*divisor_moves(market, opened), *write_offs(market, opened, before))
            yield from (finding.as_error() for finding in odd)
            yield from (finding.as_error() for finding in unequal_payments(market, before, opened))
        if closed.series:
            yield from _newly_carried(market, before, closed)
        yield from (finding.as_error() for finding in base_divisors(market, closed))
        before = closed
    yield from (
        finding.as_error()
        for finding in (*closes_after_mergers(market), *short_lists(market), *stopped_legs(market))
    )
    # Then every night with an event still to come, at the last prices.
    coming = [action.ex_date for action in market.actions]
    coming += [holdings.effective for baskets in market.holdings.values() for holdings in baskets]
    coming += [late.booked for late in market.late_dividends]
    if market.implied_pairs:  # a pair may have had its last day
        coming.append(market.calendar.next_day(closed.day))
    market = replace(market, methodologies={})  # reviews need prices that are yet to come
    closed = structs.replace(closed, derived=())  # and these need rates and factors
    for day in sorted(set(coming)):
        if day > closed.day:
            events = collect_events(
                market, closed, day, lambda ex_date: last_close(market, ex_date)
            )
            before, closed = closed, roll(market, closed, events)
            yield from (finding.as_error() for finding in coming_night(market, before, closed))


def _newly_carried(
    market: Market, before: Portfolio | None, closed: Portfolio
) -> Iterator[InputError]:
    """A rate with no pair is named on the first such day."""
    carried = carried_rates(market, closed)
    if carried and before and before.series:
        carried -= carried_rates(market, before)
    return (finding.as_error() for finding in without_pairs(market, closed, carried))


def _without(market: Market, source: Source | None) -> Market | None:
    """The market less the row at `source`; None if that is no row that can be left out."""

    def trimmed(holdings: Holdings) -> Holdings:
        shares = {s: n for s, n in holdings.shares.items() if holdings.sources[s] != source}
        weights = {s: w for s, w in holdings.weights.items() if holdings.sources[s] != source}
        return replace(holdings, shares=shares, weights=weights)

    actions = [action for action in market.actions if action.source != source]
    late = [booking for booking in market.late_dividends if booking.dividend.source != source]
    holdings = {
        index: [basket for basket in map(trimmed, baskets) if basket.members]
        for index, baskets in market.holdings.items()
    }
    if (actions, late, holdings) == (market.actions, market.late_dividends, market.holdings):
        return None
    return replace(market, actions=actions, late_dividends=late, holdings=holdings)
