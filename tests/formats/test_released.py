"""What each released format wrote must open in every later release. Never edit these samples.

The market has 10 AAA, 40 BBB and 100 CCC over a divisor of 5. On Tuesday BBB pays 5 and closes at
45, and AAA's close of 111 is restated to 112. On Wednesday AAA ends at 100.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.kafka import of_type
from tests.support.markets import TUESDAY, WEDNESDAY


@pytest.fixture(params=sorted(path.name for path in Path(__file__).parent.glob("[0-9]*")))
def samples(request, tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "samples"))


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
