"""A full refresh replaces all that a client holds for its series, so it must leave nothing out."""

import re
from datetime import date

import pytest

from tests.support.docs import page_text
from tests.support.fix import bare_client, request
from tests.support.gateway import LOOPBACK, PR, TR, value
from tests.support.markets import TUESDAY, WEDNESDAY

ALL = "35678"


def entries(refresh):
    assert refresh[35] == "W"
    return list(zip(refresh.all(269), map(float, refresh.all(270)), strict=True))


@pytest.fixture
async def client(exchange):
    await exchange.calculate()
    async with bare_client((await exchange.gateway(fix=LOOPBACK)).fix) as client:
        yield client


async def test_settlement_values_stand_beside_the_level_for_their_day(client, exchange):
    async def after(message):
        await exchange.send("levels", message)
        pushed = entries(await client.next())
        assert pushed == entries(await client.ask(request("once", PR, kind=0, types=ALL)))
        return pushed

    await client.ask(request("full", PR, update=0, types=ALL))
    rest = [("5", 1000), ("7", 1030), ("8", 990)]
    assert await after(value(1, 1010, high=1030, low=990)) == [("3", 1010), *rest]
    assert await after(value(2, 1005, type="opening_quotation")) == [
        ("3", 1010),
        *rest,
        ("6", 1005),
    ]
    later = value(3, 1020, at="16:00:00", high=1030, low=990, status="held")
    level = [("3", 1020), *rest]
    assert await after(later) == [*level, ("6", 1005)]
    average = value(4, 1015, at="16:00:00", type="average")
    assert await after(average) == [*level, ("6", 1005), ("6", 1015)]
    corrected = value(5, 1006, type="opening_quotation", replaces=1005)
    assert await after(corrected) == [*level, ("6", 1006), ("6", 1015)]
    tomorrow = value(6, 1040, day=WEDNESDAY, previous_close=1020)
    assert await after(tomorrow) == [("3", 1040), ("5", 1020)]

    await exchange.send("levels", {**average, "seq": 7, "level": 1016, "replaces": 1015})
    late = await client.next()
    assert entries(late) == [("3", 1040), ("5", 1020), ("6", 1016)]
    assert late.all(272) == ["20240508", "20240507"]


async def test_a_subscriber_to_settlements_alone_is_told_when_they_lapse(client, exchange):
    await client.ask(request("full", PR, update=0, types="6"))
    day = [value(1), value(2, 1005, type="average"), value(3, at="16:00:00")]
    await exchange.send("levels", *day, value(4, day=WEDNESDAY))
    assert [entries(await client.next()) for _ in range(2)] == [[("6", 1005)], []]


async def test_a_restated_close_keeps_todays_level_and_mends_the_previous_close(client, exchange):
    await exchange.close(AAA=111, BBB=45, CCC=20)
    await exchange.trade("14:10:00", WEDNESDAY, CCC=20)
    refresh = await client.ask(request("full", PR, update=0, types="35"))
    while entries(refresh) != [("3", 972), ("5", 982)]:
        refresh = await client.next()
    prices = exchange.folder / "prices.csv"
    prices.write_text(prices.read_text().replace("111", "112"))
    await exchange.restate(date.fromisoformat(TUESDAY), "mistyped")
    refresh = await client.next()
    assert entries(refresh) == [("3", 972), ("5", 984), ("5", 984)]
    assert (refresh.all(286), refresh.all(272)) == (["4", "0"], ["20240508", "20240507"])
    snapshot = await client.ask(request("once", PR, kind=0, types="35"))
    assert entries(snapshot) == [("3", 972), ("5", 984)]


async def test_a_stale_level_is_stale_in_every_refresh_until_values_come(exchange):
    await exchange.calculate()
    gateway = await exchange.gateway(fix=LOOPBACK, stale_after_s=0.1)
    async with bare_client(gateway.fix) as client:
        await client.ask(request("full", TR, update=0, types="36"))
        await exchange.send("levels", value(1, series=TR), value(2, 1005, TR, type="average"))
        while (refresh := await client.next()).all(276) != ["I", "A"]:
            pass
        assert entries(refresh) == [("3", 1000), ("6", 1005)]
        assert refresh.all(58)[0].startswith("intraday stale")
        snapshot = await client.ask(request("once", TR, kind=0, types="36"))
        assert snapshot.all(276) == ["I", "A"]
        await exchange.send("levels", value(3, 1001, TR, at="16:00:00"))
        assert (await client.next()).all(276) == ["A", "A"]


async def test_the_manuals_conversation(exchange):
    lines = re.findall(r"(?m)^(client|gateway) +(35=.*)", page_text("vendor-feeds.md"))
    assert len(lines) == 5
    await exchange.calculate()
    gateway = await exchange.gateway(fix=LOOPBACK)
    await exchange.trade("14:59:59", AAA=110, BBB=50, CCC=20)
    await gateway.latest(seq=1)
    async with bare_client(gateway.fix, logon=None) as client:
        for speaker, text in lines:
            if speaker == "client":
                client.send(text)
                continue
            if text.startswith("35=X"):
                await exchange.trade("15:30:00", BBB=45)
            assert (await client.next()).body == text
