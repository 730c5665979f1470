import os

import pytest
from openpyxl import Workbook

from tests.support.markets import MONDAY, TUESDAY, read_csv, write_market

DAILY = "Date,Close\n2024-05-13,1234.5\n"


def lines(folder, table="prices"):
    return (folder / f"{table}.csv").read_text("utf-8").splitlines()


def snapshot(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


LAYOUTS = {
    "GGAL.BA.csv": "Date,Open,Adj Close,Close,Volume\n2024-05-10,null,null,null,null\n"
    "2024-05-13,1200,999,1234.5,1500000\n",
    "ggal - Cotizaciones historicas.csv": "fecha,apertura,cierre,volumen\n"
    '"2024-05-13","1","1234.50000","1500000"',
    "Datos históricos GGAL (1).csv": '"Fecha","Último","Vol.","% var."\n'
    '"13.05.2024","1.234,50","1,50M","-2,13%"',
    "GGAL.csv": 'Fecha,Last,Cierre,Volumen\n13/05/2024 12:00:00 a.m.,0,"1234,5",1500000',
    "long.csv": "Especie;Fecha;Cierre;Volumen\nGGAL;13-may-24;$ 1.234,50;1.500.000",
    "panel.csv": "Panel al 13 de mayo de 2024\n"
    "Especie;Último;Volumen\nGGAL;1234,5;1500000\nYPFD;-;-",
    "yfinance.csv": "Price,Close,High,Volume\nTicker,GGAL,GGAL,GGAL\nDate,,,\n"
    "2024-05-13,1234.5,2000,1500000",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_row_and_a_second_import_nothing(bring, folder, name):
    assert bring({name: LAYOUTS[name]}).code == 0
    assert lines(folder) == ["date,symbol,close,volume", "2024-05-13,GGAL,1234.5,1500000"]
    before = snapshot(folder)
    assert "0 closes added, 1 there already" in bring({name: LAYOUTS[name]}).err
    assert snapshot(folder) == before


@pytest.mark.parametrize("first", ["Fecha", ""])
def test_a_wide_table(bring, folder, first):
    bring({"wide.csv": f"{first};pe&oles*;NA;LOW\n13/05/2024;1.234;2,125;\n14/05/2024;;2,5;7\n"})
    assert lines(folder)[1:] == [
        *("2024-05-13,NA,2.1250", "2024-05-13,PE&OLES*,1234"),
        *("2024-05-14,LOW,7", "2024-05-14,NA,2.5"),
    ]


def test_a_files_name_finds_a_symbol_that_no_name_can_hold(bring, folder):
    write_market(folder, prices=[f"{MONDAY},WALMEX*,60"])
    bring({"WALMEX.MX.csv": DAILY})
    assert lines(folder)[-1] == "2024-05-13,WALMEX*,1234.5"


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        ({"precios.csv": DAILY}, [], "give --symbol"),
        ({"A.csv": DAILY, "B.csv": DAILY}, ["--symbol=A"], "one by one"),
        ({"A.csv": DAILY, "B.csv": f"{DAILY}2024-05-14,x"}, [], "B.csv, line 3: close 'x'"),
        ({"A.csv": DAILY, "a.BA.csv": DAILY.replace("1234", "1")}, ["--replace"], "A.csv, line 2"),
        ({"AAA.csv": f"Date,Close\n{MONDAY},101"}, [], "--replace takes the new one"),
        ({"A.csv": "Fecha;Cierre\n13/05/2024;1.234"}, [], "give --decimal point or"),
        ({"A.csv": "Date,Close\n01/02/2024,1"}, [], "give --dates day-first or"),
        ({"A.csv": "Date,Open,Adj Close\n2024-05-13,1,1"}, [], "or give --adjusted"),
        ({"A.csv": "Date,Close,Currency\n2024-05-13,1,USD"}, [], "the folder has it in ARS"),
        ({"w.csv": "Date,A,=1+1\n2024-05-13,1,1"}, [], "would be a formula"),
        ({"h.csv": "Ticker,Shares\nA,1"}, [], "for holdings, give --index"),
        ({"h.csv": "Ticker,Shares\nA,1"}, ["--index=IDX"], "give --date"),
        ({"h.csv": "Ticker,Shares\nA,1"}, ["--index=IXD"], "did you mean 'IDX'"),
        (
            {"h.csv": "Dia 10/06/22\nTicker,Shares\nA,1"},
            ["--index=IDX"],
            "2022-06-10 or 2022-10-06",
        ),
        ({"h.csv": "Ticker,Shares\nA,1"}, ["--index=IDX", f"--date={MONDAY}"], "another basket"),
    ],
)
def test_a_refused_import_writes_nothing(bring, folder, files, options, cause):
    before = snapshot(write_market(folder))
    result = bring(files, *options)
    assert result.code == 2
    assert cause in result.err
    assert snapshot(folder) == before


def test_a_full_disk_leaves_the_table_as_it_was(bring, folder, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    before = snapshot(write_market(folder))
    monkeypatch.setattr(os, "fsync", fail)
    assert "cannot be written: No space left" in bring({"A.csv": DAILY}).err
    assert snapshot(folder) == before


def test_replacing_keeps_other_rows_and_the_users_own_columns(bring, folder):
    folder.mkdir()
    existing = [
        "note,symbol,date,close",
        f'"late, checked",AAA,{MONDAY},100',
        f",BBB,{MONDAY},50.50",
    ]
    (folder / "prices.csv").write_text("\n".join(existing))
    bring({"AAA.csv": f"Date,Close\n{TUESDAY},102\n{MONDAY},101"}, "--replace")
    assert lines(folder) == [
        existing[0],
        existing[1].replace("100", "101"),
        existing[2],
        f",AAA,{TUESDAY},102",
    ]
    assert [*snapshot(folder)] == ["prices.csv"]


def test_a_workbook_that_is_added_to_is_kept_and_its_text_stays_text(bring, folder):
    folder.mkdir()
    book = Workbook()
    for row in (["Fecha", "Especie", "Cierre", "Nota"], ["6-may-24", "AAA", 1.234, "@SUM(A1)"]):
        book.active.append(row)
    book.save(folder / "prices.xlsx")
    saved = (folder / "prices.xlsx").read_bytes()
    bring({"B.csv": DAILY})
    assert lines(folder)[1:] == [f"{MONDAY},AAA,1.2340,'@SUM(A1)", "2024-05-13,B,1234.5,"]
    assert sorted(snapshot(folder)) == ["prices.csv", "prices.xlsx.1.bak"]
    assert (folder / "prices.xlsx.1.bak").read_bytes() == saved


def test_weekends_draw_a_warning_and_can_be_taken_out_again(bring, folder):
    files = {"A.csv": f"{DAILY}2024-05-12,1200\n"}
    assert "line 3: 1 closes fall at weekends" in bring(files).err
    assert len(lines(folder)) == 3
    bring(files, "--skip-weekends")
    assert lines(folder)[1:] == ["2024-05-13,A,1234.5"]


def test_monthly_closes_draw_a_warning(bring):
    monthly = "Date,Close\n" + "".join(f"2024-0{month}-01,5\n" for month in range(2, 6))
    assert "days apart" in bring({"A.csv": monthly}).err


@pytest.mark.parametrize(
    "text",
    [
        ',"07-may-2024"\n\xa0\nTicker,Clase de activo,Peso (%),Acciones\n'
        '"AAA","Equity","9.5","1,500"\n'
        '"MXN","Cash","0.30","157,880"\n"BBB","Equity","90.2","2,000"\n\xa0',
        "Carteira do Dia 07/05/24\nSetor;Código;Qtde. Teórica;Part. (%)\nBens;AAA;1.500;9,5;\n"
        "Bens;BBB;2.000;90,5;\nQuantidade Teórica Total;;3.500;100,000\nRedutor;;18.380,91",
    ],
)
def test_holdings(bring, folder, text):
    write_market(folder)
    options = ["--index", "IDX", "--dates", "day-first"]
    assert bring({"fund.csv": text}, *options).code == 0
    assert lines(folder, "holdings")[4:] == [f"{TUESDAY},IDX,AAA,1500", f"{TUESDAY},IDX,BBB,2000"]
    before = snapshot(folder)
    assert bring({"fund.csv": text}, *options).code == 0
    assert snapshot(folder) == before

    bring({"fund.csv": text}, *options, "--date", MONDAY, "--replace")
    held = read_csv((folder / "holdings.csv").read_text())
    assert [row["symbol"] for row in held if row["effective"] == MONDAY] == ["AAA", "BBB"]
