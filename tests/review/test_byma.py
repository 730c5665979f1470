"""The S&P/BYMA family, but for Ingenius."""

from pytest import approx

from tests.support.markets import append, read_csv, write_actions
from tests.support.universe import Stock, numbered, shares_of, write_universe

MARCH_2024 = ("2023-01-02", "2024-03-06")
MARCH_2020 = ("2019-01-02", "2020-03-11")
DECEMBER_2018 = ("2018-05-01", "2018-12-21")


def test_the_general_from_2019(review, tmp_path):
    stocks = {
        "BIG": Stock(cap=900, float=0.5, closes={"2024-03-06": 110}),
        "TIGHT": Stock(cap=100, float=0.05),
        "LOCKED": Stock(float=0.049),
        "RARE": Stock(cap=100, days=3),
        "RARER": Stock(days=1),
        "MEMBER": Stock(cap=100, value=0.06),
        "OUTSIDER": Stock(value=0.1),
        "FADED": Stock(value=0.05),
        "CLASS": Stock(issuer="BIG", value=9),
        "FOREIGN": Stock(domicile="LU"),
    }
    write_universe(tmp_path, stocks, "sp-byma-general", *MARCH_2024, ["MEMBER", "FADED"])
    outcome = review(tmp_path, "2024-03-18")
    assert outcome.weights == approx(
        shares_of({"BIG": 495, "TIGHT": 5, "RARE": 100, "MEMBER": 100})
    )
    assert outcome.column("shares")["BIG"] == approx(4.5e6)
    assert outcome.rule("OUTSIDER") == "mdvt_12m is not above 100000"
    assert outcome.rule("CLASS") == "BIG stands for BIG"
    assert [outcome.rows[s]["change"] for s in ("BIG", "MEMBER", "FADED")] == [
        "joins",
        "stays",
        "leaves",
    ]
    assert "4 members, 3 in, 1 out; turnover 85.71%" in outcome.summary  # 1 − 100 / 700


def test_the_general_adds_only_new_listings_and_updates_shares_each_quarter(review, tmp_path):
    stocks = {
        "MEMBER": Stock(cap=100, value=0.01),
        "OLD": Stock(),
        "IPO": Stock(cap=300, listed="2024-02-20"),
        "LATER": Stock(listed="2024-02-21"),
    }
    write_universe(tmp_path, stocks, "sp-byma-general", "2023-01-02", "2024-06-12", ["MEMBER"])
    append(tmp_path, "securities", ["2024-05-01,MEMBER,,,,,2000000,"])
    outcome = review(tmp_path, "2024-06-24")
    assert "reference 2024-05-20" in outcome.summary
    assert outcome.weights == approx({"MEMBER": 0.4, "IPO": 0.6})


def test_the_general_before_2019_is_every_share_at_its_full_size(review, tmp_path):
    stocks = {
        "A": Stock(cap=100, float=0.01),
        "B": Stock(cap=300, domicile="BR", days=1, issuer="A"),
    }
    write_universe(tmp_path, stocks, "sp-byma-general", *DECEMBER_2018, ["A"])
    assert review(tmp_path, "2018-12-24").weights == approx({"A": 0.25, "B": 0.75})


def test_the_merval_and_merval_argentina_by_participation(review, tmp_path):
    # √(trades × value): 40, 30, 15, 10 and 5. The third crosses 80%, and is inside.
    stocks = {
        "A": Stock(trades=16, value=100, domicile="BR"),
        "B": Stock(trades=900, value=1),
        "C": Stock(trades=25, value=9),
        "D": Stock(trades=10, value=10),
        "E": Stock(trades=5, value=5),
        "RARE": Stock(trades=1000, value=1000, days=7),
    }
    write_universe(tmp_path, stocks, "sp-merval", *DECEMBER_2018, ["A"])
    assert review(tmp_path, "2018-12-24").weights == approx(shares_of({"A": 40, "B": 30, "C": 15}))
    write_universe(tmp_path, stocks, "sp-merval-argentina", *DECEMBER_2018, ["A"])
    assert review(tmp_path, "2018-12-24").weights == approx(shares_of({"B": 30, "C": 15, "D": 10}))


def test_the_merval_argentina_is_capped_from_2019(review, tmp_path):
    stocks = {
        "BIG": Stock(cap=1e6, value=11),
        **numbered("A", 9),
        "FOREIGN": Stock(domicile="BR", value=99),
    }
    write_universe(tmp_path, stocks, "sp-merval-argentina", *MARCH_2020, ["BIG"])
    expected = {"BIG": 0.15, **dict.fromkeys(numbered("A", 7), 0.85 / 7)}
    assert review(tmp_path, "2020-03-23").weights == approx(expected)


def test_the_merval_of_2019_has_thresholds_with_buffers(review, tmp_path):
    stocks = numbered("A", 20) | {
        "SMALL_MEMBER": Stock(cap=2100),
        "SMALL": Stock(cap=2100),
        "THIN_MEMBER": Stock(cap=3000, value=2.1),
        "THIN": Stock(cap=3000, value=2.1),
        "IDLE_MEMBER": Stock(cap=30_000),
        "IDLE": Stock(cap=30_000),
        "ABSENT": Stock(days=9),
    }
    members = [symbol for symbol in stocks if symbol.endswith("MEMBER")]
    outcome = review(
        write_universe(tmp_path, stocks, "sp-merval", *MARCH_2020, members), "2020-03-23"
    )
    assert outcome.weights == approx(
        shares_of({s: stocks[s].cap for s in [*numbered("A", 20), *members]})
    )
    # There are 132 weekdays in the six months to 21 February.
    assert outcome.column("mvtr_6m")["IDLE"] == approx(2 * 132 * 10 / 30_000)
    assert outcome.rule("IDLE") == "mvtr_6m is under 0.1"


def test_the_merval_of_2019_relaxes_size_and_then_takes_the_most_liquid(review, tmp_path):
    stocks = numbered("A", 16) | {
        "SMALL": Stock(cap=1600),
        "THIN": Stock(value=2),
        "THINNER": Stock(value=1),
        "TINY": Stock(cap=100, value=50),
        "TINIER": Stock(cap=100, value=40),
    }
    outcome = review(
        write_universe(tmp_path, stocks, "sp-merval", *MARCH_2020, ["A00"]), "2020-03-23"
    )
    assert stocks.keys() - outcome.weights == {"THINNER"}
    assert outcome.rule("SMALL") == "passes the relaxed rules"
    assert outcome.rule("TINIER") == "next by mdvt_6m, to reach 20"


def test_the_merval_of_2023_takes_shares_of_the_total(review, tmp_path):
    # Before each of the last five come 94%, 95.5%, 96.8%, 98% and 99.1% of both totals.
    sizes = {
        "BIG": 340,
        **dict.fromkeys(numbered("A", 20), 30),
        "V": 15,
        "W": 13,
        "X": 12,
        "Y": 11,
        "Z": 9,
    }
    stocks = {symbol: Stock(cap=size, value=size) for symbol, size in sizes.items()}
    write_universe(tmp_path, stocks, "sp-merval", *MARCH_2024, ["X", "Y"])
    others = {symbol: sizes[symbol] for symbol in [*numbered("A", 20), "V", "X"]}
    assert review(tmp_path, "2024-03-18").weights == approx(
        {"BIG": 0.15, **shares_of(others, 0.85)}
    )


def test_the_merval_draws_on_the_markets_own_general(review, tmp_path):
    general = '[index.GENERAL]\nmethodology = "sp-byma-general"\nbase_date = 2024-03-06'
    write_universe(tmp_path, numbered("A", 9), "sp-merval", *MARCH_2024, ["A00"], more=general)
    append(tmp_path, "holdings", [f"2024-03-18,GENERAL,{symbol},1" for symbol in numbered("A", 8)])
    assert review(tmp_path, "2024-03-18").rule("A08") == "not in sp-byma-general"


def test_the_merval_only_reweights_in_june_and_its_shares_follow_later_actions(
    review, closes, tmp_path
):
    stocks = {
        "BIG": Stock(cap=1e6, closes={"2024-06-13": 120, "2024-06-17": 60}),
        **numbered("A", 8),
    }
    members = ["BIG", *numbered("A", 7)]
    write_universe(tmp_path, stocks, "sp-merval", "2024-01-02", "2024-06-25", members, "2024-04-01")
    write_actions(tmp_path, "2024-06-17 BIG split ratio=2", "2024-06-24 A06 rename target=NEW")
    outcome = review(tmp_path, "2024-06-24")
    assert outcome.weights == approx(
        {"BIG": 0.15, **dict.fromkeys([*numbered("A", 6), "NEW"], 0.85 / 7)}
    )
    worth = 1.07e12
    assert outcome.column("shares")["BIG"] == approx(2 * 0.15 * worth / 100)
    level, divisor = closes(tmp_path)["2024-06-25", "IDX.PR.ARS"]
    assert (level, divisor) == approx((1025, worth * 1.03 / 1025))


def test_cedears_up_to_nine_tenths_of_the_value_traded(review, tmp_path):
    values = {
        "BIG": 30,
        **dict.fromkeys(numbered("C", 6), 9),
        "IN": 5.2,
        "OUT": 5,
        "LAST": 4.9,
        "MEMBER": 0.9,
    }
    stocks = {symbol: Stock(kind="cedear", value=value) for symbol, value in values.items()}
    stocks |= {
        "THIN": Stock(kind="cedear", value=0.9),
        "CLASS": Stock(kind="cedear", issuer="BIG"),
        "LOCAL": Stock(),
    }
    outcome = review(
        write_universe(tmp_path, stocks, "sp-byma-cedear", *MARCH_2024, ["MEMBER"]), "2024-03-18"
    )
    rest = shares_of({symbol: values[symbol] for symbol in [*numbered("C", 6), "IN"]}, 0.85)
    assert outcome.weights == approx({"BIG": 0.15, **rest})
    assert outcome.rule("MEMBER") == "outside the top 90% of mdvt_6m"
    assert outcome.rule("THIN") == "mdvt_6m is under 1000000"


SECTORS = {
    "energy": ["10102010"],
    "materials": ["15102010", "15104010"],
    "industrials": ["20103010"],
    "consumer-discretionary": ["25201030"],
    "consumer-staples": ["30202010"],
    "health-care": [],
    "financials": ["40101010"],
    "information-technology": ["45103010"],
    "communication-services": ["50101020"],
    "utilities": ["55101010"],
    "real-estate": ["60201010"],
    "construction": ["15102010", "20103010", "25201030"],
    "energy-utilities": ["10102010", "55101010"],
}


def test_the_sectors_follow_a_general_that_the_market_does_not_publish(cli, review, tmp_path):
    codes = sorted({code for sector_codes in SECTORS.values() for code in sector_codes})
    stocks = {
        f"G{code}": Stock(gics=code, closes={"2024-03-19": 100 + int(code[:2])}) for code in codes
    }
    stocks["FOREIGN"] = Stock(gics="35101010", domicile="US")
    tables = "".join(
        f'[index.{name}]\nmethodology = "sp-byma-{name}"\nbase_date = 2024-02-01\n'
        for name in SECTORS
    )
    write_universe(
        tmp_path, stocks, "equal-weight", "2023-01-02", "2024-03-19", base="2024-02-01", more=tables
    )

    last = {row["series"]: float(row["level"]) for row in read_csv(cli("backfill", tmp_path).out)}

    assert len(last) == 1 + 2 * len(SECTORS)
    for name, gics_codes in SECTORS.items():
        rise = sum(int(code[:2]) for code in gics_codes) / len(gics_codes) if gics_codes else 0
        assert last[f"{name}.PR.ARS"] == approx(1000 + 10 * rise, abs=0.005)
    assert review(tmp_path, "2024-03-18", "materials").weights == approx(
        {"G15102010": 0.5, "G15104010": 0.5}
    )
    assert "0 members" in review(tmp_path, "2024-03-18", "health-care").summary
