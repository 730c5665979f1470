import pytest

from tests.support.markets import MONDAY, read_csv, write_market

PRICES = (
    "date,symbol,close\n2024-05-06,PE&OLES*,100.5\n2024-05-06,NA,50\n2024-05-06,Ñ,49.5\n"
    "2024-05-07,PE&OLES*,110.5\n2024-05-07,NA,0\n2024-05-07,Ñ,\n"
)
FORMS = {
    "plain": PRICES.encode(),
    "byte-order mark": PRICES.encode("utf-8-sig"),
    "UTF-16 with tabs": PRICES.replace(",", "\t").encode("utf-16"),
    "Windows line ends": PRICES.replace("\n", "\r\n").encode(),
    "semicolons": PRICES.replace(",", ";").encode(),
    "spaces": PRICES.replace(",", " , ").encode(),
    "title and capitals": PRICES.replace("date,symbol", 'Closes\n\n"Date",SYMBOL').encode(),
    "empty rows": PRICES.replace("\n", "\n,,\n\n").encode(),
    "other columns": PRICES.replace("\n", ",note\n").encode(),
    "midnight": PRICES.replace("-07,", "-07 00:00:00,").encode(),
    "combining tilde": PRICES.replace("Ñ", "N\u0303").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(cli, tmp_path, form):
    write_market(tmp_path, holdings=[f"{MONDAY},IDX,{s},1" for s in ("PE&OLES*", "NA", "Ñ")])
    (tmp_path / "prices.csv").write_bytes(FORMS[form])
    levels = [row["level"] for row in read_csv(cli("backfill", tmp_path).out)]
    assert levels == ["1000.000000", "1050.000000"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_on_windows(cli, tmp_path, encoding):
    path = write_market(tmp_path) / "market.toml"
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert read_csv(cli("backfill", tmp_path).out)[0]["divisor"] == "5.0"
