"""Reading weights in holdings.csv."""

import pytest
from openpyxl import Workbook
from pytest import approx

from streamer.market.folder import read_market
from tests.support.markets import CLOSES, MONDAY, TUESDAY, rows, write_market
from tests.support.weights import WEIGHTS, write_weights

HEADER = "effective,index,symbol,weight"
BOTH = "effective,index,symbol,shares,weight"


def with_holdings(folder, header, *lines):
    (folder / "holdings.csv").write_text("\n".join([header, *lines, ""]), "utf-8")
    return folder


def basket(*cells, delimiter=","):
    members = zip([*CLOSES, "DDD"], cells, strict=False)
    return [delimiter.join([MONDAY, "IDX", symbol, cell]) for symbol, cell in members]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("0.5", "0.3", "0.2"), (0.5, 0.3, 0.2)),
        (("50", "30", "20"), (0.5, 0.3, 0.2)),
        (("50%", "30 %", "20"), (0.5, 0.3, 0.2)),
        (("50%", ".3", "2e-1"), (0.5, 0.3, 0.2)),
        (('"0,5"', '"0,3"', '"0,2"', "0"), (0.5, 0.3, 0.2)),
        (('"33,333"', '"33,333"', '"33,333"'), (1 / 3,) * 3),
        (("33", "33", "33"), (1 / 3,) * 3),
        (("99", "0.5", "0.5"), (0.99, 0.005, 0.005)),
        (("0.51", "0.3", "0.2"), (51 / 101, 30 / 101, 20 / 101)),
    ],
)
def test_each_way_to_write_them(folder, cells, expected):
    (holdings,) = read_market(with_holdings(folder, HEADER, *basket(*cells))).holdings["IDX"]
    assert holdings.weights == approx(dict(zip(CLOSES, expected, strict=True)), rel=1e-15)


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("Effective,Index,Symbol,Weight (%)", basket("50", "30", "20")),
        ("Vigencia;Índice;Especie;Ponderación", basket("50,0", "30", "20", delimiter=";")),
        ("Vigencia;Índice;Especie;Acciones;Peso", basket(";50", ";30", ";20", delimiter=";")),
    ],
)
def test_other_headers(folder, header, lines):
    (holdings,) = read_market(with_holdings(folder, header, *lines)).holdings["IDX"]
    assert holdings.weights == approx(WEIGHTS)


def test_a_workbook(folder):
    book = Workbook()
    for row in (HEADER.split(","), *([MONDAY, "IDX", *item] for item in WEIGHTS.items())):
        book.active.append(row)
    book.save(folder / "holdings.xlsx")
    (folder / "holdings.csv").unlink()
    assert read_market(folder).holdings["IDX"][0].weights == WEIGHTS


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        (HEADER, ("50", "30", "18.9"), f"line 2: the weights of IDX on {MONDAY} add up to 98.9%"),
        (HEADER, ("0.5", "0.3", "0.25"), "add up to 105%, and must come within 1% of 100%"),
        (HEADER, ("0.5%", "0.3%", "0.2%"), "add up to 1%"),
        (HEADER, ("0", "0"), "add up to 0%"),
        (HEADER, ("99.5%", "0.005"), "have a percent sign in some rows only"),
        (HEADER, ("110", "-10"), "line 3: weight -10 is negative"),
        (HEADER, ("100", ""), "line 3: weight is empty"),
        (HEADER, ("100", "half"), "line 3: weight 'half' is not a number"),
        (HEADER, ("100", "5K"), "weight '5K' is not a number"),
        (BOTH, ("10,50", ",50"), "line 3: this row has no shares, unlike line 2"),
        (BOTH, (",50", "10,50"), "line 3: this row has shares, unlike line 2"),
        (BOTH, (",100", ","), "line 3: shares is empty, and so is weight"),
        ("effective,index,symbol,size", ("1",), "no column named shares"),
    ],
)
def test_what_is_refused(cli, folder, header, cells, cause):
    result = cli("backfill", with_holdings(folder, header, *basket(*cells)))
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.parametrize("heading", ["weight", "Weight (%)", "Peso"])
def test_beside_shares_a_weight_is_not_read(cli, folder, heading):
    before = cli("backfill", folder)
    lines = basket("10,heavy", "40,-3", "100,")
    with_holdings(folder, f"effective,index,symbol,shares,{heading}", *lines)
    assert cli("backfill", folder) == before


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        ("base_divisor = 5", "IDX starts from weights, so it needs base_value"),
        ('reset = "weekly"', "weekly"),
        ("reset = [13]", "12"),
        ('reset_after = { on = "third-friday" }', "reset_after needs reset"),
        ('reset = [1]\nreset_after = { on = "last-day", months = -1 }', "within a week"),
        ('reset = "annual"\nmethodology = "equal-weight"', "with no methodology"),
    ],
)
def test_settings_that_do_not_go_with_weights(cli, tmp_path, index, cause):
    result = cli("backfill", write_weights(write_market(tmp_path, index=index)))
    assert result.code == 2
    assert cause in result.err


def test_a_reset_needs_weights_and_a_published_divisor_needs_shares(cli, tmp_path):
    write_market(tmp_path, index='reset = "monthly"')
    assert "no weights for IDX to be reset to" in cli("backfill", tmp_path).err
    (tmp_path / "divisors.csv").write_text(f"date,series,divisor\n{TUESDAY},IDX.PR.ARS,5\n")
    assert "line 2: IDX is given as weights" in cli("backfill", write_weights(tmp_path)).err


def test_check_lists_every_fault_once(cli, tmp_path):
    write_market(tmp_path, prices=rows(MONDAY, **CLOSES))
    coming = {"AAA": 50, "XXX": 25, "YYY": 25}
    write_weights(tmp_path, (MONDAY, {"AAA": 50, "BBB": 40}), (TUESDAY, coming))
    errors = [line for line in cli("check", tmp_path).out.splitlines() if "error" in line]
    causes = ("add up to 90%", "line 5: XXX has no price", "line 6: YYY has no price")
    assert [cause in error for cause, error in zip(causes, errors, strict=True)] == [True] * 3
