from pytest import approx

from tests.support.abroad import SHARES, write_abroad
from tests.support.markets import MONDAY, THURSDAY, TUESDAY, read_csv, rows


def test_members_are_priced_in_their_own_currency_and_valued_in_that_of_the_market(cli, tmp_path):
    folder = write_abroad(
        tmp_path / "market",
        prices=rows(TUESDAY, AAA=100),
        fx=rows(TUESDAY, USDARS=1100),
        holdings=rows(MONDAY, "IDX", **SHARES) + rows(THURSDAY, "IDX", AAA=11, NY=2),
    )
    assert cli("files", folder, tmp_path, "--date", TUESDAY).code == 0
    for name, weight in (("close", 33 / 53), ("open", 33 / 53), ("proforma", 0.75)):
        table = read_csv((tmp_path / f"20240507_{name}.csv").read_text("utf-8-sig"))
        (row,) = (row for row in table if row["symbol"] == "NY")
        figures = [float(row[column]) for column in ("price", "rate", "market_value", "weight")]
        assert (row["currency"], figures) == ("USD", approx([1.5, 1100, 3300, weight]))
