"""IDX has 10 AAA at 100, 40 BBB at 50 and 100 CCC at 20, over a divisor of 5."""

import pytest
from pytest import approx

from streamer.market.folder import read_market
from streamer.overnight.backfill import last_close
from tests.support.markets import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, rows, write_market
from tests.support.universe import weekdays

PR, TR = "IDX.PR.ARS", "IDX.TR.ARS"
NO_REVIEWS = 'title = "T"\n{}\n[[version]]\nreviews = []\nweights = {{ measure = "equal" }}\n'


def shares(folder):
    return last_close(read_market(folder)).baskets["IDX"].shares


def with_methodology(folder, versions, defaults=""):
    (folder / "m.toml").write_text(NO_REVIEWS.format(defaults) + versions)
    return 'methodology = "m.toml"'


@pytest.mark.parametrize(
    ("index", "actions", "held", "divisor"),
    [
        # The ex price is 100 / 1.25 = 80.
        (
            'treatments = { stock_dividend = "price-weighted" }',
            ["stock_dividend ratio=0.25"],
            10,
            4.8,
        ),
        # Of n = 2.5, only the split's 2 are taken, at 40.
        (
            'treatments = { stock_dividend = "price-weighted" }',
            ["stock_dividend ratio=0.5", "split ratio=2"],
            20,
            4.8,
        ),
        (
            'treatments = { stock_dividend = "price-weighted" }\nsplit_from = 1',
            ["stock_dividend ratio=1"],
            20,
            5,
        ),
        # The ex price is 80, and the holding keeps its 1,000.
        ('treatments = { rights = "fixed-weight" }', ["rights ratio=1 price=60"], 12.5, 5),
        (
            'treatment = "fixed-weight"\ntreatments = { buyback = "market-cap" }',
            ["buyback ratio=0.5", "share_change ratio=3"],
            5,
            4.5,
        ),
        ("", ["rights ratio=0.5 price=130"], 10, 5),
        # 15 shares at (100 + 65) / 1.5 = 110.
        ('rights = "always"', ["rights ratio=0.5 price=130"], 15, 5.65),
        ('float_changes = "ignored"', ["float_change ratio=2"], 10, 5),
        ('float_changes = "banded"', ["float_change old_float=0.41 float=0.44"], 10, 5),
        ('float_changes = "banded"', ["float_change old_float=0.39 float=0.46"], 12.5, 5.25),
        ('float_changes = "banded"', ["float_change old_float=0.1 float=0.12"], 12, 5.2),
        ('float_changes = "banded"', ["float_change old_float=0.1 float=0.04"], None, 4),
        ('share_changes = "quarterly"', ["share_change ratio=3"], 10, 5),
        ('spin_offs = "left-out"', ["spin_off ratio=0.5 price=40 target=KID"], 10, 4.8),
    ],
)
def test_each_rule(backfill_with, tmp_path, index, actions, held, divisor):
    found = backfill_with(*(f"{TUESDAY} AAA {action}" for action in actions), index=index)
    assert found[THURSDAY, PR] == approx((1000, divisor))
    assert shares(tmp_path).get("AAA") == (held and approx(held))
    assert "KID" not in shares(tmp_path)


def test_two_indices_carry_one_security_each_at_its_own_ex_price(backfill_with):
    found = backfill_with(
        f"{TUESDAY} AAA rights ratio=0.5 price=130",
        index='rights = "always"',
        more=f"[index.B]\nbase_date = {MONDAY}\nbase_value = 100",
        holdings=rows(MONDAY, "IDX", AAA=10) + rows(MONDAY, "B", AAA=1),
        moves=rows(WEDNESDAY, AAA=121),
    )
    assert [found[day, PR][0] for day in (TUESDAY, WEDNESDAY)] == approx([1000, 1100])
    assert [found[day, "B.PR.ARS"][0] for day in (TUESDAY, WEDNESDAY)] == approx([100, 121])


def test_a_spin_off_stands_at_its_price_until_it_trades(backfill_with):
    found = backfill_with(
        f"{TUESDAY} AAA spin_off ratio=0.5 price=40 target=KID",
        index='spin_offs = "at-price"',
        moves=[*rows(WEDNESDAY, AAA=80), *rows(THURSDAY, KID=30)],
    )
    assert [found[day, PR] for day in (TUESDAY, WEDNESDAY)] == [(1000, 5)] * 2
    assert found[THURSDAY, PR] == approx((990, 5))


@pytest.mark.parametrize(("amounts", "level"), [([1.99], 996.02), ([2], 1000), ([1.5, 0.5], 1000)])
def test_a_large_dividend_is_special(backfill_with, amounts, level):
    paid = (f"{TUESDAY} AAA dividend amount={amount}" for amount in amounts)
    found = backfill_with(*paid, index='special_from = 0.02\nreturns = ["PR", "TR"]')
    assert (found[TUESDAY, PR][0], found[TUESDAY, TR][0]) == approx((level, 1000))


@pytest.mark.parametrize(
    ("index", "held"),
    [
        ("", 10),
        ('merger_shares = "issued"', 13),
        ('merger_shares = "issued"\ndefer_below = 0.5', 10),
    ],
)
def test_a_member_issues_shares_for_an_outsider(backfill_with, tmp_path, index, held):
    securities = [f"{MONDAY},AAA,,,,,1000,", f"{MONDAY},ZZZ,,,,,600,"]
    backfill_with(f"{TUESDAY} ZZZ merger ratio=0.5 target=AAA", index=index, securities=securities)
    assert shares(tmp_path)["AAA"] == approx(held)


@pytest.mark.parametrize(("resumed", "divisor"), [("2024-05-14", 5), ("2024-05-15", 4)])
def test_a_member_leaves_at_its_close_after_five_days_of_suspension(
    backfill_with, resumed, divisor
):
    found = backfill_with(
        f"{TUESDAY} AAA suspend",
        f"{resumed} AAA resume",
        index="suspension_trading_days = 5",
        days=weekdays(TUESDAY, "2024-05-16"),
    )
    assert (found["2024-05-13", PR], found["2024-05-14", PR]) == ((1000, 5), (1000, divisor))


@pytest.mark.parametrize(
    ("methodology", "level"),
    [("rofex20", 1000), ("irt-compmx", 1000), ("ipc-largecap", 1000), ("sp-merval", 800)],
)
def test_only_s_and_p_writes_a_suspended_member_off(
    cli, backfill_with, tmp_path, methodology, level
):
    reviews = ("2023-12-12", "2023-12-18", "2024-01-01", "2024-03-04")

    def basket(day):
        return rows(day, "IDX", AAA=10, BBB=40, CCC=100)

    found = backfill_with(
        "2023-12-13 AAA suspend",
        base="2023-12-12",
        days=weekdays("2023-12-13", "2024-03-19"),
        index=f'methodology = "{methodology}"\nreturns = ["PR"]',
        holdings=[
            *(line for day in reviews for line in basket(day)),
            *(rows("2024-03-18", "IDX", BBB=40, CCC=100) if level < 1000 else []),
        ],
    )
    assert found["2024-03-19", PR][0] == approx(level)
    assert ("writes AAA off at zero" in "".join(cli("check", tmp_path)[1:])) == (level < 1000)


@pytest.mark.parametrize(
    ("defaults", "index", "held"),
    [
        ("", "", {"AAA": 20, "BBB": 40, "CCC": 100}),
        ('[defaults]\ntreatment = "price-weighted"', "", {"AAA": 10, "BBB": 40, "CCC": 100}),
        ("", 'treatments = { split = "market-cap" }', {"AAA": 20, "BBB": 80, "CCC": 200}),
    ],
)
def test_upkeep_is_dated_and_inherited(backfill_with, tmp_path, defaults, index, held):
    versions = (
        f'[[version]]\nfrom = {WEDNESDAY}\nupkeep.treatments.split = "price-weighted"\n'
        f'[[version]]\nfrom = {THURSDAY}\nupkeep.treatments.rights = "fixed-weight"\n'
    )
    backfill_with(
        f"{TUESDAY} AAA split ratio=2",
        f"{WEDNESDAY} BBB split ratio=2",
        f"{THURSDAY} CCC split ratio=2",
        index=f"{with_methodology(tmp_path, versions, defaults)}\n{index}",
    )
    assert shares(tmp_path) == held


def test_the_general_changes_its_upkeep_after_11_january_2019(closes, backfill_with, tmp_path):
    """AAA pays a fifth of its price twice, and doubles after each."""
    found = backfill_with(
        "2019-01-10 AAA dividend amount=20",
        "2019-01-14 AAA dividend amount=32",
        base="2019-01-09",
        days=weekdays("2019-01-10", "2019-03-19"),
        moves=["2019-01-11,AAA,160", "2019-01-15,AAA,256"],
        index='methodology = "sp-byma-general"',
        holdings=[*rows("2019-01-09", "IDX", AAA=10, BBB=80), "2019-03-18,IDX,BBB,1"],
    )
    # The first buys 2.5 AAA. The second, of 400, is spread over a basket of 5,600.
    assert found["2019-01-11", TR][0] == approx(1200)
    assert found["2019-01-15", TR][0] == approx(1200 * 7200 / 5600)
    assert [*last_close(read_market(tmp_path)).baskets] == ["IDX"]


@pytest.mark.parametrize(
    ("versions", "index", "cause"),
    [
        (
            "upkeep.reinvst = 1",
            "",
            "m.toml, line 6: unknown key 'reinvst'; did you mean 'reinvest'",
        ),
        ("", 'treatments = { splt = "market-cap" }', "unknown key 'splt'; did you mean 'split'"),
        ("", 'spin_offs = "zero"', "'zero' is not known"),
    ],
)
def test_mistakes_in_upkeep(cli, tmp_path, versions, index, cause):
    write_market(tmp_path, index=f"{with_methodology(tmp_path, versions)}\n{index}")
    result = cli("backfill", tmp_path)
    assert (result.code, cause in result.err) == (2, True), result.err
