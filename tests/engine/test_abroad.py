"""Members in other currencies and hours, and implied rates, during the day."""

import json
import random
from fractions import Fraction
from statistics import median

import pytest
from pytest import approx

from streamer.calculator import shard
from streamer.model.errors import InputError
from tests.support.abroad import CLOSES, MEP, RATES, SHARES, write_abroad
from tests.support.derived import settlement
from tests.support.markets import (
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    cancel,
    ms,
    rows,
    trade,
    write_actions,
    write_ticks,
)
from tests.support.operated import OperatedExchange

PR, IN_MEP = "IDX.PR.ARS", "IDX.PR.MEP"
HALF_HOURS = "interval = 1800\n"
NEVER_STALE = f"{HALF_HOURS}stale_after = 86400"
LEGS = {"AL30": 60_000, "AL30D": 60}


@pytest.fixture
def replay(cli, tmp_path):
    """Each series' messages, by their time of day or else their type."""

    def run(*ticks):
        result = cli("replay", tmp_path, write_ticks(tmp_path / "ticks.jsonl", ticks))
        assert result.code == 0, result.err
        return {
            (m["series"], m["time"][11:16] if m["type"] == "intraday" else m["type"]): m
            for m in map(json.loads, result.out.splitlines())
        }

    return run


def at(time, day=TUESDAY, **prices):
    return [trade(symbol, price, ms(f"{time}:00", day)) for symbol, price in prices.items()]


def test_trades_count_in_their_own_hours_and_rates_move_the_level(replay, tmp_path):
    """New York opens at 14:30 UTC in January."""
    day = "2024-01-10"
    write_abroad(tmp_path, NEVER_STALE, base="2024-01-09")
    found = replay(
        *at("05:00", day, TK=210, AAA=101),
        *at("07:00", day, TK=220),
        *at("14:10", day, NY=1.55, TK=230),
        *at("14:40", day, NY=1.6),
        *at("15:10", day, USDARS=1100),
        *at("20:30", day, NY=1.7),
    )
    times = ("14:00", "14:30", "15:00", "15:30", "provisional_close")
    assert [found[PR, time]["level"] for time in times] == [1010, 1010, 1050, 1114, 1114]


def test_a_cancel_counts_after_its_exchange_has_closed(replay, tmp_path):
    write_abroad(tmp_path, NEVER_STALE)
    found = replay(trade("TK", 210, ms("05:00:00"), id=1), cancel("TK", 1, ms("14:40:00")))
    assert [found[PR, time]["level"] for time in ("14:30", "15:00")] == [1010, 1000]
    assert found[PR, "15:00"]["high"] == 1000


@pytest.mark.parametrize(("action", "level"), [("", 1040), ("NY split ratio=2", 1000)])
def test_what_traded_abroad_over_a_holiday_is_in_the_open(replay, tmp_path, action, level):
    """Buenos Aires is shut on 20 and 21 June. Tokyo opens on Monday while it is Sunday there."""
    write_abroad(tmp_path, NEVER_STALE, base="2024-06-18", prices=rows("2024-06-19", AAA=100))
    write_actions(tmp_path, *([f"2024-06-24 {action}"] if action else []))
    found = replay(
        *at("15:00", "2024-06-19", AAA=100),
        *at("15:00", "2024-06-21", NY=1.6, AAA=110),
        *at("00:30", "2024-06-24", TK=205),
    )
    assert found[PR, "14:00"]["time"].startswith("2024-06-24")
    assert found[PR, "14:00"]["level"] == level + 5


def test_a_holiday_abroad_neither_makes_an_index_stale_nor_hides_a_dead_feed(replay, tmp_path):
    day = "2024-05-27"
    write_abroad(
        tmp_path,
        f"{HALF_HOURS}fresh_coverage = 0.9\nopening_coverage = 0.4",
        base="2024-05-24",
        more="[index.US]\nbase_date = 2024-05-24\nbase_value = 1",
        holdings=rows("2024-05-24", "IDX", **SHARES) + rows("2024-05-24", "US", NY=1),
    )
    found = replay(*at("14:29", day, AAA=100, NY=1.6))
    shown = [
        (m["level"], m["status"], m["coverage"]) for m in (found[PR, "14:30"], found[PR, "15:00"])
    ]
    assert shown == [(1000, "firm", 0.2), (1000, "stale", 0.2)]
    assert {found["US.PR.ARS", time]["status"] for time in ("14:00", "18:00")} == {"firm"}


@pytest.mark.parametrize("symbol", ["NY", "USDARS", "ARSJPY"])
def test_a_held_price_or_rate_of_a_member_abroad_is_a_doubt(replay, tmp_path, symbol):
    write_abroad(tmp_path, NEVER_STALE)
    value = replay(*at("15:10", **{symbol: (CLOSES | RATES)[symbol] * 1.3}))[PR, "15:30"]
    assert (value["level"], value["status"]) == (1000, "indicative")
    assert value["reason"] == f"a trade of {symbol} is held"


def write_in_mep(folder, market, more="", **options):
    double = f'[derived.X2]\nof = "{IN_MEP}"\nkind = "leveraged"\nfactor = 2\nbase_value = 100\n'
    return write_abroad(
        folder,
        market,
        index='currencies = ["ARS", "MEP"]',
        more=f"{MEP}{double}base_date = {MONDAY}\n{more}",
        prices=rows(MONDAY, **LEGS),
        **options,
    )


def test_a_stale_or_held_leg_lowers_the_status_of_what_depends_on_it(replay, tmp_path):
    write_in_mep(tmp_path, HALF_HOURS)
    found = replay(
        *at("14:29", AAA=100, AL30=62_500, AL30D=60, MEPARS=1100),
        *at("14:59", AAA=100, AL30=62_500),
        *at("15:29", AAA=100, AL30=62_500, AL30D=50),
        *at("15:29", AL30D=5),
    )
    assert [found[PR, time]["status"] for time in ("14:30", "15:00", "15:30")] == ["firm"] * 3
    for name, levels in ((IN_MEP, (960, 800)), ("X2", (92, 60))):
        values = [found[name, time] for time in ("14:30", "15:00", "15:30")]
        assert [(m["level"], m["status"], m.get("reason")) for m in values] == [
            (levels[0], "firm", None),
            (levels[0], "stale", "its exchange rate is stale, as AL30D has not traded lately"),
            (levels[1], "indicative", "a trade of AL30D is held"),
        ]


def test_a_rate_with_no_pair_left_is_stale_unless_it_ticks_itself(replay, tmp_path):
    write_in_mep(tmp_path, HALF_HOURS)
    write_actions(tmp_path, f"{TUESDAY} AL30D delete")
    found = replay(*at("14:29", AAA=100, AL30=62_500), *at("14:59", AAA=100, MEPARS=1100))
    values = [found[IN_MEP, time] for time in ("14:30", "15:00")]
    assert [(round(m["level"], 2), m["status"], m.get("reason")) for m in values] == [
        (1000, "stale", "its exchange rate is stale, as MEPARS has not traded lately"),
        (909.09, "firm", None),
    ]


@pytest.mark.parametrize("seed", range(6))
def test_every_value_is_exact_and_the_last_is_the_backfilled_close(replay, closes, tmp_path, seed):
    chance, count = random.Random(seed), 1 + seed % 4
    legs = {f"B{n}{side}": price for n in range(count) for side, price in (("", 900), ("D", 1))}
    pairs = ", ".join(f'{{ local = "B{n}", foreign = "B{n}D", ratio = 1.5 }}' for n in range(count))
    write_abroad(
        tmp_path,
        NEVER_STALE,
        index='currencies = ["ARS", "MEP"]',
        more=f"[implied.MEPARS]\npairs = [{pairs}]",
        prices=rows(MONDAY, **legs),
    )
    opening = CLOSES | RATES | legs
    hours = {"NY": ("13:30:00", "20:00:00"), "TK": ("03:00:00", "06:00:00")}
    ticks = [
        trade(symbol, round(price * chance.uniform(0.95, 1.05), 4), ts)
        for symbol, price in opening.items()
        for ts in chance.sample(range(*map(ms, hours.get(symbol, ("14:00:00", "20:00:00")))), 9)
    ]
    found = replay(*(ticks := sorted(ticks, key=lambda tick: tick["ts"])))

    def prices_at(time):
        return opening | {t["symbol"]: t["price"] for t in ticks if t["ts"] <= ms(f"{time}:00")}

    for time in ("14:00", "16:30", "20:00"):
        p = {symbol: Fraction(str(price)) for symbol, price in prices_at(time).items()}
        level = (10 * p["AAA"] + 2 * p["NY"] * p["USDARS"] + p["TK"] / p["ARSJPY"]) / 5
        rate = median(p[f"B{n}"] * 3 / 2 / p[f"B{n}D"] for n in range(count))
        assert found[PR, time]["level"] == approx(float(level), abs=6e-7)
        assert found[IN_MEP, time]["level"] == approx(float(level * 1350 / rate), abs=6e-7)
    last = prices_at("20:00")
    append(tmp_path, "fx", rows(TUESDAY, **{pair: last.pop(pair) for pair in RATES}))
    append(tmp_path, "prices", rows(TUESDAY, **last))
    for name in (PR, IN_MEP):
        assert closes(tmp_path)[TUESDAY, name][0] == found[name, "20:00"]["level"]


async def test_through_restarts_a_close_and_a_stand_in(tmp_path, monkeypatch):
    monkeypatch.setattr(shard, "_STAND_IN_GRACE_S", 0)
    average = f'[[settlement]]\nseries = "{IN_MEP}"\ntype = "average"\nfrom = 16:00:00'
    async with OperatedExchange(write_in_mep(tmp_path, NEVER_STALE, average), 2) as exchange:
        await exchange.start()
        await exchange.trade("05:00:00", TK=220)
        await exchange.trade("15:10:00", AL30=62_500, NY=1.6, AAA=100)
        await exchange.reach("16:00:00")
        await exchange.start()
        assert await exchange.value_at("16:30:00", IN_MEP) == (1017.6, "firm")
        with pytest.raises(InputError, match="MEPARS is implied, so fix the price of a leg"):
            await exchange.operator.prices.set_price("MEPARS", 1000, "a test")
        await exchange.reach("20:00:00")
        assert (await exchange.levels("average", IN_MEP))[0]["level"] == 1017.6

        await exchange.trade("01:00:00", WEDNESDAY, TK=240)
        assert await exchange.value_at("14:00:00", IN_MEP, WEDNESDAY) == (1036.8, "indicative")
        append(tmp_path, "prices", rows(TUESDAY, AAA=100, NY=1.65, TK=220, AL30=62_500, AL30D=62.5))
        await exchange.end_of_day()
        assert (await exchange.levels("close", IN_MEP))[0]["level"] == 1080
        await exchange.start()
        assert await exchange.value_at("14:30:00", "X2", WEDNESDAY) == (120.3, "firm")
        sheet = "\n".join(exchange.ledger.entry(exchange.market().closed_days[-1]).sheet)
        assert ["MEPARS", "implied"] in [line.split()[:2] for line in sheet.splitlines()]
        assert "overridden" not in sheet
        await exchange.assert_audited(TUESDAY, WEDNESDAY)


@pytest.mark.parametrize("trades_before", [1, 5000])
def test_a_trade_on_the_markets_holiday_is_not_the_next_days_first(replay, tmp_path, trades_before):
    """Buenos Aires is shut on 1 May. NY is 60% of the index."""
    eve, holiday, day = "2024-04-30", "2024-05-01", "2024-05-02"
    write_abroad(tmp_path, NEVER_STALE, base=eve, more=settlement("opening_quotation"))
    found = replay(
        *(trade("NY", 1.65, ms("15:00:00", holiday) + n) for n in range(trades_before)),
        *at("01:00", day, TK=200),
        *at("14:10", day, AAA=100),
        *at("14:40", day, NY=1.53),
        *at("14:50", day, NY=1.56),
        *at("20:01", day, AAA=100),
    )
    assert found[PR, "14:30"]["level"] == 1060
    assert found[PR, "opening_quotation"]["level"] == 1012


def test_a_replay_starts_on_the_day_that_tokyos_morning_counts_toward(cli, tmp_path):
    write_abroad(tmp_path, NEVER_STALE, prices=rows(TUESDAY, **CLOSES))
    ticks = [*at("00:10", WEDNESDAY, TK=210), *at("20:01", WEDNESDAY, AAA=100)]
    out = cli("replay", tmp_path, write_ticks(tmp_path / "ticks.jsonl", ticks)).out
    assert {json.loads(line)["time"][:10] for line in out.splitlines()} == {WEDNESDAY}
