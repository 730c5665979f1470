"""Files of securities that securities.csv prices in another currency."""

import pytest

from tests.support.abroad import write_abroad
from tests.support.markets import TUESDAY, append


@pytest.mark.parametrize(
    "text",
    [
        f"date,symbol,close,currency\n{TUESDAY},AAA,100,ARS\n{TUESDAY},NY,1.6,USD\n",
        f"date,symbol,close\n{TUESDAY},AAA,100\n{TUESDAY},NY US Equity,US$ 1.6\n",
    ],
)
def test_closes_are_in_their_own_currency(bring, closes, folder, text):
    write_abroad(folder)
    assert bring({"day.csv": text}).code == 0
    assert closes(folder)[TUESDAY, "IDX.PR.ARS"][0] == 1040


def test_a_close_in_pesos_is_refused_for_a_security_in_dollars(bring, cli, folder):
    write_abroad(folder)
    result = bring({"day.csv": f"date,symbol,close,currency\n{TUESDAY},NY,1600,ARS\n"})
    assert (result.code, "in ARS, but the folder has it in USD" in result.err) == (2, True)
    append(folder, "prices", [f"{TUESDAY},NY,US$ 1.6", f"{TUESDAY},AAA,US$ 1"])
    assert "line 6: close 'US$ 1' is in USD, where ARS is due" in cli("backfill", folder).err


@pytest.mark.parametrize(("amount", "currency"), [(100, "ARS"), (0.1, "USD")])
def test_a_dividend_keeps_its_currency(bring, closes, folder, amount, currency):
    write_abroad(folder, prices=[f"{TUESDAY},AAA,100"])
    text = f"ex_date,symbol,dividend,currency\n{TUESDAY},NY,{amount},{currency}\n"
    assert bring({"paid.csv": text}, "--actions").code == 0
    assert closes(folder)[TUESDAY, "IDX.PR.ARS"][0] == 960


@pytest.mark.parametrize(
    ("name", "written", "symbol", "like"),
    [
        ("NY.BA.csv", None, "NY.BA", "NY"),
        ("AAA.BA.csv", None, "AAA", None),
        ("day.csv", "NY AR Equity", "NY AR Equity", "NY"),
        ("day.csv", "TK JP Equity", "TK", None),
        ("TK.T.csv", None, "TK", None),
        ("day.csv", "LDN LN Equity", "LDN", None),
        ("day.csv", "LDN.L", "LDN", None),
        ("day.csv", "NY.L", "NY.L", "NY"),
        ("day.csv", "NY KS Equity", "NY KS", "NY"),
    ],
)
def test_a_listing_is_joined_only_in_its_own_currency(
    bring, stored, folder, name, written, symbol, like
):
    write_abroad(folder, listings={"LDN": "GBX,XLON,GB"})
    text = f"date,symbol,close\n{TUESDAY},{written},9" if written else f"date,close\n{TUESDAY},9"
    result = bring({name: text})
    assert stored()[-1] == f"{TUESDAY},{symbol},9"
    assert (f"{symbol} is taken for another security than {like}" in result.err) == bool(like)
    assert ("another security" in result.err) == bool(like)


def test_a_files_name_that_shows_another_currency_than_the_markets(bring, folder):
    write_abroad(folder)
    result = bring({"AAA.MX.csv": f"date,close\n{TUESDAY},9"})
    assert "AAA.MX trades in MXN, but is taken for AAA, in ARS" in result.err


def test_two_listings_in_one_file_stay_apart(bring, stored, folder):
    write_abroad(folder)
    result = bring({"day.csv": f"date,symbol,close\n{TUESDAY},TK,200\n{TUESDAY},TK.T,201"})
    assert stored()[-2:] == [f"{TUESDAY},TK,200", f"{TUESDAY},TK.T,201"]
    assert "TK.T is taken for another security than TK" in result.err
