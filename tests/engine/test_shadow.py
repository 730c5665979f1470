"""IDX is at 1000, and each peso on AAA is worth two points. It has a value each minute."""

import asyncio
import json
from datetime import UTC, datetime

import pytest

from streamer.engine.trading_day import TradingDay
from streamer.market.folder import read_market
from streamer.model.command import Command, CommandType
from streamer.model.errors import InputError
from streamer.model.stand_in import stand_in
from streamer.model.values import Clock
from streamer.overnight.build_state import first_state, next_state
from streamer.wire.messages.envelope import decode_envelope, encode_envelope
from tests.support.engine_harness import EngineHarness
from tests.support.markets import (
    CLOSES,
    MONDAY,
    WEDNESDAY,
    cancel,
    ms,
    random_day,
    trade,
    write_market,
)
from tests.support.operated import SECOND, OperatedExchange, write_two_indices

PR = "IDX.PR.ARS"
TABLE = f'[official]\n"{PR}" = "I.IDX"\n'
WHO = {"by": "a test", "at": datetime(2024, 5, 7, tzinfo=UTC), "reason": "a test"}
TWICE = f"""[derived.X2]
of = "{PR}"
kind = "leveraged"
factor = 2
base_date = {MONDAY}
base_value = 100
"""


def market_in(folder, more=TABLE, market="interval = 60"):
    return read_market(write_market(folder, market, more=more))


@pytest.fixture
def harness(tmp_path):
    return EngineHarness(first_state(market_in(tmp_path)))


def theirs(level, at, symbol="I.IDX", **day):
    return {"symbol": symbol, "price": level, "ts": ms(at, **day)}


def ours(price, at, **day):
    return trade("AAA", price, ms(at, **day))


def gap(harness, series=PR):
    """As a reader of the topic finds it."""
    checkpoint = harness.engine.publication([]).checkpoint()
    message = encode_envelope(checkpoint)
    assert decode_envelope(message, type(checkpoint)) == checkpoint
    return json.loads(message)["body"]["official_gaps"][series]


def compared(at, level, official, gap_bp, day="2024-05-07", status="compared"):
    newest = {"time": f"{day}T{at}Z", "level": level, "official": official, "gap_bp": gap_bp}
    return {"status": status, "newest": newest}


def test_a_late_value_is_compared_with_ours_of_its_own_time(harness):
    harness.offer([ours(105, "14:00:30"), ours(110, "14:01:30"), ours(110, "14:03:01")])
    assert gap(harness) == {"status": "awaited"}
    harness.offer([theirs(1000, "14:01:00")])
    assert gap(harness) == compared("14:01:00", 1010, 1000, 100)
    harness.offer([theirs(1020, "14:02:00"), theirs(900, "14:00:00")])
    assert gap(harness) == compared("14:02:00", 1020, 1020, 0)


def test_an_early_value_waits_for_ours(harness):
    harness.offer([theirs(1010, "14:01:00"), theirs(1020, "14:02:00"), ours(105, "14:00:30")])
    assert gap(harness) == {"status": "awaited"}
    harness.offer([ours(105, "14:01:01")])
    assert gap(harness) == compared("14:01:00", 1010, 1010, 0)


@pytest.mark.parametrize("is_late", [False, True])
def test_of_several_values_in_an_interval_the_nearest_to_ours_counts(harness, is_late):
    values = [theirs(1020, "14:01:20"), theirs(1000, "14:01:02"), theirs(1020, "14:01:40")]
    trades = [ours(110, "14:01:10")]
    for ticks in (trades, values) if is_late else (values, trades):
        harness.offer(ticks)
    assert gap(harness) == compared("14:01:02", 1000, 1000, 0)


@pytest.mark.parametrize(("level", "gap_bp"), [(100, 90_000), (10_000, -9_000), (1e-320, 1e9)])
def test_a_jump_shows_at_once(harness, level, gap_bp):
    harness.offer([theirs(1000, "14:00:00"), theirs(level, "14:01:00"), ours(100, "14:01:01")])
    assert gap(harness) == compared("14:01:00", 1000, level, gap_bp)


def test_a_feed_that_stops_or_repeats_itself_is_silent(harness):
    harness.offer([theirs(1000, "14:01:00"), ours(100, "14:06:01")])
    assert gap(harness)["status"] == "compared"
    harness.offer([ours(100, "14:07:01")])
    harness.offer([theirs(1000, "14:01:00")])
    assert gap(harness) == compared("14:01:00", 1000, 1000, 0, status="silent")
    harness.offer([theirs(1000, "14:02:00")])  # delayed, but alive
    assert gap(harness)["status"] == "compared"


def test_a_feed_with_nothing_of_the_day_is_silent(harness):
    yesterday = theirs(1000, "19:00:00", day=MONDAY)
    harness.offer([yesterday, theirs(1000, "13:59:59"), ours(100, "14:07:01")])
    assert gap(harness) == {"status": "silent"}


def test_a_value_older_than_the_calculators_memory_is_not_compared(tmp_path, monkeypatch):
    monkeypatch.setattr("streamer.engine.levels.cuts._CELLS_KEPT", 8)  # two slots
    harness = EngineHarness(first_state(market_in(tmp_path)))
    harness.offer([ours(110, "14:01:30"), ours(110, "14:03:01")])
    harness.offer([theirs(1000, "14:01:00")])
    assert gap(harness) == {"status": "awaited"}
    harness.offer([theirs(1020, "14:02:00")])
    assert gap(harness) == compared("14:02:00", 1020, 1020, 0)


def test_the_close_is_compared_where_the_interval_does_not_divide_the_day(tmp_path):
    harness = EngineHarness(first_state(market_in(tmp_path, market="interval = 7000")))
    harness.offer([ours(105, "19:59:00"), theirs(1010, "20:00:00"), ours(105, "20:00:01")])
    assert gap(harness) == compared("20:00:00", 1010, 1010, 0)


def test_an_alias_a_derived_series_and_a_least_amount(tmp_path):
    more = f'{TWICE}[ticks.aliases]\n"7" = "I.X2"\n[official]\nX2 = "I.X2"'
    harness = EngineHarness(first_state(market_in(tmp_path, more, "interval = 60\nmin_amount = 5")))
    value = theirs(100, "14:01:00", "7") | {"size": 0}
    harness.offer([ours(105, "14:00:30"), value, ours(105, "14:01:01")])
    assert gap(harness, "X2") == compared("14:01:00", 102, 100, 200)


def test_a_held_series_has_no_gap(harness):
    harness.offer([ours(100, "14:00:01")])
    harness.engine.apply_command(Command(type=CommandType.HOLD, series=(PR,), **WHO), 0)
    harness.offer([theirs(1000, "14:01:00"), ours(110, "14:00:30"), ours(110, "14:01:01")])
    assert gap(harness) == {"status": "held"}
    harness.engine.apply_command(Command(type=CommandType.RELEASE, series=(PR,), **WHO), 1)
    harness.offer([theirs(1000, "14:02:00"), ours(110, "14:02:01")])
    assert gap(harness) == compared("14:02:00", 1020, 1000, 200)


@pytest.mark.parametrize("ahead_ms", [-900_000, 0, 5_000, 7_200_000])
def test_their_values_change_nothing_that_is_published(tmp_path, ahead_ms):
    trades = random_day(1, CLOSES, 400, dirty=True)
    plain = EngineHarness(first_state(market_in(tmp_path / "plain", "")))
    plain.offer(trades)
    shadowing, mixed = EngineHarness(first_state(market_in(tmp_path / "shadow"))), []
    for tick in trades:
        ts = tick["ts"] + ahead_ms
        mixed += [tick, {"symbol": "I.IDX", "price": 7, "ts": ts, "id": 1}, cancel("I.IDX", 1, ts)]
    shadowing.offer(mixed)
    assert shadowing.published == plain.published
    assert shadowing.verdicts[::3] == plain.verdicts
    assert {*shadowing.verdicts[1::3], *shadowing.verdicts[2::3]} == {"NO_TRADE"}
    assert shadowing.engine.day.evidence() == plain.engine.day.evidence()
    assert b"official" not in encode_envelope(plain.engine.day.state)
    assert b"official" not in encode_envelope(plain.checkpoints[-1][1])


def test_a_partition_of_their_own_holds_nothing_up_when_it_stops(tmp_path):
    harness = EngineHarness(first_state(market_in(tmp_path)), partitions=2)
    harness.offer([ours(100, "14:30:01")], now=1000)
    harness.offer([theirs(1000, "14:01:00")], partition=1, now=9000)
    assert harness.published[-1]["time"] == "2024-05-07T14:30:00Z"


def test_their_times_do_not_shorten_the_wait_for_late_trades(tmp_path):
    harness = EngineHarness(first_state(market_in(tmp_path)), clock=Clock.WALL)
    harness.offer([theirs(1010, "14:01:00.100")], now=ms("14:01:00.100"))
    harness.offer([ours(105, "14:00:59.900")], now=ms("14:01:00.600"))
    assert gap(harness) == compared("14:01:00.100000", 1010, 1010, 0)


@pytest.mark.parametrize("until", ["14:02:01", "14:30:01", "20:00:01"])
def test_a_successor_has_the_same_gap(harness, until):
    ticks = [ours(105, "14:00:30"), theirs(1000, "14:01:00"), ours(110, until)]
    harness.offer(ticks)
    successor = EngineHarness(harness.engine.day.state, checkpoint=harness.checkpoints[-1][1])
    if not successor.engine.day.closed:
        successor.offer(ticks)
    assert gap(successor) == gap(harness)
    assert gap(successor)["newest"]["gap_bp"] == 100


def test_a_new_day_starts_with_no_gap_and_a_stand_in_goes_on_comparing(harness):
    harness.offer([theirs(1000, "19:59:00"), ours(100, "20:00:01")])
    harness.engine.queue(TradingDay(stand_in(harness.engine.day.state, {})))
    harness.advance()
    assert gap(harness) == {"status": "awaited"}
    harness.offer([theirs(500, "14:00:00", day=WEDNESDAY), ours(100, "14:00:01", day=WEDNESDAY)])
    assert gap(harness) == compared("14:00:00", 1000, 500, 10_000, WEDNESDAY)


def test_ticks_that_wait_for_a_state_are_read_again_by_its_table(tmp_path):
    harness = EngineHarness(first_state(market_in(tmp_path, "")))
    ticks = [theirs(500, "14:00:00", day=WEDNESDAY), ours(100, "14:00:01", day=WEDNESDAY)]
    harness.offer([ours(100, "20:00:01"), *ticks])
    harness.engine.queue(TradingDay(next_state(market_in(tmp_path), harness.engine.day.state, {})))
    harness.advance()
    assert harness.engine.partitions[0].end_offset == 1
    harness.offer(ticks)
    assert gap(harness) == compared("14:00:00", 1000, 500, 10_000, WEDNESDAY)


def test_shards_restarts_the_close_and_the_audit(tmp_path):
    folder = write_two_indices(tmp_path / "market", more=f'{TABLE}"{SECOND}" = "I.B"')

    def metrics(exchange, name):
        sample = exchange.service.metrics.registry.get_sample_value
        return [sample(f"streamer_official_{name}", {"series": series}) for series in (PR, SECOND)]

    async def run():
        async with OperatedExchange(folder, shards=2) as exchange:
            await exchange.start()
            await exchange.trade("14:10:00", AAA=105)
            await exchange.trade("14:30:00", **{"I.IDX": 1000, "I.B": 125})
            await exchange.reach("14:30:00")
            assert metrics(exchange, "gap_bp") == [100, -2000]
            await exchange.start()
            assert metrics(exchange, "gap_bp") == [100, -2000]
            await exchange.trade("15:30:00", **{"I.B": 100})
            await exchange.reach("15:30:00")
            assert metrics(exchange, "gap_bp") == [None, 0]
            assert metrics(exchange, "silent") == [1, 0]
            checkpoints = await exchange.checkpoints()
            assert sorted([*c.official_gaps] for c in checkpoints) == [[SECOND], [PR]]
            await exchange.run_day(**CLOSES)
            assert metrics(exchange, "silent") == [0, 0]
            await exchange.assert_audited("2024-05-07")

    asyncio.run(run())


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('"IDX.PR.ARZ" = "I"', "line 10: official: there is no series .* mean 'IDX.PR.ARS'"),
        (f'"{PR}" = ""', "needs the symbol"),
        (f'"{PR}" = "I"\nX2 = "I"\n{TWICE}', "I cannot be both IDX.PR.ARS and X2"),
        (f'"{PR}" = "AAA"', "AAA is a member"),
        (f'"{PR}" = "7"\n[ticks.aliases]\n"7" = "AAA"', "7 is a member"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        first_state(market_in(tmp_path, f"[official]\n{table}"))
