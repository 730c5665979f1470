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
