"""What an end of day does, for the administrator who signs it."""

from collections.abc import Iterator
from itertools import chain

from msgspec import UNSET

from streamer.eod.plan import Plan
from streamer.eod.sheet import FAILED
from streamer.ledger.days import Opening
from streamer.model.ledger_entry import Entry
from streamer.reports.formatting import as_columns, level_figure, move_figure
from streamer.reports.price_sources import describe_sources


def describe_plan(plan: Plan) -> Iterator[str]:
    for entry in plan.entries:
        yield from _describe_close(entry)
    decimals = {series.name: series.decimals for series in plan.state.portfolio.published}
    for notice in plan.state.notices:
        for name, closing in notice.levels.items():
            if closing.replaces is not None:
                places = decimals[name] if closing.decimals is UNSET else closing.decimals
                old, new = (level_figure(x, places) for x in (closing.replaces, closing.level))
                yield f"Correction: {name} closed {notice.day} at {new}, not {old}"
    yield from describe_opening(plan.opening)
    yield from describe_sheets(plan)
    yield from (f"Fails a check: {failure}" for failure in plan.failed_checks)


def describe_sheets(plan: Plan) -> Iterator[str]:
    """Failed checks are left out, as they are listed after it."""
    lines = chain(*(entry.sheet for entry in plan.entries), plan.sheet)
    return (line for line in lines if not line.startswith(FAILED))


def describe_opening(opening: Opening) -> Iterator[str]:
    yield f"Open of {opening.opened.day}"
    for adjustment in opening.adjustments:
        yield f"  {adjustment.event}"
        changes = [
            (name, f"divisor {move:+.12g}") for name, move in adjustment.divisor_changes.items()
        ]
        yield from (f"  {line}" for line in as_columns(changes, text_columns=2))
    before = {series.name: series.divisor for series in opening.closed.series}
    rows = [
        (new.name, f"{before.get(new.name, new.divisor):.12g}", f"{new.divisor:.12g}")
        for new in opening.opened.series
    ]
    yield from as_columns([("series", "old divisor", "new divisor"), *rows])


def _describe_close(entry: Entry) -> Iterator[str]:
    closed = entry.closed
    yield f"Close of {closed.day}. Prices: {describe_sources(entry, closed.members())}"
    levels = closed.levels()
    rows = [
        (
            series.name,
            level_figure(levels[series.name], series.decimals),
            move_figure(levels[series.name], series.previous_close),
        )
        for series in closed.published
    ]
    yield from as_columns(rows)
