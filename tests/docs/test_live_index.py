"""docs/tutorials/live-index.md, followed as it is written."""

import json

from pytest import approx

from tests.docs.tutorial import Tutorial
from tests.support.docs import page_text
from tests.support.kafka import of_type
from tests.support.process import eventually, get


def test_from_weights_to_a_dividend(tmp_path, monkeypatch, spawn, kafka):
    tutorial = Tutorial(tmp_path, monkeypatch, spawn, kafka)
    tutorial.follow("live-index.md")
    assert tutorial.failed == []

    first = 1000 * (0.5 * 102 / 100 + 0.3 * 49 / 50 + 0.2 * 21 / 20)
    dividend = 1000 * 0.5 / 100 * 2
    closes = [message["level"] for message in of_type(kafka, "provisional_close", 4)]
    assert closes == approx([first, first, first - dividend, first])

    url = tutorial.running["gateway"].url
    assert get(url)[0] == 200
    members = f"{url}/v1/series/MINE.PR.USD/members"
    eventually(lambda: json.loads(get(members)[1]).get("level") == approx(first - dividend))
    assert tutorial.running["consume"].stop() == 0
    assert not (tmp_path / "examples/live-index/ledger.sqlite").exists()


def test_five_commands_reach_the_page():
    assert page_text("live-index.md").partition("## The producer")[0].count("\n$ ") == 5
