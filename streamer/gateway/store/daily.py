"""Each series' daily closes, rebases and changes of divisor."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from math import fsum, prod
from typing import Any

import msgspec

from streamer.gateway.responses import Cause, DailyClose, DivisorChange, Origin
from streamer.model.ledger_entry import Adjustment
from streamer.model.portfolio import Portfolio
from streamer.reports.closes import close_rows
from streamer.reports.formatting import level_figure

_SCHEMA = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE closes (series, day, origin, level, divisor, PRIMARY KEY (series, day, origin));
    CREATE TABLE nights (series, day, origin, divisor, causes, PRIMARY KEY (series, day, origin));
    CREATE TABLE rebases (series, day, origin, factor, PRIMARY KEY (series, day, origin));
    CREATE INDEX nights_by_day ON nights (origin, day);
"""
_RANKS = {origin: rank for rank, origin in enumerate(Origin)}


class DailyStore:
    """It lies in a nameless temporary file. A day that is added again replaces itself."""

    def __init__(self) -> None:
        self._rebased: set[str] = set()
        self._db = sqlite3.connect("")
        self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def add_closes(self, closed: Portfolio, origin: Origin) -> None:
        self._store_closes(
            (name, day, origin, float(level), divisor)
            for day, name, level, divisor in close_rows([closed])
        )

    def add_previous_closes(self, opened: Portfolio) -> None:
        """All that the topics say of the close before a series' first day on them."""
        day, closes = str(opened.previous_day), opened.previous_closes()
        levels = {s.name: level_figure(closes[s.name], s.decimals) for s in opened.published}
        self._store_closes((name, day, Origin.STATE, float(levels[name]), None) for name in levels)

    def add_published_close(self, series: str, day: date, level: float) -> None:
        self._store_closes([(series, str(day), Origin.LEVELS, level, None)])

    def add_night(
        self, opened: Portfolio, adjustments: Iterable[Adjustment], origin: Origin
    ) -> None:
        causes, day = defaultdict(list), str(opened.day)
        for adjustment in adjustments:
            for name, change in adjustment.divisor_changes.items():
                causes[name].append(Cause(adjustment.event, change))
        rows = (
            (series.name, day, origin, series.divisor, msgspec.json.encode(causes[series.name]))
            for series in opened.series
            if series.name in causes
        )
        # A factor of 1 is stored too, since it may take the place of a rebase that was withdrawn.
        self._rebased.update(opened.rebased or ())
        rebased = self._rebased.intersection(opened.by_name)
        factors = ((name, day, origin, opened.rebase_factor(name)) for name in rebased)
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO rebases VALUES (?,?,?,?)", factors)
            self._db.execute("DELETE FROM nights WHERE origin = ? AND day = ?", [origin, day])
            self._db.executemany("INSERT INTO nights VALUES (?,?,?,?,?)", rows)

    def forget_unsigned_nights(self) -> None:
        with self._db:
            self._db.execute("DELETE FROM nights WHERE origin = ?", [Origin.STATE])

    def closes(self, series: str) -> list[DailyClose]:
        factors = {day: factor for day, _, factor in self._rows("rebases", series) if factor != 1}
        return [
            DailyClose(day, level, divisor, origin, factors.get(day, msgspec.UNSET))
            for day, origin, level, divisor in self._rows("closes", series)
        ]

    def rebase_factor_after(self, series: str, day: date) -> float:
        return prod(float(f) for rebased, _, f in self._rows("rebases", series) if rebased > day)

    def divisor_changes(self, series: str) -> list[DivisorChange]:
        changes = []
        for day, origin, divisor, text in self._rows("nights", series):
            causes = msgspec.json.decode(text, type=list[Cause])
            before = divisor - fsum(cause.change for cause in causes)
            changes.append(DivisorChange(day, before, divisor, causes, origin))
        return changes

    def folder_until(self, series: str) -> date | None:
        """The series' first day on the topics, provided that the folder leads up to its close."""
        row = self._db.execute(
            "SELECT first.day FROM closes AS folder JOIN ("
            "  SELECT series, min(day) AS day, level FROM closes WHERE series = ? AND origin = ?"
            ") AS first USING (series, day, level) WHERE folder.origin = ?",
            [series, Origin.STATE, Origin.FOLDER],
        ).fetchone()
        return date.fromisoformat(row[0]) if row else None

    def _rows(self, table: str, series: str) -> list[tuple[Any, ...]]:
        """For each day in order, the row that stands."""
        folder_until, standing = self.folder_until(series) or date.min, {}
        rows = self._db.execute(f"SELECT * FROM {table} WHERE series = ?", [series])
        for _, text, origin, *figures in sorted(rows, key=lambda row: -_RANKS[row[2]]):
            day = date.fromisoformat(text)
            if origin != Origin.FOLDER or day <= folder_until:
                standing[day] = (day, Origin(origin), *figures)
        return [standing[day] for day in sorted(standing)]

    def _store_closes(self, rows: Iterable[tuple[str, str, Origin, float, float | None]]) -> None:
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO closes VALUES (?,?,?,?,?)", rows)
