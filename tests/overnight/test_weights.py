"""Baskets of weights through the night, against exact arithmetic."""

import tempfile
from datetime import date
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from streamer import api
from streamer.market.folder import read_market
from streamer.overnight.backfill import history
from tests.support.markets import CLOSES, MONDAY, read_csv, rows, write_actions, write_market
from tests.support.weights import WEIGHTS, write_weights

# The third day is the first of June, and so that of a monthly reset.
DAYS = BASE, MAY_END, JUNE, NEXT = "2024-05-30", "2024-05-31", "2024-06-03", "2024-06-04"
MOVED = {"AAA": 120, "BBB": 40, "CCC": 22}  # which takes the index to 1060
MONTHLY = 'reset = "monthly"'


@pytest.fixture
def days(tmp_path):
    """The open and the close of each day. `lists` come after the first."""

    def run(*actions, index="", lists=(), later=(), **tables):
        prices = rows(BASE, **CLOSES) + rows(MAY_END, **MOVED, NEW=8)
        prices += [*(f"{day},ZZZ,1" for day in (JUNE, NEXT)), *later]
        write_market(tmp_path, index=index, base=BASE, prices=prices, **tables)
        write_actions(write_weights(tmp_path, (BASE, WEIGHTS), *lists), *actions)
        return {str(day.closed.day): day for day in history(read_market(tmp_path))}

    return run


def weights(portfolio, basket="IDX"):
    values = portfolio.baskets[basket].member_values(portfolio.prices)
    return {symbol: value / sum(values.values()) for symbol, value in values.items()}


def level(portfolio):
    return portfolio.levels()["IDX.PR.ARS"]


def test_the_first_basket_has_its_weights_at_the_base_close_and_then_drifts(days):
    found = days()
    assert found[BASE].closed.baskets["IDX"].shares == {"AAA": 5, "BBB": 6, "CCC": 10}
    assert found[NEXT].closed.baskets["IDX"].shares == {"AAA": 5, "BBB": 6, "CCC": 10}
    assert (level(found[NEXT].closed), found[NEXT].closed.series[0].divisor) == (1060, 1)


def test_a_first_list_may_be_older_than_a_split_but_not_than_a_rename(cli, tmp_path):
    write_weights(write_market(tmp_path), ("2024-05-02", WEIGHTS))
    write_actions(tmp_path, f"{MONDAY} AAA split ratio=2")
    assert cli("backfill", tmp_path).code == 0
    write_actions(tmp_path, f"{MONDAY} AAA rename target=NEW")
    assert "this rename falls between" in cli("backfill", tmp_path).err


ACTIONS = st.sampled_from(
    [
        None,
        ("split", 2),
        ("split", Fraction(1, 5)),
        ("stock_dividend", Fraction(1, 4)),
        ("dividend", 1),
        ("special_dividend", 2),
        ("rights", Fraction(1, 2)),
    ]
)
PRICES = st.fixed_dictionaries(dict.fromkeys(CLOSES, st.integers(10, 500)))
LISTS = st.lists(st.integers(0, 100), min_size=2, max_size=2).map(
    lambda cuts: dict(zip(CLOSES, (min(cuts), max(cuts) - min(cuts), 100 - max(cuts)), strict=True))
)


def exact_night(close, action):
    """The ex price, and the regular dividend on a share. Rights are at 5."""
    kind, term = action or ("split", 1)
    if kind in ("dividend", "special_dividend"):
        return Fraction(close - term), term * (kind == "dividend")
    return Fraction(close + 5 * term * (kind == "rights")) / (term + (kind != "split")), 0


@settings(max_examples=40)
@given(
    closes=st.tuples(PRICES, PRICES, PRICES),
    first=LISTS,
    second=st.none() | LISTS,
    actions=st.fixed_dictionaries(dict.fromkeys(CLOSES, ACTIONS)),
    reinvest=st.sampled_from(["close", "open", "payer"]),
    treatment=st.sampled_from(["market-cap", "fixed-weight", "price-weighted"]),
)
def test_no_list_or_reset_moves_a_level(closes, first, second, actions, reinvest, treatment):
    index = f'{MONTHLY}\nreturns = ["PR", "TR"]\nreinvest = "{reinvest}"\ntreatment = "{treatment}"'
    prices = [row for day, at in zip(DAYS, closes, strict=False) for row in rows(day, **at)]
    terms = {"dividend": "amount", "special_dividend": "amount", "rights": "price=5 ratio"}
    written = (
        f"{JUNE} {symbol} {action[0]} {terms.get(action[0], 'ratio')}={float(action[1])}"
        for symbol, action in actions.items()
        if action
    )
    with tempfile.TemporaryDirectory() as name:
        folder = write_market(Path(name), index=index, base=BASE, prices=prices)
        write_weights(folder, (BASE, first), *[(JUNE, second)] * bool(second))
        write_actions(folder, *written)
        _, may, june = history(read_market(folder))

    before = sum(Fraction(10 * w * closes[1][s], closes[0][s]) for s, w in first.items())
    target = {symbol: Fraction(w, 100) for symbol, w in (second or first).items() if w}
    nights = {symbol: exact_night(closes[1][symbol], actions[symbol]) for symbol in target}
    growth = {symbol: w * closes[2][symbol] / nights[symbol][0] for symbol, w in target.items()}
    yields = {symbol: dividend / price for symbol, (price, dividend) in nights.items()}
    paid, grown = sum(target[s] * yields[s] for s in target), sum(growth.values())
    total_growth = {
        "close": (grown + paid) / (1 + paid),
        "open": grown,
        "payer": sum(growth[s] * (1 + yields[s]) for s in target) / (1 + paid),
    }

    def exactly(*levels):
        return approx([*map(float, levels)], rel=1e-13)

    assert [*may.closed.levels().values()] == exactly(before, before)
    assert [*june.opened.levels().values()] == exactly(before / (1 + paid), before)
    assert [*june.closed.levels().values()] == exactly(
        before * grown / (1 + paid), before * total_growth[reinvest]
    )
    assert weights(june.opened) == approx({s: float(w) for s, w in target.items()}, rel=1e-13)
    assert june.opened.series[0].divisor == may.closed.series[0].divisor


def test_a_series_that_bought_payers_keeps_its_own_divisor(days):
    index = f'{MONTHLY}\nreturns = ["PR", "TR"]\nreinvest = "payer"'
    found = days(f"{MAY_END} AAA dividend amount=20", index=index)
    opened = found[JUNE].opened
    assert weights(opened, "IDX.TR") == approx(WEIGHTS)
    assert opened.levels() == approx({"IDX.PR.ARS": 1060, "IDX.TR.ARS": 1060 + 1.25 * 120})
    assert [s.divisor for s in opened.series] == [s.divisor for s in found[BASE].closed.series]


@pytest.mark.parametrize("day", [MAY_END, JUNE])
@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("CCC rename target=NEW", {"AAA": 0.5, "BBB": 0.3, "NEW": 0.2}),
        ("CCC replace target=BBB", {"AAA": 0.5, "BBB": 0.5}),
        ("CCC delete", {"AAA": 0.625, "BBB": 0.375}),
        ("CCC merger target=AAA ratio=0.2", {"AAA": 0.625, "BBB": 0.375}),
    ],
)
def test_a_reset_follows_its_members(days, day, action, expected):
    found = days(f"{day} {action}", index=MONTHLY)
    assert weights(found[JUNE].opened) == approx(expected)
    assert level(found[JUNE].opened) == approx(level(found[MAY_END].closed))


def test_a_reset_leaves_out_what_timed_out_and_bears_a_loss_on_a_deletion(days):
    actions = f"{MAY_END} BBB suspend", f"{JUNE} CCC delete price=2"
    opened = days(*actions, index=f"{MONTHLY}\nsuspension_trading_days = 1")[JUNE].opened
    assert weights(opened) == {"AAA": 1}
    assert (level(opened), opened.series[0].divisor) == (approx(600 + 300 + 20), 1)


def test_a_reset_goes_to_the_latest_list_and_a_list_of_its_day_wins(days):
    halves = {"AAA": 0.5, "NEW": 0.5}
    assert weights(days(index=MONTHLY, lists=[(JUNE, halves)])[JUNE].opened) == approx(halves)
    latest = {"AAA": 0.1, "BBB": 0.9, "CCC": 0}
    opened = days(index=MONTHLY, lists=[(MAY_END, latest)])[JUNE].opened
    assert weights(opened) == approx({"AAA": 0.1, "BBB": 0.9})


def test_one_file_has_both_kinds_and_shares_are_never_reset(days, tmp_path):
    days(index=MONTHLY)
    lines = [f"{BASE},IDX,AAA,,1", f"{MAY_END},IDX,BBB,7,", f"{NEXT},IDX,CCC,,100%"]
    (tmp_path / "holdings.csv").write_text(
        "\n".join(["effective,index,symbol,shares,weight", *lines])
    )
    baskets = [day.closed.baskets["IDX"].shares for day in history(read_market(tmp_path))]
    assert baskets == [{"AAA": 10}, {"BBB": 7}, {"BBB": 7}, {"CCC": approx(7 * 40 / 22)}]


SPIN_OFF = "AAA spin_off target=KID ratio=2 price=10"
SPLIT_UP = rows(NEXT, AAA=100, KID=10)  # together worth what AAA was


@pytest.mark.parametrize("upkeep", ["at-zero", "at-price", "left-out"])
@pytest.mark.parametrize("lists", [(), [(JUNE, WEIGHTS)]])
def test_a_spin_off_on_the_night_neither_makes_nor_loses_value(days, upkeep, lists):
    index = f'{MONTHLY}\nspin_offs = "{upkeep}"'
    found = days(f"{JUNE} {SPIN_OFF}", index=index, lists=lists, later=SPLIT_UP)
    assert {s: w for s, w in weights(found[JUNE].opened).items() if w} == approx(WEIGHTS)
    assert [level(found[JUNE].opened), level(found[NEXT].closed)] == approx([1060, 1060])


def test_a_list_may_weigh_what_is_spun_off_that_night_at_its_stated_price(days):
    lists = [(JUNE, {"AAA": 50, "KID": 50})]
    opened = days(f"{JUNE} {SPIN_OFF}", lists=lists)[JUNE].opened
    assert opened.baskets["IDX"].shares == approx({"AAA": 5.3, "KID": 53})


@pytest.mark.parametrize("parent_trades", [True, False])
def test_a_company_at_zero_stays_until_it_has_a_price(tmp_path, closes, cli, parent_trades):
    """Whether its value has left its parent's price or not."""
    prices = rows(BASE, **CLOSES) + rows(MAY_END, BBB=50, **{"AAA": 80} if parent_trades else {})
    write_market(tmp_path, base=BASE, prices=prices + rows(JUNE, AAA=80, KID=10))
    write_weights(tmp_path, (BASE, WEIGHTS), (JUNE, {"AAA": 10, "BBB": 90}))
    write_actions(tmp_path, f"{MAY_END} {SPIN_OFF}")
    assert closes(tmp_path)[JUNE, "IDX.PR.ARS"] == (1000, 1)
    write_weights(tmp_path, (BASE, WEIGHTS), (JUNE, {"AAA": 10, "KID": 90}))
    assert "KID is held at zero until it trades" in cli("backfill", tmp_path).err


def test_weights_are_at_the_price_that_the_indexs_own_rules_give(days):
    found = days(f"{JUNE} BBB rights ratio=1 price=60", index=f'{MONTHLY}\nrights = "always"')
    assert found[JUNE].opened.baskets["IDX"].shares["BBB"] == approx(0.3 * 1060 / 50)


def test_a_sector_follows_a_reset(days):
    sector = f'[index.BANKS]\nparent = "IDX"\ngics = ["40"]\nbase_date = {BASE}\nbase_value = 100'
    codes = {"AAA": 40, "BBB": 40, "CCC": 10}
    securities = [f"{BASE},{s},{s},stock,AR,{code},1,1" for s, code in codes.items()]
    opened = days(index=MONTHLY, more=sector, securities=securities)[JUNE].opened
    assert weights(opened, "BANKS") == approx({"AAA": 0.625, "BBB": 0.375})
    assert opened.levels()["BANKS.PR.ARS"] == approx(100 * 840 / 800)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ('reset = "quarterly"', ["06-28 07-01", "09-30 10-01"]),
        ("reset = [8]", ["08-30 09-02"]),
        # 20 and 21 June were holidays.
        ('reset = [6]\nreset_after = { on = "third-friday" }', ["06-19 06-24"]),
        ('reset = "annual"', []),
    ],
)
def test_the_schedule(cli, tmp_path, index, expected):
    write_weights(write_market(tmp_path, index=index))
    table = read_csv(cli("schedule", tmp_path, "--until", date(2024, 10, 31)).out)
    assert [f"{row['pricing'][5:]} {row['effective'][5:]}" for row in table] == expected
    assert {(row["index"], row["kind"]) for row in table} <= {("IDX", "reset")}


def test_a_member_in_dollars_is_weighted_at_the_closing_rate(cli, tmp_path):
    fx = [f"{day},USDARS,{rate}" for day, rate in zip(DAYS, (10, 12, 15), strict=False)]
    prices = [
        row for day in DAYS[:3] for row in rows(day, **CLOSES | {"AAA": 99 if day == JUNE else 100})
    ]
    write_market(tmp_path, index=MONTHLY, base=BASE, prices=prices, fx=fx)
    (tmp_path / "securities.csv").write_text(f"date,symbol,price_currency\n{BASE},AAA,USD\n")
    write_actions(write_weights(tmp_path, (BASE, WEIGHTS)), f"{JUNE} AAA dividend amount=1")
    base, may, june = history(read_market(tmp_path))
    assert (base.closed.baskets["IDX"].shares["AAA"], level(may.closed)) == (0.5, approx(1100))
    assert weights(june.opened) == approx(WEIGHTS)
    opening = 1100 / (1 + 0.5 / 99)
    assert [level(june.opened), level(june.closed)] == approx([opening, opening * 1.125])
    assert june.opened.series[0].divisor == 1

    assert cli("files", tmp_path, tmp_path / "out", "--date", MAY_END).code == 0
    coming = read_csv((tmp_path / "out" / "20240531_proforma.csv").read_text("utf-8-sig"))[0]
    assert [float(coming["shares"]), float(coming["market_value"])] == approx([550 / 99 / 12, 550])
    tables = api.factsheet(tmp_path, "IDX.PR.ARS")
    assert tables["members"].weight[0] == approx(0.625 / 1.125)
    assert [*tables["periods"].turnover] == approx([594 / 1094 - 0.5])
