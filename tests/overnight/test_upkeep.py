"""Events that span days, on the same basket: 10 AAA at 100, 40 BBB at 50, 100 CCC at 20."""

import pytest

from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    rows,
    write_actions,
    write_market,
)
from tests.support.reference import expect

THIRD_FRIDAY, UPDATE = "2024-06-21", "2024-06-24"
ALL_RETURNS = 'returns = ["PR", "TR", "NTR"]'


@pytest.fixture
def run(closes, tmp_path):
    """Backfill with the actions given. Days with no prices of their own see no trade."""

    def backfill(*actions, days=(TUESDAY, WEDNESDAY, THURSDAY), moves=(), base=MONDAY, **market):
        prices = [*rows(base, **CLOSES), *(f"{day},ZZZ,1" for day in days), *moves]
        write_actions(write_market(tmp_path, base=base, prices=prices, **market), *actions)
        return closes(tmp_path)

    return backfill


def divisors(closes, series="IDX.PR.ARS"):
    return [divisor for (_, name), (_, divisor) in closes.items() if name == series]


def test_a_premium_is_over_par(run):
    """ROFEX's equation 10: (100 + 0.5 × (1 + 39)) / 1.5 = 80."""
    for terms in ("premium=39", "premium=3 par=10"):
        assert run(f"{TUESDAY} AAA rights ratio=0.5 {terms}")[TUESDAY, "IDX.PR.ARS"] == expect(
            5200, 5.2
        )


def test_a_new_count_is_set_against_the_count_that_earlier_actions_left(run):
    closes = run(
        f"{TUESDAY} AAA split shares=2000",
        f"{WEDNESDAY} AAA buyback shares=1600",
        f"{THURSDAY} AAA float_change float=0.25",
        f"{THURSDAY} BBB stock_dividend shares=150 old_shares=100",
        securities=[f"{MONDAY},AAA,,,,,1000,0.5"],
        moves=rows(THURSDAY, BBB=40),
    )
    assert divisors(closes) == pytest.approx([5, 5, 4.8, 4.4])
    assert closes[THURSDAY, "IDX.PR.ARS"] == expect(400 + 60 * 40 + 2000, 4.4)


def test_small_share_changes_wait_for_the_quarterly_update_unless_they_add_up(run):
    closes = run(
        f"{TUESDAY} AAA share_change ratio=1.04",
        f"{TUESDAY} BBB buyback ratio=0.97",
        f"{WEDNESDAY} BBB buyback ratio=0.97",
        f"{THURSDAY} CCC conversion ratio=1.05",
        days=(TUESDAY, WEDNESDAY, THURSDAY, THIRD_FRIDAY, UPDATE),
        index="defer_below = 0.05",
    )
    after_bbb = 3 + 2 * 0.97**2
    expected = [5, 5, after_bbb, after_bbb + 0.1, after_bbb + 0.1, after_bbb + 0.14]
    assert divisors(closes) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("actions", "index", "level"),
    [
        (["2024-04-01 BBB suspend"], "", 600),  # 60 days by the check of 31 May
        (["2024-04-02 BBB suspend"], "", 1000),
        (["2024-04-01 BBB suspend"], "suspension_days = 0", 1000),
        (["2024-04-01 BBB suspend", f"{THIRD_FRIDAY} BBB resume"], "", 1080),
    ],
)
def test_a_long_suspension_ends_at_zero_in_the_quarterly_update(run, actions, index, level):
    days, moves = (THIRD_FRIDAY, UPDATE), rows("2024-05-31", BBB=55) + rows(THIRD_FRIDAY, BBB=60)
    closes = run(*actions, base="2024-03-25", days=days, moves=moves, index=index)
    assert closes["2024-05-31", "IDX.PR.ARS"] == expect(5000, 5)
    assert closes[UPDATE, "IDX.PR.ARS"] == expect(5 * level, 5)


def test_withholding_follows_the_ex_date(run):
    market = f"withholding = [{{ rate = 0.1 }}, {{ from = {WEDNESDAY}, rate = 0.35 }}]"
    actions = f"{TUESDAY} AAA dividend amount=10", f"{WEDNESDAY} BBB dividend amount=5"
    closes = run(*actions, market=market, index='returns = ["NTR"]')
    assert closes[TUESDAY, "IDX.NTR.ARS"][0] == 998
    assert closes[WEDNESDAY, "IDX.NTR.ARS"][0] == pytest.approx(998 * (4700 + 130) / 4900)


def test_the_last_announcement_of_an_id_stands(run):
    closes = run(
        f"{WEDNESDAY} AAA special_dividend amount=20 id=a announced={TUESDAY}",
        f"{TUESDAY} AAA special_dividend amount=10 id=a announced={MONDAY}",
        f"{THURSDAY} BBB dividend amount=5 id=b",
        f"{THURSDAY} BBB dividend id=b announced={WEDNESDAY} status=cancelled",
        f"{TUESDAY} CCC delete status=cancelled",
    )
    assert divisors(closes) == pytest.approx([5, 5, 4.8, 4.8])
    assert closes[THURSDAY, "IDX.PR.ARS"][0] == 1000


@pytest.mark.parametrize("reinvest", ["close", "open", "payer"])
def test_a_late_dividend_is_booked_forward_in_the_points_of_its_ex_date(run, reinvest):
    """S&P: points = amount × shares / divisor, all of the ex-date; TR = TR × (PR + points) / PR."""
    closes = run(
        f"{TUESDAY} AAA dividend amount=10 announced={WEDNESDAY}",
        f"{WEDNESDAY} AAA split ratio=2",
        f"{WEDNESDAY} BBB delete",
        market="withholding = 0.1",
        index=f'{ALL_RETURNS}\nreinvest = "{reinvest}"',
    )
    levels = [
        closes[day, f"IDX.{kind}.ARS"][0]
        for day in (WEDNESDAY, THURSDAY)
        for kind in ("PR", "TR", "NTR")
    ]
    assert levels == [1000, 1000, 1000, 1000, 1020, 1018]


@pytest.mark.parametrize(("change", "points"), [("amount=0.015", 10), ("status=cancelled", -20)])
def test_a_correction_books_the_difference_at_the_rate_of_the_ex_date(run, change, points):
    closes = run(
        f"{TUESDAY} AAA dividend amount=0.01 currency=USD id=a status=estimated",
        f"{TUESDAY} AAA dividend {change} currency=USD id=a announced={WEDNESDAY}",
        fx=rows(MONDAY, USDARS=1000) + rows(WEDNESDAY, USDARS=2000),
        index='returns = ["TR"]\ncurrencies = ["ARS", "USD"]',
    )
    assert closes[TUESDAY, "IDX.TR.ARS"][0] == closes[WEDNESDAY, "IDX.TR.ARS"][0] == 1000
    assert closes[THURSDAY, "IDX.TR.ARS"][0] == pytest.approx(1000 * (980 + points) / 980)
    assert closes[THURSDAY, "IDX.TR.USD"][0] == pytest.approx(500 * (980 + points) / 980)


def sectors(**codes):
    table = '[index.{}]\nbase_date = {}\nbase_value = 100\nparent = "IDX"\ngics = ["{}"]\n'
    return "".join(table.format(name, MONDAY, code) for name, code in codes.items())


def test_a_member_moves_between_sector_indices_with_its_gics_code(run):
    codes = {"AAA": "10102010", "BBB": "10102020", "CCC": "55101010"}
    securities = [f"{MONDAY},{symbol},,,,{code},," for symbol, code in codes.items()]
    closes = run(
        f"{TUESDAY} CCC spin_off ratio=0.1 target=KID",
        securities=[*securities, f"{WEDNESDAY},BBB,,,,55102010,,", f"{THURSDAY},AAA,,,,35101010,,"],
        moves=rows(TUESDAY, AAA=130, CCC=19, KID=10)
        + rows(WEDNESDAY, BBB=60)
        + rows(THURSDAY, AAA=143),
        more=sectors(ENERGY=10, HEALTH=35, UTILITIES=55),
    )
    levels = {
        name: [level for (_, series), (level, _) in closes.items() if series.startswith(name)]
        for name in ("ENERGY", "HEALTH", "UTILITIES")
    }
    assert levels == {
        "ENERGY": [100, 110, 110, 110],  # empty from Thursday, and so level
        "HEALTH": [100, 100, 100, 110],  # empty until then
        "UTILITIES": [100, 100, 110, 110],
    }


def test_a_sector_index_names_the_member_that_has_no_gics(cli, tmp_path):
    write_market(tmp_path, more=sectors(ENERGY=10))
    append(tmp_path, "securities", [f"{MONDAY},AAA,,,,10,,", f"{MONDAY},BBB,BBB,,,,,"])
    assert (
        "line 3: BBB has no gics on 2024-05-06, which the sector index ENERGY needs"
        in cli("backfill", tmp_path).err
    )


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        (["AAA split shares=20"], "no shares for AAA before"),
        (["AAA split shares=20 ratio=2"], "not both"),
        (["AAA buyback ratio=1.1"], "must lower the share count"),
        (["AAA rights shares=5 old_shares=10 price=1"], "must raise the share count"),
        (["AAA float_change float=40"], "not a fraction"),
        (["AAA rename target=BBB"], "already a member"),
        (["AAA delete", "AAA delete status=cancelled"], "give both the same id"),
        (
            [
                "AAA dividend amount=1 id=a",
                f"AAA special_dividend amount=1 id=a announced={WEDNESDAY}",
            ],
            "cannot change type",
        ),
        (["AAA delete status=withdrawn"], "unknown status"),
        (["AAA delete id=a", "BBB delete id=a"], "needs a later announced date"),
    ],
)
def test_a_bad_action(cli, tmp_path, actions, cause):
    write_market(tmp_path, prices=rows(MONDAY, **CLOSES) + rows(TUESDAY, AAA=100))
    write_actions(tmp_path, *(f"{TUESDAY} {action}" for action in actions))
    result = cli("backfill", tmp_path)
    assert result.code == 2
    assert f"actions.csv, line {len(actions) + 1}: " in result.err
    assert cause in result.err


def test_a_company_spun_off_into_another_sector_moves_there_once_it_has_a_price(run):
    securities = [f"{MONDAY},{symbol},,,,10,," for symbol in CLOSES] + [f"{TUESDAY},KID,,,,40,,"]
    closes = run(
        f"{TUESDAY} AAA spin_off ratio=1 target=KID",
        securities=securities,
        moves=rows(TUESDAY, AAA=80, KID=20) + rows(WEDNESDAY, KID=22),
        more=sectors(ENERGY=10, BANKS=40),
    )
    assert [closes[WEDNESDAY, f"{name}.PR.ARS"][0] for name in ("ENERGY", "BANKS")] == [100, 110]
