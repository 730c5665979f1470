"""Rebasing and published divisors. IDX starts at 1000, over a divisor of 5."""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from streamer.calculator import shard
from streamer.eod.job import EndOfDayJob, RefusalError
from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    read_csv,
    rows,
    write_actions,
    write_market,
)
from tests.support.operated import OperatedExchange, write_two_indices
from tests.support.universe import weekdays

PR = "IDX.PR.ARS"
BY_A_TENTH = f"rebase = [{{ from = {WEDNESDAY}, factor = 0.1 }}]"
FOLLOWERS = {
    "X2": 'kind = "leveraged"\nfactor = 2\nrate = 0.05\nbase_value = 100',
    "DEC": 'kind = "decrement"\npoints = 50\nbase_value = 100',
    "RC": 'kind = "risk-control"\ntarget = 0.1\nseed_days = 2\nlag = 1\nbase_value = 100',
    "HEDGED": 'kind = "hedged"\nbase_value = 100',
    "POINTS": 'kind = "dividend-points"',
    "FUT": 'kind = "future"\nexpiry = 2024-06-28\nrate = 0.4',
}


def write_divisors(folder, *lines):
    (folder / "divisors.csv").write_text("\n".join(["date,series,divisor", *lines, ""]))


@pytest.mark.parametrize("rebased_on", ["2024-05-08", "2024-05-15", "2024-05-18"])
def test_only_what_is_counted_in_its_points_sees_a_rebase(cli, tmp_path, rebased_on):
    days = weekdays(MONDAY, "2024-06-05")
    more = "".join(
        f'[derived.{name}]\nof = "IDX.PR.{"USD" if name == "HEDGED" else "ARS"}"\n'
        f"base_date = 2024-05-13\ndecimals = 8\n{keys}\n"
        for name, keys in FOLLOWERS.items()
    )

    def levels(index):
        moves = [f"{day},AAA,{100 + 3 * (n * n % 7)}" for n, day in enumerate(days[1:])]
        index = f'returns = ["PR", "TR"]\ncurrencies = ["ARS", "USD"]\n{index}'
        write_market(tmp_path, index=index, more=more, prices=rows(MONDAY, **CLOSES) + moves)
        rates = (f"{day},USDARS,{900 + n},{930 + n}\n" for n, day in enumerate(days))
        (tmp_path / "fx.csv").write_text("date,pair,rate,forward\n" + "".join(rates))
        paid = ("2024-05-14", "2024-05-15", "2024-05-22", "2024-06-10")
        write_actions(tmp_path, *(f"{day} BBB dividend amount=1" for day in paid))
        table = read_csv(cli("backfill", tmp_path).out)
        return {(row["date"], row["series"]): float(row["level"]) for row in table}

    plain = levels("")
    assert {name for _, name in plain} > FOLLOWERS.keys()
    expected = {
        (day, name): level / 4
        if day >= rebased_on and name.startswith(("IDX", "POINTS", "FUT"))
        else level
        for (day, name), level in plain.items()
    }
    assert levels(f"rebase = [{{ from = {rebased_on}, factor = 0.25 }}]") == approx(
        expected, abs=1e-6
    )


def test_a_published_divisor_stands_and_later_nights_go_on_from_it(cli, backfill_with, tmp_path):
    write_divisors(tmp_path, f"{TUESDAY},{PR},4", "2020-01-02,idx.pr.ars,9")
    found = backfill_with(f"{THURSDAY} AAA delete", index='returns = ["PR", "TR"]')
    assert [found[day, PR] for day in (MONDAY, TUESDAY, THURSDAY)] == [
        (1000, 5),
        (1250, 4),
        approx((1250, 3.2)),
    ]
    assert found[THURSDAY, "IDX.TR.ARS"] == (1000, 4)
    assert "line 2: this divisor moves IDX.PR.ARS by +25.00%" in cli("check", tmp_path).out
    lines = [line.split() for line in cli("explain", tmp_path, PR, TUESDAY).out.splitlines()]
    assert ["published", "divisor", "-1"] in lines
    assert ["published", "divisor", "+250.000000"] in lines


def test_the_rofex_20_is_divided_by_ten(cli, closes, tmp_path):
    """The divisors are those that it published around 9 October 2023."""
    write_market(
        tmp_path,
        base="2023-10-06",
        index="base_divisor = 12897111.415332\nrebase = [{ from = 2023-10-09, factor = 0.1 }]",
        prices=["2023-10-06,AAA,100", "2023-10-09,AAA,101"],
        holdings=["2023-10-06,IDX,AAA,128971114153.32"],
    )
    assert closes(tmp_path)["2023-10-09", PR] == approx((101_000, 128971114.15332), rel=1e-14)
    write_divisors(tmp_path, f"2023-10-09,{PR},128971114.15332")
    assert "divisor" not in cli("check", tmp_path).out
    explanation = cli("explain", tmp_path, PR, "2023-10-09").out
    assert "at 101000.000000, +1.00% from 100000.000000" in explanation
    assert "the previous close was published as 1000000.000000" in explanation
    assert "IDX rebased: levels are multiplied by 0.1" in explanation


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([f"{TUESDAY},IDX,4"], "there is no series 'IDX'"),
        ([f"{TUESDAY},{PR},-4"], "line 2: divisor -4 is negative"),
        ([f"{TUESDAY},{PR},4", f"{TUESDAY},{PR},5"], "another divisor that day, on line 2"),
    ],
)
def test_mistakes_in_divisors(cli, tmp_path, lines, cause):
    write_divisors(write_market(tmp_path), *lines)
    result = cli("backfill", tmp_path)
    assert (result.code, cause in result.err) == (2, True), result.err


@pytest.mark.parametrize("on_a_stand_in", [False, True])
async def test_live_values_are_rebased_with_a_notice(tmp_path, monkeypatch, on_a_stand_in):
    """X2 follows IDX, which is held over the night. B is in another shard."""
    monkeypatch.setattr(shard, "_STAND_IN_GRACE_S", 0)
    leveraged = f'[derived.X2]\nof = "{PR}"\nbase_date = {MONDAY}\n{FOLLOWERS["X2"]}'
    folder = write_two_indices(tmp_path, index=BY_A_TENTH, more=leveraged.replace("0.05", "0"))
    write_divisors(folder, f"{WEDNESDAY},B.PR.ARS,0.5001")
    async with OperatedExchange(folder, shards=2) as exchange:
        await exchange.start()
        await exchange.trade("15:10:00", AAA=110)
        await exchange.reach("16:00:00")
        await exchange.operator.hold([PR], "a test")
        await exchange.reach("20:00:00")
        if on_a_stand_in:
            assert await exchange.value_at("14:30:00", day=WEDNESDAY) == (1020, "held")
        append(folder, "prices", rows(TUESDAY, AAA=110, BBB=50, CCC=20))
        await exchange.end_of_day()
        await exchange.start()

        assert await exchange.value_at("15:00:00", day=WEDNESDAY) == (102, "held")
        await exchange.operator.release([PR], "a test")
        await exchange.trade("15:10:00", WEDNESDAY, AAA=120.2)
        assert (await exchange.value_at("15:30:00", day=WEDNESDAY))[0] == 104.04
        assert (await exchange.value_at("15:30:00", "X2", WEDNESDAY))[0] == 108.16
        assert (await exchange.value_at("15:30:00", "B.PR.ARS", WEDNESDAY))[0] == 99.98
        assert (await exchange.levels("intraday"))[-1]["previous_close"] == 102
        (notice,) = await exchange.levels("rebase")
        assert (notice["level"], notice["replaces"]) == (102, 1020)
        assert notice["reason"] == f"levels are multiplied by 0.1 from {WEDNESDAY}"
        assert [close["level"] for close in await exchange.levels("close")] == [1020]
        assert await exchange.levels("correction") == await exchange.levels("rebase", "X2") == []
        await exchange.assert_audited(TUESDAY, WEDNESDAY)


FUTURE = f'[derived.FUT]\nof = "{PR}"\nbase_date = {MONDAY}\nkind = "future"\nrate = 0\n'


def set_rebase(folder, day=None):
    """FUT is 100 points under IDX, for a dividend that is yet to come."""
    index = f"rebase = [{{ from = {day}, factor = 0.1 }}]" if day else ""
    prices = folder / "prices.csv"
    kept = {"prices": prices.read_text().splitlines()[1:]} if prices.exists() else {}
    write_two_indices(folder, index=index, more=f"{FUTURE}expiry = 2024-06-28", **kept)
    write_actions(folder, "2024-06-10 AAA dividend amount=50")
    return folder


@pytest.mark.parametrize(
    ("signed", "mended", "scale"), [(None, WEDNESDAY, 0.1), (WEDNESDAY, None, 1)]
)
async def test_a_rebase_is_entered_or_withdrawn_during_its_day(tmp_path, signed, mended, scale):
    async with OperatedExchange(set_rebase(tmp_path, signed)) as exchange:
        await exchange.start()
        await exchange.run_day(**CLOSES)
        await exchange.reach("15:00:00", WEDNESDAY)
        set_rebase(tmp_path, mended)
        await exchange.revise()
        assert (await exchange.value_at("16:00:00", "FUT", WEDNESDAY))[0] == 900 * scale
        assert (await exchange.levels("rebase", "FUT"))[-1]["level"] == 900 * scale


@pytest.mark.parametrize("restates", [False, True])
@pytest.mark.parametrize(("signed", "mended"), [(WEDNESDAY, THURSDAY), (None, WEDNESDAY)])
async def test_a_rebase_of_a_signed_day_counts_once(tmp_path, signed, mended, restates):
    async with OperatedExchange(set_rebase(tmp_path, signed)) as exchange:
        await exchange.start()
        await exchange.run_day(**CLOSES)
        await exchange.run_day(WEDNESDAY, **CLOSES)
        await exchange.reach("15:00:00", THURSDAY)
        await exchange.operator.hold(["B", "FUT"], "a test")
        set_rebase(tmp_path, mended)
        job = EndOfDayJob(exchange.broker, exchange.topics, exchange.ledger, "a test")
        if restates:
            plan = await job.restate(exchange.market(), date.fromisoformat(WEDNESDAY))
            await exchange.until(lambda found: found.state_version == plan.state.version)
        elif not signed:
            with pytest.raises(RefusalError, match=r"now says 0\.1"):
                await anext(replace(job, reason=None).end_of_day(exchange.market()))
            await exchange.revise()
        assert await exchange.value_at("16:00:00", "FUT", THURSDAY) == (90, "held")
        await exchange.run_day(THURSDAY, **CLOSES)
        for name, level in ((PR, 100), ("FUT", 90)):
            assert (await exchange.levels("close", name))[-1]["level"] == level
            assert len(await exchange.levels("rebase", name)) == 1


def test_a_divisor_of_the_base_date_is_named_if_it_moves_the_start(cli, tmp_path):
    write_divisors(write_market(tmp_path), f"{MONDAY},{PR},4")
    assert "starts IDX.PR.ARS at 1250, and not at 1000" in cli("check", tmp_path).out
