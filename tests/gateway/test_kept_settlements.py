"""What settles is kept for good: in the ledger, in the files and on every feed."""

from datetime import date
from decimal import Decimal

import pytest

from streamer.ledger.days import MarketDays
from streamer.ledger.sqlite import Ledger
from streamer.model.values import ValueType
from streamer.reports.subscriber_files import update_files
from streamer.tools.corrections.settlements import SettleRequest
from streamer.tools.operator import Operator
from streamer.topics.checkpoints import every_checkpoint
from streamer.topics.ledger import LedgerFollower
from tests.support.derived import derived, settlement
from tests.support.fix import bare_client, request
from tests.support.gateway import LOOPBACK, PR, until, value
from tests.support.markets import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, read_csv, write_market

FIRST_DAY = date.fromisoformat(TUESDAY)


@pytest.fixture
def folder(tmp_path):
    more = derived("MAY", "future", expiry=TUESDAY, rate=0.365) + settlement("opening_quotation")
    return write_market(tmp_path / "market", "interval = 3600\nstale_after = 86400", more=more)


async def play(exchange, client, day, price):
    """AAA opens at this price, and closes 1 higher."""
    await exchange.trade("14:30:00", day, AAA=price, BBB=50, CCC=20)
    await exchange.trade("21:00:00", day, AAA=price)
    await client.latest(type="provisional_close", time=f"{day}T20:00:00Z")
    await exchange.close(day, AAA=price + 1, BBB=50, CCC=20)
    await client.latest(type="close", time=f"{day}T20:00:00Z")


async def test_they_outlast_their_days_a_correction_and_the_gateway(exchange, client, tmp_path):
    await play(exchange, client, TUESDAY, 105)
    await play(exchange, client, WEDNESDAY, 110)
    given = SettleRequest(
        series=PR, type=ValueType.OPENING_QUOTATION, level=Decimal(1011), day=FIRST_DAY
    )
    await Operator(exchange.broker, exchange.topics).settle(given, "=the committee")
    await play(exchange, client, THURSDAY, 115)
    standing = [(TUESDAY, 1011), (WEDNESDAY, 1020), (THURSDAY, 1030)]

    async def are_all_signed():
        return not (await every_checkpoint(exchange.broker, exchange.topics))[0].settled

    await until(are_all_signed)
    with Ledger.open(None) as rebuilt:
        await LedgerFollower(exchange.broker, exchange.topics, rebuilt).catch_up()
        assert [v.level for v in rebuilt.settled(date.min, date.max)] == [1010, 1020, 1011, 1030]
        update_files(MarketDays(exchange.market(), rebuilt), tmp_path, date.max, True)
    written = read_csv((tmp_path / "20240507_settlements.csv").read_text("utf-8-sig"))
    assert [(r["series"], r["type"], r["level"], r["replaces"], r["reason"]) for r in written] == [
        (PR, "opening_quotation", "1011.000000", "1010.000000", "'=the committee"),
        ("MAY", "final", "1012.000000", "", ""),
    ]

    later = await exchange.gateway(fix=LOOPBACK)
    await later.history("daily", PR, 4)
    table = await later.table(f"series/{PR}/settlements?format=csv")
    assert [(row["date"], float(row["level"])) for row in table] == standing
    (final,) = (await later.get("settlements", "MAY"))["values"]
    assert (final["type"], final["level"]) == ("final", 1012)
    (retired,) = (await later.get("series"))["retired"]
    assert (retired["last_day"], retired["final_value"]) == (TUESDAY, 1012)
    closes = (await later.get("daily", "MAY"))["closes"]
    assert [(close["day"], close["level"]) for close in closes] == [(MONDAY, 1001), (TUESDAY, 1012)]

    async with bare_client(later.fix) as fix:
        history = await fix.ask(request("all", PR, kind=0, types="6"))
        assert history.all(272) == ["20240507", "20240508", "20240509"]
        assert [*map(float, history.all(270))] == [1011, 1020, 1030]
        expired = await fix.ask(request("may", "MAY", kind=0, types="36"))
        assert (expired.levels, expired.all(58)[-1]) == ({"3": 1012, "6": 1012}, "final closed")
    vendor = await later.stream("vendor", series=[PR, "MAY"], settled_from=TUESDAY)
    frames = await vendor.frames_until(type="final")
    kept = [(frame["day"], frame["level"]) for frame in frames if frame["kind"] == "settlement"]
    assert kept == [*standing, (TUESDAY, 1012)]
    assert [frame["active"] for frame in frames if frame["kind"] == "directory"] == [True, False]
    refused = await later.stream("levels", settled_from=TUESDAY)
    assert (await refused.next())["status"] == 400


async def test_a_new_leader_carries_those_that_are_not_yet_signed(exchange):
    first, client = await exchange.calculate(), await exchange.gateway()
    await exchange.trade("14:30:00", AAA=105, BBB=50, CCC=20)
    await exchange.trade("15:30:00", AAA=105)

    async def is_out():
        return (await client.get("settlements", PR))["values"]

    await until(is_out)
    first.cancel()
    await exchange.calculate()
    await exchange.close(AAA=105, BBB=50, CCC=20)
    assert [kept.level for kept in exchange.ledger.entry(FIRST_DAY).settled] == [1010]


async def test_a_fix_subscriber_is_told_of_an_expiry_and_gets_the_final_value(exchange):
    await exchange.calculate()
    gateway = await exchange.gateway(fix=LOOPBACK)
    async with bare_client(gateway.fix) as fix:
        await fix.ask(request("may", "MAY", types="6"))
        await play(exchange, gateway, TUESDAY, 105)
        news, final = await fix.next(), await fix.next()
    assert news[148, 58] == ("MAY retired", f"its last day was {TUESDAY}")
    assert (final[35], final.levels, final[58]) == ("X", {"6": 1012}, "final closed")


async def agrees_on_the_restated_final_value(gateway):
    (final,) = (await gateway.get("settlements", "MAY"))["values"]
    assert [final[f] for f in ("type", "level", "replaces", "reason")] == [
        "final",
        1008,
        1012,
        "typo",
    ]
    assert (await gateway.get("series"))["retired"][0]["final_value"] == 1008
    async with bare_client(gateway.fix) as fix:
        refresh = await fix.ask(request("once", "MAY", kind=0, types="356"))
    assert [*map(float, refresh.all(270))] == [1008] * 3
    vendor = await gateway.stream("vendor", series=["MAY"], settled_from=TUESDAY)
    frames = await vendor.frames_until(kind="correction")
    assert [(f["kind"], f.get("level") or f.get("close") or f["final_value"]) for f in frames] == [
        (kind, 1008) for kind in ("directory", "settlement", "close", "summary", "correction")
    ]


async def test_a_correction_of_an_expired_future_reaches_every_feed(exchange):
    await exchange.calculate()
    gateway = await exchange.gateway(fix=LOOPBACK)
    await play(exchange, gateway, TUESDAY, 105)
    await gateway.history("daily", "MAY", 2)
    vendor = await gateway.stream("vendor", series=["MAY"])
    close = (await vendor.frames_until(kind="close", final=True))[-1]
    async with bare_client(gateway.fix) as changes, bare_client(gateway.fix) as full:
        await changes.ask(request("may", "MAY", types="356"))
        await full.ask(request("may", "MAY", types="356", update=0))
        restated = {"type": "correction", "status": "closed", "replaces": 1012, "reason": "typo"}
        await exchange.send("levels", value(close["seq"] + 1, 1008, "MAY", "20:00:00", **restated))
        for fix, kind in ((changes, "X"), (full, "W")):
            while (message := await fix.next())[35] == "B":
                pass
            assert (message[35], message.all(269)) == (kind, ["3", "5", "6"])
            assert [*map(float, message.all(270))] == [1008] * 3
            assert message.all(58)[-1] == "final closed replaces 1012: typo"
    assert (await vendor.frames_until(kind="correction"))[-1]["level"] == 1008
    assert (await vendor.frames_until(kind="directory"))[-1]["final_value"] == 1008
    await agrees_on_the_restated_final_value(gateway)
    await agrees_on_the_restated_final_value(await exchange.gateway(fix=LOOPBACK))


async def test_the_ledger_alone_tells_of_a_restated_final_value(exchange, folder):
    """A gateway that starts days later does not read as far back as the correction."""
    await exchange.calculate()
    gateway = await exchange.gateway(fix=LOOPBACK)
    await play(exchange, gateway, TUESDAY, 105)
    prices = folder / "prices.csv"
    prices.write_text(prices.read_text().replace("AAA,106", "AAA,104"))
    await exchange.restate(FIRST_DAY, "typo")
    assert (await gateway.history("daily", "MAY", 3))["closes"][-1]["level"] == 1008
    await agrees_on_the_restated_final_value(gateway)

    await play(exchange, gateway, WEDNESDAY, 110)
    await play(exchange, gateway, THURSDAY, 115)
    later = await exchange.gateway(fix=LOOPBACK)
    await agrees_on_the_restated_final_value(later)
