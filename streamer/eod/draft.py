"""A plan in the making. It closes days one at a time, and then becomes a roll or a revision."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
from msgspec import UNSET, structs

from streamer.checks.close import close_findings, opening_findings
from streamer.checks.closing_prices import ClosingPrices
from streamer.checks.findings import Finding, briefly
from streamer.checks.night import Night
from streamer.eod.plan import Plan
from streamer.eod.sheet import close_sheet, findings_sheet, night_sheet, retirements
from streamer.ledger.days import MarketDays, Opening
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Portfolio
from streamer.model.state import ClosingLevel, Notice, State, StateKind, Withheld
from streamer.model.values import round_half_up
from streamer.overnight.build_state import build_state
from streamer.overnight.retired import with_retired_rules
from streamer.overnight.settlement_schedule import missed_settlements


@dataclass(frozen=True)
class Draft:
    """`opening` is the night before the day that is open. `market_days` includes the `entries`.

    `findings` are those since the last close; the earlier are on the entries' sheets.
    """

    market_days: MarketDays
    opening: Opening
    entries: tuple[Entry, ...] = ()
    findings: tuple[Finding, ...] = ()
    earlier_findings: tuple[Finding, ...] = ()
    early: bool = False
    differs: bool = False  # the folder now gives a running series other values

    @property
    def day(self) -> date:
        return self.opening.opened.day

    @property
    def night(self) -> Night:
        return Night(self.market_days.market, self.opening.closed, self.opening.opened)

    def finding(self, findings: Iterable[Finding]) -> Self:
        return replace(self, findings=(*self.findings, *findings))

    def with_night_checked(self, running: Portfolio | None) -> Self:
        """For a night that is not checked together with the close before it."""
        night, last_close = self.night, self.market_days.entry(self.opening.closed.day)
        return self.finding(opening_findings(night, last_close, running))

    def replacing(self, running: Portfolio) -> Self:
        """Check the night, and name the running series that would end with it."""
        gone = retirements(running.by_name, self.opening.opened.by_name, self.night)
        return self.with_night_checked(running).finding(gone)

    def with_close(self, entry: Entry, settlements: Sequence[str] = ()) -> Self:
        """Sign the open day with its sheet, and go on to the next."""
        closed, market_days = self.opening.closed, self.market_days.with_entries(entry)
        following = replace(self, market_days=market_days).at_next_day()
        prices, night = ClosingPrices(market_days.market, entry, closed.prices), following.night
        findings = (
            *self.findings,
            *close_findings(prices, night, market_days.entry(closed.day)),
            *retirements(entry.opened.by_name, night.opened.by_name, night),
        )
        sheet = (*close_sheet(prices, night, settlements), *findings_sheet(findings))
        return replace(
            following,
            entries=(*self.entries, structs.replace(entry, sheet=sheet)),
            findings=(),
            earlier_findings=(*self.earlier_findings, *findings),
        )

    def at_next_day(self) -> Self:
        return replace(self, opening=self.market_days.opening(self.day))

    def as_first(self) -> Plan:
        return self.as_plan(build_state(self.market_days.market, self.opening.opened, None, {}))

    def as_roll(self, head: State) -> Plan:
        """The calculator publishes the one closed day's levels from the state's `closes`."""
        (entry,) = self.entries
        market, opened = self.market_days.market, self.opening.opened
        return self.as_plan(build_state(market, opened, head.version, entry.closes))

    def state_after(self, head: State) -> State:
        """The open day, as it would take the place of `head`."""
        market = self.market_days.market
        state = build_state(market, self.opening.opened, head.version, {})
        return structs.replace(with_retired_rules(market, state, head), kind=StateKind.REVISION)

    def revision(self, signed: State, head: State) -> State | None:
        """Closes go out as notices. None if it would change nothing."""
        state = self.state_after(head)
        withheld = (*self._missed(signed, state), *state.withheld)
        state = structs.replace(state, notices=(*self._notices(signed, state),), withheld=withheld)
        is_needed = state.notices or head.kind is StateKind.STAND_IN or _is_news(state, head)
        return state if is_needed else None

    def as_plan(self, state: State) -> Plan:
        told = briefly((*self.earlier_findings, *self.findings))
        night = () if self.entries else night_sheet(self.night)
        withheld = (f"Withheld from {item.series}: {item.reason}" for item in state.withheld)
        return Plan(
            state,
            self.opening,
            self.entries,
            failed_checks=tuple(finding.as_error() for finding in told if finding.refuses),
            early=self.early,
            warnings=tuple(str(finding) for finding in told if not finding.refuses),
            sheet=(*night, *withheld, *findings_sheet(self.findings)),
        )

    def _missed(self, signed: State, state: State) -> Iterator[Withheld]:
        """What was due on the days that are closed without ever having run on a signed state."""
        for entry in self.entries:
            day = entry.opened.day
            if day != signed.session.day and day not in self.market_days.signed:
                yield from missed_settlements(
                    self.market_days.market, entry.opened, state.portfolio
                )

    def _notices(self, signed: State, state: State) -> Iterator[Notice]:
        for entry in self.entries:
            published = self.market_days.ledger.entry(entry.opened.day)
            old = published.closed.levels() if published else {}
            levels = _unpublished(entry.closed, old, state.portfolio)
            yield Notice(entry.opened.day, entry.close_time, levels)
        closed = self.opening.closed
        if self.entries or closed.day != signed.portfolio.previous_day:
            return
        # A close from before the ledger began is known only as the running state's previous close.
        stated = signed.portfolio.previous_closes()
        changed = _unpublished(closed, stated, state.portfolio)
        if levels := {name: closing for name, closing in changed.items() if name in stated}:
            yield Notice(
                closed.day, self.market_days.market.calendar.session(closed.day).close, levels
            )


def _is_news(state: State, head: State) -> bool:
    """An earlier release's state has no first prints and nothing withheld, and is none the worse.

    What `head` withheld may be more than the folder says now, as it was announced only once.
    """
    if _substance(state) != _substance(head):
        return True
    announces = not {*state.withheld} <= {*head.withheld}
    return head.weighs_doubts and (announces or state.first_prints != head.first_prints)


def _substance(state: State) -> tuple[object, ...]:
    """All that decides the values of its day."""
    tick_rules = state.max_move, state.min_amount, state.feed, state.close_rule, state.other_hours()
    publication = state.interval_ms, state.thresholds, {*state.settlements}
    return state.portfolio, state.session, tick_rules, publication


def _unpublished(
    closed: Portfolio, published: Mapping[str, float], opened: Portfolio
) -> dict[str, ClosingLevel]:
    """The closing levels that readers have not had, once rounded."""
    levels, found = closed.levels(), {}
    for series in closed.published:
        level, old = levels[series.name], published.get(series.name)
        shown = round_half_up(np.array([level, old or 0]), series.decimals)
        if old is None or shown[0] != shown[1]:
            decimals = UNSET if series.name in opened.by_name else series.decimals
            found[series.name] = ClosingLevel(level, series.previous_close, old, decimals)
    return found
