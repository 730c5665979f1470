"""Each action on a basket of 10 AAA at 100, 40 BBB at 50 and 100 CCC at 20: 5,000 over 5.

The expected figures are worked by hand. On the ex-date AAA closes at the price given, NEW at 30,
and nothing else trades.
"""

import random

import pytest

from tests.support.markets import (
    CLOSES,
    MONDAY,
    SHARES,
    TUESDAY,
    WEDNESDAY,
    append,
    read_csv,
    rows,
    write_market,
)
from tests.support.reference import expect

CAP, FIXED, PRICE = "market-cap", "fixed-weight", "price-weighted"


@pytest.fixture
def backfill(closes, tmp_path):
    def run(actions, aaa="", **market):
        prices = rows(MONDAY, **CLOSES, NEW=25) + rows(TUESDAY, AAA=aaa, NEW=30)
        actions = [f"{TUESDAY},{action}" for action in actions]
        return closes(write_market(tmp_path, **{"prices": prices, **market}, actions=actions))

    return run


@pytest.mark.parametrize(
    ("treatment", "actions", "aaa", "value", "divisor"),
    [
        (CAP, ["AAA,split,,2"], 55, 5100, 5),
        (FIXED, ["AAA,split,,2"], 55, 5100, 5),
        (PRICE, ["AAA,split,,2"], 55, 4550, 4.5),
        (CAP, ["AAA,split,,0.1"], "", 5000, 5),
        (CAP, ["AAA,stock_dividend,,0.25"], 88, 5100, 5),
        (PRICE, ["AAA,stock_dividend,,0.25"], 88, 4880, 4.8),
        (CAP, ["AAA,special_dividend,10"], 95, 4950, 4.9),
        (FIXED, ["AAA,capital_return,10"], "", 4900, 4.9),
        (CAP, ["AAA,special_dividend,0.5,,,,USD,20"], "", 4900, 4.9),
        (CAP, ["AAA,rights,,0.5,40"], 90, 5350, 5.2),
        (FIXED, ["AAA,rights,,0.5,40"], 90, 5125, 5),
        (PRICE, ["AAA,rights,,0.5,40"], 90, 4900, 4.8),
        (CAP, ["AAA,rights,,0.5,100"], 90, 4900, 5),
        (CAP, ["AAA,rights,,0.5,95", "AAA,special_dividend,5"], "", 4950, 4.95),
        (CAP, ["AAA,rights,,0.5,2,,USD,20"], 90, 5350, 5.2),
        (CAP, ["AAA,share_change,,1.5"], 110, 5650, 5.5),
        (FIXED, ["AAA,share_change,,1.5"], 110, 5100, 5),
        (PRICE, ["AAA,share_change,,1.5"], 110, 5100, 5),
        (CAP, ["AAA,spin_off,,0.5,24,NEW"], 88, 5030, 5),
        (FIXED, ["AAA,spin_off,,0.5,24,NEW"], 88, 5030, 5),
        (CAP, ["AAA,spin_off,,0.5,24,KID"], "", 5000, 5),
        (CAP, ["AAA,spin_off,,0.5,24,CCC"], "", 5000, 5),
        (PRICE, ["AAA,spin_off,,0.5,24,NEW"], "", 4880, 4.88),
        (CAP, ["BBB,merger,,0.4,,AAA"], 110, 4860, 4.6),
        (FIXED, ["BBB,merger,,0.4,,AAA"], 110, 3100, 3),
        (CAP, ["BBB,merger,,0.4,,NEW"], 110, 3100, 3),
        (CAP, ["BBB,replace,,,,NEW"], "", 5400, 5),
        (CAP, ["BBB,replace,,,,NEW", "NEW,split,,2"], "", 7800, 5),
        (PRICE, ["BBB,replace,,,,NEW"], "", 3030, 3.025),
        (CAP, ["BBB,delete"], 110, 3100, 3),
        (CAP, ["BBB,delete,,,0"], "", 3000, 5),
        (CAP, ["BBB,delete,,,25"], "", 3000, 3.75),
        (CAP, ["AAA,capitalisation,,0.25"], 88, 5100, 5),
        (CAP, ["AAA,reimbursement,10"], "", 4900, 4.9),
        (CAP, ["AAA,buyback,,0.9"], 110, 4990, 4.9),
        (CAP, ["AAA,conversion,,1.1"], 110, 5210, 5.1),
        (CAP, ["AAA,float_change,,0.5"], 110, 4550, 4.5),
        (FIXED, ["AAA,float_change,,0.5"], 110, 5100, 5),
        (CAP, ["AAA,exchange,,4"], 30, 5200, 5),
        (CAP, ["AAA,exchange,,1.5,100"], 110, 5650, 5.5),
        (FIXED, ["AAA,exchange,,4,20"], 22, 5100, 5),
        (PRICE, ["AAA,exchange,,4,20"], 22, 4220, 4.2),
        (CAP, ["BBB,merger,55"], 110, 3100, 3),
        (CAP, ["BBB,merger,30,0.2,,AAA"], 110, 3980, 3.8),
        (CAP, ["CCC,rename,,,,NEW"], "", 6000, 5),
        (PRICE, ["CCC,rename,,,,ZZZ"], "", 5000, 5),
        (CAP, ["CCC,rename,,,,NEW", "CCC,split,,0.5"], "", 4500, 5),
        (CAP, ["AAA,suspend"], 110, 5000, 5),
        (CAP, ["NEW,split,,2"], 110, 5100, 5),
        # n = 2 + 0.3 + 0.2 + 0.5, and the ex price is (100 − 4 + 0.5 × 48) / 3 = 40.
        (
            CAP,
            [
                *("AAA,split,,2", "AAA,stock_dividend,,0.3", "AAA,stock_dividend,,0.2"),
                *("AAA,rights,,0.5,48", "AAA,capital_return,4"),
            ],
            "",
            5200,
            5.2,
        ),
    ],
)
def test_action(backfill, treatment, actions, aaa, value, divisor):
    closes = backfill(actions, aaa, index=f'treatment = "{treatment}"')
    assert closes[TUESDAY, "IDX.PR.ARS"] == expect(value, divisor)


@pytest.mark.parametrize(
    ("reinvest", "returns", "value", "divisor"),
    [
        ("close", "PR", 4990, 5),
        ("close", "TR", 4990 + 100, 5),
        ("close", "NTR", 4990 + 90, 5),
        ("open", "PR", 4990, 5),
        ("open", "TR", 4990, 4.9),
        ("open", "NTR", 4990, 4.91),
        ("payer", "PR", 4990, 5),
        ("payer", "TR", 4990 + 100 / 90 * 99, 5),
        ("payer", "NTR", 4990 + 90 / 90 * 99, 5),
    ],
)
def test_a_regular_dividend(backfill, reinvest, returns, value, divisor):
    index = f'returns = ["PR", "TR", "NTR"]\nreinvest = "{reinvest}"'
    closes = backfill(["AAA,dividend,10"], 99, market="withholding = 0.1", index=index)
    assert closes[TUESDAY, f"IDX.{returns}.ARS"] == expect(value, divisor)


def test_cash_is_reinvested_across_the_basket_the_next_day(backfill):
    prices = rows(MONDAY, **CLOSES) + rows(TUESDAY, AAA=90) + rows(WEDNESDAY, BBB=55)
    closes = backfill(["AAA,dividend,10"], prices=prices, index='returns = ["TR"]')
    assert closes[WEDNESDAY, "IDX.TR.ARS"] == expect(5100, 4.9)


def test_new_holdings_count_that_days_actions_and_earn_its_dividends(backfill):
    holdings = rows(MONDAY, "IDX", **SHARES) + rows(TUESDAY, "IDX", AAA=50, NEW=60)
    actions = ["AAA,split,,2", "AAA,dividend,10"]
    closes = backfill(actions, holdings=holdings, index='returns = ["TR"]')
    # 50 at 45 and 60 at 25 are 3,750; the dividend is 5 a new share, or 250.
    assert closes[TUESDAY, "IDX.TR.ARS"] == expect(50 * 45 + 60 * 30 + 250, 4)


@pytest.mark.parametrize(
    "fx",
    [
        [f"{MONDAY},USDARS,800", f"{TUESDAY},USDARS,1000"],
        ["2024-05-04,ARSUSD,0.00125", f"{TUESDAY},ARSUSD,0.001"],
    ],
)
def test_a_second_currency_converts_a_dividend_at_the_rate_of_the_day_before(backfill, fx):
    index = 'base_divisor = 5\nreturns = ["TR"]\nreinvest = "open"\ncurrencies = ["USD"]'
    closes = backfill(["AAA,dividend,0.0125,,,,USD"], fx=fx, index=index)
    assert closes[MONDAY, "IDX.TR.USD"] == expect(5000 / 800, 5 / 800)
    assert closes[TUESDAY, "IDX.TR.USD"] == expect(4900 / 1000, 4.9 / 800)


def test_indices_with_different_treatments_each_stay_level_through_a_spin_off(backfill):
    more = f'[index.DOW]\nbase_date = {MONDAY}\nbase_value = 170\ntreatment = "{PRICE}"'
    holdings = rows(MONDAY, "IDX", **SHARES) + rows(MONDAY, "DOW", AAA=1, BBB=1, CCC=1)
    closes = backfill(["AAA,spin_off,,0.5,24,KID"], more=more, holdings=holdings)
    assert closes[TUESDAY, "IDX.PR.ARS"] == expect(5000, 5)
    assert closes[TUESDAY, "DOW.PR.ARS"] == expect(158, 158 / 170)


def test_a_date_that_is_no_trading_day_means_the_next_one(backfill):
    prices = rows(MONDAY, **CLOSES) + rows(WEDNESDAY, AAA=55)
    assert backfill(["AAA,split,,2"], prices=prices)[WEDNESDAY, "IDX.PR.ARS"] == expect(5100, 5)


def test_a_joiner_that_has_not_traded_since_its_split_joins_at_its_ex_price(backfill):
    prices = rows(MONDAY, **CLOSES, NEW=25) + rows(TUESDAY, AAA=100) + rows(WEDNESDAY, NEW=15)
    holdings = rows(MONDAY, "IDX", **SHARES) + rows(WEDNESDAY, "IDX", NEW=80)
    closes = backfill(["NEW,split,,2"], prices=prices, holdings=holdings)
    assert closes[WEDNESDAY, "IDX.PR.ARS"] == expect(1200, 1)


@pytest.mark.parametrize(
    ("close", "printed"), [("1.005", "1.01"), ("2.675", "2.68"), ("1.00499999", "1.00")]
)
def test_a_level_is_rounded_half_up_in_decimal(cli, tmp_path, close, printed):
    more = f"[index.ONE]\nbase_date = {MONDAY}\nbase_divisor = 1"
    write_market(tmp_path, more=more)
    append(tmp_path, "prices", rows(MONDAY, ONE=close))
    append(tmp_path, "holdings", rows(MONDAY, "ONE", ONE=1))
    assert read_csv(cli("backfill", tmp_path).out)[1]["level"] == printed


def test_the_order_of_rows_changes_no_digit(cli, tmp_path):
    chance, days = random.Random(1), (MONDAY, TUESDAY, WEDNESDAY)
    symbols = [f"S{number}" for number in range(30)]
    tables = {
        "prices": [f"{day},{s},{chance.uniform(90, 110)}" for day in days for s in symbols],
        "holdings": [f"{MONDAY},IDX,{s},{chance.uniform(1, 1e6)}" for s in symbols],
        "actions": [f"{TUESDAY},{s},dividend,{chance.random()}" for s in symbols * 2]
        + [f"{TUESDAY},S1,merger,,1.1,,S2", f"{TUESDAY},S2,replace,,,,S3"],
    }
    outputs = set()
    for _ in range(3):
        for lines in tables.values():
            chance.shuffle(lines)
        outputs.add(cli("backfill", write_market(tmp_path, index='returns = ["TR"]', **tables)).out)
    (output,) = outputs
    assert len(read_csv(output)) == 3
