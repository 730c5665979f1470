"""What the operator's page is told, from a real calculator."""

import pytest

from streamer.gateway.auth import Keys
from tests.support.derived import settlement
from tests.support.gateway import PR, SECRETS, until, write_key
from tests.support.markets import TUESDAY, WEDNESDAY, write_market


@pytest.fixture
def folder(tmp_path):
    return write_market(
        tmp_path / "market",
        "interval = 3600\nstale_after = 7200",
        more=f'{settlement("average", "from = 15:00:00")}[official]\n"{PR}" = "OWNER"\n',
        actions=[f"{WEDNESDAY},AAA,dividend,5,,,,,"],
    )


async def report_when(client, condition):
    async def found():
        report = await client.get("operator")
        return condition(report) and report

    return await until(found)


def concerns(report):
    return {concern["kind"]: concern for concern in report["concerns"]}


async def test_it_needs_a_permission_of_its_own(exchange, client, tmp_path):
    assert "--operator-page" in (await client.get("operator", status=403))["error"]
    for operator, status in ((False, 403), (True, 200)):
        keys = Keys(write_key(tmp_path / f"{operator}.toml", operator=operator))
        await (await exchange.gateway(keys=keys)).get("operator", status=status, key=SECRETS["all"])


async def test_a_day_from_its_open_to_its_signature(exchange):
    calculator = await exchange.calculate()
    client = await exchange.gateway(
        keys=Keys(operator=True), read_market=exchange.market, kafka="broker:9092"
    )
    await exchange.trade("14:10:00", AAA=100, BBB=50, CCC=20)
    await exchange.trade("16:30:00", BBB=50, CCC=20, ZZZ=7, OWNER=1001)
    await exchange.trade("17:30:00", BBB=50, ZZZ=7, OWNER=1001)
    report = await report_when(
        client,
        lambda r: r["unknown_symbols"] and r["silent_count"] == 1 and "official_gap" in concerns(r),
    )
    assert report["options"] == "--kafka broker:9092 --prefix test"
    assert [member["shards"] for member in report["calculators"]] == [[0]]
    assert [*report["unknown_symbols"]] == ["ZZZ"]
    assert report["silent_members"] == [
        {"symbol": "AAA", "traded_at": f"{TUESDAY}T14:10:00Z", "weights": {"IDX": 0.2}}
    ]
    assert concerns(report)["official_gap"]["figure"] == pytest.approx(-1e4 / 1001, abs=0.01)
    assert [(due["type"], due["status"]) for due in report["settlements"]] == [("average", "due")]
    assert [(e["day"], e["text"]) for e in report["events"]] == [
        (WEDNESDAY, "AAA dividend (amount 5)")
    ]

    await exchange.trade("21:00:00", AAA=100)
    report = await report_when(client, lambda r: r["tonight"]["stage"] == "unsigned")
    assert concerns(report)["unsigned"]["remedies"][0]["command"] == "streamer eod MARKET"
    await exchange.close(AAA=100, BBB=50, CCC=20)
    report = await report_when(client, lambda r: r["tonight"]["stage"] == "running")
    assert (report["running"]["day"], "unsigned" in concerns(report)) == (WEDNESDAY, False)

    calculator.cancel()
    await report_when(client, lambda r: "no_leader" in concerns(r))
