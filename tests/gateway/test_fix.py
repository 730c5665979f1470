"""The feed, as QuickFIX/J sees it."""

import logging
from datetime import date

import pytest

from streamer.gateway.auth import Keys
from tests.support.fix import request
from tests.support.gateway import PR, SECRETS, TR, until, value, write_keys
from tests.support.markets import TUESDAY, WEDNESDAY
from tests.support.quickfixj import quickfixj

LOOPBACK = ("127.0.0.1", 0)


@pytest.mark.java
async def test_with_quickfixj_validating_against_the_standard_dictionary(
    exchange, tmp_path, caplog
):
    caplog.set_level(logging.DEBUG)
    await exchange.calculate()
    keys = Keys(write_keys(tmp_path / "keys.toml"))
    gateway = await exchange.gateway(fix=LOOPBACK, keys=keys)
    impatient = await exchange.gateway(fix=LOOPBACK, stale_after_s=0.1)
    async with quickfixj() as client:
        refusal, *logons = [
            await client.logon(*details)
            for details in [
                ("NOBODY", gateway.fix[1], "a-secret-of-nobodys"),
                ("VENDOR", gateway.fix[1], SECRETS["price"]),
                ("SCREEN", impatient.fix[1], "unasked-for"),
            ]
        ]
        assert refusal[35, 58] == ("5", "the API key is not known")
        assert [logon[35] for logon in logons] == ["A", "A"]
        await check_requests(client)
        await check_lost_messages(client)
        await check_the_daily_reset(client)
        await check_staleness(client, exchange)
        await check_a_day(client, exchange)
        await check_settlement_values(client, exchange)
        client.order("logout", "VENDOR")
        assert (await client.next("VENDOR"))[35] == "5"
        await impatient.stop()
        while (last := await client.next("SCREEN"))[35] != "5":
            pass
        assert last[58] == "the gateway is shutting down"
    assert "secret" not in caplog.text
    await until(lambda: "FIX client VENDOR left" in caplog.text)
    assert await gateway.metric("subscriptions", feed="official") == 0


async def check_requests(client):
    listed = await client.ask("VENDOR", "35=x|320=list|559=4")
    assert listed[35, 560, 55, 15] == ("y", "0", PR, "ARS")
    assert (await client.ask("VENDOR", "35=x|320=list|559=0|55=X"))[560] == "1"
    empty = await client.ask("VENDOR", request("day", PR))
    assert (empty[35, 55], empty.levels) == (("W", PR), {})
    for fields, reason in [
        (request("a", PR, "AÑO"), "0"),
        (request("a", TR), "0"),
        (request("day", PR), "1"),
        (request("a", PR, kind=7), "4"),
        (request("a", PR, update=7), "6"),
        (request("a", PR, types="30"), "8"),
    ]:
        assert (await client.ask("VENDOR", fields))[35, 281] == ("Y", reason)
    assert "'AÑO'" in (await client.ask("VENDOR", request("a", "AÑO")))[58]
    assert "no subscription" in (await client.ask("VENDOR", request("a", PR, kind=2)))[58]
    assert (await client.ask("VENDOR", "35=V|263=0"))[35, 373] == ("3", "1")
    assert (await client.ask("VENDOR", "35=g|335=status|263=0"))[35, 372, 380] == ("j", "g", "3")


async def check_staleness(client, exchange):
    assert (await client.ask("SCREEN", request("full", TR, update=0, types="3"))).levels == {}
    await exchange.trade("14:30:00", AAA=110)
    firm, stale = await client.next("SCREEN"), await client.next("SCREEN")
    assert firm[35, 269, 270, 276] == ("W", "3", "1000.0", "A")
    assert stale[270, 276] == ("1000.0", "I")
    assert stale[58].startswith("intraday stale")
    client.send("SCREEN", request("full", TR, kind=2))
    assert (await client.ask("SCREEN", "35=1|112=unsubscribed"))[112] == "unsubscribed"


async def check_lost_messages(client):
    client.order("skip", "VENDOR")
    assert (await client.ask("VENDOR", "35=x|320=early|559=4"))[35, 16] == ("2", "0")
    assert (await client.next("VENDOR"))[35, 320] == ("y", "early")
    assert (await client.ask("VENDOR", "35=1|112=in-step"))[112] == "in-step"
    client.order("forget", "SCREEN")
    assert (await client.ask("SCREEN", "35=1|112=lost"))[35, 43, 123] == ("4", "Y", "Y")
    assert (await client.ask("SCREEN", "35=1|112=in-step"))[112] == "in-step"


async def check_the_daily_reset(client):
    """The subscription that was made before it is checked after it."""
    assert (await client.ask("VENDOR", "35=A|98=0|108=30|141=Y"))[35] == "A"
    assert (await client.ask("VENDOR", "35=1|112=reset"))[34, 112] == ("2", "reset")


async def check_a_day(client, exchange):
    await exchange.trade("15:30:00", BBB=45)
    opening, second = await client.next("VENDOR"), await client.next("VENDOR")
    assert opening[35, 262, 272, 273, 276] == ("X", "day", "20240507", "14:00:00.000", "A")
    assert second.levels == {"3": 1020, "7": 1020, "8": 1000}
    assert set(second.all(55)) == {PR}
    snapshot = await client.ask("VENDOR", request("once", PR, kind=0))
    assert (snapshot[35, 286], snapshot.levels) == (("W", "4"), {**second.levels, "5": 1000})

    await exchange.close(AAA=111, BBB=45, CCC=20)
    *_, provisional, final = [await client.next("VENDOR") for _ in range(7)]
    assert (provisional[286], provisional.levels["5"]) == ("3", 980)
    assert (final[286], final.levels["5"], final.all(276)) == ("0", 982, ["B", "B"])

    await exchange.trade("14:10:00", WEDNESDAY, CCC=20)
    assert (await client.next("VENDOR")).levels["3"] == 972
    prices = exchange.folder / "prices.csv"
    prices.write_text(prices.read_text().replace("111", "112"))
    await exchange.restate(date.fromisoformat(TUESDAY), "mistyped")
    correction = await client.next("VENDOR")
    assert correction[279, 269, 270, 272] == ("1", "5", "984.0", "20240507")

    held = value(99, 1e-7, day=WEDNESDAY, status="held", reason="Ñ\x01270=1 →", late=True)
    await exchange.send("levels", value(98, type="settlement"), held)
    text = "intraday held late: Ñ?270=1 ?"
    assert (await client.next("VENDOR"))[270, 276, 58] == ("0.0000001", "I", text)
    assert (await client.ask("SCREEN", "35=1|112=nothing-else"))[112] == "nothing-else"


async def check_settlement_values(client, exchange):
    await client.ask("SCREEN", request("settle", PR, types="6"))
    await exchange.send(
        "levels",
        value(10**6, type="withheld", status="indicative", reason="there is no average"),
        value(10**6 + 1, 1001.5, day=WEDNESDAY, type="average", replaces=1001, reason="a slip"),
    )
    while (news := await client.next("SCREEN"))[35] != "B":
        assert news[262] != "settle"
    assert news[55, 58] == (PR, "there is no average")
    corrected = await client.next("SCREEN")
    assert corrected[269, 270, 279, 58] == (
        "6",
        "1001.5",
        "1",
        "average firm replaces 1001: a slip",
    )
    whole = await client.ask("SCREEN", request("whole", PR, kind=0, types="35678"))
    assert whole.all(269) == ["3", "5", "6"]
