from pytest import approx

from tests.support.markets import write_actions
from tests.support.universe import Stock, numbered, shares_of, write_universe


def market(tmp_path, stocks, methodology="rofex20"):
    return write_universe(
        tmp_path, stocks, methodology, "2018-12-03", "2019-09-30", ["A00"], "2019-06-28"
    )


def test_who_may_enter(review, tmp_path):
    stocks = numbered("A", 17) | {
        "CLASS": Stock(issuer="A00"),
        "EIGHT": Stock(days=9),
        "NEW": Stock(listed="2019-06-28", value=100),
        "NEWER": Stock(listed="2019-07-02", value=100),
        "SEVEN": Stock(days=7, value=100),
        "HALTED": Stock(value=100),
        "FOREIGN": Stock(domicile="BR", value=100),
        "RECEIPT": Stock(kind="cedear", value=100),
        "SLOW": Stock(trades=1),
    }
    write_actions(market(tmp_path, stocks), "2019-09-30 HALTED suspend")
    outcome = review(tmp_path, "2019-10-01")
    assert {*outcome.weights} == {*numbered("A", 17), "CLASS", "EIGHT", "NEW"}
    assert {symbol: outcome.rule(symbol) for symbol in stocks.keys() - outcome.weights} == {
        "NEWER": "listed_months is under 3",
        "SEVEN": "traded_days_listed_6m is under 0.8",
        "HALTED": "suspended",
        "FOREIGN": "domicile is BR",
        "RECEIPT": "kind is cedear",
        "SLOW": "ranks 21 by liquidity_ratio_6m",
    }
    assert "FOREIGN" in review(tmp_path, "2019-07-01").weights


def test_the_cap_is_the_lesser_of_a_fifth_and_one_and_a_half_liquidity_weights(review, tmp_path):
    # A ratio goes with ∛(trades × value²): 16 for BIG, 1 for THIN and 2 for each of the other 18.
    stocks = numbered("A", 18, trades=800) | {
        "BIG": Stock(cap=1e6, value=640),
        "THIN": Stock(cap=1e5),
    }
    thin = 1.5 / 53
    after = review(market(tmp_path, stocks), "2019-10-01")
    assert after.weights == approx(
        {"BIG": 0.2, "THIN": thin, **dict.fromkeys(numbered("A", 18), (0.8 - thin) / 18)}
    )
    assert after.column("liquidity_ratio_6m")["THIN"] == approx(
        (100 / 14_600 * (10 / 830) ** 2) ** (1 / 3)
    )
    uncapped = shares_of({symbol: stock.cap for symbol, stock in stocks.items()})
    assert after.column("uncapped_weight") == approx(uncapped)

    assert review(tmp_path, "2019-07-01").weights["BIG"] == approx(1.5 * 16 / 53)
    pinned = review(market(tmp_path, stocks, "rofex20@2019-10-01"), "2019-07-01")
    assert pinned.weights["BIG"] == approx(0.2)
