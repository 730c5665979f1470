import random
from itertools import pairwise
from statistics import mean, stdev

import pytest
from pytest import approx

from tests.support.markets import write_actions
from tests.support.universe import Stock, shares_of, weekdays, write_listings, write_universe

FIRST, LAST = "2021-06-01", "2023-09-06"
DAYS = weekdays(FIRST, LAST)


def share(seed=0, drift=0.0, gics="45103020", growth=0.8, exchange="XNAS", nace="", **figures):
    chance, close, closes = random.Random(seed), 100, {}
    for day in DAYS:
        closes[day] = close = round(close * (1 + drift + chance.gauss(0, 0.01)), 4)
    more = {"growth": growth, "exchange": exchange, "nace": nace}
    return Stock(**{"cap": 1e6, "closes": closes, "gics": gics, "more": more, **figures})


def many(count):
    return {f"U{number:02}": share(number) for number in range(count)}


@pytest.fixture
def market(tmp_path):
    """Each share X abroad has a receipt X.C, whose own trading must not matter."""

    def write(shares, members=("U00",), base=LAST):
        receipts = {
            f"{s}.C": Stock(kind="cedear", cap=1, gics="10", more={"underlying": s}) for s in shares
        }
        write_listings(tmp_path / "underlying", shares, FIRST, LAST)
        members = [f"{symbol}.C" for symbol in members]
        return write_universe(
            tmp_path, receipts | {"LOCAL": Stock()}, "sp-byma-ingenius", FIRST, LAST, members, base
        )

    return write


def momentum(stock, start="2022-07-29", end="2023-07-31"):
    closes = [close for day, close in stock.closes.items() if start <= day <= end]
    return (closes[-1] / closes[0] - 1) / stdev(b / a - 1 for a, b in pairwise(closes))


def scores(figures):
    z = {s: (x - mean(figures.values())) / stdev(figures.values()) for s, x in figures.items()}
    return {f"{s}.C": 1 + min(z[s], 3) if z[s] > 0 else 1 / (1 - max(z[s], -3)) for s in z}


def test_who_may_enter_under_each_version(review, market):
    shares = many(7) | {
        "PAYMENTS": share(gics="40201060"),
        "PROCESSING": share(gics="45102020"),
        "ONLINE": share(gics="25503030", nace="47.91"),
        "SHOPS": share(gics="25503030", nace="47.19"),
        "SMALL": share(cap=20_000),
        "LONDON": share(exchange="XLON"),
        "VALUE": share(growth=0.59),
        "YOUNG": share(listed="2022-10-10"),
    }
    folder = market(shares, base="2022-09-07")
    later, earlier = (review(folder, day) for day in ("2023-09-18", "2022-09-19"))
    usual = {f"{symbol}.C" for symbol in many(7)}
    assert later.weights.keys() - usual == {"PAYMENTS.C", "ONLINE.C"}
    assert earlier.weights.keys() - usual == {"PROCESSING.C"}
    assert [later.rule(s) for s in ("SHOPS.C", "YOUNG.C", "LOCAL")] == [
        *("nace is 47.19", "listed_months is under 10", "no underlying share")
    ]


def test_the_top_fifteen_are_weighted_by_momentum_clipped_at_three_and_capped(review, market):
    shares = many(17) | {"ROCKET": share(drift=0.01)}
    expected = scores({symbol: momentum(stock) for symbol, stock in shares.items()})
    sizes = {s: stock.closes["2023-07-31"] for s, stock in shares.items()}
    top = [f"{symbol}.C" for symbol in sorted(sizes, key=sizes.get)[-15:]]
    assert expected["ROCKET.C"] == 4

    outcome = review(market(shares), "2023-09-18")

    assert outcome.column("momentum_score") == approx(expected)
    assert outcome.column("uncapped_weight")["ROCKET.C"] > 0.2
    rest = shares_of({symbol: expected[symbol] for symbol in top if symbol != "ROCKET.C"}, 0.8)
    assert outcome.weights == approx({"ROCKET.C": 0.2, **rest})


def test_momentum_falls_back_on_earlier_days_and_on_nine_months_and_sees_through_a_split(
    review, market
):
    plain, split = share(9), share(9)
    split.closes = {
        day: close / (4 if day >= "2023-03-01" else 1) for day, close in split.closes.items()
    }
    folder = market(many(6) | {"NINE": share(8, listed="2022-08-15"), "SPLIT": split})
    write_actions(folder / "underlying", "2023-03-01 SPLIT split ratio=4")
    prices = folder / "underlying" / "prices.csv"
    gaps = tuple(f"{day},U01," for day in ("2022-07-28", "2022-07-29", "2023-07-31"))
    gaps += tuple(f"{day},U02," for day in weekdays("2023-07-20", "2023-07-31"))
    prices.write_text("".join(line for line in prices.open() if not line.startswith(gaps)))

    outcome = review(folder, "2023-09-18")

    figures = outcome.column("momentum")
    assert figures["NINE.C"] == approx(momentum(share(8), start="2022-10-31"))
    assert figures["SPLIT.C"] == approx(momentum(plain))
    gapped = share(1)
    del gapped.closes["2022-07-28"], gapped.closes["2022-07-29"]
    assert figures["U01.C"] == approx(momentum(gapped, start="2022-07-27", end="2023-07-28"))
    assert outcome.rule("U02.C") == "no momentum"


def test_six_are_taken_even_if_their_growth_is_low(review, market):
    shares = many(4) | {
        name: share(growth=growth) for name, growth in {"X": 0.5, "Y": 0.4, "Z": 0.3}.items()
    }
    outcome = review(market(shares), "2023-09-18")
    assert len(outcome.weights) == 6
    assert (outcome.rule("Y.C"), outcome.rule("Z.C")) == (
        "next by growth_cap, to reach 6",
        "growth is under 0.6",
    )


@pytest.mark.parametrize(("value", "kept"), [(19, "U00.C"), (20, "OTHER.C")])
def test_a_class_gives_way_only_to_one_that_trades_twice_as_much(review, market, value, kept):
    outcome = review(market(many(7) | {"OTHER": share(issuer="U00", value=value)}), "2023-09-18")
    assert outcome.weights.keys() & {"U00.C", "OTHER.C"} == {kept}


def test_a_reweighting_keeps_the_members(review, market):
    members = [*many(8)]
    outcome = review(market(many(10), members, base="2023-06-01"), "2023-06-19")
    figures = {s: momentum(stock, "2022-04-29", "2023-04-28") for s, stock in many(10).items()}
    expected = shares_of({f"{symbol}.C": scores(figures)[f"{symbol}.C"] for symbol in members})
    assert {s: w for s, w in outcome.column("uncapped_weight").items() if w} == approx(expected)
