"""Changes to a day that has begun. Those that undo trades or values already out are refused."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from msgspec.structs import replace

from streamer.checks.findings import Finding, listed
from streamer.model.portfolio import Portfolio
from streamer.model.state import Session, State
from streamer.model.values import ValueType

Changes = Iterator[tuple[str, bool]]  # each in words, and whether it is refused


def changed_day(running: State, wanted: State, published: datetime) -> Iterator[Finding]:
    """In its date, its hours or what it holds. `published` is the time of the newest value."""
    repriced = repricing(running.portfolio, wanted.portfolio)
    changes = [(repriced, True)] if repriced else []
    if running.session.day == wanted.session.day:
        changes += (*_open(running, wanted), *_close(running, wanted, published))
    return _findings(running, changes)


def changed_rules(running: State, wanted: State, published: datetime) -> Iterator[Finding]:
    """In the settings by which it is run."""
    changes = (
        *_tick_rules(running, wanted),
        *_settlements(running, wanted, published),
        *_publication(running, wanted),
    )
    return _findings(running, changes if running.session.day == wanted.session.day else ())


def changed_stand_in(running: State, wanted: State, published: datetime) -> Iterator[Finding]:
    """It could not know what was entered overnight, so most of what differs is only named."""
    day = wanted.session.day
    if day > running.session.day:
        yield from _findings(running, [(f"the next trading day is now {day}", True)])
    elif day == running.session.day:
        halts = _halts(running.portfolio, wanted.portfolio)
        named = (*halts, *_open(running, wanted), *_tick_rules(running, wanted))
        yield from _findings(running, [(change, False) for change, _ in named])
        yield from _findings(running, _close(running, wanted, published))


def _findings(running: State, changes: Iterable[tuple[str, bool]]) -> Iterator[Finding]:
    for change, refuses in changes:
        yield Finding(f"{running.session.day} has begun, but {change}", refuses=refuses)


def repricing(running: Portfolio, wanted: Portfolio) -> str | None:
    """What would make a running series' values differ, if anything would."""
    if running.day != wanted.day:
        return f"the next trading day is now {wanted.day}"
    for old in running.published:
        if old.name not in wanted.by_name:
            return f"market.toml no longer has {old.name}"
        if running.pricing_inputs(old.name) == wanted.pricing_inputs(old.name):
            continue
        for change, _ in _halts(running, wanted):
            return change
        what = "holdings, prices or another divisor" if old.divisor else "terms, rates or factors"
        return f"the folder now gives {old.name} other {what}"
    return None


def _halts(running: Portfolio, wanted: Portfolio) -> Changes:
    if halts := (running.suspended.keys() ^ wanted.suspended.keys()) & running.members():
        yield f"the folder now suspends or resumes {listed(sorted(halts))} from its open", True


def _open(running: State, wanted: State) -> Changes:
    if (new := wanted.session.open) != (old := running.session.open):
        yield f"it now opens at {new:%R} UTC, not {old:%R}", True


def _close(running: State, wanted: State, published: datetime) -> Changes:
    old, new = running.session, wanted.session
    if new.close < min(old.close, published):
        yield f"it now closes at {new.close:%R} UTC, before values that are out", True
    elif new.close != old.close:
        yield f"it now closes at {new.close:%R} UTC, not {old.close:%R}", False


def _tick_rules(running: State, wanted: State) -> Changes:
    """The day's ticks are validated again, so a stricter rule can erase trades."""
    if (old := running.max_move) != (new := wanted.max_move):
        yield f"max_move is now {new:g}, not {old:g}", new < old
    if (old := running.min_amount) != (new := wanted.min_amount):
        yield f"min_amount is now {new:g}, not {old:g}", new > old
    hours, new_hours = _hours_abroad(running), _hours_abroad(wanted)
    used = running.portfolio.members() | running.portfolio.legs()
    if moved := sorted(symbol for symbol in used if hours.get(symbol) != new_hours.get(symbol)):
        yield f"there are now other trading hours for {listed(moved)}", True
    if running.close_rule != wanted.close_rule:
        yield f"its closing prices are now by {wanted.close_rule}, not {running.close_rule}", False
    if (before := running.feed) != (after := wanted.feed):
        keeps_aliases = before.aliases.items() <= after.aliases.items()
        only_adds = keeps_aliases and replace(after, aliases=before.aliases) == before
        yield "[ticks] now reads its ticks in another way", not only_adds


def _hours_abroad(state: State) -> dict[str, list[Session]]:
    """Only the day's own, since an action decides whether an earlier day's trades count."""
    return {
        symbol: [session for session in sessions if session.day == state.session.day]
        for symbol, sessions in state.other_hours().items()
    }


def _settlements(running: State, wanted: State, published: datetime) -> Changes:
    before = {(rule.series, rule.type): rule for rule in running.settlements}
    after = {(rule.series, rule.type): rule for rule in wanted.settlements}
    for key in sorted(before.keys() | after.keys()):
        old, new, name = before.get(key), after.get(key), f"the {key[1]} of {key[0]}"
        if new is None:
            yield f"{name} is dropped", before[key].start < published
        elif old is None:
            yield f"{name} is added", False
        elif old != new:
            moves_start = old.start != new.start and min(old.start, new.start) < published
            is_over = old.type is ValueType.AVERAGE and min(old.end, new.end) <= published
            window = f"from {new.start:%T} to {new.end:%T} UTC"
            yield f"{name} now runs {window}", moves_start or is_over


def _publication(running: State, wanted: State) -> Changes:
    if running.interval_ms != wanted.interval_ms:
        yield f"its values now come every {wanted.interval_ms / 1000:g} s", False
    indices = {series.index for series in running.portfolio.series}
    if any(running.thresholds.get(name) != wanted.thresholds.get(name) for name in indices):
        yield "its values now have other thresholds for being firm", False
    before, after = running.portfolio.by_name, wanted.portfolio.by_name
    if added := [name for name in after if name not in before]:
        yield f"it now has {listed(added)} too", False
    if rounded := [n for n in before if n in after and before[n].decimals != after[n].decimals]:
        yield f"there are now other decimals for {listed(rounded)}", False
