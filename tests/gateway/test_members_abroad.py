"""Members that are priced in other currencies, and trade in other hours."""

import pytest

from streamer.gateway.auth import Keys
from tests.support.abroad import MEP, write_abroad
from tests.support.gateway import PR, until
from tests.support.markets import MONDAY, rows


@pytest.fixture
def folder(tmp_path):
    return write_abroad(
        tmp_path / "market",
        "interval = 3600\nstale_after = 3600",
        index='currencies = ["ARS", "MEP"]',
        more=MEP,
        prices=rows(MONDAY, AL30=60000, AL30D=60),
    )


async def test_they_are_weighed_in_the_markets_currency(exchange):
    await exchange.calculate()
    client = await exchange.gateway(keys=Keys(operator=True))
    await exchange.trade("14:30:00", AAA=110, NY=1.6, USDARS=1100, AL30=66000, AL30D=60)
    await exchange.trade("17:30:00", AAA=110)

    async def at(series, level):
        basket = await client.get("members", series)
        return basket["level"] == pytest.approx(level) and basket

    basket = await until(lambda: at(PR, 1124))  # worth 1,100, 3,520 and 1,000
    assert [
        (m["symbol"], m.get("currency"), m["weight"], m["points"]) for m in basket["members"]
    ] == [
        ("NY", "USD", pytest.approx(3520 / 5620), pytest.approx(40)),
        ("AAA", None, pytest.approx(1100 / 5620), pytest.approx(20)),
        ("TK", "JPY", pytest.approx(1000 / 5620), 0),
    ]
    assert basket["other_points"] == pytest.approx(64)
    await until(lambda: at("IDX.PR.MEP", 1124 / 1.1))

    async def only_new_york_is_silent():
        report = await client.get("operator")
        return [member["symbol"] for member in report["silent_members"]] == ["NY"]

    await exchange.trade("17:50:00", AAA=110)
    await exchange.trade("18:30:00", AAA=110)
    await until(only_new_york_is_silent)
