"""Actions on the legs of an implied rate, and what `check` and the sign-off sheet say of them.

The ADR is worth ten of LOC, so CCL starts at 1,000. The index is flat in pesos.
"""

import pytest
from pytest import approx

from streamer.checks.night import Night, night_findings
from streamer.market.folder import read_market
from streamer.overnight.backfill import history
from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    rows,
    write_actions,
    write_market,
)

DAYS = MONDAY, TUESDAY, WEDNESDAY, THURSDAY
FLAT = {"LOC": [2000] * 4, "ADR": [20] * 4}


def pair(terms="", local="LOC", foreign="ADR", ratio=10):
    more = f", {terms}" * bool(terms)
    return f'{{ local = "{local}", foreign = "{foreign}", ratio = {ratio}{more} }}'


def write(folder, closes, actions=(), pairs=None, **tables):
    """`closes` has each symbol's for the four days, with zero for none."""
    prices = [row for day in DAYS for row in rows(day, **CLOSES)]
    for symbol, each in (FLAT | closes).items():
        prices += (f"{day},{symbol},{n}" for day, n in zip(DAYS, each, strict=True) if n)
    more = f"[implied.CCLARS]\npairs = [{pairs or pair()}]"
    write_market(folder, index='currencies = ["CCL"]', more=more, prices=prices, **tables)
    write_actions(folder, *actions)
    return folder


def rates(folder):
    """Those that levels use, which must be the ones that reviews use."""
    market = read_market(folder)
    found = [day.closed.prices["CCLARS"] for day in history(market)]
    assert [market.rates_on(day)["CCLARS"] for day in market.closes] == approx(found)
    return found


def sheet(folder, closed):
    market = read_market(folder)
    days, place = [*history(market)], DAYS.index(closed)
    night = Night(market, days[place].closed, days[place + 1].opened)
    return "\n".join(map(str, night_findings(night)))


@pytest.mark.parametrize(
    ("closes", "actions", "pairs"),
    [
        ({"LOC": [2000, 1000, 1000, 1000]}, [f"{TUESDAY} LOC split ratio=2"], None),
        ({"LOC": [2000, 0, 1600, 1600]}, [f"{TUESDAY} LOC stock_dividend ratio=0.25"], None),
        (
            {"LOC": [2000, 1000, 1000, 1000], "ADR": [20, 20, 5, 5]},
            [f"{TUESDAY} LOC split ratio=2", f"{WEDNESDAY} ADR split ratio=4"],
            None,
        ),
        (
            {"LOC": [2000, 1000, 500, 500]},
            [f"{TUESDAY} LOC split ratio=2", f"{WEDNESDAY} LOC split ratio=2"],
            f"{pair(f'until = {MONDAY}')}, {pair(f'from = {TUESDAY}', ratio=20)}",
        ),
        ({}, [f"{MONDAY} LOC split ratio=2"], None),
        (
            {"LOC": [2000, 0, 0, 0], "NEW": [0, 1000, 1000, 1000]},
            [f"{TUESDAY} LOC rename target=NEW", f"{TUESDAY} LOC split ratio=2"],
            pair(local="NEW"),
        ),
        (
            {"LOC": [2000, 1500, 1500, 1500], "ADR": [20, 15, 15, 15]},
            [f"{TUESDAY} LOC rights ratio=1 price=1000", f"{TUESDAY} ADR rights ratio=1 price=10"],
            None,
        ),
    ],
)
def test_new_shares_do_not_move_the_rate(cli, tmp_path, closes, actions, pairs):
    write(tmp_path, closes, actions, pairs)
    assert rates(tmp_path) == approx([1000] * 4)
    for _, opened, _ in [*history(read_market(tmp_path))][1:]:
        (legs,) = opened.implied["CCLARS"]
        assert opened.prices[legs.local] * legs.ratio / opened.prices[legs.foreign] == approx(1000)
    assert cli("check", tmp_path).out == ""


def test_the_sheet_gives_a_new_ratio(tmp_path):
    write(tmp_path, {"LOC": [2000, 1000, 1000, 1000]}, [f"{TUESDAY} LOC split ratio=2"])
    assert f"has a ratio of 20 from {TUESDAY}, in place of 10" in sheet(tmp_path, MONDAY)


def test_a_reused_symbol_is_refused_until_a_date_says_whose_it_is(cli, tmp_path):
    closes = {"LOC": [2000, 0, 0, 2300], "NEW": [0, 2000, 2200, 2200], "BIG": [2300] * 3 + [0]}
    actions = f"{TUESDAY} LOC rename target=NEW", f"{THURSDAY} BIG rename target=LOC"
    result = cli("backfill", write(tmp_path, closes, actions))
    assert result.code == 2
    assert f"LOC is one security before {THURSDAY} and another from then on" in result.err
    until = pair(f"until = {WEDNESDAY}")
    for pairs, last in (
        (pair(f"from = {MONDAY}"), 1100),
        (pair(local="NEW"), 1100),
        (f"{until}, {pair(f'from = {THURSDAY}')}", 1150),
    ):
        assert rates(write(tmp_path, closes, actions, pairs)) == approx([1000, 1000, 1100, last])


@pytest.mark.parametrize("action", ["delete", "merger target=AAA ratio=1", "replace target=AAA"])
def test_a_leg_that_leaves_takes_its_pair_out(tmp_path, action):
    closes = {"LOC": [2000, 0, 0, 0], "ADR": [20, 20, 10, 10], "B": [1200] * 4, "BD": [10] * 4}
    pairs = f"{pair()}, {pair(local='B', foreign='BD')}"
    write(tmp_path, closes, [f"{TUESDAY} LOC {action}"], pairs)
    assert rates(tmp_path) == approx([1100, 1200, 1200, 1200])
    assert f"ends, as LOC leaves on {TUESDAY}" in sheet(tmp_path, MONDAY)


def test_a_leg_that_only_left_an_index_can_be_listed_again(tmp_path):
    pairs = f"{pair()}, {pair(f'from = {TUESDAY}')}"
    write(tmp_path, {"LOC": [2000, 2100, 2200, 2200]}, [f"{TUESDAY} LOC delete"], pairs)
    assert rates(tmp_path) == approx([1000, 1050, 1100, 1100])


@pytest.mark.parametrize(
    ("actions", "pairs", "why"),
    [
        ([], pair(f"until = {MONDAY}"), f"that of LOC ended on {MONDAY}"),
        ([f"{TUESDAY} ADR delete"], None, f"ADR left on {TUESDAY}"),
        ([f"{TUESDAY} ADR suspend"], None, "ADR is suspended"),
    ],
)
def test_a_rate_with_no_pair_is_named(cli, tmp_path, actions, pairs, why):
    write(tmp_path, {}, actions, pairs)
    said = f"CCLARS has no pair on {{}} ({why}), so a stale 1000 is carried"
    (warning,) = cli("check", tmp_path).out.splitlines()
    assert said.format(TUESDAY) in warning
    assert said.format(TUESDAY) in sheet(tmp_path, MONDAY)
    assert said.format(WEDNESDAY) in sheet(tmp_path, WEDNESDAY)


def test_a_rate_that_fx_csv_takes_over_is_named_only_when_its_rows_stop(cli, tmp_path):
    fx = [f"{day},CCLARS,1010" for day in (TUESDAY, WEDNESDAY, THURSDAY)]
    write(tmp_path, {}, pairs=pair(f"until = {MONDAY}"), fx=fx)
    assert sheet(tmp_path, WEDNESDAY) == ""
    assert cli("check", tmp_path).out == ""
    write(tmp_path, {}, pairs=pair(f"until = {MONDAY}"), fx=fx[:2])
    assert f"CCLARS has no pair on {THURSDAY}" in cli("check", tmp_path).out


def test_check_names_a_pair_that_ends_with_the_last_close(cli, tmp_path):
    write(tmp_path, {}, pairs=pair(f"until = {THURSDAY}"))
    assert "CCLARS has no pair on 2024-05-10" in cli("check", tmp_path).out


def test_a_leg_whose_closes_stop(cli, tmp_path):
    write(tmp_path, {"ADR": [20, 0, 0, 0]})
    said = f"ADR, a leg of CCLARS, has no close from {TUESDAY} to {THURSDAY}"
    assert said in cli("check", tmp_path).out


@pytest.mark.parametrize(
    ("other", "said"),
    [
        ([], "is not entered for ADR too, so their pair moves -5.00% in CCLARS"),
        (
            [f"{TUESDAY} ADR dividend amount=0.5"],
            "not worth what ADR pays, so their pair moves -2.56%",
        ),
        ([f"{TUESDAY} ADR dividend amount=1"], ""),
    ],
)
def test_a_payment_that_the_legs_do_not_share(cli, tmp_path, other, said):
    write(tmp_path, {}, [f"{TUESDAY} LOC dividend amount=100", *other])
    for found in (cli("check", tmp_path).out, sheet(tmp_path, MONDAY)):
        assert said in found if said else not found


def test_a_jump_in_the_rate_is_not_laid_to_fx_csv(cli, tmp_path):
    write(tmp_path, {"LOC": [2000, 2600, 2600, 2600]})
    said = (
        f"prices.csv: CCLARS closes {TUESDAY} at 1300, +30% from its opening price of 1000, as its"
    )
    assert said in cli("check", tmp_path).out
