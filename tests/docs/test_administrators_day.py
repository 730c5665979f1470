"""docs/tutorials/administrators-day.md, followed as it is written."""

from pathlib import Path

from pytest import approx

from tests.docs.tutorial import Tutorial
from tests.support.markets import read_csv


def level(anvil, brick, cedar):
    return approx((5000 * anvil + 6000 * brick + 10_000 * cedar) / 1000)


def test_three_mistakes_and_their_fixes(tmp_path, monkeypatch, spawn, kafka):
    tutorial = Tutorial(tmp_path, monkeypatch, spawn, kafka)
    tutorial.follow("administrators-day.md")
    assert tutorial.failed == [("eod", 2)]

    values = kafka.read("levels")
    doubted = [value["level"] for value in values if value["status"] in ("indicative", "held")]
    assert doubted == [level(101, 50.5, 20.2)] * 2
    assert {value["type"]: value["level"] for value in values if value["status"] == "closed"} == {
        "provisional_close": level(102, 49, 21),
        "close": level(102.01, 49, 21),
        "correction": level(102.1, 49, 21),
    }
    (row,) = read_csv(Path("files/20250114_levels.csv").read_text("utf-8-sig"))
    assert float(row["level"]) == level(102.1, 49, 21)
