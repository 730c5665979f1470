"""Every shipped methodology, through years of a simulated market and all its versions."""

import re
import shutil
from dataclasses import replace
from datetime import date
from itertools import pairwise

import pytest
from pytest import approx

from streamer.market.config.load import shipped_names
from streamer.market.folder import read_market
from streamer.overnight.backfill import history
from streamer.review.schedule import scheduled_reviews
from streamer.simulation.family_market import FAMILIES, family_files
from streamer.simulation.starter_market import write_folder
from tests.support.markets import append, ledger_closes, read_csv

YEARS = {
    "first_day": date(2017, 6, 1),
    "base_date": date(2018, 7, 2),
    "last_day": date(2023, 12, 28),
}
CAPS = {  # and the day from which each holds
    "MERVAL": (0.15, date(2019, 3, 15)),
    "MERVAL-ARGENTINA": (0.15, date(2019, 3, 15)),
    "CEDEAR": (0.15, date.min),
    "INGENIUS": (0.2, date.min),
    "ROFEX20": (0.2, date(2019, 10, 1)),
    "IRT-LARGECAP": (0.25, date.min),
    "IPC-LARGECAP": (0.25, date.min),
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in FAMILIES}
    for name, folder in folders.items():
        write_folder(folder, family_files(replace(FAMILIES[name], **YEARS)))
    return {name: read_market(folder) for name, folder in folders.items()}


def test_the_two_families_have_every_methodology(markets):
    used = [
        methodology.name
        for market in markets.values()
        for methodology in market.methodologies.values()
    ]
    assert sorted(used) == shipped_names()


@pytest.mark.parametrize("family", FAMILIES)
def test_levels_are_continuous_and_caps_hold(markets, family):
    market = markets[family]
    days = {day.opened.day: day for day in history(market)}
    for before, today in pairwise(days.values()):
        closes, opens = before.closed.levels(), today.opened.levels()
        paid = any(action.type == "dividend" for action in today.events.actions)
        for name, level in opens.items():
            assert level == approx(closes[name], rel=1e-12) or (paid and ".PR." in name), name

    for index, methodology in market.methodologies.items():
        reviews = scheduled_reviews(market, index, YEARS["base_date"], YEARS["last_day"])
        unused = [v for v in methodology.versions if all(r.version is not v for r in reviews)]
        assert {version.first_day for version in unused} <= {date(2019, 1, 14)}  # upkeep alone
        for review in reviews:
            night, prices = days[review.effective], days[review.pricing].closed.prices
            assert index in night.events.holdings
            actions = market.actions_between(review.pricing, review.effective)
            splits = {action.symbol: action.ratio for action in actions if action.type == "split"}
            shares = night.opened.baskets[index].shares
            values = sorted(count * prices[s] / splits.get(s, 1) for s, count in shares.items())
            cap, since = CAPS.get(index, (1, date.min))
            assert review.effective < since or values[-1] / sum(values) <= cap + 1e-9
            assert "LARGECAP" not in index or sum(values[-5:]) / sum(values) <= 0.6 + 1e-9


def test_the_merval_in_mep_dollars(markets):
    market = markets["byma"]
    *_, (_, _, closed) = history(market)
    first, last = (market.closes[day] for day in (YEARS["base_date"], closed.day))
    slide = last["B30"] / last["B30D"] / (first["B30"] / first["B30D"])
    assert closed.levels()["MERVAL.TR.MEP"] == approx(closed.levels()["MERVAL.TR.ARS"] / slide)
    assert closed.members().isdisjoint({"B30", "B30D"})


def keep_rows(path, keep):
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *filter(keep, lines)]))


@pytest.mark.parametrize(
    ("family", "index", "effective"),
    [
        *(("byma", index, "2024-09-23") for index in ("MERVAL", "GENERAL", "CEDEAR", "INGENIUS")),
        ("byma", "ROFEX20", "2024-09-02"),
        ("bmv", "IRT-LARGECAP", "2024-11-01"),
    ],
)
def test_a_review_reads_nothing_dated_after_its_reference_dates(
    cli, review, tmp_path, family, index, effective
):
    cli("init", tmp_path, "--family", family)
    whole = review(tmp_path, effective, index)
    reference, pricing = re.search(r"reference (\S+), pricing (\S+),", whole.summary).groups()

    def garbled(line, text):
        day, symbol, close, *_ = line.split(",")
        superseded = day < pricing and f"{pricing},{symbol}," in text
        return f"{day},{symbol},{9999 if superseded else close},1,1,1\n"

    for path in tmp_path.rglob("prices.csv"):
        header, *lines = (text := path.read_text()).splitlines(keepends=True)
        path.write_text(
            "".join(
                [
                    header,
                    *(line if line[:10] <= reference else garbled(line, text) for line in lines),
                ]
            )
        )
        keep_rows(path, lambda line: line[:10] <= pricing)
    append(
        tmp_path,
        "securities",
        [f"{effective},{symbol},X,stock,BR,10,1,0.01" for symbol in whole.weights],
    )

    assert review(tmp_path, effective, index).weights == approx(whole.weights, rel=1e-12)


def test_eod_applies_reviews_as_backfill_does_and_gives_notice(cli, closes, kafka, tmp_path):
    whole, folder = tmp_path / "whole", tmp_path / "daily"
    cli("init", whole, "--family", "byma")
    shutil.copytree(whole, folder)
    for last in ("2024-03-06", "2024-03-19"):
        shutil.copy(whole / "prices.csv", folder)
        keep_rows(folder / "prices.csv", lambda line, last=last: line[:10] <= last)
        assert cli("eod", folder, *kafka.options, "--files", tmp_path).code == 0

    signed, history = ledger_closes(folder / "ledger.sqlite"), closes(folder)
    assert {day for day, _ in signed} >= {"2024-03-15", "2024-03-18"}
    assert all(
        (approx(level, abs=0.0051), divisor) == history[key]
        for key, (level, divisor) in signed.items()
    )

    def merval(name):
        table = read_csv((tmp_path / name).read_text("utf-8-sig"))
        return {row["symbol"]: row["shares"] for row in table if row["index"] == "MERVAL"}

    assert merval("20240307_proforma.csv") == {}
    assert (
        merval("20240308_proforma.csv")
        == merval("20240315_open.csv")
        != merval("20240315_close.csv")
    )
