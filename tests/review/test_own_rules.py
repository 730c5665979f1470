"""What a user's methodology can say of dates, lists and replacements."""

import pytest
from pytest import approx

from streamer.market.folder import read_market
from streamer.overnight.backfill import last_close
from tests.support.markets import read_csv, write_actions
from tests.support.universe import Stock, shares_of, write_universe

FIRST, LAST = "2024-03-01", "2024-04-10"
EQUAL = 'title = "T"\n[[version]]\nweights = { measure = "equal" }\n'
FROM_A_LIST = f'{EQUAL}reviews = []\nlist = "TOP"\nreplace_leavers = true\n'


def write_own(folder, rules, stocks=None, **options):
    stocks = stocks or {"AAA": Stock()}
    write_universe(folder, stocks, "m.toml", FIRST, LAST, base=FIRST, **options)
    (folder / "m.toml").write_text(rules)
    return folder


def write_lists(folder, *baskets):
    lines = (f"{day},TOP,{symbol}\n" for day, *symbols in baskets for symbol in symbols)
    (folder / "lists.csv").write_text("effective,list,symbol\n" + "".join(lines))


def weights(folder):
    closed = last_close(read_market(folder))
    return shares_of(closed.basket_of("IDX").member_values(closed.prices))


@pytest.mark.parametrize(
    ("effective", "pricing", "expected"),
    [
        ('on = "last-trading-day"', 'on = "effective", trading_days = -3', ("06-27", "06-21")),
        ('on = "last-friday"', 'on = "last-tuesday"', ("07-01", "06-24")),
        ('on = "last-thursday", trading_days = 1', 'on = "first-monday"', ("07-01", "06-03")),
        (
            'on = "first-day", trading_days = -1',
            'on = "last-day", months = -1, trading_days = -2',
            ("05-31", "05-29"),
        ),
    ],
)
def test_dates_are_counted_in_trading_days(cli, tmp_path, effective, pricing, expected):
    """Tuesday 25 and Friday 28 June are holidays."""
    dates = f"effective = {{ {effective} }}\npricing = {{ {pricing} }}"
    holidays = "[calendar]\nholidays = [2024-06-25, 2024-06-28]"
    write_own(tmp_path, f"{EQUAL}[[version.reviews]]\nmonths = [6]\n{dates}", more=holidays)
    (row,) = read_csv(
        cli("schedule", tmp_path, "--from", "2024-05-01", "--until", "2024-08-01").out
    )
    assert (row["effective"][5:], row["pricing"][5:]) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", {"AAA": 4, "BBB": 1, "DDD": 2.5}),
        ("reweight_on_replacement = true", {"AAA": 1, "BBB": 1, "DDD": 1}),
        (
            'reweight_on_replacement = true\nreplacement_pricing = { on = "effective", '
            "trading_days = -3 }",
            {"AAA": 2, "BBB": 1, "DDD": 1},
        ),
    ],
)
def test_a_list_changes_between_reviews(tmp_path, keys, expected):
    stocks = {symbol: Stock() for symbol in ("BBB", "CCC", "DDD", "EEE")}
    stocks["AAA"] = Stock(closes={"2024-03-05": 200, "2024-03-19": 400})
    write_own(tmp_path, FROM_A_LIST + keys, stocks)
    write_lists(tmp_path, (FIRST, "AAA", "BBB", "CCC"), ("2024-03-20", "AAA", "BBB", "DDD"))
    assert weights(tmp_path) == approx(shares_of(expected))


@pytest.mark.parametrize("listed", ["ABCDE", "ABDE", "D"])
def test_a_list_may_grow_or_shrink(cli, tmp_path, listed):
    write_own(tmp_path, FROM_A_LIST, {symbol: Stock() for symbol in "ABCDEF"})
    write_lists(tmp_path, (FIRST, *"ABC"), ("2024-03-20", *listed))
    assert weights(tmp_path) == approx(dict.fromkeys(listed, 1 / len(listed)))
    assert ("each date needs the whole list" in cli("check", tmp_path).out) == (listed == "D")


def test_a_named_replacement_brings_new_weights_for_all(tmp_path):
    stocks = {"AAA": Stock(closes={"2024-03-05": 300}), "BBB": Stock(), "CCC": Stock()}
    rules = f"{EQUAL}reviews = []\nreweight_on_replacement = true"
    write_own(tmp_path, rules, stocks, members=["AAA", "BBB"])
    write_actions(tmp_path, "2024-03-20 BBB replace target=CCC")
    assert weights(tmp_path) == approx({"AAA": 0.5, "CCC": 0.5})


@pytest.mark.parametrize(
    ("baskets", "cause"),
    [
        ([], "there is no list 'TOP'"),
        ([("2024-03-04", "AAA")], "TOP begins on 2024-03-04"),
        ([(FIRST, "AAA", "AAA")], "line 3: AAA is already on this list"),
        ([(FIRST, "AAA", "AAB")], "line 3: AAB has no close"),
    ],
)
def test_mistakes_in_a_list(cli, tmp_path, baskets, cause):
    write_lists(write_own(tmp_path, FROM_A_LIST), *baskets)
    result = cli("backfill", tmp_path)
    assert (result.code, cause in result.err) == (2, True), result.err


def test_an_issuer_is_as_large_as_all_its_classes(review, tmp_path):
    stocks = {"A1": Stock(cap=60, issuer="A"), "A2": Stock(cap=50, issuer="A"), "B": Stock(cap=100)}
    rule = '{ rule = "top", measure = "issuer_average_cap_1m", count = 2 }'
    write_own(tmp_path, f"{EQUAL}reviews = []\nselection = [{rule}]", stocks)
    outcome = review(tmp_path, "2024-04-09")
    assert outcome.column("issuer_average_cap_1m") == approx({"A1": 110e6, "A2": 110e6, "B": 100e6})
    assert {*outcome.weights} == {"A1", "A2"}


def test_rofex_has_three_reviews_a_year_from_may_2021(cli, tmp_path):
    write_universe(tmp_path, {"AAA": Stock()}, "rofex20", "2020-09-01", "2020-09-02", ["AAA"])
    plans = read_csv(cli("schedule", tmp_path, "--from", "2020-09-03", "--until", "2022-06-01").out)
    months = ["2020-10", "2021-01", "2021-04", "2021-05", "2021-09", "2022-01", "2022-05"]
    assert [plan["effective"][:7] for plan in plans] == months
    assert plans[-1]["reference"] == "2022-04-14"
