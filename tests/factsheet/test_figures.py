"""The figures, against pandas working from the prices alone."""

import pandas as pd
import pytest
from pytest import approx

from streamer import api
from streamer.ledger.sqlite import Ledger
from tests.support.chain import Chain
from tests.support.derived import PR, derived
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

STARTS = {
    "1w": "2024-08-23",
    "1m": "2024-07-30",
    "3m": "2024-05-30",
    "6m": "2024-02-29",
    "ytd": "2023-12-29",
    "1y": "2023-08-30",
    "3y": "2021-08-30",
    "5y": "2019-08-30",
    "all": "2019-03-01",
}


@pytest.fixture(scope="module")
def expected(prices, weights):
    """Levels with no rebase, the turnover after each close, and the last weights."""
    levels, turnover, level, start = [], {}, 1000, prices.iloc[0]
    for _, quarter in prices.groupby(prices.index.to_period("Q")):
        values = quarter / start * weights * level
        levels.append(values.sum(axis=1))
        level, start = levels[-1].iloc[-1], quarter.iloc[-1]
        turnover[quarter.index[-1]] = (values.iloc[-1] / level - weights).abs().sum() / 2
    return pd.concat(levels), pd.Series(turnover).iloc[:-1], values.iloc[-1] / level


def measured(levels):
    returns = levels.pct_change().dropna()
    return approx(
        (
            levels.iloc[-1] / levels.iloc[0] - 1,
            returns.std() * 252**0.5 if len(returns) >= 10 else float("nan"),
            (levels / levels.cummax() - 1).min(),
        ),
        abs=1e-7,
        nan_ok=True,
    )


def test_periods_and_years(tables, expected, prices):
    levels, turnover, _ = expected
    by_series = {PR: levels, "B.PR.ARS": prices.S00}
    periods, years = (tables[name].set_index(["series", "period"]) for name in ("periods", "years"))
    assert periods.loc[PR].since.astype(str).to_dict() == STARTS
    assert [*periods.loc["B.PR.ARS"].index] == [*STARTS][:-2]
    ends = levels.index.to_series().groupby(levels.index.year).max()
    assert [*years.loc[PR].until] == [*ends]
    assert [*years.loc[PR].since] == [levels.index[0], *ends.iloc[:-1]]
    assert [*years.loc["B.PR.ARS"].index] == ["2022", "2023", "2024"]
    for (series, _), row in pd.concat([periods, years]).iterrows():
        window = by_series[series][row.since : row.until]
        assert (row.change, row.volatility, row.max_drawdown) == measured(window)
        if series == PR:
            assert row.turnover == approx(turnover[row.since : window.index[-2]].sum(), abs=1e-12)
    annualised = periods.loc[PR].annualised.dropna()
    assert [*annualised.index] == ["3y", "5y", "all"]
    growth = levels.iloc[-1] / levels[STARTS["3y"]]
    assert annualised["3y"] == approx(growth ** (365.25 / 1096) - 1, abs=1e-7)


def test_the_history_and_its_deepest_fall(tables, expected):
    levels, history = expected[0], tables["history"].query("series == @PR").set_index("date")
    falls = levels / levels.cummax() - 1
    assert [*history.rebased_level] == approx([*levels / 10], abs=1e-6)
    assert history.level["2024-06-07"] == approx(levels["2024-06-07"], abs=1e-6)
    assert [*history.drawdown] == approx([*falls], abs=1e-7)
    deepest, trough = tables["drawdowns"].iloc[0], falls.idxmin()
    assert (deepest.peak, deepest.trough) == (levels[:trough].idxmax(), trough)
    assert deepest.recovered == falls[trough:].eq(0).idxmax() > trough


def test_members_sectors_and_rules(tables, expected):
    weights = expected[2].sort_values(ascending=False)
    assert [*tables["members"].symbol] == [*weights.index]
    assert [*tables["members"].weight] == approx([*weights])
    sectors = tables["sectors"].set_index("sector")
    assert [*sectors.loc["Energy"]] == approx([2, weights.S00 + weights.S01])
    assert (sectors.index[-1], sectors.weight.iloc[-1]) == ("Unclassified", approx(weights.S11))
    rules = dict(tables["rules"].to_numpy())
    assert rules["Basket"].endswith("reset in March, June, September and December.")
    assert rules["Base"].endswith("Levels were multiplied by 0.1 on 2024-06-10.")


def test_a_derived_series_as_of_a_weekend(long_folder, expected):
    levels = expected[0][:"2019-05-03"]
    interest = 0.04 * levels.index.to_series().diff().dt.days / 360
    growth = (1 + 2 * levels.pct_change() - interest).prod()
    whole = api.factsheet(long_folder, "X2", day="2019-05-05")["periods"].iloc[-1]
    assert (whole.until, whole.change) == (levels.index[-1], approx(growth - 1, abs=1e-5))
    assert whole.turnover == approx(expected[1].iloc[0])


def test_monthly_closes_are_annualised_as_such(tmp_path, prices):
    monthly = prices.S00.groupby(prices.index.to_period("M")).tail(1)
    first, closes = monthly.index[0].date(), [f"{d.date()},AAA,{p}" for d, p in monthly.items()]
    write_market(tmp_path, base=first, prices=closes, holdings=[f"{first},IDX,AAA,1"])
    volatility = api.factsheet(tmp_path, PR)["periods"].volatility.iloc[-1]
    assert volatility == approx(monthly.pct_change().std() * 12**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("action", "index", "turnover"),
    [
        ("AAA split ratio=2", "", 0),
        ("AAA dividend amount=9", "", 0),
        ("AAA rename target=NEW", "", 0),
        ("AAA rights ratio=1 price=50", "", 0),
        ("AAA spin_off target=KID ratio=1 price=10", 'spin_offs = "at-price"', 0),
        ("AAA delete", "", 0.2),
        ("BBB replace target=ZZZ", "", 0.4),
        ("AAA share_change ratio=2", "", 2 / 6 - 1 / 5),
        ("AAA split ratio=2", 'treatment = "price-weighted"', 1 / 5 - 500 / 4500),
    ],
)
def test_only_what_takes_a_trade_is_turnover(tmp_path, action, index, turnover):
    write_market(tmp_path, index=index, prices=rows(MONDAY, **CLOSES, ZZZ=1) + rows(TUESDAY, ZZZ=1))
    write_actions(tmp_path, f"{TUESDAY} {action}")
    assert [*api.factsheet(tmp_path, PR)["periods"].turnover] == approx([turnover], abs=1e-14)


def test_signed_closes_stand_and_later_days_follow_from_them(tmp_path, caplog):
    write_market(tmp_path, more=derived("X2", "leveraged", factor=2))
    with Ledger.open(tmp_path / "ledger.sqlite") as ledger:
        chain = Chain(tmp_path, ledger).start()
        chain.finish(TUESDAY, AAA=110, BBB=50, CCC=20)
        chain.close(TUESDAY, AAA=110)
        chain.submit(chain.next(published=f"{TUESDAY}T20:00:00"))
    # The folder now has another basket and no X2, but what was signed stands.
    write_market(tmp_path, holdings=rows(MONDAY, "IDX", AAA=1))
    append(tmp_path, "prices", rows(WEDNESDAY, AAA=120) + rows(THURSDAY, AAA=130))
    history = api.factsheet(tmp_path, PR)["history"]
    assert [*history.level] == [1000, 1020, 1040, 1060]
    assert [*history.signed] == [False, True, False, False]
    retired = api.factsheet(tmp_path, "X2")["history"]
    assert ([*retired.level], "ledger goes on" in caplog.text) == ([104], False)

    settings = tmp_path / "market.toml"
    settings.write_text(settings.read_text().replace("1000", "500"))
    api.factsheet(tmp_path, PR, day=TUESDAY)
    assert f"at 500.0 on {MONDAY}, but the ledger goes on from 1000.000000" in caplog.text
