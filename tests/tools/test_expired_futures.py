"""What is published of a future after its expiry. FUT follows IDX, and expires on Tuesday."""

from datetime import date
from decimal import Decimal

import pytest

from streamer.model.errors import InputError
from streamer.model.values import ValueType
from streamer.reports.settlement_file import settlement_rows
from streamer.tools.corrections.settlements import SettleRequest
from tests.support.derived import derived, settlement
from tests.support.gateway import PR, until
from tests.support.markets import CLOSES, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, append, rows
from tests.support.operated import OperatedExchange, write_two_indices


@pytest.fixture
async def exchange(tmp_path):
    more = derived("FUT", "future", expiry=TUESDAY, rate=0, decimals=1)
    more += settlement("average", "from = 16:00:00", "FUT")
    folder = write_two_indices(tmp_path / "market", more=more, prices=rows(MONDAY, **CLOSES))
    async with OperatedExchange(folder, shards=2) as exchange:
        await exchange.start()
        yield exchange


async def assert_numbered(exchange):
    numbers = [m["seq"] for m in await exchange.read("levels") if m["series"] == "FUT"]
    assert numbers == list(range(1, len(numbers) + 1))


async def test_its_last_close_is_corrected_with_the_index(exchange):
    await exchange.run_day(**CLOSES | {"AAA": 110})
    await exchange.start()
    prices = exchange.folder / "prices.csv"
    prices.write_text(prices.read_text().replace(f"{TUESDAY},AAA,110", f"{TUESDAY},AAA,111.13"))

    await exchange.restate(date.fromisoformat(TUESDAY), "a slip")

    (correction,) = await until(lambda: exchange.levels("correction", "FUT"))
    figures = [correction[field] for field in ("level", "replaces", "previous_close", "reason")]
    assert figures == [1022.3, 1020, 1000, "a slip"]
    *_, final = settlement_rows(exchange.ledger, date.fromisoformat(TUESDAY))
    assert [*map(str, final[4:])] == ["1022.3", "closed", "1020.0", "a slip"]
    await assert_numbered(exchange)
    await exchange.assert_audited(TUESDAY)


async def test_its_last_close_goes_out_though_it_is_signed_late(exchange):
    await exchange.trade("15:10:00", **CLOSES | {"AAA": 110})
    await exchange.reach("20:00:00")
    append(exchange.folder, "prices", rows(TUESDAY, AAA=111) + rows(WEDNESDAY, **CLOSES))
    await exchange.reach("14:30:00", THURSDAY, wait=False)
    await exchange.end_of_day()

    (close,) = await until(lambda: exchange.levels("close", "FUT"))
    assert close["level"] == 1022
    await assert_numbered(exchange)


async def test_its_withheld_value_can_be_given_once_the_day_is_signed(exchange):
    await exchange.reach("14:30:00")
    await exchange.operator.hold([PR], "in doubt")
    await exchange.run_day(**CLOSES | {"AAA": 110})
    assert f"`streamer settle FUT average LEVEL --date {TUESDAY}`" in await exchange.status()
    request = SettleRequest("FUT", ValueType.AVERAGE, Decimal("1019.5"))
    with pytest.raises(InputError, match=f"FUT did not run on {WEDNESDAY}"):
        await exchange.operator.settle(request._replace(day=date.fromisoformat(WEDNESDAY)), "why")

    await exchange.operator.settle(request, "the committee's decision")

    (average,) = await exchange.levels("average", "FUT")
    assert (average["level"], average["previous_close"], average["status"]) == (
        1019.5,
        1000,
        "firm",
    )
    assert "withheld" not in await exchange.status()
    await assert_numbered(exchange)
    await exchange.assert_audited(TUESDAY)
    await exchange.run_day(WEDNESDAY, **CLOSES)
    assert [v.level for v in exchange.ledger.entry(date.fromisoformat(WEDNESDAY)).settled] == [
        1019.5
    ]
