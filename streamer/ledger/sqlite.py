"""The ledger: a SQLite copy of the signed states and entries on Kafka. Nothing in it is updated
in place, so a restated close stands beside the one that it replaces."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from streamer.model.doubts import Evidence
from streamer.model.errors import InputError, Source, StateError
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import index_of
from streamer.model.settled import SettledValue
from streamer.model.state import Signature, State, StateKind
from streamer.wire.messages.envelope import decode_envelope, digest

logger = logging.getLogger(__name__)

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"STRM")
_BUSY_S = 60
_TABLES = (
    """states (version INTEGER PRIMARY KEY, kind TEXT, day TEXT, previous_day TEXT,
        signature TEXT, log_offset INTEGER, digest TEXT)""",
    "entries (digest TEXT PRIMARY KEY, log_offset INTEGER, message TEXT)",
    "days (day TEXT, version INTEGER, digest TEXT, inputs TEXT, PRIMARY KEY (day, version))",
    """closes (series TEXT, day TEXT, version INTEGER, level REAL, divisor REAL,
        PRIMARY KEY (series, day, version))""",
    "last_trades (day TEXT PRIMARY KEY, prices TEXT)",
)
# Added since format 1 was released. Earlier releases can ignore them, so the format stays.
_LATER_TABLES = {
    "evidence": "(day TEXT PRIMARY KEY, evidence TEXT)",
    "settlements": """(series TEXT, seq INTEGER, day TEXT, type TEXT, level REAL, status TEXT,
        version INTEGER, message TEXT, PRIMARY KEY (series, seq))""",
}


class Bookmark(NamedTuple):
    """The newest signed state, from which reading its topic goes on."""

    offset: int
    version: int
    digest: str


class RecordedClose(NamedTuple):
    version: int
    level: float
    signature: Signature | None


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    @classmethod
    @contextmanager
    def open(cls, path: Path | None, read_only: bool = False) -> Iterator[Self]:
        """With no path, or no file to read, the ledger is an empty one in memory."""
        on_disk = path is not None and (path.exists() or not read_only)
        mode = "ro" if read_only else "rwc"
        address = f"{path.resolve().as_uri()}?mode={mode}" if path and on_disk else ":memory:"
        source = Source(path) if path else None
        try:
            with closing(
                sqlite3.connect(address, _BUSY_S, check_same_thread=False, uri=True)
            ) as connection:
                _prepare(connection, source, read_only)
                yield cls(connection)
        except sqlite3.Error as error:
            cause = f"the ledger cannot be used: {error}. Name another with --ledger, or rebuild it"
            raise InputError(cause, source) from error

    def bookmark(self) -> Bookmark | None:
        query = "SELECT log_offset, max(version), digest FROM states WHERE kind != ?"
        row = self._db.execute(query, [StateKind.STAND_IN]).fetchone()
        return Bookmark(*row) if row[1] else None

    def next_entry_offset(self) -> int | None:
        (offset,) = self._db.execute("SELECT max(log_offset) + 1 FROM entries").fetchone()
        return None if offset is None else int(offset)

    def stash(self, messages: Iterable[tuple[int, bytes]]) -> None:
        """Keep entries from their topic. One counts only once a state that won names it."""
        rows = ((digest(text), offset, text.decode(errors="replace")) for offset, text in messages)
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)

    def record(self, state: State, offset: int, state_digest: str) -> None:
        portfolio, version = state.portfolio, state.version
        signature = state.signature and msgspec.json.encode(state.signature).decode()
        days = (str(portfolio.day), str(portfolio.previous_day))
        with self._db:
            row = (version, state.kind, *days, signature, offset, state_digest)
            if self._db.execute(
                "INSERT OR IGNORE INTO states VALUES (?,?,?,?,?,?,?)", row
            ).rowcount:
                for entry_digest in state.entries:
                    self._record_entry(entry_digest, version)
        if state.kind is StateKind.STAND_IN and portfolio.previous_day:
            self.note_trades(portfolio.previous_day, state.closes, state.evidence)

    def note_trades(
        self, day: date, prices: Mapping[str, float], evidence: Evidence | None = None
    ) -> None:
        """Keep the last trades of a day that the calculator has finished."""
        verb = "REPLACE" if prices else "IGNORE"
        row = (str(day), msgspec.json.encode(prices).decode())
        with self._db:
            self._db.execute(f"INSERT OR {verb} INTO last_trades VALUES (?, ?)", row)
            if evidence is not None:
                row = (str(day), msgspec.json.encode(evidence).decode())
                self._db.execute(f"INSERT OR {verb} INTO evidence VALUES (?, ?)", row)

    def note_settled(self, values: Iterable[SettledValue]) -> None:
        """Keep settlement values that have gone out. They have no `version` until signed."""
        with self._db:
            self._insert_settled("IGNORE", values, None)

    def unsigned_settled(self) -> list[SettledValue]:
        """Those that no entry has yet."""
        return self._settled("version IS NULL")

    def settled(self, after: date, until: date) -> list[SettledValue]:
        """Of the days between, with those that were corrected since."""
        return self._settled("day > ? AND day <= ?", str(after), str(until))

    def days_settled_since(self, day: date) -> set[date]:
        """The days of the settlement values that are unsigned, or signed with `day` or later."""
        rows = self._db.execute(
            "SELECT day FROM settlements WHERE version IS NULL"
            " OR version >= (SELECT min(version) FROM days WHERE day >= ?)",
            [str(day)],
        )
        return {date.fromisoformat(text) for (text,) in rows}

    def evidence(self, day: date) -> Evidence | None:
        """For the last trades that were noted. A signed day has its own, in its entry."""
        row = self._db.execute("SELECT evidence FROM evidence WHERE day = ?", [str(day)]).fetchone()
        return msgspec.json.decode(row[0], type=Evidence) if row else None

    def unsigned_trades(self) -> dict[date, dict[str, float]]:
        rows = self._db.execute("SELECT * FROM last_trades WHERE day NOT IN (SELECT day FROM days)")
        return {date.fromisoformat(day): msgspec.json.decode(prices) for day, prices in rows}

    def inputs(self) -> dict[date, str]:
        """Each signed day in order, with the digest of what the folder then said of it."""
        rows = self._db.execute(
            "SELECT day, inputs, max(version) FROM days GROUP BY day ORDER BY day"
        )
        return {date.fromisoformat(day): inputs for day, inputs, _ in rows}

    def indices(self) -> set[str]:
        """Every index that has had a close."""
        return {index_of(row[0]) for row in self._db.execute("SELECT DISTINCT series FROM closes")}

    def entry(self, day: date) -> Entry | None:
        """The day as it now stands."""
        query = "SELECT digest FROM days WHERE day = ? ORDER BY version DESC"
        row = self._db.execute(query, [str(day)]).fetchone()
        return self._entry(row[0]) if row else None

    def entries(self, day: date) -> list[Entry]:
        """Every version of a day, oldest first."""
        query = "SELECT digest FROM days WHERE day = ? ORDER BY version"
        return [self._entry(row[0]) for row in self._db.execute(query, [str(day)]).fetchall()]

    def closes(self, series: str, day: date) -> list[RecordedClose]:
        """Every version of a close, oldest first."""
        rows = self._db.execute(
            "SELECT version, level, signature FROM closes JOIN states USING (version)"
            " WHERE series = ? AND closes.day = ? ORDER BY version",
            [series, str(day)],
        )
        return [
            RecordedClose(version, level, text and msgspec.json.decode(text, type=Signature))
            for version, level, text in rows
        ]

    def signatures(self, day: date) -> dict[int, Signature]:
        """By version, those of the states that opened or closed a day."""
        rows = self._db.execute(
            "SELECT version, signature FROM states WHERE signature IS NOT NULL AND"
            " (day = :day OR version IN (SELECT version FROM days WHERE day = :day)) ORDER BY 1",
            {"day": str(day)},
        )
        return {version: msgspec.json.decode(text, type=Signature) for version, text in rows}

    def _record_entry(self, entry_digest: str, version: int) -> None:
        entry = self._entry(entry_digest)
        closed, day = entry.closed, str(entry.opened.day)
        self._db.execute(
            "INSERT INTO days VALUES (?,?,?,?)", (day, version, entry_digest, entry.inputs)
        )
        self._insert_settled("REPLACE", entry.settled or (), version)
        levels = closed.levels()
        rows = (
            (series.name, day, version, levels[series.name], series.divisor)
            for series in closed.published
        )
        self._db.executemany("INSERT INTO closes VALUES (?,?,?,?,?)", rows)
        if len(self._db.execute("SELECT 1 FROM days WHERE day = ?", [day]).fetchall()) == 1:
            return
        self._db.execute(  # a series that has been retired since keeps its close
            "INSERT OR IGNORE INTO closes SELECT series, day, :version, level, divisor FROM closes"
            " WHERE day = :day AND version ="
            " (SELECT max(version) FROM days WHERE day = :day AND version < :version)",
            {"day": day, "version": version},
        )

    def _insert_settled(
        self, on_conflict: str, values: Iterable[SettledValue], version: int | None
    ) -> None:
        for value in values:
            figures = (value.series, value.seq, str(value.day), value.type, value.level)
            self._db.execute(
                f"INSERT OR {on_conflict} INTO settlements VALUES (?,?,?,?,?,?,?,?)",
                (*figures, value.status, version, msgspec.json.encode(value).decode()),
            )

    def _settled(self, condition: str, *parameters: str) -> list[SettledValue]:
        query = f"SELECT message FROM settlements WHERE {condition} ORDER BY series, seq"
        rows = self._db.execute(query, parameters)
        return [msgspec.json.decode(text, type=SettledValue) for (text,) in rows]

    def _entry(self, entry_digest: str) -> Entry:
        row = self._db.execute(
            "SELECT message FROM entries WHERE digest = ?", [entry_digest]
        ).fetchone()
        if row is None:
            raise StateError(
                f"the ledger's topic has lost entry {entry_digest}, to retention or by being made "
                "anew. Use a ledger file that has it, or restore the topic from a copy"
            )
        return decode_envelope(row[0].encode(), Entry)


def rename_old_ledger(path: Path) -> None:
    """Rename a ledger, so that a new one can be built and the old one is not lost."""
    names = (path.with_name(f"{path.name}.{number}.old") for number in count(1))
    kept = next(name for name in names if not name.exists())
    try:
        path.rename(kept)
    except OSError as error:
        raise InputError(f"cannot be renamed: {error.strerror}", Source(path)) from error
    logger.warning("%s is now %s", path, kept)


def _prepare(connection: sqlite3.Connection, source: Source | None, read_only: bool) -> None:
    def scalar(query: str) -> int:
        return int(connection.execute(query).fetchone()[0])

    if not scalar("SELECT count(*) FROM sqlite_master"):
        connection.executescript(
            f"BEGIN IMMEDIATE; PRAGMA application_id = {_APPLICATION_ID};"
            f"PRAGMA user_version = {FORMAT};"
            + "".join(f"CREATE TABLE IF NOT EXISTS {table};" for table in _TABLES)
            + "COMMIT"
        )
    if scalar("PRAGMA application_id") != _APPLICATION_ID:
        raise InputError("this database is not a ledger", source)
    if (found := scalar("PRAGMA user_version")) > FORMAT:
        raise InputError(f"the ledger has format {found}, which needs a newer release", source)
    for name, columns in _LATER_TABLES.items():
        if not scalar(f"SELECT count(*) FROM sqlite_master WHERE name = '{name}'"):
            kind = "TEMP TABLE" if read_only else "TABLE"
            connection.execute("PRAGMA temp_store = MEMORY")
            connection.execute(f"CREATE {kind} IF NOT EXISTS {name} {columns}")
