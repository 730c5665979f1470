"""No route gives away a level that is held, and every figure is of its own time."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from streamer.broker.interface import Message
from streamer.gateway.store.live_trail import LiveTrail
from streamer.gateway.value import Value
from streamer.tools.operator import Operator
from tests.support.derived import derived
from tests.support.fix import bare_client, request
from tests.support.gateway import LOOPBACK, PR, TR, until, value
from tests.support.markets import CLOSES, TUESDAY, write_market


@pytest.fixture
def folder(tmp_path):
    return write_market(
        tmp_path / "market",
        "interval = 3600\nstale_after = 86400",
        'returns = ["PR", "TR"]',
        derived("JUN", "future", expiry="2024-06-26", rate=0.365, symbol='"F"'),
    )


async def members_at(client, series, level):
    async def found():
        basket = await client.get("members", series)
        return basket["level"] == level and basket

    return await until(found)


async def test_a_held_level_is_on_no_route_and_no_feed(exchange):
    await exchange.calculate()
    client = await exchange.gateway(fix=LOOPBACK, read_market=exchange.market)
    await exchange.trade("14:30:00", AAA=105, BBB=50, CCC=20)
    await exchange.trade("15:30:00", OTHER=1)
    await client.latest(seq=2)
    operator = Operator(exchange.broker, exchange.topics)
    await operator.hold([PR], "in doubt")
    await exchange.trade("15:40:00", AAA=111.5, F=1077)
    await exchange.trade("16:30:00", OTHER=1)
    await members_at(client, TR, 1023)  # so the gateway has the prices
    await client.latest(status="held", seq=3)

    routes = ("intraday", "daily", "returns", "members", "basket", "divisors", "settlements")
    heard = [await client.get(route, series) for route in routes for series in [PR]]
    heard += [await client.get("futures"), await client.get("latest", query={"series": PR})]
    heard += await (await client.stream("vendor", series=[PR])).frames_until(kind="intraday")
    async with bare_client(client.fix) as fix:
        refresh = await fix.ask(request("once", PR, kind=0))
    assert (refresh.levels["3"], refresh[276]) == (1010, "I")
    text = json.dumps(heard) + refresh.body
    assert [figure for figure in ("1023", "111.5") if figure in text] == []
    basket = await members_at(client, PR, 1010)
    assert (basket["status"], basket["reason"], basket["time"]) == ("held", "in doubt", None)

    await operator.release([PR], "confirmed")
    await exchange.trade("17:30:00", OTHER=1)
    points = {
        row["symbol"]: row["points"] for row in (await members_at(client, PR, 1023))["members"]
    }
    assert points == {"AAA": 23, "BBB": 0, "CCC": 0}
    (future,) = (await client.get("futures"))["futures"]
    assert (future["price"], future["basis"]) == (1077, None)  # it traded during the hold


async def future_when(client, **wanted):
    async def found():
        (future,) = (await client.get("futures"))["futures"]
        return wanted.items() <= future.items() and future

    return await until(found)


async def test_a_futures_trade_is_set_against_the_index_as_it_then_stood(exchange, client):
    await exchange.trade("14:21:30", **CLOSES | {"AAA": 113})
    await client.latest(level=1026)
    await exchange.trade("14:22:00", F=1027)
    for at, price, spot in (
        ("14:22:01", 115, 1030),
        ("14:28:00", 120, 1040),
        ("15:01:00", 125, 1050),
    ):
        await exchange.trade(at, AAA=price)
        future = await future_when(client, spot=spot, price=1027)
        assert (future["spot_at_trade"], future["basis"]) == (1026, 1)
        assert future["basis_time"] == f"{TUESDAY}T14:21:30Z"

    await exchange.trade("15:02:01", F=1055)  # the index's last value is 61 seconds old
    assert (await future_when(client, price=1055))["basis"] is None
    await exchange.trade("16:00:30", F=1056)  # and now it is the official one of 16:00
    future = await future_when(client, price=1056, basis=6)
    assert future["basis_time"] == f"{TUESDAY}T16:00:00Z"


def test_the_live_value_of_a_trade_outlasts_those_around_it():
    start, trail = datetime(2024, 5, 7, tzinfo=UTC), LiveTrail()
    times = [start + timedelta(seconds=seconds) for seconds in range(10_000)]
    for level, time in enumerate(times):
        trail.add(Value(PR, time, level, 1, "intraday", "firm", 1), [times[7]])
    assert trail.last_until(times[6]) is None
    assert [trail.last_until(times[place]).level for place in (7, 9_000)] == [7, 9_000]


async def test_prices_from_an_earlier_release_have_no_times_and_are_still_served(exchange):
    calculator, client = await exchange.calculate(), await exchange.gateway()
    calculator.cancel()
    prices = {"state_version": 1, "time": f"{TUESDAY}T15:00:00Z", "prices": {"AAA": 110, "F": 1080}}
    await exchange.broker.send([Message(exchange.topics.prices, "0", json.dumps(prices).encode())])
    await exchange.send("levels", value(1, 1020), value(1, 1071, "JUN"))
    members = (await members_at(client, PR, 1020))["members"]
    assert [(m["price"], m["traded_at"]) for m in members if m["traded"]] == [(110, None)]
    await client.latest("JUN")
    (future,) = (await client.get("futures"))["futures"]
    assert (future["fair_value"], future["price"], future["basis"]) == (1071, 1080, None)
