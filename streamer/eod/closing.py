"""Whether the open day can be closed, and on what."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from streamer.checks.findings import Finding
from streamer.checks.future_rows import future_rows
from streamer.checks.warnings import skipped_days
from streamer.eod.draft import Draft
from streamer.eod.plan import Situation
from streamer.model.actions import CASH_PAYMENTS, ActionType
from streamer.model.errors import Source
from streamer.overnight.settlement_schedule import missed_settlements

_NEW_SYMBOLS = (ActionType.RENAME, ActionType.SPIN_OFF)


def close_day(situation: Situation, draft: Draft, even_if_empty: bool) -> Draft | None:
    """The draft with its open day closed. None if there is nothing to close that day on."""
    market_days, day = draft.market_days, draft.day
    if is_awaited(situation, draft):
        return None
    latest_day = _latest_day(situation, draft)
    if not (day in market_days.market.closes or market_days.trades.get(day)):
        if not (even_if_empty and day in market_days.trades):
            return None
        cause = f"{day} has no closes and no trades; if it was a holiday, add it to [calendar]"
        draft = draft.finding([Finding(cause, refuses=True)])
    elif day > latest_day and not even_if_empty:
        return None
    position = situation.position
    is_unfinished = day == situation.head.session.day and day not in market_days.trades
    session = market_days.market.calendar.session(day)
    is_trading = position.now is not None and position.now < session.close
    may_catch_up = position.has_begun(session) or (day > latest_day and not position.now)
    draft = replace(draft, early=draft.early or (is_unfinished and may_catch_up and not is_trading))
    draft = draft.finding(
        [
            *_timing(situation, draft),
            *rows_ahead(situation, draft, is_closing=True),
            *_lacked_by_stand_in(situation, draft),
        ]
    )
    return draft.with_close(market_days.close(draft.opening), [*_settlements(situation, draft)])


def is_awaited(situation: Situation, draft: Draft) -> bool:
    return draft.day > situation.waits_after and awaited_closes(situation, draft) is not None


def awaited_closes(situation: Situation, draft: Draft) -> list[str] | None:
    """What still lacks an official close; None if the day is over, and need wait for nothing.

    What did not trade has no close to come, unless its ticks may have been lost.
    """
    market_days, day, opened = draft.market_days, draft.day, draft.opening.opened
    market = market_days.market
    if day not in market_days.trades and day >= situation.head.session.day:
        return []
    entry = market_days.close(draft.opening)
    night = replace(draft, market_days=market_days.with_entries(entry)).at_next_day().night
    awaited = (opened.members() | opened.legs() | night.members) - opened.suspended.keys()
    evidence = entry.evidence
    if entry.last_trades and not (evidence and evidence.lost_ticks):
        doubted = evidence.doubts.keys() if evidence else ()
        awaited &= {*entry.last_trades, *doubted, *market.closing_later(day)}
    shut = {s for s, calendar in market.other_calendars.items() if not calendar.is_scheduled(day)}
    awaited -= shut
    awaited -= market.given_closes(day).keys()
    fixings = market.fixings_between(night.closed.previous_day or day, day)
    fixed_daily = {fixing.pair for fixing in market.fixings if fixing.day == opened.previous_day}
    awaited |= (opened.rates() & fixed_daily) - {f.pair for f in fixings if f.day == day}
    return sorted(awaited) if awaited or day not in market.closes else None


def _unofficial(draft: Draft, day: date) -> set[str]:
    opened = draft.opening.opened
    return (
        opened.members() - draft.market_days.market.given_closes(day).keys() - {*opened.suspended}
    )


def _has_most_closes(draft: Draft, day: date) -> bool:
    return 2 * len(_unofficial(draft, day)) < len(draft.opening.opened.members())


def _latest_day(situation: Situation, draft: Draft) -> date:
    """The last day that can have traded.

    Where ticks keep the time, that is the last that they have reached, or else the last of an
    unbroken run of days that have most of their closes: one stray row does not make a day.
    """
    market, position = draft.market_days.market, situation.position
    zone, wall = market.calendar.timezone, position.now or position.wall
    today = wall.astimezone(zone).date() if wall else date.max
    reached = [*draft.market_days.trades, situation.signed.portfolio.previous_day or date.min]
    if position.published:
        reached.append(position.published.astimezone(zone).date())
    latest = max(reached)
    if position.now or not position.published:
        return max(today, latest)
    while (
        (following := market.calendar.next_day(latest)) <= today
        and _has_most_closes(draft, latest)
        and _has_most_closes(draft, following)
    ):
        latest = following
    return latest


def _timing(situation: Situation, draft: Draft) -> Iterator[Finding]:
    """Whether the day is over, and traded at all."""
    market, position, day = draft.market_days.market, situation.position, draft.day
    session, source = market.calendar.session(day), Source(market.prices.path)
    unofficial, trades = _unofficial(draft, day), draft.market_days.trades.get(day)
    if position.now and position.now < session.close:
        yield Finding(f"{day} trades until {session.close:%R} UTC", refuses=True)
    elif unofficial and trades is None and position.has_begun(session):
        cause = f"{min(unofficial)} has no close for {day}, which the calculator has not finished"
        yield Finding(cause, source, refuses=True)
    elif trades is None:
        yield Finding(f"the calculator has not finished {day}, so no trade confirms its closes")
    elif not trades and day in market.closes:
        is_thin = not _has_most_closes(draft, day)
        lacking = ", and most members have no close; was it a holiday?" if is_thin else ""
        yield Finding(f"the calculator saw no trade on {day}{lacking}", source, is_thin)
    if not market.calendar.is_scheduled(day):
        yield Finding(f"{day} is closed as a trading day, though it is none in the calendar")
    for series, reason in position.held.items() if position.day == day else ():
        cause = f"{series} is on hold ({reason}), but its close is published"
        yield Finding(cause, kind="series on hold", subject=series)


def rows_ahead(situation: Situation, draft: Draft, is_closing: bool) -> Iterator[Finding]:
    """Closes in the future are only named, unless they would open another day than the calendar,
    or close the open day, or may have been meant for it."""
    market, day, latest_day = draft.market_days.market, draft.day, _latest_day(situation, draft)
    ahead = [later for later in market.closes if later > latest_day]
    opening = market.calendar.next_day(day) if is_closing else day
    skips_days = any(skipped_days(market, day if is_closing else draft.opening.closed.day, opening))
    matters = opening in ahead and (skips_days or not market.calendar.is_scheduled(opening))
    if is_closing:
        unofficial = _unofficial(draft, day)
        matters |= day in ahead or any(unofficial & market.closes[later].keys() for later in ahead)
    for finding in future_rows(market, latest_day):
        yield finding._replace(refuses=finding.refuses and matters)


def _lacked_by_stand_in(situation: Situation, draft: Draft) -> Iterator[Finding]:
    if (day := draft.day) <= situation.signed.session.day:
        return
    unofficial = _unofficial(draft, day)
    for action in draft.opening.events.actions:
        affected = (
            {action.symbol, action.target} if action.type in _NEW_SYMBOLS else {action.symbol}
        )
        for symbol in sorted(affected & unofficial) if action.type not in CASH_PAYMENTS else ():
            cause = f"{symbol} needs a close for {day}, as the stand-in lacked this"
            yield Finding(cause, action.source, True, "closes that are needed", symbol)


def _settlements(situation: Situation, draft: Draft) -> Iterator[str]:
    """What became of each of the day's settlement values."""
    signed, position, opened = situation.signed, situation.position, draft.opening.opened
    if draft.day != signed.session.day:
        missed = missed_settlements(draft.market_days.market, opened, opened)
        yield from (f"withheld: {item.reason}" for item in missed)
        return
    yield from (f"withheld: {item.reason}" for item in signed.withheld)
    for rule in signed.settlements:
        progress = position.settling.get(rule.series, ()) if position.day == draft.day else ()
        settling = next((found for found in progress if found.type is rule.type), None)
        name = f"the {rule.type} of {rule.series}"
        if settling and (reason := settling.why_owed()):
            yield f"withheld: {name}: {reason}"
        elif settling and settling.published:
            yield f"published: {name}"
        elif position.day == draft.day:
            yield f"not published: {name}"
        else:
            yield f"due: {name}; the calculator has moved on, so see the levels topic"
