"""An operator mends a price or a settlement value, and the audit comes to the same."""

from copy import copy
from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from streamer.broker.interface import BrokerError
from streamer.calculator import shard
from streamer.model.errors import InputError, StreamerError
from streamer.model.state import Withheld
from streamer.model.values import ValueType
from streamer.overnight.build_state import next_state
from streamer.tools.corrections.settlements import SettleRequest
from streamer.tools.operator import Operator
from streamer.topics.states import StateChain
from tests.support.derived import settlement
from tests.support.gateway import PR, until
from tests.support.markets import CLOSES, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, append, rows
from tests.support.operated import SECOND, OperatedExchange, write_two_indices

USD = "IDX.PR.USD"
AVERAGE, OPENING = ValueType.AVERAGE, ValueType.OPENING_QUOTATION


@pytest.fixture
async def exchange(tmp_path):
    more = settlement("average", "from = 15:00:00\ndates = [2024-05-07]")
    more += settlement("opening_quotation", "dates = [2024-05-07]", SECOND)
    folder = write_two_indices(
        tmp_path / "market",
        more=f'{more}[ticks.aliases]\n"BBB.BA" = "BBB"\n',
        index='currencies = ["ARS", "USD"]',
        prices=rows(MONDAY, **CLOSES, HALTED=5),
        fx=rows(MONDAY, USDARS=800),
        actions=[f"{TUESDAY},HALTED,suspend,,,,,,"],
    )
    async with OperatedExchange(folder, shards=2) as exchange:
        await exchange.broker.create([exchange.topics.all()[0]])
        exchange.partitions = {"BBB.BA": 2, "USDARS": 3}
        await exchange.start()
        await exchange.trade("14:10:00", **{"AAA": 100, "BBB.BA": 50, "CCC": 20, "USDARS": 800})
        await exchange.reach("14:30:00")
        yield exchange


async def record(exchange):
    fields = ("type", "symbol", "price", "by")
    return [tuple(map(command.get, fields)) for command in await exchange.read("commands")]


async def test_a_held_price_is_rejected(exchange):
    await exchange.trade("14:40:00", AAA=10)
    assert await exchange.value_at("15:00:00") == (1000, "indicative")
    assert (exchange.metric("doubted_prices"), exchange.metric("doubted_series")) == (1, 2)
    status = await exchange.status()
    assert "`streamer accept AAA 10`; if not, `streamer reject AAA 10`" in status
    assert f"indicative series: {PR}, {USD}\n" in status
    with pytest.raises(InputError, match="is 10, not 100"):
        await exchange.operator.prices.reject("AAA", 100, "a slip")
    await exchange.operator.prices.reject("AAA", 10, "a bad print")
    await exchange.start()
    assert await exchange.value_at("15:30:00") == (1000, "firm")
    assert await record(exchange) == [("reject", "AAA", 10, "night-shift")]
    await exchange.assert_audited(TUESDAY)


@pytest.mark.parametrize(("verb", "level"), [("accept", 700), ("reject", 1000)])
async def test_all_doubts_are_decided_at_once(exchange, verb, level):
    for second in range(3):
        await exchange.trade(f"14:40:0{second}", AAA=50)
    await exchange.trade("14:41:00", **{"BBB.BA": 25})
    assert await exchange.value_at("15:00:00") == (900, "indicative")
    assert (
        "doubted gap: AAA went from 100 to 50, which looks like a split" in await exchange.status()
    )
    decide = getattr(exchange.operator.prices, f"{verb}_all")
    await decide("checked with the exchange")
    assert await exchange.value_at("15:30:00") == (level, "firm")
    assert sorted(await record(exchange)) == [
        (verb, "AAA", 50, "night-shift"),
        (verb, "BBB", 25, "night-shift"),
    ]
    with pytest.raises(InputError, match="no price is held or in doubt"):
        await decide("again")
    await exchange.assert_audited(TUESDAY)


async def test_an_account_that_can_read_only_checkpoints_can_still_accept(exchange):
    async def fetch(topic, *place):
        if topic != exchange.topics.checkpoints:
            raise BrokerError(f"not allowed to read {topic}")
        return await exchange.broker.fetch(topic, *place)

    broker = copy(exchange.broker)
    broker.fetch = fetch
    await exchange.trade("14:40:00", AAA=60)
    await exchange.reach("15:00:00")
    await Operator(broker, exchange.topics).prices.accept("AAA", 60, "real")
    assert await exchange.value_at("15:30:00") == (920, "firm")


async def test_a_word_that_comes_too_late_is_not_reported_as_done(exchange):
    await exchange.trade("14:40:00", **{"BBB.BA": 25})
    await exchange.reach("15:00:00")
    await exchange.trade("20:30:00", **{"BBB.BA": 25, "USDARS": 800})  # two partitions have closed
    with pytest.raises(StreamerError, match="had no effect on BBB"):
        await exchange.operator.prices.accept("BBB.BA", 25, "real")
    with pytest.raises(StreamerError, match="had no effect: it came after the day's last value"):
        await exchange.operator.prices.set_price("BBB", 51, "real")


async def test_a_price_and_a_rate_are_set_among_their_own_ticks(exchange):
    await exchange.trade("14:40:00", **{"BBB.BA": 52})
    await exchange.reach("15:00:00")

    async def is_shown():
        return any(part["prices"].get("BBB") == 52 for part in await exchange.read("prices"))

    await until(is_shown)
    assert await exchange.operator.prices.set_price("BBB", 55, "the feed is stuck") == 52
    with pytest.raises(InputError, match="more than max_move from the price of USDARS, 800"):
        await exchange.operator.prices.set_price("USDARS", 1600, "devalued")
    assert await exchange.operator.prices.set_price("USDARS", 1600, "devalued", force=True) == 800
    for partition in (2, 3):
        records, *_ = await exchange.broker.fetch(exchange.topics.ticks, partition, 0, 0)
        assert b"set_price" in [*records.items()][-1][1]
    await exchange.start()
    assert await exchange.value_at("15:30:00") == (1040, "firm")
    assert await exchange.value_at("15:30:00", USD) == (520, "firm")
    assert await exchange.value_at("15:30:00", SECOND) == (110, "firm")
    await exchange.assert_audited(TUESDAY)


async def test_a_price_that_cannot_be_set_is_refused_and_not_recorded(exchange):
    for symbol, cause in (("AAB", "did you mean 'AAA'"), ("HALTED", "has been suspended")):
        with pytest.raises(InputError, match=cause):
            await exchange.operator.prices.set_price(symbol, 5, "why not")
    await exchange.reach("20:00:00")
    with pytest.raises(InputError, match=f"{TUESDAY} has closed"):
        await exchange.operator.prices.set_price("AAA", 101, "why not")
    assert await record(exchange) == []


async def settle(exchange, series, kind, level, day=None, force=False):
    day = day and date.fromisoformat(day)
    return await exchange.operator.settle(
        SettleRequest(series, kind, Decimal(level), day, force), "why"
    )


async def withhold_the_average(exchange):
    await exchange.operator.hold(["IDX"], "under review")
    await exchange.reach("19:00:00")
    await exchange.operator.release(["IDX"], "fine")
    await exchange.run_day(**CLOSES)


async def test_a_withheld_value_is_owed_through_the_night_and_a_restart_until_given(
    exchange, caplog
):
    await withhold_the_average(exchange)
    assert f"Withheld from {PR}: there is no average" in caplog.text
    assert exchange.metric("withheld_values_total") == 1
    await until(lambda: exchange.metric("settlements_withheld") == 1)
    await exchange.start()
    await until(lambda: exchange.metric("settlements_withheld") == 1)
    assert f"`streamer settle {PR} average LEVEL --date {TUESDAY}`" in await exchange.status()
    await exchange.reach("15:00:00", WEDNESDAY)
    with pytest.raises(InputError, match=f"withheld on {TUESDAY}, so give --date"):
        await settle(exchange, PR, AVERAGE, "1001.5")

    await settle(exchange, PR, AVERAGE, "1001.5", TUESDAY)

    await until(lambda: exchange.metric("settlements_withheld") == 0)
    assert "withheld" not in await exchange.status()
    await exchange.run_day(WEDNESDAY, **CLOSES)
    await exchange.start()
    await settle(exchange, PR, AVERAGE, "1002", TUESDAY)
    assert [
        (m["time"], m["level"], m["status"], m.get("replaces"))
        for m in await exchange.levels("average")
    ] == [
        (f"{TUESDAY}T20:00:00Z", 1001.5, "firm", None),
        (f"{TUESDAY}T20:00:00Z", 1002, "firm", 1001.5),
    ]
    await exchange.assert_audited(TUESDAY, WEDNESDAY)

    await exchange.send(
        "levels", (await exchange.levels("average"))[-1] | {"level": 1003, "seq": 999}
    )
    assert len((await exchange.audit())[1]) == 1


async def test_the_sheet_tells_of_a_withheld_value_after_a_stand_in(exchange, monkeypatch):
    monkeypatch.setattr(shard, "_STAND_IN_GRACE_S", 0)
    await exchange.operator.hold(["IDX"], "under review")
    await exchange.reach("14:30:00", WEDNESDAY)
    await exchange.end_of_day(steps=1)
    sheet = "\n".join(exchange.ledger.entry(date.fromisoformat(TUESDAY)).sheet)
    assert (
        f"withheld: the average of {PR}: there is no average, because the series is held" in sheet
    )


async def test_a_value_that_went_out_before_a_revision_is_owed_again(exchange):
    assert [m["level"] for m in await exchange.levels("opening_quotation", SECOND)] == [100]
    append(exchange.folder, "actions", [f"{TUESDAY},BBB,special_dividend,1,,,,,"])
    await exchange.revise()
    await until(lambda: exchange.metric("settlements_withheld") == 1)
    assert "went out before a revision changed the series" in await exchange.status()

    await settle(exchange, SECOND, OPENING, "102.04")

    await until(lambda: exchange.metric("settlements_withheld") == 0)


async def test_a_set_price_can_be_taken_back(exchange):
    await exchange.operator.prices.set_price("AAA", 115, "a typo")
    assert await exchange.value_at("15:00:00") == (1030, "firm")
    await exchange.operator.prices.reject("AAA", 115, "it was 101.5")
    assert await exchange.value_at("15:30:00") == (1000, "firm")
    assert (await exchange.levels("intraday"))[-1]["high"] == 1000
    with pytest.raises(StreamerError, match="had no effect"):
        await exchange.operator.prices.reject("AAA", 115, "again")
    await exchange.assert_audited(TUESDAY)


async def test_an_average_that_is_not_firm_is_owed_too(exchange):
    await exchange.trade("18:10:00", AAA=10)
    await exchange.trade("19:10:00", AAA=100)
    await exchange.reach("20:00:00")
    await until(lambda: exchange.metric("settlements_withheld") == 1)
    assert "its average went out as indicative" in await exchange.status()

    await settle(exchange, PR, AVERAGE, "1000")

    await until(lambda: exchange.metric("settlements_withheld") == 0)
    await exchange.assert_audited(TUESDAY)


async def test_an_expiry_on_a_closure_is_owed_until_a_value_is_given(exchange):
    await exchange.trade("15:10:00", **CLOSES)
    await exchange.reach("20:00:00")
    with (exchange.folder / "market.toml").open("a") as settings:
        settings.write(f"[calendar]\nholidays = [{WEDNESDAY}]\n")
    chain = StateChain(exchange.broker, exchange.topics, None)
    state = next_state(
        exchange.market(), (await chain.catch_up())[-1].state, CLOSES | {"USDARS": 800}
    )
    reason = f"its average of {WEDNESDAY} falls on a closure"
    await chain.submit(replace(state, withheld=(Withheld(PR, AVERAGE, WEDNESDAY, reason),)))
    await until(lambda: exchange.metric("settlements_withheld") == 1)
    await exchange.start()
    await until(lambda: exchange.metric("settlements_withheld") == 1)
    assert (
        f"{reason}\n  `streamer settle {PR} average LEVEL --date {WEDNESDAY}`"
        in await exchange.status()
    )
    await exchange.assert_audited(TUESDAY, THURSDAY)

    given = await settle(exchange, PR, AVERAGE, "1000.5", WEDNESDAY)

    assert (f"{given.time:%F %R}", given.replaces) == (f"{WEDNESDAY} 20:00", None)
    await until(lambda: exchange.metric("settlements_withheld") == 0)
    await exchange.assert_audited(TUESDAY, WEDNESDAY, THURSDAY)


async def test_a_published_value_is_corrected_and_the_gateway_serves_the_correction(exchange):
    gateway = await exchange.gateway()
    vendor = await gateway.stream("vendor", series=[SECOND])
    await vendor.frames_until(kind="intraday")
    await exchange.reach("17:00:00")
    assert (await settle(exchange, SECOND, OPENING, "100.25")).replaces == 100
    frame = (await vendor.frames_until(kind="other", level=100.25))[-1]
    assert (frame["type"], frame["replaces"]) == ("opening_quotation", 100)
    (standing,) = (await gateway.get("settlements", SECOND))["values"]
    assert (standing["level"], standing["time"]) == (100.25, f"{TUESDAY}T14:30:00Z")
    assert (await gateway.latest(SECOND))["level"] == 100
    await exchange.start()
    await exchange.reach("20:00:00")
    await exchange.assert_audited(TUESDAY)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (("B.TR.ARS", OPENING, "100"), "did you mean 'B.PR.ARS'"),
        ((SECOND, OPENING, "100.255"), "has 2 decimals"),
        ((SECOND, OPENING, "100"), "is already 100"),
        ((SECOND, OPENING, "1001"), "more than max_move"),
        ((SECOND, AVERAGE, "100"), "no average of B.PR.ARS was due"),
        ((PR, AVERAGE, "1000"), "is not due until 20:00 UTC"),
        ((PR, AVERAGE, "1000", THURSDAY), "has not opened"),
        ((PR, AVERAGE, "1000", "2024-05-02"), "did not run on 2024-05-02"),
    ],
)
async def test_a_slip_in_a_settlement_value_is_refused(exchange, terms, cause):
    with pytest.raises(InputError, match=cause):
        await settle(exchange, *terms)
    assert await record(exchange) == []


async def test_accepting_all_leaves_a_slipped_decimal_point_in_doubt(exchange, caplog):
    await exchange.trade("14:40:00", AAA=50, CCC=1)
    await exchange.reach("15:00:00")

    accepted = await exchange.operator.prices.accept_all("a crash")

    assert [tick.symbol for tick in accepted] == ["AAA"]
    assert "CCC is left in doubt, as 1 after 20" in caplog.text
    assert await exchange.value_at("15:30:00") == (900, "indicative")
    with pytest.raises(InputError, match="`streamer accept CCC 1`"):
        await exchange.operator.prices.accept_all("again")


async def test_a_settlement_value_leaves_a_hold_in_place(exchange):
    await exchange.operator.hold([SECOND], "in doubt")
    await settle(exchange, SECOND, OPENING, "101")
    await exchange.trade("14:40:00", **{"BBB.BA": 55})
    assert await exchange.value_at("15:00:00", SECOND) == (100, "held")
    await exchange.assert_audited(TUESDAY)


async def test_an_earlier_days_value_has_that_days_previous_close(exchange):
    await exchange.run_day(**CLOSES | {"AAA": 110})
    await exchange.reach("14:30:00", WEDNESDAY)
    await settle(exchange, PR, AVERAGE, "1019", TUESDAY)
    corrected = (await exchange.levels("average"))[-1]
    assert (corrected["level"], corrected["previous_close"]) == (1019, 1000)
    await exchange.assert_audited(TUESDAY, WEDNESDAY)


async def test_a_hold_repeats_a_close_that_is_restated_before_the_open(exchange):
    await exchange.operator.hold([PR], "in doubt")
    await exchange.run_day(**CLOSES | {"AAA": 110})
    prices = exchange.folder / "prices.csv"
    prices.write_text(prices.read_text().replace(f"{TUESDAY},AAA,110", f"{TUESDAY},AAA,111"))
    await exchange.restate(date.fromisoformat(TUESDAY), "a slip")
    await until(lambda: exchange.levels("correction"))
    assert await exchange.value_at("14:30:00", day=WEDNESDAY) == (1022, "held")
    await exchange.assert_audited(TUESDAY, WEDNESDAY)


async def test_status_names_the_partition_that_values_wait_for(exchange, monkeypatch):
    async def is_named():
        wait = f"partition 3 of the tick topic, which has had no tick since {TUESDAY} 14:30:00"
        return wait in await exchange.status()

    monkeypatch.setattr("streamer.calculator.feed_watch.stall._PATIENCE_NS", 1)
    await exchange.trade("16:00:00", **{"AAA": 100, "BBB.BA": 50})
    await until(is_named)
    await exchange.reach("20:00:00")
    assert "values wait" not in await exchange.status()
