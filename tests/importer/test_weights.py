"""Lists of weights, and funds' files that have them."""

import pytest

from tests.support.markets import MONDAY, write_market

DAY = "2024-05-13"
WEIGHTS = [f"{DAY},IDX,AAA,0.6", f"{DAY},IDX,BBB,0.4"]
FUND = (
    'A Fund\nFund Holdings as of,"May 13, 2024"\n \nTicker,Name,Asset Class,Weight (%),Shares\n'
    "AAA,A,Equity,57.00,1200\nBBB,B,Equity,38.00,3400\nXTSLA,TREASURY,Money Market,5.25,5\n"
    'USD,USD CASH,Cash,-0.25,-7\n,Total,,100.00,\n \n"All rights reserved, as ever"'
)
LISTS = {
    "fractions": "symbol,weight\nAAA,0.6\nBBB,0.4\nCCC,0",
    "percentages": "Ticker\tWeight\nAAA\t60%\nBBB\t40%\nTotal\t100%",
    "rounded": "Ticker,% of Net Assets\nAAA,59.7\nBBB,39.8",
    "spanish": "Especie;Ponderación (%)\nAAA;60,000\nBBB;40,000\nEfectivo;0,0",
    "portuguese": "Código;Part. (%)\nAAA;60,0\nBBB;40,0",
}


@pytest.mark.parametrize("name", LISTS)
def test_a_list(bring, folder, stored, name):
    result = bring({"list.csv": LISTS[name]}, "--index=IDX", f"--date={DAY}")
    assert result.code == 0, result.err
    assert stored("holdings") == WEIGHTS
    assert (folder / "holdings.csv").read_text().startswith("effective,index,symbol,weight\n")
    again = bring({"list.csv": LISTS["fractions"]}, "--index=IDX", f"--date={DAY}")
    assert "0 baskets added, 1 there already" in again.err


def test_a_workbook_and_a_list_with_no_header(bring, stored):
    book = {"Sheet": [["Ticker", "Weight (%)"], ["AAA", 0.6], ["BBB", 0.4]]}
    assert bring({f"{DAY}.xlsx": book}, "--index=IDX").code == 0
    columns = "--no-header", "--column=symbol=1", "--column=weight=2"
    assert "there already" in bring({f"{DAY}.csv": "AAA,60\nBBB,40"}, "--index=IDX", *columns).err
    assert stored("holdings") == WEIGHTS


def test_a_funds_shares_go_first_and_its_cash_is_shared_out(bring, stored):
    bring({"fund.csv": FUND}, "--index=IDX")
    assert stored("holdings") == [f"{DAY},IDX,AAA,1200", f"{DAY},IDX,BBB,3400"]
    assert "has another basket" in bring({"fund.csv": FUND}, "--index=IDX", "--weights").err
    result = bring({"fund.csv": FUND}, "--index=IDX", "--weights", "--replace")
    assert "weigh 95%, and are rescaled" in result.err
    assert stored("holdings") == [f"{DAY},IDX,AAA,,0.6", f"{DAY},IDX,BBB,,0.4"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,Weight\nAAA,60\nBBB,30\nTotal,90", "add up to 90%"),
        ("Ticker,Weight\nAAA,30\nBBB,20\n,50\nCASH,5", "add up to 105%"),
        ("Ticker,Name,Weight\nAAA,A,30\nBBB,B,20\n,Total,50\nCCC,C,0", "add up to 50%"),
        ("Ticker,Weight\nAAA,110\nBBB,-10", "line 3: weight -10 is negative"),
        ("Ticker,Weight\nAAA,50\nAAA,50", "line 3: AAA is already in this basket"),
        ("Ticker,Weight\nAAA,100\nBBB,", "line 3: weight is empty"),
        ("Ticker,Stake\nAAA,100", "For weights, the column is weight"),
    ],
)
def test_what_is_refused(bring, folder, text, cause):
    result = bring({f"{DAY}.csv": text}, "--index=IDX")
    assert (result.code, folder.exists()) == (2, False)
    assert cause in result.err


def test_they_join_a_table_of_either_kind(bring, closes, folder, stored):
    write_market(folder, prices=[f"{day},{s},10" for day in (MONDAY, DAY) for s in ("AAA", "BBB")])
    lines = f"Vigencia;Índice;Especie;Peso\n{MONDAY};IDX;AAA;66,667\n{MONDAY};IDX;BBB;33,333\n"
    (folder / "holdings.csv").write_text(lines, "utf-8")
    assert bring({f"{DAY}.csv": "Ticker,Shares\nAAA,200"}, "--index=IDX").code == 0
    assert stored("holdings")[::2] == [f'{MONDAY},IDX,AAA,"66,667",', f"{DAY},IDX,AAA,,200"]
    assert closes(folder)[DAY, "IDX.PR.ARS"] == (1000, pytest.approx(2))


def test_a_newcomer_with_no_earlier_price_joins_the_day_after(bring, folder, stored):
    write_market(folder, holdings=[f"{MONDAY},IDX,AAA,1"])
    files = {f"{DAY}.csv": "Ticker,Weight,Price\nAAA,60,100\nNEW,40,5"}
    bring(files, "--index=IDX")
    after = ["2024-05-14,IDX,AAA,,0.6", "2024-05-14,IDX,NEW,,0.4"]
    assert stored("holdings")[1:] == [f"{DAY},IDX,AAA,,1", *after]
    assert "0 baskets added" in bring(files, "--index=IDX").err
