"""Members in other currencies and on other exchanges, overnight."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from streamer.market.folder import read_market
from streamer.overnight.backfill import history, last_close
from tests.support.abroad import CLOSES, LISTINGS, MEP, write_abroad, write_listings
from tests.support.markets import (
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

PR, TR, NTR = (f"IDX.{kind}.ARS" for kind in ("PR", "TR", "NTR"))
ALL_RETURNS = 'returns = ["PR", "TR", "NTR"]'
QUIET = [f"{day},ZZZ,1" for day in (TUESDAY, WEDNESDAY, THURSDAY)]


def test_each_member_is_worth_its_price_times_the_rate(cli, closes, tmp_path):
    write_abroad(
        tmp_path,
        index='currencies = ["ARS", "USD"]',
        prices=rows(TUESDAY, AAA=110, NY=1.6, TK=190),
        fx=rows(TUESDAY, USDARS=1100, ARSJPY=0.19),
    )
    found = closes(tmp_path)
    assert found[TUESDAY, PR] == approx(((1100 + 3520 + 1000) / 5, 5))
    assert found[TUESDAY, "IDX.PR.USD"][0] == approx(1124 / 1.1)
    lines = [line.split() for line in cli("explain", tmp_path, PR, TUESDAY).out.splitlines()]
    assert ["NY", "62.63%", "1.5", "USD", "1.6", "USD", "+40.000000"] in lines
    assert ["USDARS", "rate", "+64.000000"] in lines
    assert ["ARSJPY", "rate", "+10.000000"] in lines
    basket = read_csv(cli("basket", tmp_path, PR).out)[:3]
    assert sum(float(r["quantity"]) * float(r["price"]) for r in basket) == approx(1124)


ACTIONS = [
    *("split ratio=3", "stock_dividend ratio=0.1", "share_change ratio=1.5", "delete"),
    *("special_dividend amount=0.25", "dividend amount=0.5", "rights ratio=0.5 price=1"),
    *("dividend amount=0.0002 currency=USD", "dividend amount=1 currency=JPY"),
    *("capital_return amount=2 currency=ARS", "rename target=NEW", "replace target=OUT"),
    *("merger target=BIG ratio=0.5", "spin_off target=KID ratio=0.5 price=0.4"),
    *("spin_off target=OUT ratio=0.00001", "spin_off target=BIG ratio=0.00001"),
]


@settings(max_examples=60, deadline=None)
@given(
    actions=st.dictionaries(st.sampled_from(sorted(CLOSES)), st.sampled_from(ACTIONS)),
    treatment=st.sampled_from(["market-cap", "fixed-weight", "price-weighted"]),
    reinvest=st.sampled_from(["close", "open", "payer"]),
    spin_offs=st.sampled_from(["at-zero", "at-price", "left-out"]),
    rebalances=st.booleans(),
)
def test_no_action_or_rebalance_moves_a_total_return_at_unchanged_rates(
    tmp_path_factory, actions, treatment, reinvest, spin_offs, rebalances
):
    folder = tmp_path_factory.getbasetemp() / "unmoved"
    keys = f'treatment = "{treatment}"\nreinvest = "{reinvest}"\nspin_offs = "{spin_offs}"'
    write_abroad(
        folder,
        index=f'{keys}\nreturns = ["TR"]\ncurrencies = ["ARS", "USD"]',
        prices=[*rows(MONDAY, OUT=7, BIG=30), *QUIET],
        holdings=rows(MONDAY, "IDX", AAA=10, NY=2, TK=1, BIG=5)
        + rows(WEDNESDAY, "IDX", BIG=1, OUT=3) * rebalances,
        listings={"OUT": "USD,,", "BIG": "JPY,,"},
    )
    named = (
        f"{TUESDAY} {s} {a.replace('NEW', s + '2').replace('KID', s + 'K')}"
        for s, a in actions.items()
    )
    write_actions(folder, *named)
    for _, _, closed in history(read_market(folder)):
        assert [*closed.levels().values()] == approx([1000, 1000], rel=1e-12)


@pytest.mark.parametrize(
    ("action", "pesos"),
    [
        ("NY dividend amount=0.1", 200),
        ("NY dividend amount=0.1 currency=USD fx_rate=7", 200),
        ("NY dividend amount=100 currency=ARS", 200),
        ("NY dividend amount=20 currency=JPY", 200),
        ("NY dividend amount=20 currency=JPY fx_rate=0.01", 400),
        ("TK dividend amount=0.1 currency=USD", 100),
    ],
)
def test_a_dividend_is_converted_at_the_previous_close(closes, tmp_path, action, pesos):
    """The dollar rises a tenth on the ex-date, when nothing trades."""
    write_abroad(tmp_path, index=ALL_RETURNS, prices=QUIET, fx=rows(TUESDAY, USDARS=1100))
    write_actions(tmp_path, f"{TUESDAY} {action}")
    found, lost = closes(tmp_path), pesos * (1.1 if action.startswith("NY") else 1)
    assert found[TUESDAY, PR][0] == approx((5300 - lost) / 5)
    assert found[TUESDAY, TR][0] == approx((5300 - lost + pesos) / 5)


@pytest.mark.parametrize("reinvest", ["close", "open", "payer"])
def test_tax_goes_by_domicile(closes, tmp_path, reinvest):
    rates = (
        '[{ rate = 0.07 }, { domicile = "US", rate = 0.3 }, '
        '{ domicile = "JP", from = 2025-01-01, rate = 0.15 }]'
    )
    index = f'{ALL_RETURNS}\nreinvest = "{reinvest}"'
    write_abroad(tmp_path, f"withholding = {rates}", index=index, prices=QUIET)
    paid = ("AAA dividend amount=10", "NY dividend amount=0.1", "TK dividend amount=10")
    write_actions(tmp_path, *(f"{TUESDAY} {action}" for action in paid))
    tax = Fraction(7, 100) * 150 + Fraction(3, 10) * 200
    level = 1000 * 4650 / (4650 + tax) if reinvest == "open" else (5000 - tax) / 5
    assert closes(tmp_path)[THURSDAY, NTR][0] == approx(float(level))
    if reinvest == "payer":
        shares = last_close(read_market(tmp_path)).baskets["IDX.NTR"].shares
        assert shares["NY"] == approx(2 + 0.7 * 0.2 / 1.4)


def test_a_late_dividend_has_the_rate_and_the_tax_of_its_ex_date(closes, tmp_path):
    tax = 'withholding = [{ domicile = "US", rate = 0.3 }]'
    write_abroad(tmp_path, tax, index=ALL_RETURNS, prices=QUIET, fx=rows(TUESDAY, USDARS=1100))
    write_actions(tmp_path, f"{TUESDAY} NY dividend amount=0.1 announced={WEDNESDAY}")
    found = closes(tmp_path)
    assert [found[THURSDAY, name][0] for name in (PR, TR, NTR)] == approx([1060, 1100, 1088])


def test_closes_abroad_make_no_trading_day_and_count_at_the_next(cli, closes, tmp_path):
    """Buenos Aires is shut on 20 and 21 June, and New York on the 19th."""
    write_abroad(
        tmp_path,
        base="2024-06-18",
        prices=[
            *rows("2024-06-19", AAA=110),
            *rows("2024-06-20", NY=9, TK=210),
            *rows("2024-06-21", NY=1.6),
            *rows("2024-06-24", AAA=110, TK=220),
            *rows("2024-06-25", NY=0.9),
        ],
    )
    write_actions(tmp_path, "2024-06-24 NY split ratio=2")
    levels = {day: level for (day, _), (level, _) in closes(tmp_path).items()}
    assert levels == approx({"2024-06-18": 1000, "2024-06-19": 1020, "2024-06-24": 1080})
    assert "skipped" not in cli("check", tmp_path).out


def test_with_no_security_at_home_the_calendar_gives_the_days(closes, tmp_path):
    days = ["2024-06-18", "2024-06-20", "2024-06-24"]
    prices = [f"{day},NY,{price}" for day, price in zip(days, (100, 101, 102), strict=True)]
    write_market(tmp_path, base=days[0], prices=prices, holdings=rows(days[0], "IDX", NY=1))
    write_listings(tmp_path, {"NY": ",xnys,"})
    levels = {day[-2:]: level for (day, _), (level, _) in closes(tmp_path).items()}
    assert levels == {"18": 1000, "19": 1000, "24": 1020}


def test_a_review_measures_and_caps_in_the_currency_of_the_market(cli, tmp_path):
    (write_abroad(tmp_path, index='methodology = "m.toml"', holdings=[]) / "m.toml").write_text(
        'title = "T"\n[[version]]\nreviews = []\nweights = { measure = "market_cap", cap = 0.5 }\n'
        'selection = [{ rule = "minimum", measure = "mdvt_1m", at_least = 1000 }]'
    )
    lines = [f"{MONDAY},{symbol},{close},10" for symbol, close in (CLOSES | {"LOW": 99}).items()]
    (tmp_path / "prices.csv").write_text("\n".join(["date,symbol,close,volume", *lines]))
    (tmp_path / "securities.csv").write_text(
        "date,symbol,shares,price_currency\n"
        + "".join(f"{MONDAY},{row}\n" for row in ("AAA,30,", "NY,4,USD", "TK,1,JPY", "LOW,9,"))
    )
    table = read_csv(cli("review", tmp_path, "IDX", "--effective", MONDAY).out)
    assert {row["symbol"]: (float(row["weight"]), float(row["shares"])) for row in table} == {
        "NY": approx((0.5, 5000 / 1500)),
        "AAA": approx((0.375, 37.5)),
        "TK": approx((0.125, 1.25)),
    }


@pytest.mark.parametrize(
    ("listings", "cause"),
    [
        ({"NY": "EUR,,"}, "fx.csv: NY is priced in EUR, and there is no EURARS rate"),
        ({"NY": "US$,,"}, "price_currency 'US$' is not a code"),
        ({"NY": "GBp,,"}, "GBp is a hundredth"),
        ({"NY": "USD,XNYZ,"}, "line 2: unknown calendar 'XNYZ'"),
        ({"NY": "USD,,\n2024-01-02,NY,EUR,,"}, "line 3: NY has the price_currency USD on line 2"),
        ({"NY": "USD,,"}, "NY has no domicile"),
    ],
)
def test_mistakes_in_a_listing(cli, tmp_path, listings, cause):
    tax = 'withholding = [{ domicile = "US", rate = 0.3 }]'
    write_abroad(tmp_path, tax, index=ALL_RETURNS, prices=QUIET, listings=listings)
    write_actions(tmp_path, f"{TUESDAY} NY dividend amount=0.1")
    result = cli("backfill", tmp_path)
    assert (result.code, cause in result.err) == (2, True), result.err


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("NY,", "NYY,", "NYY has no close"),
        ("price_currency", "currency", "NY is taken to be priced in ARS"),
    ],
)
def test_check_names_a_currency_that_has_no_effect(cli, tmp_path, old, new, warning):
    path = write_abroad(tmp_path) / "securities.csv"
    assert cli("check", tmp_path).out == ""
    path.write_text(path.read_text().replace(old, new))
    assert f"line 2: {warning}" in cli("check", tmp_path).out


def test_a_listing_holds_before_its_row_and_through_a_rename(closes, tmp_path):
    write_abroad(tmp_path, prices=[*QUIET, f"{THURSDAY},NEW,3"])
    write_actions(tmp_path, f"{TUESDAY} NY rename target=NEW")
    write_listings(tmp_path, {"TK": LISTINGS["TK"]})
    append(tmp_path, "securities", [f"{THURSDAY},NEW,USD,XNYS,"])
    assert closes(tmp_path)[THURSDAY, PR] == approx((1600, 5))


def test_an_implied_rate_is_the_median_of_its_pairs_unless_a_rate_is_given(closes, tmp_path):
    pairs = (
        '{ local = "AL30", foreign = "AL30D" }, { local = "AAA", foreign = "ADR", ratio = 10 }, '
        f'{{ local = "GD30", foreign = "GD30D", from = {TUESDAY} }}'
    )
    write_abroad(
        tmp_path,
        index='currencies = ["MEP"]',
        more=f"[implied.MEPARS]\npairs = [{pairs}]",
        prices=[
            *rows(MONDAY, AL30=60_000, AL30D=50, ADR=1, GD30=90_000, GD30D=60),
            *rows(TUESDAY, AL30D=48),
            *rows(WEDNESDAY, AL30D=40),
            *rows(THURSDAY, ZZZ=1),
            *rows("2024-05-10", GD30D=100),
        ],
        fx=rows(WEDNESDAY, MEPARS=2200),
    )
    write_actions(tmp_path, "2024-05-10 AAA suspend")
    rates = [1100, 1250, 2200, 2200, (1500 + 900) / 2]
    assert [level for level, _ in closes(tmp_path).values()] == approx([1.1e6 / r for r in rates])


def test_an_implied_rate_serves_for_members_actions_and_reviews(cli, closes, tmp_path):
    legs = [*rows(MONDAY, AL30=60_000, AL30D=60), *rows(TUESDAY, AL30=66_000), *QUIET]
    more = f'{MEP}[index.EW]\nmethodology = "equal-weight"\nbase_date = {TUESDAY}\nbase_value = 1'
    write_abroad(tmp_path, index=ALL_RETURNS, more=more, prices=legs, listings={"NY": "MEP,,"})
    append(tmp_path, "prices", rows(TUESDAY, NY=1.5))
    write_actions(tmp_path, f"{THURSDAY} TK dividend amount=0.1 currency=MEP")
    found = closes(tmp_path)
    assert (found[TUESDAY, PR][0], found[THURSDAY, PR][0]) == approx((1060, 1060 - 22))
    table = read_csv(cli("review", tmp_path, "EW", "--effective", TUESDAY, "--all").out)
    by_symbol = {row["symbol"]: row for row in table}
    assert float(by_symbol["NY"]["price"]) == approx(1650)
    assert by_symbol["AL30D"]["rule"] == "a foreign leg of MEPARS, with no price_currency"


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (MEP.replace("MEPARS", "MEP"), "three capitals and then ARS"),
        (MEP.replace('"AL30D"', '"AL30X"'), "no closes by then for both legs"),
        (MEP.replace('"AL30D"', '"AL30"'), "must be two securities"),
        (MEP.replace('"AL30"', '"NY"'), "NY is priced in USD, so it is not the local leg"),
        (MEP.replace('"AL30D"', '"AAA"'), "AAA is a foreign leg of MEPARS and a member too"),
        (MEP + MEP.replace("MEPARS", "JPYARS"), "fx.csv quotes it the other way round"),
    ],
)
def test_mistakes_in_an_implied_rate(cli, tmp_path, more, cause):
    prices = [*rows(MONDAY, AL30=60_000, AL30D=60), *QUIET]
    write_abroad(tmp_path, index='currencies = ["MEP"]', more=more, prices=prices)
    result = cli("backfill", tmp_path)
    assert (result.code, cause in result.err) == (2, True), result.err


@pytest.mark.parametrize(
    ("first", "second", "close", "price_return"),
    [
        ("split ratio=10", "dividend amount=0.01", 0.14, 960),
        ("dividend amount=0.1", "split ratio=10", 0.14, 960),
        ("split ratio=2", "split ratio=3", 0.25, 1000),
        ("split ratio=2", "stock_dividend ratio=0.5", 0.5, 1000),
        ("split ratio=2", "rights ratio=1 price=0.25", 0.5, 1000),
        ("split ratio=2", "spin_off target=KID ratio=1", 0.5, 1000),
    ],
)
def test_actions_on_two_days_of_the_markets_holiday_come_in_turn(
    closes, tmp_path, first, second, close, price_return
):
    """Buenos Aires is shut from 28 March to 2 April. NY closes at its ex price."""
    day = "2024-04-03"
    prices = rows(day, **CLOSES | {"NY": close}, KID=0.25)
    write_abroad(tmp_path, base="2024-03-27", index=ALL_RETURNS, prices=prices)
    write_actions(tmp_path, f"2024-04-01 NY {first}", f"2024-04-02 NY {second}")
    found = closes(tmp_path)
    assert (found[day, PR][0], found[day, TR][0]) == approx((price_return, 1000))
