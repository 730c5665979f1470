"""docs/tutorials/first-index.md, followed as it is written."""

from collections import Counter
from pathlib import Path

from pytest import approx

from tests.docs.tutorial import Tutorial, shows
from tests.support.markets import read_csv

SHARES = {"ANVIL": 3000, "BRICK": 4000, "CEDAR": 2000, "DUNE": 4000}


def test_from_daily_files_to_a_factsheet(tmp_path, monkeypatch, spawn):
    tutorial = Tutorial(tmp_path, monkeypatch, spawn)
    tutorial.follow("first-index.md")
    assert tutorial.failed == []

    levels = Counter()
    for symbol, shares in SHARES.items():
        for row in read_csv(Path(f"daily/{symbol}.csv").read_text()):
            split = 4 if symbol == "CEDAR" and row["Date"] >= "2024-04-15" else 1
            levels[row["Date"]] += shares * split * float(row["Close"]) / 1000
    history = read_csv(Path("history.csv").read_text())
    assert {row["date"]: float(row["level"]) for row in history} == approx(dict(levels), abs=0.005)
    assert Path("four.png").read_bytes().startswith(b"\x89PNG")
    assert "1,108.00" in Path("four.html").read_text()


def test_output_must_match_the_page_but_for_gaps_and_the_time_of_day():
    page = "2026-01-02 03:04:05,678 info: 1014.05\n...\nend\n"
    assert shows(page, "2031-12-11 10:09:08,765 info: 1014.05\nmore\nend\n")
    assert not shows(page, "2026-01-02 03:04:05,678 info: 1014.50\nend\n")
    assert not shows(page, "2026-01-02 03:04:05,678 info: 1014.05\nend\nwarning\n")
    assert not shows("", "warning\n")
