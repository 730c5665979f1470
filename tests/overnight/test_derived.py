"""Derived series, against S&P's formulas applied day by day to the underlying's closes."""

import json
import random
from datetime import date, timedelta
from itertools import pairwise
from math import log, sqrt

import pytest
from msgspec.structs import replace

from streamer import api
from streamer.market.folder import read_market
from streamer.model.errors import StateError
from streamer.model.stand_in import stand_in
from streamer.model.state import State
from streamer.model.state_checks import check_succession
from streamer.overnight.build_state import first_state, next_state
from streamer.wire.messages.envelope import decode_envelope, encode_envelope
from tests.support.derived import PR, derived, settlement
from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    read_csv,
    rows,
    whole_day,
    write_market,
    write_ticks,
)

DAYS = [day for n in range(62) if (day := date(2024, 5, 6) + timedelta(n)).weekday() < 5]
CHANCE = random.Random(9)
AAA = {day: round(100 + CHANCE.uniform(-3, 3), 2) for day in DAYS}
LEVEL = {day: 1000 * price / AAA[DAYS[0]] for day, price in AAA.items()}
SPOT = {day: round(900 + 2 * n + CHANCE.uniform(-9, 9), 1) for n, day in enumerate(DAYS)}
FORWARD = {day: round(spot + CHANCE.uniform(20, 40), 1) for day, spot in SPOT.items()}
CUT = date(2024, 5, 20)
RATES = f"date,curve,rate\n2024-05-01,REPO,133%\n{CUT},REPO,-0.005\n"


def repo(day):
    return 1.33 if day < CUT else -0.005


def write_history(folder, more, days=DAYS):
    """IDX holds only AAA."""
    prices = [f"{day},AAA,{AAA[day]}" for day in days]
    holdings = rows(MONDAY, "IDX", AAA=1)
    write_market(
        folder,
        "interval = 3600",
        'currencies = ["ARS", "USD"]',
        more,
        prices=prices,
        holdings=holdings,
    )
    fixings = "".join(f"{day},USDARS,{SPOT[day]},{FORWARD[day]}\n" for day in days)
    (folder / "fx.csv").write_text("date,pair,rate,forward\n" + fixings)
    (folder / "rates.csv").write_text(RATES)
    (folder / "factors.csv").write_text(
        "date,symbol,factor\n" + "".join(f"{d},AAA,1.01\n" for d in days)
    )
    return folder


@pytest.fixture
def backfill(cli):
    def levels(folder, name):
        result = cli("backfill", folder)
        assert result.code == 0, result.err
        return [float(row["level"]) for row in read_csv(result.out) if row["series"] == name]

    return levels


def chained(step, days=DAYS, underlying=LEVEL):
    levels = [100]
    for before, day in pairwise(days):
        r = underlying[day] / underlying[before] - 1
        levels.append(step(levels[-1], r, (day - before).days, before))
    return levels


def close_to(levels):
    return pytest.approx(levels, abs=6e-7)


@pytest.mark.parametrize(
    ("kind", "terms", "step"),
    [
        ("decrement", {"fee": 0.05}, lambda v, r, n, _: v * (1 + r) * (1 - 0.05 * n / 365)),
        (
            "decrement",
            {"fee": 0.5, "method": '"compound"'},
            lambda v, r, n, _: v * (1 + r) * (1 - 0.5 / 365) ** n,
        ),
        (
            "decrement",
            {"fee": 0.05, "method": '"from-return"'},
            lambda v, r, n, _: v * (1 + r - 0.05 * n / 365),
        ),
        ("decrement", {"points": 50}, lambda v, r, n, _: v * (1 + r) - 50 * n / 365),
        (
            "leveraged",
            {"factor": 3, "rate": 0.04},
            lambda v, r, n, _: v * (1 + 3 * r - 2 * 0.04 * n / 360),
        ),
        (
            "leveraged",
            {"factor": -2, "rate": '"REPO"'},
            lambda v, r, n, day: v * (1 - 2 * r + 3 * repo(day) * n / 360),
        ),
        (
            "leveraged",
            {"factor": -1, "rate": '"REPO"', "interest": '"once"'},
            lambda v, r, n, day: v * (1 - r + repo(day) * n / 360),
        ),
        (
            "excess-return",
            {"rate": '"REPO"'},
            lambda v, r, n, day: v * (1 + r - repo(day) * n / 360),
        ),
    ],
)
def test_the_daily_kinds(tmp_path, backfill, kind, terms, step):
    assert backfill(write_history(tmp_path, derived("X", kind, **terms)), "X") == close_to(
        chained(step)
    )


def test_one_may_follow_another_that_is_written_after_it(tmp_path, backfill):
    more = derived("NET", "decrement", "X2", DAYS[3], fee=0.1) + derived(
        "X2", "leveraged", factor=2
    )
    doubled = dict(zip(DAYS, chained(lambda v, r, *_: v * (1 + 2 * r)), strict=True))
    expected = chained(lambda v, r, n, _: v * (1 + r) * (1 - 0.1 * n / 365), DAYS[3:], doubled)
    assert backfill(write_history(tmp_path, more), "NET") == close_to(expected)
    assert api.backfill(tmp_path).query("series == 'NET'").divisor.isna().all()


@pytest.mark.parametrize(("lag", "span", "excess"), [(2, 1, False), (0, 5, True)])
def test_risk_control(tmp_path, backfill, lag, span, excess):
    terms = {"lag": lag, "return_days": span, "excess": str(excess).lower(), "seed_days": 10}
    more = derived(
        "RC", "risk-control", base=DAYS[20], target=0.3, max_leverage=1.5, rate=0.04, **terms
    )

    def square(n):
        return log(LEVEL[DAYS[n]] / LEVEL[DAYS[n - span]]) ** 2

    def variance(n, decay):
        if n >= 20 - lag:
            return decay * variance(n - 1, decay) + (1 - decay) * square(n)
        return (
            sum(decay**age * square(n - age) for age in range(10)) * (1 - decay) / (1 - decay**10)
        )

    def step(v, r, n, before):
        seen = DAYS.index(before) - lag
        k = min(1.5, 0.3 / sqrt(252 / span * max(variance(seen, 0.94), variance(seen, 0.97))))
        return v * (1 + k * r + (-k if excess else 1 - k) * 0.04 * n / 360)

    assert backfill(write_history(tmp_path, more), "RC") == close_to(chained(step, DAYS[20:]))


def test_the_monthly_hedge(tmp_path, backfill):
    ends = {5: date(2024, 5, 31), 6: date(2024, 6, 28), 7: date(2024, 7, 31)}
    hedged, month_end, reference = {ends[5]: 100}, ends[5], ends[5]
    for day in DAYS[DAYS.index(ends[5]) + 1 :]:
        if day == date(2024, 7, 1):
            month_end, reference = ends[6], date(2024, 6, 27)
        s, f, last = 1 / SPOT[day], 1 / FORWARD[day], ends[day.month].day
        interpolated = s + (last - day.day) / last * (f - s)
        gain = (
            hedged[reference]
            / hedged[month_end]
            * (1 / FORWARD[month_end] - interpolated)
            * SPOT[reference]
        )
        unhedged = LEVEL[day] / SPOT[day] / (LEVEL[month_end] / SPOT[month_end])
        hedged[day] = hedged[month_end] * (unhedged + gain)
    folder = write_history(tmp_path, derived("H", "hedged", "IDX.PR.USD", ends[5]))
    assert backfill(folder, "H") == close_to([*hedged.values()])


def test_dividend_points_start_again_after_the_third_friday(tmp_path, backfill):
    days = ["2024-06-18", "2024-06-19", "2024-06-21", "2024-06-24", "2024-06-25"]
    paid = ["AAA,dividend,5", "BBB,dividend,1", "CCC,dividend,0.5", "AAA,special_dividend,9"]
    wednesday = '{ on = "third-wednesday" }'
    write_market(
        tmp_path,
        more=derived("ALL", "dividend-points", base=days[0])
        + derived("MARCH", "dividend-points", base=days[0], reset="[3]")
        + derived("JUNE", "dividend-points", base=days[0], reset="[6]", reset_after=wednesday)
        + derived("Q", "dividend-points", base=days[0], reset='"quarterly"'),
        base=days[0],
        prices=[row for day in days for row in rows(day, **CLOSES)],
        actions=[f"{day},{action},,,,," for day, action in zip(days[1:], paid, strict=True)],
    )
    assert backfill(tmp_path, "ALL") == [0, 10, 18, 28, 28]  # 50, 40 and 50, over a divisor of 5
    assert backfill(tmp_path, "Q") == [0, 10, 18, 10, 10]
    assert backfill(tmp_path, "MARCH") == [0, 10, 18, 28, 28]
    assert backfill(tmp_path, "JUNE") == [0, 10, 8, 18, 18]


def test_the_fair_value_index_is_of_the_adjusted_open(tmp_path, backfill, cli):
    prices = rows(MONDAY, **CLOSES) + rows(TUESDAY, AAA=55, BBB=50, CCC=20)
    actions = [f"{TUESDAY},AAA,split,,2,,,,", f"{TUESDAY},BBB,dividend,5,,,,,"]
    write_market(tmp_path, more=derived("FV", "fair-value"), prices=prices, actions=actions)
    assert f"FV needs factors for the close of {MONDAY}" in cli("backfill", tmp_path).err
    factors = rows(MONDAY, AAA=1.02, BBB=0.99, ccc=1.5)
    (tmp_path / "factors.csv").write_text("\n".join(["date,symbol,factor", *factors]))
    assert "factors.csv: ccc has no close" in cli("backfill", tmp_path).err
    assert backfill(tmp_path, "FV") == close_to(
        [1000, (20 * 50 * 1.02 + 40 * 45 * 0.99 + 2000) / 5]
    )


def test_a_future_sheds_the_dividends_of_a_price_index_only(tmp_path, backfill):
    terms = {"expiry": "2024-07-05", "rate": '"ARS"'}
    more = derived("F", "future", **terms) + derived("FT", "future", "IDX.TR.ARS", **terms)
    more += derived("SOON", "future", expiry=TUESDAY, rate=0.365)
    actions = ["2024-05-10,AAA,split,,2,,,,", "2024-06-05,AAA,dividend,3,,,,,"]
    actions += ["2024-06-05,BBB,special_dividend,9,,,,,", "2024-07-08,CCC,dividend,1,,,,,"]
    prices = [row for day in (MONDAY, TUESDAY, WEDNESDAY) for row in rows(day, **CLOSES)]
    write_market(tmp_path, "", 'returns = ["PR", "TR"]', more, actions=actions, prices=prices)
    (tmp_path / "rates.csv").write_text(
        f"date,curve,days,rate\n{MONDAY},ARS,30,0.3\n{MONDAY},ARS,90,0.4\n"
    )
    growth = 1 + 0.35 * 60 / 365
    assert backfill(tmp_path, "FT")[0] == close_to(1000 * growth)
    assert backfill(tmp_path, "F")[0] == close_to(
        (1000 - 20 * 3 / 5 / (1 + 0.3 * 30 / 365)) * growth
    )
    assert backfill(tmp_path, "SOON") == [1001, 1000]


def test_only_a_close_stops_at_zero_and_it_stays_there(tmp_path, backfill, cli):
    more = derived("SHORT", "leveraged", factor=-10) + derived("NET", "decrement", "SHORT", fee=0)
    higher = {symbol: 1.15 * price for symbol, price in CLOSES.items()}
    folder = write_market(tmp_path / "market", "interval = 3600", more=more)
    ticks = write_ticks(
        tmp_path / "ticks.jsonl", whole_day(TUESDAY, **higher) + whole_day(WEDNESDAY, **CLOSES)
    )
    messages = [json.loads(line) for line in cli("replay", folder, ticks).out.splitlines()]
    for name in ("SHORT", "NET"):
        assert [m["level"] for m in messages if m["series"] == name] == [100, *[-50] * 6, *[0] * 11]
    append(folder, "prices", rows(TUESDAY, **higher) + rows(WEDNESDAY, **CLOSES))
    assert backfill(folder, "SHORT") == [100, 0, 0]
    assert "floor at zero" in cli("explain", folder, "SHORT", TUESDAY).out
    assert cli("files", folder, tmp_path / "out").code == 0
    (levels,) = (tmp_path / "out").glob("*levels.csv")
    assert f"{WEDNESDAY},SHORT,0.000000,0.000000,," in levels.read_text()


EVERY_KIND = (
    derived("DEC", "decrement", points=50)
    + derived("X2", "leveraged", "IDX.PR.USD", factor=2, rate='"REPO"')
    + derived("ER", "excess-return", "X2", rate=0.04)
    + derived("RC", "risk-control", base=DAYS[10], target=0.1, seed_days=5)
    + derived("LATE", "risk-control", base=DAYS[18], target=0.1, seed_days=5)
    + derived("H", "hedged", "IDX.PR.USD")
    + derived("DP", "dividend-points")
    + derived("FV", "fair-value")
    + derived("F", "future", expiry=DAYS[19], rate='"REPO"', symbol='"FUT"')
)


def test_each_last_live_value_is_the_backfilled_close(tmp_path, cli):
    folder, ticks = write_history(tmp_path / "market", EVERY_KIND), []
    append(folder, "actions", [f"{DAYS[19]},AAA,dividend,2,,,,,"])
    for day in DAYS[18:22]:  # over the end of a month, a launch, a dividend and an expiry
        ticks += whole_day(day, AAA=AAA[day], USDARS=SPOT[day], USDARS1M=FORWARD[day])
    replayed = cli("replay", folder, write_ticks(tmp_path / "ticks.jsonl", ticks))
    closes = {
        (row["date"], row["series"]): float(row["level"])
        for row in read_csv(cli("backfill", folder).out)
        if str(DAYS[18]) <= row["date"] <= str(DAYS[21])
    }
    del closes[str(DAYS[18]), "LATE"]
    messages = [json.loads(line) for line in replayed.out.splitlines()]
    for kind in ("intraday", "provisional_close", "close"):
        last = {(m["time"][:10], m["series"]): m["level"] for m in messages if m["type"] == kind}
        assert last == closes
    assert len(closes) == 41


def test_states_carry_them_and_refuse_a_jump(tmp_path):
    market = read_market(write_history(tmp_path, EVERY_KIND))
    first = first_state(market, DAYS[19])
    closes = {"AAA": 101.0, "USDARS": 950.0}
    assert decode_envelope(encode_envelope(first), State) == first
    assert json.loads(encode_envelope(first))["format"] == 2
    for state in (next_state(market, first, closes), stand_in(first, closes)):
        check_succession(first, state)
        assert "F" not in state.portfolio.by_name
        head, *others = state.portfolio.derived
        for wrong, cause in (
            (replace(head, slope=head.slope * 1.0001), "DEC would jump"),
            (replace(head, previous_close=head.previous_close + 0.01), "DEC closed at"),
            (replace(head, of="ER"), "does not come before it"),
        ):
            with pytest.raises(StateError, match=cause):
                check_succession(
                    first,
                    replace(state, portfolio=replace(state.portfolio, derived=(wrong, *others))),
                )


@pytest.mark.parametrize(
    ("more", "line", "cause"),
    [
        (
            derived("A", "decrement", "B", fee=0) + derived("B", "decrement", "A", fee=0),
            'of = "A"',
            "a cycle: B follows A follows B",
        ),
        (derived("A", "decrement", "IDX.PR.ARZ", fee=0), "of =", "did you mean 'IDX.PR.ARS'?"),
        (derived("A", "leverage", factor=2), "kind", "did you mean 'leveraged'?"),
        (derived("A", "leveraged", factor=2, rat=0), "rat =", "did you mean 'rate'?"),
        (derived("A", "leveraged", factor=2, rate=4), "rate", "will not do"),
        (derived("A", "leveraged", factor=2, rate='"REPOS"'), "rate", "did you mean 'REPO'?"),
        (derived("A", "leveraged"), "[derived", "missing key `factor`"),
        (derived("A", "decrement", fee=0.1, points=5), "[derived", "either fee or points"),
        (derived("IDX", "decrement", fee=0), "[derived", "an index has the same name"),
        (derived("A", "decrement", base="2024-05-03", fee=0), "2024-05-03", "cannot start before"),
        (derived("A", "decrement", base="2024-05-11", fee=0), "2024-05-11", "not a trading day"),
        (derived("A", "hedged"), "of =", "nothing to hedge"),
        (derived("A", "risk-control", base=THURSDAY, target=0.1), THURSDAY, "needs 63 closes"),
        (settlement("average", "from = 16:00:00", "IDX"), "series", "there is no series 'IDX'"),
        (settlement("opening_quotation", "dates = [5]"), "dates", "5 will not do"),
        (
            settlement("opening_quotation") + settlement("opening_quotation").replace("]]", "]] #"),
            "#",
            "two settlement values",
        ),
    ],
)
def test_a_mistake_has_its_line_and_cause(tmp_path, cli, more, line, cause):
    (write_history(tmp_path, more) / "factors.csv").unlink()
    lines = (tmp_path / "market.toml").read_text().splitlines()
    result = cli("check", tmp_path)
    assert result.code == 2
    number = next(n for n, text in enumerate(lines, start=1) if line in text)
    assert any(
        f"market.toml, line {number}: " in reported and cause in reported
        for reported in result.out.splitlines()
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"{MONDAY},REPO,40", "line 2: rate 40 is ambiguous"),
        (f"{MONDAY},REPO,N/E", f"REPO has no rate on or before {MONDAY}"),
        (f"{MONDAY},REPO,high", "line 2: rate 'high' is not a number"),
        (f"{TUESDAY},REPO,0.4", f"REPO has no rate on or before {MONDAY}"),
    ],
)
def test_a_bad_or_missing_rate(tmp_path, cli, row, cause):
    write_history(tmp_path, derived("X", "excess-return", rate='"REPO"'))
    (tmp_path / "rates.csv").write_text(f"date,curve,rate\n{row}\n{WEDNESDAY},REPO,0.4\n")
    result = cli("backfill", tmp_path)
    assert result.code == 2
    assert cause in result.err


def test_check_warns_of_an_expiry_or_a_settlement_on_a_day_off(tmp_path, cli):
    more = derived("F", "future", expiry="2024-06-29", rate=0)
    write_market(tmp_path, more=more + settlement("opening_quotation", "dates = [2024-06-30]"))
    lines = cli("check", tmp_path).out.splitlines()
    assert [line.rpartition(": ")[2] for line in lines] == [
        f"2024-06-{day} is not a trading day" for day in (29, 30)
    ]


def test_the_basket_for_one_unit(tmp_path, cli):
    actions = [f"{WEDNESDAY},AAA,split,,2,,,,", f"{WEDNESDAY},BBB,dividend,5,,,,,"]
    write_market(
        tmp_path, "", 'returns = ["PR", "TR"]', derived("X", "decrement", fee=0), actions=actions
    )
    assert cli("basket", tmp_path, "IDX.TR.ARS").out.splitlines() == [
        "date,symbol,quantity,price,projected",
        *(f"{TUESDAY},{row},false" for row in ("AAA,2.0,100.0", "BBB,8.0,50.0", "CCC,20.0,20.0")),
        *(
            f"{WEDNESDAY},{row},true"
            for row in ("AAA,4.0,50.0", "BBB,8.0,45.0", "CCC,20.0,20.0", "ARS,40.0,1")
        ),
    ]
    assert f"it follows {PR}" in cli("basket", tmp_path, "X").err
