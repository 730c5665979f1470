"""Vendors' dividends and splits, and closes that are adjusted for them."""

import pytest

from tests.support.markets import MONDAY, TUESDAY, WEDNESDAY, read_csv, write_actions, write_market

DIVIDEND = f"Date,Dividends\n{TUESDAY},5"
SPLIT = f"Date,Stock Splits\n{WEDNESDAY},2:1"


@pytest.fixture
def market(folder):
    """AAA alone, with these closes from Monday on."""

    def write(*closes):
        prices = [
            f"{day},AAA,{c}" for day, c in zip((MONDAY, TUESDAY, WEDNESDAY), closes, strict=False)
        ]
        write_market(
            folder, index='returns = ["TR"]', prices=prices, holdings=[f"{MONDAY},IDX,AAA,1"]
        )

    return write


@pytest.fixture
def levels(closes, folder):
    return lambda: [round(level, 2) for level, _ in closes(folder).values()]


@pytest.mark.parametrize(
    ("name", "text", "row"),
    [
        ("AAA_dividends.csv", f"Date,Dividends\n{TUESDAY} 00:00:00-03:00,5.0", "dividend,5"),
        ("AAA-dividends.csv", f"date,value\n{TUESDAY},5", "dividend,5"),
        ("dividends.csv", f"Date,AAA,BBB\n{TUESDAY},5,0", "dividend,5"),
        ("AAA.csv", f",Dividends\n{TUESDAY},5", "dividend,5"),
        (
            "AAA.csv",
            "Ex/EFF Date,Type,Cash Amount,Payment Date\n05/07/2024,Cash,$5.00,05/16/2024",
            "dividend,5",
        ),
        (
            "polygon.json",
            '{"results": [{"ticker": "AAA", "cash_amount": 5, "dividend_type": "SC",'
            f'"pay_date": "2024-05-16", "ex_dividend_date": "{TUESDAY}"}}]}}',
            "special_dividend,5",
        ),
        ("AAA.csv", f"Date,Stock Splits\n{TUESDAY},1:4", "split,0.25"),
        ("s.csv", f"ticker,execution_date,split_from,split_to\nAAA,{TUESDAY},2,3", "split,1.5"),
        ("b.csv", f"Ativo;Data ex;Tipo;Fator\nAAA;{TUESDAY};Bonificação;10%", "stock_dividend,0.1"),
    ],
)
def test_each_vendors_form(bring, folder, stored, name, text, row):
    for _ in range(2):
        assert bring({name: text}).code == 0
        assert stored("actions") == [f"{TUESDAY},AAA,{row}"]
    assert not (folder / "prices.csv").exists()


def test_a_type_that_is_not_known_is_picked_by_options(bring, stored):
    files = {"r.csv": f"Especie;Monto;Fecha de Ajuste;tipo\nAAA;0,7;{TUESDAY};AC"}
    assert "type 'AC' is no dividend or split" in bring(files).err
    bring(files, "--where=tipo=AC", "--column=stock_dividend=Monto")
    assert stored("actions") == [f"{TUESDAY},AAA,stock_dividend,0.7"]


def test_a_day_of_payment_is_not_taken_for_the_ex_date(bring):
    result = bring({"AAA.csv": f"Payment Date,Dividend\n{TUESDAY},5"}, "--actions")
    assert "no column named ex_date" in result.err


@pytest.mark.parametrize(
    "entered",
    [
        [f"{TUESDAY} AAA dividend amount=5.001"],
        [f"{WEDNESDAY} AAA dividend amount=5"],
        [f"{TUESDAY} AAA dividend amount=2", f"{TUESDAY} AAA special_dividend amount=3"],
        [f"{TUESDAY} AAA dividend amount=0.005 currency=USD"],
        [f"{TUESDAY} AAA dividend id=a status=cancelled"],
    ],
)
def test_a_dividend_that_is_entered_in_another_way_is_there_already(
    bring, folder, market, stored, entered
):
    market(100, 95)
    write_actions(folder, *entered)
    before = stored("actions")
    assert "0 actions added, 1 there already" in bring({"AAA.csv": DIVIDEND}).err
    assert stored("actions") == before


def test_a_split_that_is_entered_as_a_stock_dividend_is_there_already(bring, folder, market):
    market(100, 100, 50)
    write_actions(folder, f"{WEDNESDAY} AAA stock_dividend ratio=1")
    assert "0 actions added, 1 there already" in bring({"AAA.csv": SPLIT}).err


def test_two_vendors_give_one_dividend(bring, market, levels):
    market(100, 95)
    bring({"AAA.csv": DIVIDEND, "other.csv": f"symbol,ex date,amount\nAAA.BA,{TUESDAY},5"})
    assert levels() == [1000, 1000]


def test_another_amount_needs_replace_and_other_rows_keep_their_meaning(bring, folder, market):
    market(100, 95)
    (folder / "actions.csv").write_text(
        "Fecha ex;Especie;Tipo;Monto;Proporción;Flotante (%);Nota\n"
        "07.05.2024;AAA;Dividendo;4,5;;;\n07.05.2024;BBB;Dividendo en acciones;;12,5%;;mine\n"
        "08.05.2024;BBB;split;;2,5:1;;\n08.05.2024;CCC;float_change;;;35;"
    )
    assert "--replace takes the new one" in bring({"AAA.csv": DIVIDEND}).err
    bring({"AAA.csv": DIVIDEND}, "--replace")
    table = read_csv((folder / "actions.csv").read_text())
    assert [row["amount"] + row["ratio"] + row["float"] + row["Nota"] for row in table] == [
        *("5", "12.5%mine", "2.5:1", "35%")
    ]


@pytest.mark.parametrize("prices", [(100, 100, 50), (50, 50, 50)])
def test_a_split_is_entered_only_if_the_closes_show_it(bring, market, levels, prices):
    market(*prices)
    assert bring({"AAA.csv": SPLIT}).code == 0
    assert levels() == [1000, 1000, 1000]


def test_a_ratio_that_is_upside_down_is_refused(bring, market):
    market(100, 100, 200)
    assert "moves the closes the other way" in bring({"AAA.csv": SPLIT}).err


def test_closes_that_are_adjusted_for_an_entered_split_are_refused(bring, folder):
    bring({"AAA.csv": SPLIT})
    result = bring({"AAA.csv": f"Date,Close\n{TUESDAY},50\n{WEDNESDAY},50"})
    assert "actions.csv, line 2: the closes to import are adjusted for AAA's split" in result.err
    assert not (folder / "prices.csv").exists()


@pytest.mark.parametrize(
    ("prices", "dividend", "basis"),
    [
        ((100, 90, 45), "Dividends\n{},5", "split-adjusted"),
        ((50, 45, 45), "Dividend\n{},10", "paid"),
    ],
)
def test_a_dividend_before_a_split_is_put_in_the_closes_terms(
    bring, market, levels, prices, dividend, basis
):
    market(*prices)
    files = {"AAA_dividends.csv": f"Date,{dividend.format(TUESDAY)}", "AAA_splits.csv": SPLIT}
    assert "give --dividends" in bring(files).err
    bring(files, f"--dividends={basis}")
    assert levels() == [1000, 1000, 1000]


def test_yfinances_unadjusted_history_gives_closes_and_then_actions(bring, market, levels):
    market()
    history = (
        "Date,Close,Adj Close,Dividends,Stock Splits\n"
        f"{MONDAY},50,45,0.0,0.0\n{TUESDAY},45,45,5.0,0.0\n{WEDNESDAY},45,45,0.0,2.0"
    )
    assert "it has 1 dividends and 1 splits too" in bring({"AAA.csv": history}).err
    bring({"AAA.csv": history}, "--actions")
    assert levels() == [1000, 1000, 1000]


ADJUSTED = [
    f"Date,Close,Dividends,Stock Splits\n{MONDAY},95,0.0,0.0\n{TUESDAY},95,5.0,0.0",
    "Price,Close,Dividends,Stock Splits\nTicker,AAA,AAA,AAA\nDate,,,\n"
    f"{MONDAY},95,0,0\n{TUESDAY},95,5,0",
    f"Ativo;Data;Fechamento|ajust p/ prov|Em moeda orig\n"
    f"AAA<XBUE>;{MONDAY};95\nAAA<XBUE>;{TUESDAY};95",
    f"Date,Adj Close\n{MONDAY},95\n{TUESDAY},95",
    f'Data,"Fechamento\najust p/ prov\nEm moeda orig\nAAA"\n{MONDAY},95\n{TUESDAY},95',
]


@pytest.mark.parametrize("text", ADJUSTED)
def test_adjusted_closes_are_taken_only_knowingly_and_then_take_no_dividend(
    bring, market, levels, text
):
    market()
    assert "or give --adjusted" in bring({"AAA.csv": text}).err
    assert bring({"AAA.csv": text}, "--adjusted").code == 0
    assert "1 in the closes already" in bring({"AAA.csv": DIVIDEND}).err
    assert levels() == [1000, 1000]

    bring({"AAA.csv": f"Date,Close\n{MONDAY},100"}, "--replace")
    assert "1 action added" in bring({"AAA.csv": DIVIDEND}).err
    assert levels() == [1000, 1000]


def test_adjusted_closes_are_refused_beside_a_dividend(bring):
    bring({"AAA.csv": DIVIDEND})
    assert "would count twice" in bring({"AAA.csv": ADJUSTED[0]}, "--adjusted").err


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("y.csv", "Price,Close\nTicker,AAA\nDate,"),
        ("aaa_us_d.csv", "Date,Close"),
        ("AAA.csv", "Precios ajustados\nFecha,Cierre"),
    ],
)
def test_closes_that_may_be_adjusted_draw_a_warning(bring, stored, name, head):
    assert "may be adjusted" in bring({name: f"{head}\n{MONDAY},95"}).err
    assert stored() == [f"{MONDAY},AAA,95"]
