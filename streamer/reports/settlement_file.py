"""The rows of the subscribers' file of settlement values."""

from collections.abc import Iterator
from datetime import date

import msgspec

from streamer.ledger.sqlite import Ledger
from streamer.model.values import Status
from streamer.reports.closes import last_restated
from streamer.reports.formatting import level_figure

SETTLEMENT_COLUMNS = ("date", "series", "type", "time", "level", "status", "replaces", "reason")


def settlement_rows(ledger: Ledger, day: date) -> Iterator[tuple[object, ...]]:
    """What stands of a signed day and any closure before it, with its futures' final values."""
    if not (entries := ledger.entries(day)):
        return
    decimals = {
        series.name: series.decimals for entry in entries for series in entry.opened.published
    }

    def shown(series: str, level: float | None) -> object:
        return level_figure(level, decimals[series]) if level and series in decimals else level

    settled = ledger.settled(entries[-1].opened.previous_day or date.min, day)
    for value in {(value.series, value.type, value.time): value for value in settled}.values():
        level, replaces = shown(value.series, value.level), shown(value.series, value.replaces)
        time = msgspec.to_builtins(value.time)
        yield value.day, value.series, value.type, time, level, value.status, replaces, value.reason
    finals = {
        future.name: entry
        for entry in entries
        for future in entry.opened.derived
        if future.carry and future.carry.expiry == day
    }
    for name, entry in finals.items():
        level, time = (
            shown(name, entry.closed.levels()[name]),
            msgspec.to_builtins(entry.close_time),
        )
        restated = last_restated(ledger.closes(name, day), decimals[name])
        replaces, reason = (restated.replaces, restated.reason) if restated else (None, None)
        yield day, name, "final", time, level, Status.CLOSED, shown(name, replaces), reason
