import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from streamer.ledger.sqlite import Ledger
from streamer.model.doubts import Evidence


@pytest.mark.parametrize(
    ("pragma", "cause"),
    [("user_version = 99", "needs a newer release"), ("application_id = 1", "not a ledger")],
)
def test_a_database_that_this_release_cannot_read_is_left_alone(eod, folder, pragma, cause):
    eod()
    with closing(sqlite3.connect(path := folder / "ledger.sqlite")) as ledger:
        ledger.execute(f"PRAGMA {pragma}")
    before = path.read_bytes()
    assert cause in eod().err
    assert path.read_bytes() == before


def test_a_ledger_from_the_first_release_gains_the_later_tables(tmp_path):
    path, day = tmp_path / "ledger.sqlite", date(2024, 5, 8)
    with closing(sqlite3.connect(path)) as released:
        released.executescript((Path(__file__).parents[1] / "formats/1/ledger.sql").read_text())
    before = path.read_bytes()
    with Ledger.open(path, read_only=True) as ledger:
        assert (ledger.evidence(day), ledger.unsigned_settled()) == (None, [])
        signed = ledger.entry(date(2024, 5, 7))
    assert (path.read_bytes(), signed.evidence, signed.sheet) == (before, None, ())

    evidence = Evidence(traded_ms={"AAA": 1715198400000}, lost_ticks=True)
    with Ledger.open(path) as ledger:
        ledger.note_trades(day, {"AAA": 100}, evidence)
        assert ledger.settled(date.min, day) == []
    with Ledger.open(path, read_only=True) as ledger:
        assert (ledger.evidence(day), ledger.entry(date(2024, 5, 7))) == (evidence, signed)
