"""Deciding what to submit next: a roll into the next day, or a revision of the running state."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from streamer.ledger.books import Books, Opening
from streamer.model.actions import CASH_PAYMENTS
from streamer.model.entry import Entry
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio
from streamer.model.state import ClosingLevel, Notice, Session, State, StateKind
from streamer.model.values import round_half_up
from streamer.overnight.doubts import duplicates, far_closes, skipped_days
from streamer.overnight.states import build_state

_DAYS_WATCHED = 60


@dataclass
class Plan:
    """A state to submit, the days that it closes, and the checks that it fails.

    An `early` one might pass them once the calculator has reached the close.
    """

    state: State
    opening: Opening
    entries: list[Entry] = field(default_factory=list)
    doubts: list[InputError] = field(default_factory=list)
    early: bool = False


def plan_first(books: Books) -> Plan:
    opening = books.opening(max(books.market.closes))
    state = build_state(books.market, opening.opened, None, {})
    return Plan(state, opening, doubts=[*duplicates(opening.agenda.actions)])


@dataclass(frozen=True)
class Progress:
    """`published` is the time of the newest value. `now` is None where ticks keep the time."""

    published: datetime | None = None
    now: datetime | None = None

    def has_begun(self, session: Session) -> bool:
        return self.published is not None and self.published > session.open


def plan_next(
    books: Books, signed: State, head: State, progress: Progress, insist: bool
) -> Plan | None:
    """The next step after `head`, which is the `signed` state or a stand-in that follows it.

    With `insist`, the day to be closed may be one on which nothing traded.
    """
    books.running = signed.portfolio
    books.has_begun = (
        progress.has_begun(signed.session) or signed.session.day in books.market.closes
    )
    # Worked out afresh, so that an action entered since the last run counts.
    plan = Plan(head, books.opening(signed.portfolio.previous_day or date.min))
    session = books.market.calendar.session(plan.opening.opened.day)
    change = _difference(signed.portfolio, plan.opening.opened)
    if change:
        plan.doubts += _night_doubts(books, plan.opening)
    elif progress.published and signed.session.close > session.close < progress.published:
        change = f"it now closes at {session.close:%R} UTC, before values that are out"
    if change and progress.has_begun(signed.session):
        plan.doubts.append(InputError(f"{signed.session.day} has begun, but {change}"))

    # The calculator may go back a day only if it has seen no trade since.
    standing_in, head_day = head.kind is StateKind.STAND_IN, head.session.day
    while (day := plan.opening.opened.day) < head_day:
        traded_since = any(prices for later, prices in books.trades.items() if later > day)
        must = (insist and not plan.entries) or traded_since or head_day not in books.trades
        if not _close(
            books, plan, progress, must and standing_in, stood_in=day > signed.session.day
        ):
            break
    if standing_in and not plan.entries and plan.opening.opened.day < head_day:
        return None

    rescheduled = (session.open, session.close) != (signed.session.open, signed.session.close)
    revised = plan.entries or change or rescheduled or standing_in
    if not revised and _close(books, plan, progress, insist, stood_in=False):
        plan.state = build_state(
            books.market, plan.opening.opened, head.version, plan.entries[0].closes
        )
        return plan
    plan.state = _revision(books, signed, head, plan.opening, plan.entries)
    if any(
        one.replaces is not None for notice in plan.state.notices for one in notice.levels.values()
    ):
        plan.doubts.append(
            InputError(f"the folder now gives other closes for {plan.opening.closed.day}")
        )
    return plan if _revises(plan.state, head) else None


def _close(books: Books, plan: Plan, progress: Progress, insist: bool, stood_in: bool) -> bool:
    """Add the close of the plan's open day to it, if there is anything to close that day on."""
    market, opening = books.market, plan.opening
    day = opening.opened.day
    if not (day in market.closes or books.trades.get(day)):
        if not insist or day not in books.trades:
            return False
        cause = f"{day} has no closes and no trades; if it was a holiday, add it to [calendar]"
        plan.doubts.append(InputError(cause))
    entry = books.drafts[day] = books.close(opening)
    session = market.calendar.session(day)
    unofficial = (
        entry.opened.members() - market.closes.get(day, {}).keys() - entry.opened.suspended.keys()
    )
    if progress.now and progress.now < session.close:
        plan.doubts.append(InputError(f"{day} trades until {session.close:%R} UTC"))
    elif unofficial and day not in books.trades and progress.has_begun(session):
        plan.early = True
        cause = f"{min(unofficial)} has no close for {day}, which the calculator has not finished"
        plan.doubts.append(InputError(cause, Source(market.prices.path)))
    for action in opening.agenda.actions if stood_in else ():
        if action.symbol in unofficial and action.type not in CASH_PAYMENTS:
            cause = f"{action.symbol} needs a close for {day}, as the stand-in lacked this"
            plan.doubts.append(InputError(cause, action.source))
    plan.entries.append(entry)
    plan.doubts += far_closes(market, entry.opened, entry.closes, entry.last_trades)
    plan.opening = books.opening(day)
    plan.doubts += _night_doubts(books, plan.opening)
    return True


def plan_restatement(books: Books, head: State, first_day: date) -> Plan | None:
    """Close again every signed day from `first_day` on, as the folder now has them."""
    if head.kind is StateKind.STAND_IN:
        raise InputError("a stand-in is running; run `streamer eod` first")
    last_day = head.portfolio.previous_day or date.min
    if first_day > last_day:
        raise InputError(f"{first_day} has not been closed; the last close is that of {last_day}")
    books.running, books.has_begun = head.portfolio, True
    day = max(first_day, min(books.signed, default=head.portfolio.day))
    opening = books.opening(books.market.calendar.previous_day(day))
    entries: list[Entry] = []
    doubts: list[InputError] = []
    while (day := opening.opened.day) <= last_day:
        if (entry := books.close(opening)) != books.entry(day):
            entries.append(entry)
            books.drafts[day] = entry
            doubts += _night_doubts(books, opening)
            doubts += far_closes(books.market, entry.opened, entry.closes, entry.last_trades)
        opening = books.opening(day)
    state = _revision(books, head, head, opening, entries)
    return Plan(state, opening, entries, doubts) if _revises(state, head) else None


def changed_days(books: Books) -> list[date]:
    """Recent signed days of which the folder now says something else."""
    recent = [*books.signed][-_DAYS_WATCHED:]
    days = pairwise([books.market.calendar.previous_day(recent[0]), *recent]) if recent else ()
    return [day for after, day in days if books.inputs_digest(after, day) != books.signed[day]]


def _night_doubts(books: Books, opening: Opening) -> Iterator[InputError]:
    yield from duplicates(opening.agenda.actions)
    yield from skipped_days(books.market, opening.closed.day, opening.opened.day)


def _difference(running: Portfolio, wanted: Portfolio) -> str | None:
    """What would make a running series' values differ, if anything would."""
    if running.day != wanted.day:
        return f"the next trading day is now {wanted.day}"
    for old in running.published:
        if old.name not in wanted.by_name:
            return f"market.toml no longer has {old.name}"
        if running.terms_of(old.name) != wanted.terms_of(old.name):
            what = (
                "holdings, prices or another divisor" if old.divisor else "terms, rates or factors"
            )
            return f"the folder now gives {old.name} other {what}"
    return None


def _revises(state: State, head: State) -> bool:
    def substance(one: State) -> tuple[object, ...]:
        rules = one.max_move, one.min_amount, one.thresholds, one.tick_format, one.settlements
        return one.portfolio, one.session, one.interval_ms, rules

    return (
        bool(state.notices)
        or head.kind is StateKind.STAND_IN
        or substance(state) != substance(head)
    )


def _revision(
    books: Books, signed: State, head: State, opening: Opening, entries: list[Entry]
) -> State:
    notices = []
    for entry in entries:
        published = books.ledger.entry(entry.opened.day)
        levels = _news(entry.closed, published.closed.levels() if published else {})
        notices.append(Notice(entry.opened.day, entry.close_time, levels))
    closed = opening.closed
    if not entries and closed.day == signed.portfolio.previous_day:
        # A close from before the ledger began is known only as the running state's previous close.
        stated = {series.name: series.previous_close for series in signed.portfolio.published}
        if levels := {name: one for name, one in _news(closed, stated).items() if name in stated}:
            closed_at = books.market.calendar.session(closed.day).close
            notices.append(Notice(closed.day, closed_at, levels))
    state = build_state(books.market, opening.opened, head.version, {})
    return replace(state, kind=StateKind.REVISION, notices=tuple(notices))


def _news(closed: Portfolio, published: dict[str, float]) -> dict[str, ClosingLevel]:
    """The closing levels that readers have not had, once rounded."""
    levels, news = closed.levels(), {}
    for series in closed.published:
        level, old = levels[series.name], published.get(series.name)
        shown = round_half_up(np.array([level, old or 0]), series.decimals)
        if old is None or shown[0] != shown[1]:
            news[series.name] = ClosingLevel(level, series.previous_close, old)
    return news
