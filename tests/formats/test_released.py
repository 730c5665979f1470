"""What each released format wrote must open in every later release. Never edit these samples.

IDX has 10 AAA, 40 BBB and 100 CCC over a divisor of 5. In format 1, on Tuesday BBB pays 5 and
closes at 45, and AAA's close of 111 is restated to 112. On Wednesday AAA ends at 100.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest
from pytest import approx

from tests.support.kafka import of_type
from tests.support.markets import TUESDAY, WEDNESDAY, ledger_closes, ms, trade


def copy_of(version, folder):
    return Path(shutil.copytree(Path(__file__).with_name(version), folder / "samples"))


def on_other_topics(checkpoint):
    """Without the ids of the topics that it was written on, which no new topic can have."""
    envelope = json.loads(checkpoint)
    del envelope["body"]["topic_ids"]
    envelope["sha256"] = sha256(json.dumps(envelope["body"]).encode()).hexdigest()
    return json.dumps(envelope).encode()


@pytest.fixture
def samples(tmp_path):
    return copy_of("1", tmp_path)


def test_a_market_folder_and_its_ledger(cli, closes, samples):
    assert closes(samples / "market")[TUESDAY, "IDX.TR.USD"][0] == 1024
    with closing(sqlite3.connect(samples / "market" / "ledger.sqlite")) as ledger:
        ledger.executescript((samples / "ledger.sql").read_text())
    explanation = cli("explain", samples / "market", "IDX.PR.ARS", TUESDAY).out
    assert explanation.startswith(f"IDX.PR.ARS closed {TUESDAY} at 984.000000")
    assert "State 2 had it at 982.000000" in explanation


def test_a_calculator_and_a_job_carry_on_from_the_topics(cli, spawn, kafka, samples):
    for topic in ("states", "ledger", "checkpoints"):
        kafka.create(topic)
        kafka.send(topic, (samples / f"{topic}.jsonl").read_bytes().splitlines())
    kafka.create("ticks", partitions=3)
    for partition in range(3):
        kafka.send("ticks", [b"{}"] * 4, partition=partition)  # the offsets that it had read
    spawn("run", samples / "market", *kafka.options, "--clock", "ticks")

    assert cli("eod", samples / "market", *kafka.options).code == 0

    close = of_type(kafka, "close", 4)[0]
    assert (close["series"], close["time"][:10]) == ("IDX.PR.ARS", WEDNESDAY)
    assert (close["level"], close["previous_close"], close["seq"]) == (960, 984, 19)


def test_format_2_has_shards_pieces_holds_and_derived_series(cli, spawn, kafka, tmp_path):
    """AAA closed Tuesday at 110. On Wednesday BBB rose to 55 after an hour, and A was held."""
    samples = copy_of("2", tmp_path)
    for topic in ("states", "ledger", "ticks", "commands"):
        kafka.create(topic)
        kafka.send(topic, (samples / f"{topic}.jsonl").read_bytes().splitlines())
    kafka.create("checkpoints", partitions=2)
    for shard, checkpoint in enumerate((samples / "checkpoints.jsonl").read_bytes().splitlines()):
        kafka.send("checkpoints", [checkpoint], partition=shard)
    kafka.send("ticks", [trade("AAA", 1, ms("21:00:00", WEDNESDAY))])
    spawn("run", samples / "market", *kafka.options, "--clock", "ticks", "--shards", "2")

    closes = {
        m["series"]: (m["level"], m["status"]) for m in of_type(kafka, "provisional_close", 3)
    }
    assert closes == {
        "IDX.PR.ARS": (1060, "closed"),
        "A.PR.ARS": (110, "held"),
        "X2": (round(104 * (1 + 2 * 40 / 1020), 2), "closed"),
    }
    assert of_type(kafka, "average", 1)[0]["level"] == round((1020 + 5 * 1060) / 6, 6)
    assert cli("eod", samples / "market", *kafka.options).code == 0
    assert ledger_closes(samples / "market" / "ledger.sqlite")[TUESDAY, "X2"][0] == approx(104)


def test_format_3_has_currencies_an_implied_rate_and_a_rebase(cli, spawn, kafka, tmp_path):
    """IDX is half AAA and half NY, in dollars. Both rose 10% in pesos on Tuesday, as MEP did.

    From Wednesday it is a tenth of what it was, and NY has risen by another 10%.
    """
    samples = copy_of("3", tmp_path)
    with closing(sqlite3.connect(samples / "market" / "ledger.sqlite")) as ledger:
        ledger.executescript((samples / "ledger.sql").read_text())
    assert cli("files", samples / "market", tmp_path / "files", "--date", TUESDAY).code == 0
    assert "Z,1100.00,firm" in (tmp_path / "files" / "20240507_settlements.csv").read_text()

    for topic in ("states", "ledger", "ticks", "checkpoints"):
        kafka.create(topic, config={"retention.ms": "-1"})
        stored = (samples / f"{topic}.jsonl").read_bytes().splitlines()
        kafka.send(topic, [*map(on_other_topics, stored)] if topic == "checkpoints" else stored)
    kafka.send("ticks", [trade("AAA", 1, ms("21:00:00", WEDNESDAY))])
    spawn("run", samples / "market", *kafka.options, "--clock", "ticks")

    closes = {m["series"]: m["level"] for m in of_type(kafka, "provisional_close", 2)}
    assert closes == {"IDX.PR.ARS": 55 + 60.5, "IDX.PR.MEP": 105}
    assert cli("eod", samples / "market", *kafka.options, "--override", "a thin day").code == 0
    signed = ledger_closes(samples / "market" / "ledger.sqlite")
    assert signed[WEDNESDAY, "IDX.PR.MEP"][0] == approx(105)
