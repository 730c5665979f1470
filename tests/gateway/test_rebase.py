"""Levels are multiplied by ten from Wednesday. History stands, and nothing shows a move."""

from datetime import date

import pytest

from streamer.ledger.days import MarketDays
from streamer.reports.subscriber_files import write_files
from tests.support.derived import derived
from tests.support.fix import bare_client, request
from tests.support.gateway import LOOPBACK, PR, until
from tests.support.markets import (
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    read_csv,
    rows,
    write_market,
)

TUESDAYS = {"AAA": 105, "BBB": 50, "CCC": 20}  # worth 5,050, so 1010
REASON = f"levels are multiplied by 10 from {WEDNESDAY}"


@pytest.fixture
def folder(tmp_path):
    return write_market(
        tmp_path / "market",
        "interval = 3600\nstale_after = 86400",
        f"rebase = [{{ from = {WEDNESDAY}, factor = 10 }}]",
        derived("X2", "leveraged", factor=2)
        + derived("JUN", "future", expiry="2024-06-26", rate=0.365, symbol='"F"'),
    )


async def test_history_stands_and_no_return_shows_it(exchange, client):
    await exchange.close(**TUESDAYS)
    closes = (await client.history("daily", PR, 2))["closes"]
    assert [close["level"] for close in closes] == [1000, 1010]
    assert (await client.latest(type="close"))["level"] == 1010
    listed = {s["series"]: s.get("rebase_factor") for s in (await client.get("series"))["series"]}
    assert listed == {PR: 10, "X2": None, "JUN": 10}
    (night,) = (await client.get("divisors", PR))["changes"]
    assert night["causes"] == [
        {"event": "IDX rebased: levels are multiplied by 10", "change": pytest.approx(-4.5)}
    ]

    await exchange.trade("14:10:00", WEDNESDAY, AAA=110)
    assert (await client.latest(level=10200))["previous_close"] == 10100
    assert (await client.get("daily", PR))["later_rebase_factor"] == 10
    (whole,) = (await client.get("returns", PR))["returns"]
    assert whole["change"] == pytest.approx(0.01)
    await exchange.close(WEDNESDAY, AAA=110, BBB=50, CCC=20)
    assert "later_rebase_factor" not in await client.history("daily", PR, 3)
    table = await client.table(f"series/{PR}/daily?format=csv")
    assert [(row["date"], float(row["level"]), float(row["rebase_factor"])) for row in table] == [
        (MONDAY, 1000, 1),
        (TUESDAY, 1010, 1),
        (WEDNESDAY, 10200, 10),
    ]
    for series, change in {PR: 0.02, "X2": 1.02 * (1 + 2 * 10 / 1010) - 1}.items():
        (whole,) = (await client.get("returns", series))["returns"]
        assert (whole["period"], whole["change"]) == ("all", pytest.approx(change, abs=1e-7))


async def test_a_published_divisor_is_named_apart_from_the_rebase(exchange, client, folder):
    (folder / "divisors.csv").write_text(f"date,series,divisor\n{WEDNESDAY},{PR},0.50001\n")
    await exchange.close(**TUESDAYS)
    (night,) = (await client.history("divisors", PR, 2))["changes"]
    assert (night["before"], night["after"]) == (pytest.approx(5), 0.50001)
    assert [cause["change"] for cause in night["causes"]] == pytest.approx([-4.5, 0.00001])
    assert night["causes"][1]["event"] == "published divisor"


async def test_vendors_are_told_and_never_get_two_kinds_of_points_together(exchange, folder):
    await exchange.calculate()
    gateway = await exchange.gateway(fix=LOOPBACK)
    vendor = await gateway.stream("vendor", series=[PR])
    await vendor.next()
    async with bare_client(gateway.fix) as fix:
        await fix.ask(request("changes", PR, types="35"))
        await exchange.close(**TUESDAYS)
        while (message := await fix.next())[35] != "B":
            before = message
        assert (message[148], message[58]) == (f"{PR} rebased", REASON)
        assert before.levels == {"3": 1010, "5": 1010}
        await exchange.trade("15:10:00", WEDNESDAY, AAA=105)
        first, second = await fix.next(), await fix.next()
        assert (first.levels, first[286]) == ({"3": 10100, "5": 10100}, "4")
        assert second.levels == {"3": 10100}

        await fix.ask(request("full", PR, update=0, types="35"))
        prices = folder / "prices.csv"
        prices.write_text(prices.read_text().replace("AAA,105", "AAA,104"))
        await exchange.restate(date.fromisoformat(TUESDAY), "mistyped")
        while (message := await fix.next())[35] != "W":
            pass
        assert [*map(float, message.all(270))] == [10100, 10080, 1008]

    notice = (await vendor.frames_until(kind="other"))[-1]
    assert [notice[field] for field in ("type", "day", "level", "replaces", "net_change")] == [
        *("rebase", WEDNESDAY, 10100, 1010, 0)
    ]
    correction = (await vendor.frames_until(kind="correction"))[-1]
    assert (correction["level"], correction["replaces"]) == (1008, 1010)


async def test_a_close_from_before_the_ledger_is_corrected_in_its_own_points(exchange, folder):
    append(folder, "prices", rows(TUESDAY, **TUESDAYS))
    await exchange.calculate()
    client = await exchange.gateway()
    closes = (await client.history("daily", PR, 1))["closes"]
    assert [(close["day"], close["level"]) for close in closes] == [(TUESDAY, 1010)]

    prices = folder / "prices.csv"
    prices.write_text(prices.read_text().replace("AAA,105", "AAA,104"))
    await exchange.restate(date.fromisoformat(TUESDAY), "mistyped")
    correction = await client.latest(type="correction")
    assert (correction["level"], correction["replaces"]) == (1008, 1010)


@pytest.mark.usefixtures("prompt_stand_in")
async def test_a_late_state_rebases_a_day_that_is_trading(exchange, client, folder):
    await exchange.trade("19:30:00", **TUESDAYS)
    await exchange.trade("15:00:00", WEDNESDAY, F=10600, **TUESDAYS)
    await exchange.trade("15:30:00", WEDNESDAY, AAA=105)
    await client.latest(status="indicative", time=f"{WEDNESDAY}T15:30:00Z")
    append(folder, "prices", rows(TUESDAY, **TUESDAYS))
    await exchange.end_of_day()
    await exchange.trade("16:30:00", WEDNESDAY, AAA=105)
    await client.latest(level=10100, status="firm")

    async def charted():
        intraday = await client.get("intraday", PR)
        return len(intraday["values"]) == 3 and intraday

    intraday = await until(charted)
    (rebase,) = intraday["rebases"]
    assert [(v["level"], v["seq"] > rebase["seq"]) for v in intraday["values"]] == [
        *((1010, False), (1010, False), (10100, True))
    ]

    async def traded():
        (future,) = (await client.get("futures"))["futures"]
        return future["price"] and future["spot"] == 10100 and future

    assert (await until(traded))["basis"] is None


async def test_subscribers_get_notice_in_the_events_file(exchange, folder, tmp_path):
    (folder / "divisors.csv").write_text(f"date,series,divisor\n{THURSDAY},{PR},0.50001\n")
    append(folder, "actions", [f"{THURSDAY},AAA,dividend,5,,,,,"])
    append(folder, "prices", rows(TUESDAY, **TUESDAYS) + rows(WEDNESDAY, **TUESDAYS))

    def events(day):
        write_files(
            MarketDays(exchange.market(), exchange.ledger), date.fromisoformat(day), tmp_path
        )
        text = (tmp_path / f"{day.replace('-', '')}_events.csv").read_text("utf-8-sig")
        return [[cell for cell in row.values() if cell] for row in read_csv(text)]

    later = [
        [THURSDAY, "IDX", "AAA", "dividend", "5.0"],
        [THURSDAY, "IDX", "divisor", "0.50001", PR],
    ]
    assert events(TUESDAY) == [[WEDNESDAY, "IDX", "rebase", "10.0"], *later]
    assert events(WEDNESDAY) == later
