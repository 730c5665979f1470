"""Futures, unit baskets and settlements, from a real calculator and end-of-day job."""

import json
from datetime import date

import pytest

from streamer.gateway.auth import Keys
from streamer.gateway.fix.entries import entries
from streamer.gateway.value import Value
from streamer.model.errors import InputError
from streamer.tools.audit.compare import Audit
from streamer.tools.operator import Operator
from tests.support.derived import derived, settlement
from tests.support.gateway import PR, SECRETS, TR, until, value, write_keys
from tests.support.markets import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, append, write_market

DIVIDENDS = 10 / 1.001  # AAA pays 10 points on Wednesday, and money earns 0.1% a day


@pytest.fixture
def folder(tmp_path):
    more = derived("X2", "leveraged", factor=2) + derived("POINTS", "dividend-points")
    more += derived("JUN", "future", expiry="2024-06-26", rate=0.365, symbol='"IDX/JUN24"')
    more += settlement("opening_quotation") + settlement("average", "from = 15:00:00")
    return write_market(
        tmp_path / "market",
        "interval = 3600\nstale_after = 86400",
        'returns = ["PR", "TR"]\nreinvest = "open"',
        more,
        actions=[f"{WEDNESDAY},AAA,dividend,5,,,,,"],
    )


async def test_the_futures_table(exchange, client, tmp_path):
    await exchange.trade("15:00:00", **{"AAA": 110, "IDX/JUN24": 1070})
    await exchange.trade("15:30:00", OTHER=1)

    async def row(**wanted):
        (future,) = (await client.get("futures"))["futures"]
        return wanted.items() <= future.items() and future

    future = await until(lambda: row(price=1070, status="firm", basis_status="firm"))
    assert (future["days"], future["spot"], future["basis"]) == (50, 1020, 50)
    assert future["fair_value"] == pytest.approx((1020 - DIVIDENDS) * 1.05, abs=6e-7)
    assert future["implied_rate"] == pytest.approx((1070 / (1020 - DIVIDENDS) - 1) * 365 / 50)
    assert (await client.latest("JUN", seq=2))["level"] == future["fair_value"]

    operator = Operator(exchange.broker, exchange.topics)
    await operator.hold(["IDX"], "doubt")
    await exchange.trade("16:30:00", OTHER=1)
    assert (await until(lambda: row(status="held")))["fair_value"] is None
    with pytest.raises(InputError, match=f"JUN is held because {PR} is"):
        await operator.release(["JUN"], "fine")
    keyed = await exchange.gateway(keys=Keys(write_keys(tmp_path / "keys.toml")))
    assert await keyed.get("futures", key=SECRETS["price"]) == {"futures": []}


async def test_the_basket_today_and_at_the_next_open(exchange, client):
    def gist(basket):
        return (
            basket["day"],
            basket["projected"],
            [position["quantity"] for position in basket["positions"]],
        )

    assert (await client.get("basket", TR))["next"] is None
    await client.get("basket", "X2", status=404)
    informed = await exchange.gateway(read_market=exchange.market)
    baskets = await informed.get("basket", TR)
    assert gist(baskets["today"]) == (TUESDAY, False, [2, 8, 20])
    assert gist(baskets["next"]) == (
        WEDNESDAY,
        True,
        pytest.approx([2 / 0.99, 8 / 0.99, 20 / 0.99]),
    )
    await exchange.close(AAA=100, BBB=50, CCC=22)
    await client.history("daily", TR, state_version=2)
    await client.latest(TR, type="close")
    baskets, divisor = await client.get("basket", TR), 5150 / 1040
    assert gist(baskets["today"]) == (TUESDAY, False, [2, 8, 20])
    assert gist(baskets["next"]) == (
        WEDNESDAY,
        False,
        pytest.approx([n / divisor for n in (10, 40, 100)]),
    )


async def test_a_day_is_settled_signed_restated_and_audited(exchange, client, folder):
    listed = {listing["series"]: listing for listing in (await client.get("series"))["series"]}
    assert (listed["X2"]["derivation"], listed["X2"]["of"]) == ("leveraged", PR)
    vendor = await client.stream("vendor", series=["X2"])
    await exchange.trade("14:30:00", AAA=110, BBB=50, CCC=20)
    await exchange.trade("18:30:00", AAA=105)
    await client.latest("X2", level=102)
    append(folder, "actions", [f"{THURSDAY},BBB,dividend,1,,,,,"])  # news, and so no revision
    await exchange.close(AAA=105, BBB=50, CCC=20)
    assert (await client.latest("JUN", type="close"))["level"] == pytest.approx(
        (1010 - DIVIDENDS) * 1.05
    )
    await client.latest(type="close")
    values = (await client.get("settlements", PR))["values"]
    assert [(v["type"], v["level"]) for v in values] == [
        ("opening_quotation", 1020),
        ("average", 1015),
    ]
    ((kind, _),) = entries(Value.read(json.dumps(values[1]).encode()), False, False)
    assert kind == "6"
    summary = (await vendor.frames_until(kind="summary"))[-1]
    assert (summary["previous_close"], summary["start_value"], summary["close"]) == (100, 100, 102)

    prices = folder / "prices.csv"
    prices.write_text(prices.read_text().replace("AAA,105", "AAA,104"))
    await exchange.restate(date.fromisoformat(TUESDAY), "a typing error")
    assert (await client.latest("X2", type="correction"))["replaces"] == 102
    closes = (await client.history("daily", "X2", 3))["closes"]
    assert [(close["day"], close["level"]) for close in closes] == [(MONDAY, 100), (TUESDAY, 101.6)]
    audit = Audit(exchange.broker, exchange.topics, date.fromisoformat(TUESDAY), None, None)
    assert [difference async for difference in audit.differences()] == []
    assert audit.agreed == 5 * 9 + 2 + 4


async def test_one_can_be_added_to_a_running_market(exchange, client, folder):
    table = derived("SHORT", "leveraged", factor=-1)
    with (folder / "market.toml").open("a") as settings:
        settings.write(table)
    await exchange.close(AAA=105, BBB=50, CCC=20)
    await exchange.trade("14:30:00", WEDNESDAY, AAA=100)
    assert (await client.latest("SHORT", status="firm"))["previous_close"] == 99
    assert (await client.latest("POINTS", status="firm", previous_close=0, level=10))["high"] == 10


async def test_a_withheld_value_is_passed_on_but_is_no_level_and_no_settlement(exchange, client):
    stream = await client.stream("levels")
    await stream.next()
    await exchange.send("levels", value(1, type="withheld", status="indicative", reason="closed"))
    assert (await stream.values_until(type="withheld"))[-1]["reason"] == "closed"
    assert (await client.get("latest"))["values"] == []
    assert (await client.get("settlements", PR))["values"] == []
