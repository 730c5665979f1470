"""Each fault is planted in our folder or in the official file, and must be named first."""

from datetime import date, timedelta
from itertools import pairwise

import pytest

from tests.support.markets import MONDAY, append, read_csv
from tests.support.official import (
    DAYS,
    DIVIDEND,
    DIVIDEND_DAY,
    QUIET_DAY,
    REVIEW_DAY,
    SPLIT,
    SPLIT_DAY,
    TR,
)


def causes(rows):
    return {day: (row["cause"], row["symbol"]) for day, row in rows.items() if row["cause"]}


def amount(row, within=2e-3):
    return pytest.approx(float(row["amount"]), rel=within)


def after(day, count=1):
    return DAYS[DAYS.index(day) + count]


@pytest.mark.parametrize("decimals", [6, 2, 1, 0])
def test_rounding_is_neither_a_step_nor_a_gap(index, decimals):
    rows = index.run("--tolerance", 0, text=index.table(decimals))
    assert (index.result.code, [*rows], causes(rows)) == (0, DAYS, {})
    assert {row["step_bp"] for row in rows.values()} == {"0.0"}


def test_rounding_to_twentieths_hides_no_real_step(index):
    index.scale_from(QUIET_DAY, 1.00002)
    index.levels = {day: round(level * 20) / 20 for day, level in index.levels.items()}
    assert [*causes(index.run())] == [QUIET_DAY]


def test_the_tolerance_decides_the_exit_code(index):
    index.scale_from(QUIET_DAY, 1 / 1.0003)
    rows = index.run()
    assert (index.result.code, causes(rows)) == (1, {QUIET_DAY: ("divisor", "")})
    assert f"over 1 bp on 45 days, from {QUIET_DAY}" in index.result.err
    assert float(rows[QUIET_DAY]["step_bp"]) == pytest.approx(3, abs=0.02)
    assert float(rows[DAYS[-1]]["gap_bp"]) == pytest.approx(3, abs=0.02)
    assert causes(index.run("--tolerance", 3.1)) == causes(rows)
    assert index.result.code == 0


@pytest.mark.parametrize("factor", [1.05, 0.9, 10, None])
def test_a_wrong_or_absent_close(index, factor):
    right = index.closes[QUIET_DAY].pop("DDD")
    if factor:
        index.closes[QUIET_DAY]["DDD"] = round(right * factor, 2)
    rows = index.run()
    assert causes(rows) == dict.fromkeys([QUIET_DAY, after(QUIET_DAY)], ("close", "DDD"))
    assert right == amount(rows[QUIET_DAY])


@pytest.mark.parametrize("entered", [[], [DIVIDEND.replace("2.5", "0.25")]])
def test_a_missing_or_mistyped_dividend(index, entered):
    index.actions = [SPLIT, *entered]
    rows = index.run()
    assert causes(rows) == {DIVIDEND_DAY: ("dividend", "BBB")}
    assert amount(rows[DIVIDEND_DAY]) == 2.5


@pytest.mark.parametrize("days", [-2, -1, 1, 3])
@pytest.mark.parametrize("action", [DIVIDEND, SPLIT])
def test_a_misdated_action(index, action, days):
    day, symbol, kind, _ = action.split()
    index.actions = [a.replace(day, after(day, days)) for a in index.actions]
    rows = index.run()
    first = min(day, after(day, days))
    assert causes(rows)[day] == causes(rows)[after(day, days)] == (kind, symbol)
    assert f"is dated {after(day, days)}, and {day} would fit" in rows[first]["detail"]


def test_a_dividend_that_the_official_index_has_not(index):
    index.actions.append(f"{QUIET_DAY} EEE dividend amount=0.3")
    assert causes(index.run()) == {QUIET_DAY: ("dividend", "EEE")}


def test_a_dividend_that_the_official_index_takes_for_special(index, cli):
    index.actions = [DIVIDEND.replace("dividend", "special_dividend"), SPLIT]
    theirs = cli("backfill", index.write()).out
    index.actions = [DIVIDEND, SPLIT]
    rows = index.run(text=theirs, series="IDX.PR.ARS")
    assert causes(rows) == {DIVIDEND_DAY: ("dividend", "BBB")}
    assert "would fit as a special_dividend" in rows[DIVIDEND_DAY]["detail"]


@pytest.mark.parametrize(
    ("rules", "series"),
    [
        ('returns = ["TR"]\nreinvest = "open"', TR),
        ('returns = ["NTR"]', "IDX.NTR.ARS"),
        ('returns = ["TR"]\ntreatment = "price-weighted"', TR),
    ],
)
def test_amounts_follow_the_indexs_own_rules(index, cli, rules, series):
    index.index, index.settings = rules, "withholding = 0.3"
    theirs = cli("backfill", index.write()).out
    index.actions = [SPLIT]
    row = index.run(text=theirs, series=series)[DIVIDEND_DAY]
    assert (row["cause"], row["symbol"], 2.5) == ("dividend", "BBB", amount(row))
    index.actions = [DIVIDEND]
    row = index.run(text=theirs, series=series)[SPLIT_DAY]
    assert (row["cause"], row["symbol"], 3) == ("split", "CCC", amount(row))


def test_a_missing_split_and_the_wrong_weight_that_follows(index):
    index.actions = [DIVIDEND]
    found = causes(rows := index.run())
    assert (found.pop(SPLIT_DAY), 3) == (("split", "CCC"), amount(rows[SPLIT_DAY]))
    assert {*found.values()} == {("weight", "CCC")}
    assert max(found) < REVIEW_DAY


def test_a_missing_review(index):
    del index.holdings[REVIEW_DAY]
    found = causes(rows := index.run())
    assert (min(found), found[REVIEW_DAY]) == (REVIEW_DAY, ("review", ""))
    assert f"since {REVIEW_DAY}: a review" in rows[REVIEW_DAY]["detail"]


def test_a_review_with_one_wrong_member(index):
    index.holdings[REVIEW_DAY]["HHH"] = 0
    rows = index.run()
    assert {*causes(rows).values()} == {("review", "HHH")}
    assert f"more in HHH, since the review of {REVIEW_DAY}" in rows[DAYS[-1]]["detail"]


def test_a_review_a_day_late(index):
    index.holdings[after(REVIEW_DAY)] = index.holdings.pop(REVIEW_DAY)
    rows = index.run()
    assert causes(rows) == {REVIEW_DAY: ("review", "")}
    assert rows[REVIEW_DAY]["detail"].endswith(f"and {REVIEW_DAY} would fit")


@pytest.mark.parametrize(("days", "word"), [(-1, "later"), (1, "earlier")])
def test_a_file_whose_dates_are_a_day_out(index, days, word):
    index.levels = {date.fromisoformat(d) + timedelta(days): x for d, x in index.levels.items()}
    index.run()
    assert f"fit ours a day {word}" in index.result.err


@pytest.mark.parametrize("heading", ["Total Return Index", "IDX TR"])
def test_the_return_type_comes_before_the_name_of_the_index(index, heading):
    lines = (f"{day},1,{level:.2f}\n" for day, level in index.levels.items())
    index.run(text=f"date,IDX,{heading}\n" + "".join(lines))
    assert (index.result.code, f"under '{heading}'" in index.result.err) == (0, True)


def test_a_review_a_day_early(index):
    index.holdings[early := after(REVIEW_DAY, -1)] = index.holdings.pop(REVIEW_DAY)
    rows = index.run()
    assert causes(rows) == {early: ("review", "")}
    assert "not to have changed its basket" in rows[early]["detail"]


@pytest.mark.parametrize("first", [QUIET_DAY, MONDAY])
def test_a_rebase(index, first):
    index.scale_from(first, 0.1)
    rows = index.run()
    assert (causes(rows), rows[first]["amount"]) == ({first: ("rebase", "")}, "0.1")


def test_a_rebase_that_both_sides_have_is_no_step_and_hides_none(index):
    index.scale_from(DIVIDEND_DAY, 0.1)
    index.index += f"\nrebase = [{{ from = {DIVIDEND_DAY}, factor = 0.1 }}]"
    assert (causes(index.run()), index.result.code) == ({}, 0)
    index.actions = [SPLIT]
    rows = index.run()
    assert (causes(rows), 2.5) == ({DIVIDEND_DAY: ("dividend", "BBB")}, amount(rows[DIVIDEND_DAY]))


def test_a_gap_that_creeps_past_the_tolerance(index):
    for day in DAYS[1:]:
        index.scale_from(day, 1 - 0.06e-4)
    assert (causes(index.run()), index.result.code) == ({DAYS[17]: ("drift", "")}, 1)
    assert f"{DAYS[17]}: the gap has crept" in index.result.err


def test_another_base_value(index):
    index.scale_from(MONDAY, 1.25)
    rows = index.run()
    assert (causes(rows), 1.25) == ({MONDAY: ("start", "")}, amount(rows[MONDAY]))


def test_the_official_divisor_is_named_if_it_accounts_for_the_step(index, cli):
    lines = ["fecha;cierre;divisor"]
    for row in read_csv(cli("backfill", index.write()).out)[1::2]:
        factor = 1.001 if row["date"] >= QUIET_DAY else 1
        level, divisor = float(row["level"]) / factor, float(row["divisor"]) * factor
        lines.append(f"{row['date']};{level:.2f};{divisor:.9f}")
    rows = index.run(text="\n".join(lines))
    assert causes(rows) == {QUIET_DAY: ("divisor", "")}
    assert "the official divisor became" in rows[QUIET_DAY]["detail"]


def test_an_action_that_the_official_divisor_shows_to_be_treated_otherwise(index, cli):
    index.index, index.holdings = 'returns = ["TR"]', {MONDAY: index.holdings[MONDAY]}
    theirs = cli("backfill", index.write()).out
    index.actions.append(f"{QUIET_DAY} EEE share_change ratio=1.5")
    index.closes = {day: closes for day, closes in index.closes.items() if day <= QUIET_DAY}
    official = cli("backfill", index.write()).out
    index.actions[-1] = f"{QUIET_DAY} EEE share_change ratio=1.1"
    assert causes(index.run(text=official)) == {QUIET_DAY: ("divisor", "EEE")}
    assert causes(index.run(text=theirs)) == {QUIET_DAY: ("action", "EEE")}


def test_on_flat_prices_the_one_member_that_fell_lacks_a_dividend(index):
    opening = index.closes[MONDAY]
    index.closes = {MONDAY: opening, DAYS[1]: opening | {"EEE": opening["EEE"] - 0.3715}}
    index.levels = dict.fromkeys(DAYS[:2], 10_000)
    rows = index.run()
    assert (causes(rows), 0.3715) == ({DAYS[1]: ("dividend", "EEE")}, amount(rows[DAYS[1]], 0.01))


def test_a_file_that_repeats_a_level(index):
    index.levels[QUIET_DAY] = index.levels[after(QUIET_DAY, -1)]
    assert causes(index.run()) == dict.fromkeys([QUIET_DAY, after(QUIET_DAY)], ("official", ""))


def test_days_that_only_one_side_has(index):
    del index.closes[QUIET_DAY], index.levels[DAYS[15]]
    index.levels["2024-01-02"] = 9000
    rows = index.run()
    assert (index.result.code, causes(rows)) == (0, {QUIET_DAY: ("day", "")})
    assert [day for day, row in rows.items() if not row["level"]] == ["2024-01-02", QUIET_DAY]
    assert f"Only we have {DAYS[15]}" in index.result.err


def test_a_weekly_file(index):
    index.levels, index.actions = {day: index.levels[day] for day in DAYS[2::5]}, [DIVIDEND]
    assert min(causes(index.run()).items()) == (DAYS[22], ("split", "CCC"))
    assert "Only we have" not in index.result.err


def test_a_wrong_exchange_rate(index):
    index.index = 'returns = ["TR"]\ncurrencies = ["USD"]'
    rates = [f"{day},USDARS,{900 if day == QUIET_DAY else 1000}" for day in DAYS]
    append(index.write(), "fx", rates)
    rows = index.run(series="IDX.TR.USD")
    assert (causes(rows)[QUIET_DAY], 1000) == (("close", "USDARS"), amount(rows[QUIET_DAY]))


def derive(index, terms):
    index.more = f'[derived.X]\nbase_date = {MONDAY}\nbase_value = 10000.0\nof = "{TR}"\n{terms}'


def test_a_leveraged_series_has_its_sources_faults_and_its_own(index):
    twice = {MONDAY: 10_000}
    for (old, before), (day, level) in pairwise(index.levels.items()):
        days = (date.fromisoformat(day) - date.fromisoformat(old)).days
        twice[day] = twice[old] * (1 + 2 * (level / before - 1) - 0.4 * days / 360)
    index.levels = twice
    derive(index, 'kind = "leveraged"\nfactor = 2\nrate = 0.3')
    rows = index.run(series="X")
    assert causes(rows) == dict.fromkeys(DAYS[1:], ("terms", ""))
    assert float(rows[QUIET_DAY]["amount"]) == pytest.approx(0.1, abs=0.005)
    derive(index, 'kind = "leveraged"\nfactor = 2\nrate = 0.4')
    index.actions = [SPLIT]
    rows = index.run(series="X")
    assert (causes(rows), 2.5) == ({DIVIDEND_DAY: ("dividend", "BBB")}, amount(rows[DIVIDEND_DAY]))


def test_dividend_points_which_start_from_zero(index):
    index.more = f'[derived.X]\nbase_date = {MONDAY}\nof = "IDX.PR.ARS"\nkind = "dividend-points"'
    shares = index.holdings[MONDAY]
    divisor = sum(count * index.closes[MONDAY][s] for s, count in shares.items()) / 10_000
    index.levels = {day: (day >= DIVIDEND_DAY) * 2.5 * shares["BBB"] / divisor for day in DAYS[:30]}
    assert (causes(index.run(series="X")), index.result.code) == ({}, 0)
    index.actions = [SPLIT]
    rows = index.run(series="X")
    assert (causes(rows), 2.5) == ({DIVIDEND_DAY: ("dividend", "BBB")}, amount(rows[DIVIDEND_DAY]))
    index.actions = [SPLIT, DIVIDEND, f"{QUIET_DAY} EEE dividend amount=0.3"]
    assert causes(index.run(series="X")) == {QUIET_DAY: ("dividend", "EEE")}
    assert f"{QUIET_DAY}: " in index.result.err
