"""Corporate actions close to a review of the General."""

import pytest
from pytest import approx

from tests.support.markets import append, write_actions
from tests.support.universe import Stock, write_universe


@pytest.fixture
def general(tmp_path):
    def write(*actions, methodology="sp-byma-general", more="", **stocks):
        stocks = {"B": Stock(), "C": Stock(), "Z": Stock()} | stocks
        write_universe(
            tmp_path, stocks, methodology, "2023-01-02", "2024-06-28", base="2024-01-31", more=more
        )
        write_actions(tmp_path, *actions)
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("ex_date", "first_trade"),
    [("2024-03-05", "2024-03-20"), ("2024-03-12", "2024-03-20"), ("2024-06-03", "2024-06-03")],
)
def test_a_spin_off_loses_nothing_whenever_it_first_trades(general, closes, ex_date, first_trade):
    folder = general(
        f"{ex_date} Z spin_off ratio=1 price=20 target=KID", Z=Stock(closes={ex_date: 80})
    )
    append(folder, "prices", [f"{first_trade},KID,20,1,20,1"])
    assert closes(folder)["2024-06-28", "IDX.PR.ARS"][0] == approx(1000)


@pytest.mark.parametrize(
    ("actions", "weights"),
    [
        (["2024-04-10 Z rights ratio=1 price=150"], {"B": 1 / 3, "C": 1 / 3, "Z": 1 / 3}),
        (["2024-04-10 Z rights ratio=1 price=50"], {"B": 0.25, "C": 0.25, "Z": 0.5}),
        (["2024-04-10 Z merger ratio=1 target=B"], {"B": 2 / 3, "C": 1 / 3}),
        (["2024-06-24 Z merger ratio=1 target=B"], {"B": 2 / 3, "C": 1 / 3}),
        (
            ["2024-06-12 Z rename target=A", "2024-06-12 A share_change ratio=2"],
            {"A": 0.5, "B": 0.25, "C": 0.25},
        ),
    ],
)
def test_share_counts_follow_actions_as_the_index_does(general, review, actions, weights):
    assert review(general(*actions), "2024-06-24").weights == approx(weights)


def test_a_suspended_security_is_neither_priced_from_nor_let_in(general, review):
    folder = general(
        "2024-03-20 Z suspend", methodology="equal-weight", Z=Stock(closes={"2024-03-25": 50})
    )
    assert review(folder, "2024-04-01").column("price")["Z"] == 100
    folder = general("2024-02-20 NEW suspend", NEW=Stock(listed="2023-11-10"))
    assert review(folder, "2024-03-18").rule("NEW") == "suspended"


def test_a_parent_that_has_not_started_is_worked_out(general, closes):
    later = '[index.GENERAL]\nmethodology = "sp-byma-general"\nbase_date = 2024-06-27'
    folder = general(methodology="sp-merval", more=later, **{s: Stock() for s in "DEFG"})
    assert closes(folder)["2024-06-28", "IDX.PR.ARS"][0] == approx(1000)


def test_the_base_date_has_its_review_and_its_files(cli, general, review, tmp_path):
    folder = general(Z=Stock(closes={"2024-01-31": 200}))
    assert review(folder, "2024-01-31").weights["Z"] == approx(0.5)
    assert cli("files", folder, tmp_path / "out", "--date", "2024-01-31").code == 0
    assert ",Z,200.0," in (tmp_path / "out" / "20240131_close.csv").read_text()
