"""The official file as people save it, bad input, the chart and the Python interface."""

from xml.etree import ElementTree

import openpyxl
import pytest

from streamer import api
from tests.support.official import DAYS, DIVIDEND_DAY, SPLIT, TR


def local(level):
    return f"{level:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    ("header", "line", "options"),
    [
        ("Date,Open,Close,Adj Close", "{day},1,{level},2", []),
        ("observation_date,SP500", "{day},{level}", []),
        ("index,date,value", "{number},{day},{level}", []),
        ("Índice oficial\n\nFecha;Último;Divisor", "{day_first};{local};1,5", []),
        ("Date,Price Index,Total Return Index,NTR", "{day},1,{level},2", []),
        ("date,IDX.PR.ARS,IDX.TR.ARS", "{day},1,{level}", []),
        ("date,series,level", "{day},IDX.PR.ARS,1\n{day},idx.tr.ars,{level}", []),
        ("date,ticker,close", "{day},A,1\n{day},I.IDX,{level}", []),
        ("date,ticker,close", "{day},A,1\n{day},B,{level}", ["--symbol", "B"]),
        ("date,A,B", "{day},1,{level}", ["--symbol", "B"]),
        ("date,A,B", "{day},1,{level}", ["--column", "close=B"]),
        ("date,type,close", "{day},pr,1\n{day},tr,{level}", ["--where", "type=tr"]),
        ("", "{level}\t{day}", ["--no-header", "--column", "date=2", "--column", "level=1"]),
    ],
)
def test_layouts(index, header, line, options):
    index.more = f'[official]\n"{TR}" = "I.IDX"'
    expected = index.run()
    lines = [
        line.format(
            number=number,
            day=day,
            day_first="/".join(day.split("-")[::-1]),
            level=f"{level:.2f}",
            local=local(level),
        )
        for number, (day, level) in enumerate(reversed(index.levels.items()))
    ]
    assert index.run(*options, text="\n".join([header, *lines]).lstrip()) == expected
    assert len(expected) == len(DAYS)


def test_a_workbook_with_blanks(index, cli, tmp_path):
    book = openpyxl.Workbook()
    for row in [("Date", "Index Level"), *index.levels.items(), ("2024-08-01", "#N/A N/A")]:
        book.active.append(row)
    book.save(tmp_path / "levels.xlsx")
    result = cli("reconcile", index.write(), TR, tmp_path / "levels.xlsx")
    assert (result.code, len(result.out.splitlines())) == (0, 1 + len(DAYS))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,A,B\n2024-05-07,1,2", "name the column with --column level=HEADER"),
        ("date,IDX.PR.ARS\n2024-05-07,1", "no column named level"),
        ("date,series,level\n2024-05-07,IDX.PR.ARS,1", "it has no series 'IDX.TR.ARS'"),
        ("date,level\n2024-05-07,1\n2024-05-07,2", "line 3: 2024-05-07 already has another"),
        ("date,level\n2024-05-07,1\n2024-05-08,high", "line 3: level 'high' is not a number"),
        ("date,level\n2024-05-07,-1", "line 2: level -1 is negative"),
        ("date,level\n05/07/2024,1", "--dates day-first"),
        ("date,level\n", "it has no level"),
        ("date,level\n2020-05-07,1", "share no day with IDX.TR.ARS, which runs from 2024-05-06"),
    ],
)
def test_a_bad_file(index, text, cause):
    assert (index.run(text=text), index.result.code) == ({}, 2)
    assert cause in index.result.err


def test_bad_arguments(index):
    index.run(series="IDX.TR.ARZ")
    assert index.result.code == 2
    assert "did you mean 'IDX.TR.ARS'" in index.result.err
    for tolerance in ("nan", "-1", "much"):
        with pytest.raises(SystemExit, match="2"):
            index.run(f"--tolerance={tolerance}")


def test_the_chart_labels_the_steps(index, tmp_path):
    index.actions = [SPLIT]
    assert index.run("--chart", tmp_path / "gap.svg") == index.run()
    texts = [text.text for text in ElementTree.parse(tmp_path / "gap.svg").iterfind(".//{*}text")]
    assert "BBB dividend" in texts


def test_the_python_interface(index):
    index.actions = [SPLIT]
    index.levels["2024-01-02"] = 1
    rows = index.run()
    table = api.reconcile(index.folder, TR, index.file).set_index("date")
    assert ["date", *table.columns] == [*rows[DIVIDEND_DAY]]
    assert table.loc[DIVIDEND_DAY, "level"] == float(rows[DIVIDEND_DAY]["level"])
    assert (table.loc[DIVIDEND_DAY, "symbol"], table.attrs["agrees"]) == ("BBB", False)
