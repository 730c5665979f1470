"""The examples in the manual work as they are written."""

import json
import re
import tomllib
from itertools import chain
from pathlib import Path

import msgspec
import pytest

from streamer.model.shipped_feeds import shipped_format
from streamer.model.tick_format import TickFormat
from streamer.model.ticks import REJECTION_CAUSES, Verdict, text_key
from streamer.wire.messages.rejected import Rejection
from streamer.wire.ticks.feed import Feed
from tests.support.docs import DOCS, examples, page_text
from tests.support.feeds import gist, read
from tests.support.markets import read_csv


@pytest.mark.slow
def test_the_python_example_and_a_methodology_of_ones_own(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "market", "--family", "byma")
    Path("market/banks.toml").write_text(examples("own-methodology.md", "toml")[0])
    with Path("market/market.toml").open("a") as settings:
        settings.write('[index.BANKS]\nmethodology = "banks.toml"\n')
        settings.write("base_date = 2024-01-31\nbase_value = 100\n")
        settings.write(examples("feeds.md", "toml")[0])
        settings.write(examples("market-folder.md", "toml")[1])
    names = {}
    exec(examples("python.md", "python")[0], names)
    assert "BANKS.PR.ARS" in set(names["closes"].series)
    assert (names["basket"].weight > 0).sum() >= 20
    banks = read_csv(cli("review", "market", "BANKS", "--effective", "2024-09-23").out)
    assert len(banks) > 1
    assert len({bank["weight"] for bank in banks}) == 1


def test_derived_series(cli, tmp_path):
    folder = tmp_path / "market"
    cli("init", folder)
    tables = examples("derived.md", "toml") + examples("settlement.md", "toml")
    with (folder / "market.toml").open("a") as settings:
        settings.write("".join(tables).replace("0.27", '"CAUCION"'))
    (folder / "rates.csv").write_text(examples("derived.md", "csv")[0])
    index, _, future = (float(row["level"]) for row in read_csv(cli("backfill", folder).out))
    assert abs(future - index * (1 + (0.26 + 0.025 * 58 / 89) * 59 / 365)) < 0.011
    today = read_csv(cli("basket", folder, "RFX20.TR.ARS").out)[:20]
    assert round(sum(float(row["quantity"]) * float(row["price"]) for row in today), 2) == index


def test_the_messages():
    ticks, rejection = examples("ticks.md", "json")
    level = examples("messages.md", "json")[0]
    assert msgspec.json.decode(rejection, type=Rejection).detail == REJECTION_CAUSES[Verdict.HELD]
    verdicts = [
        Feed(TickFormat()).read_own(0, json.loads(line)).verdict for line in ticks.splitlines()
    ]
    assert verdicts == [Verdict.TRADE, Verdict.CORRECTION, Verdict.CANCEL, Verdict.TRADE]
    schema = json.loads((DOCS.parent / "schemas" / "level.json").read_text())
    assert sorted(json.loads(level)) == sorted(schema["$defs"]["Level"]["required"])


def test_the_description_of_a_feed():
    (message,) = examples("feeds.md", "json")
    ticks, declined = read(
        [json.loads(message)], **tomllib.loads(examples("feeds.md", "toml")[3])["ticks"]
    )
    assert (gist(ticks), declined) == ([(text_key("YPFD"), 431.5, 1509458400123)], 0)


@pytest.mark.parametrize(("column", "vendor"), list(enumerate(["alpaca", "polygon", "finnhub"], 2)))
def test_the_table_of_conditions_has_the_vendors_lists(column, vendor):
    table = page_text("feeds.md").partition("| Odd lot")[2].partition("\n\n")[0]
    cells = [f"| {line}".split("|")[column + line.startswith("|")] for line in table.splitlines()]
    *ignored, auctions = (
        re.findall(r"\b(?:[A-Z]|\d+)\b", cell.split("except")[0]) for cell in cells
    )
    shape = shipped_format(vendor)
    assert {*chain(*ignored)} == {
        str(getattr(code, "code", code)) for code in shape.ignore_conditions
    }
    assert auctions == [*map(str, shape.auction_conditions)]


def test_every_verdict_is_described():
    manual = page_text("ticks.md")
    assert all(f"`{verdict.name.lower()}`" in manual for verdict in Verdict)
