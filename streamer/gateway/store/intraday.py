"""The official values of the newest state's day and the day before, for resuming and for charts."""

import sqlite3
from collections import deque
from collections.abc import Sequence
from datetime import date, datetime

from streamer.gateway.store.trading_hours import DayBounds
from streamer.gateway.value import Value
from streamer.model.time import MILLISECOND_NS, to_ns

_SCHEMA = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE intraday (series, seq, state_version, time_ms, type, message);
    CREATE UNIQUE INDEX by_seq ON intraday (series, seq, time_ms, type);
    CREATE INDEX rebases ON intraday (series, seq) WHERE type = 'rebase';
"""


class IntradayStore:
    """It lies in a nameless temporary file, so a day of values takes no memory."""

    def __init__(self) -> None:
        self.heads: dict[str, int] = {}  # each series' highest seq
        self._days: deque[tuple[date, int]] = deque(maxlen=2)  # each with its first state
        self._db = sqlite3.connect("")
        self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def open_day(self, day: date, state_version: int) -> None:
        """Values from before the previous day are let go."""
        if not self._days or day > self._days[-1][0]:
            self._days.append((day, state_version))

    def append(self, values: Sequence[Value]) -> list[Value]:
        """Returns those that move their series on."""
        news = []
        for value in values:
            if value.seq > self.heads.get(value.series, 0):
                self.heads[value.series] = value.seq
                news.append(value)
        rows = [(v.series, v.seq, v.state_version, _ms(v.time), v.type, v.message) for v in values]
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO intraday VALUES (?,?,?,?,?,?)", rows)
            # Old values go faster than new ones come, but never so many at once as to stall.
            self._db.execute(
                "DELETE FROM intraday WHERE state_version < ? AND"
                " rowid IN (SELECT rowid FROM intraday ORDER BY rowid LIMIT ?)",
                [self._oldest_version(), 4 * len(values)],
            )
        return news

    def between(self, series: str, after_seq: int, until_seq: int, limit: int) -> list[Value]:
        rows = self._db.execute(
            "SELECT message FROM intraday WHERE series = ? AND seq > ? AND seq <= ?"
            " ORDER BY seq LIMIT ?",
            [series, after_seq, until_seq, limit],
        )
        return [Value.read(message) for (message,) in rows]

    def last_until(self, series: str, time_ms: int) -> Value | None:
        """The last intraday value at or before a time, found by halving, as `seq` has the index."""
        low, high, found = 0, self.heads.get(series, 0) + 1, None
        while low < high:
            middle = (low + high) // 2
            row = self._db.execute(
                "SELECT seq, time_ms, message FROM intraday"
                " WHERE series = ? AND seq >= ? AND type = 'intraday' ORDER BY seq LIMIT 1",
                [series, middle],
            ).fetchone()
            if row and row[1] <= time_ms:
                low, found = row[0] + 1, row[2]
            else:
                high = middle
        return Value.read(found) if found else None

    def intraday(
        self, series: str, bounds: DayBounds, after_seq: int, step_ms: int, limit: int
    ) -> list[Value]:
        """The last intraday value at or before each step from the day's start."""
        start_ms, close_ms = map(_ms, bounds)
        rows = self._db.execute(
            "SELECT message FROM intraday JOIN ("
            "  SELECT rowid AS place, max(seq) AS last FROM intraday"
            "  WHERE series = ? AND seq > ? AND type = 'intraday' AND time_ms BETWEEN ? AND ?"
            "  GROUP BY (time_ms - ? + ? - 1) / ? ORDER BY last LIMIT ?"
            ") ON intraday.rowid = place ORDER BY last",
            [series, after_seq, start_ms, close_ms, start_ms, step_ms, step_ms, limit],
        )
        return [Value.read(message) for (message,) in rows]

    def rebases(self, series: str, bounds: DayBounds) -> list[Value]:
        """A day's. One follows values of that day if, say, a late state replaced a stand-in."""
        rows = self._db.execute(
            "SELECT message FROM intraday INDEXED BY rebases"
            " WHERE series = ? AND type = 'rebase' AND time_ms >= ? AND time_ms < ? ORDER BY seq",
            [series, *map(_ms, bounds)],
        )
        return [Value.read(message) for (message,) in rows]

    def _oldest_version(self) -> int:
        return self._days[0][1] if len(self._days) > 1 else 0


def _ms(time: datetime) -> int:
    return to_ns(time) // MILLISECOND_NS
