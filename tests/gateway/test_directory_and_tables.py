"""Names and identifiers, returns by period, and CSV for spreadsheets."""

from datetime import date

import pytest

from streamer.gateway.responses import DailyClose, Origin
from streamer.gateway.rest.returns import period_returns
from tests.support.gateway import PR, TR, value

ISIN = "US0378331005"  # Apple's
ABOUT = f"""
[about.IDX]
name = "The index"
description = "Three shares."
translations.es.name = "El índice"
[about."{TR}"]
name = "The index, with dividends"
identifiers = {{ isin = "{ISIN}", ric = ".IDXT" }}
"""


def describe(folder, text):
    with (folder / "market.toml").open("a") as settings:
        settings.write(text)


async def test_a_series_has_its_own_words_or_else_those_of_its_index(exchange, folder):
    describe(folder, ABOUT)
    await exchange.calculate()
    client = await exchange.gateway()
    price, total = (await client.get("series"))["series"]
    assert (price["name"], "identifiers" in price) == ("The index", False)
    assert (total["name"], total["description"]) == ("The index, with dividends", "Three shares.")
    assert price["translations"] == {"es": {"name": "El índice"}}
    listed = await (await client.stream("vendor", series=[TR])).next()
    assert listed["identifiers"] == {"isin": ISIN, "ric": ".IDXT"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ABOUT.replace(ISIN, "US0378331006"), "'US0378331006' is no ISIN"),
        ('[about.IDY]\nname = "x"', "there is no such index or series"),
        ('[about.IDX]\nidentifiers.ric = ".X"', "identifiers differ by series"),
        (f'{ABOUT}[about."{PR}"]\nidentifiers.ric = ".IDXT"', f"{TR} has the same ric"),
        ('[about.IDX]\nname = "two\\nlines"', "cannot be printed"),
    ],
)
def test_words_that_will_not_do(cli, folder, text, cause):
    describe(folder, text)
    result = cli("check", folder)
    assert (result.code, cause in result.out + result.err) == (2, True)


def test_a_period_starts_at_the_last_close_on_or_before_its_first_day():
    levels = {"2023-12-28": 50, "2024-02-29": 80, "2024-03-01": 90, "2024-03-22": 125}
    closes = [
        DailyClose(date.fromisoformat(day), level, None, Origin.LEDGER)
        for day, level in {**levels, "2024-03-31": 100}.items()
    ]
    assert {r.period: (str(r.since), round(r.change, 9)) for r in period_returns(closes)} == {
        "1w": ("2024-03-22", -0.2),
        "1m": ("2024-02-29", 0.25),
        **dict.fromkeys(("3m", "ytd", "all"), ("2023-12-28", 1)),
    }


async def test_a_table_has_every_value_and_keeps_text_as_text(exchange, client):
    reason = '=HYPERLINK("x"), año\nmás'
    values = [value(seq, at=f"15:{seq // 60:02}:{seq % 60:02}") for seq in range(1, 2101)]
    await exchange.send("levels", *values, value(2101, -1.5, at="16:00:00", reason=reason))
    await client.latest(seq=2101)
    table = await client.table(f"series/{PR}/intraday?format=csv")
    assert [int(row["seq"]) for row in table] == [*range(1, 2102)]
    _, text = await client.text("/v1/latest?format=csv")
    assert ",-1.5," in text
    assert '"\'=HYPERLINK(""x""), año\nmás"' in text
    assert "format" in (await client.get("latest", status=400, query={"format": "xls"}))["error"]
