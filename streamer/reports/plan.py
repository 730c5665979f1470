"""What an end of day does, for the administrator who signs it."""

from collections.abc import Iterator

from streamer.ledger.books import Opening
from streamer.ledger.closing import Plan
from streamer.model.entry import Entry
from streamer.reports.tables import as_columns, level_figure, move_figure

_SYMBOLS_NAMED = 10


def describe_plan(plan: Plan) -> Iterator[str]:
    for entry in plan.entries:
        yield from _describe_close(entry)
    decimals = {series.name: series.decimals for series in plan.state.portfolio.published}
    for notice in plan.state.notices:
        for name, closing in notice.levels.items():
            if closing.replaces is not None and name in decimals:
                old, new = (
                    level_figure(x, decimals[name]) for x in (closing.replaces, closing.level)
                )
                yield f"Correction: {name} closed {notice.day} at {new}, not {old}"
    yield from describe_opening(plan.opening)
    yield from (f"Fails a check: {doubt}" for doubt in plan.doubts)


def describe_opening(opening: Opening) -> Iterator[str]:
    yield f"Open of {opening.opened.day}"
    for adjustment in opening.adjustments:
        yield f"  {adjustment.event}"
        changes = [
            (name, f"divisor {move:+.12g}") for name, move in adjustment.divisor_changes.items()
        ]
        yield from (f"  {line}" for line in as_columns(changes, text_columns=2))
    pairs = zip(opening.closed.series, opening.opened.series, strict=True)
    rows = [(new.name, f"{old.divisor:.12g}", f"{new.divisor:.12g}") for old, new in pairs]
    yield from as_columns([("series", "old divisor", "new divisor"), *rows])


def describe_sources(entry: Entry, members: set[str]) -> str:
    """Where the members' closing prices came from."""
    traded = members & set(entry.on_last_trades)
    carried = members - entry.closes.keys()
    official = len(members) - len(traded) - len(carried)
    pairs = sorted({one.pair for one in entry.opened.series if one.pair} & {*entry.on_last_trades})
    return (
        f"{official} from prices.csv, {len(traded)} from last trades{_named(traded)}, "
        f"{len(carried)} carried{_named(carried)}"
    ) + "".join(f"; {pair} from its last tick" for pair in pairs)


def _describe_close(entry: Entry) -> Iterator[str]:
    closed = entry.closed
    yield f"Close of {closed.day}. Prices: {describe_sources(entry, closed.members())}"
    levels = closed.levels()
    rows = [
        (
            one.name,
            level_figure(levels[one.name], one.decimals),
            move_figure(levels[one.name], one.previous_close),
        )
        for one in closed.published
    ]
    yield from as_columns(rows)


def _named(symbols: set[str]) -> str:
    return f" ({', '.join(sorted(symbols))})" if 0 < len(symbols) <= _SYMBOLS_NAMED else ""
