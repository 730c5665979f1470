"""An index of weights through a reset, live and in every report."""

import json
from datetime import date

from pytest import approx

from streamer.ledger.days import MarketDays
from streamer.market.folder import read_market
from tests.support.markets import (
    CLOSES,
    read_csv,
    rows,
    whole_day,
    write_actions,
    write_market,
    write_ticks,
)
from tests.support.operated import OperatedExchange
from tests.support.output import cells
from tests.support.weights import WEIGHTS, write_weights

BASE, MAY_END, JUNE = "2024-05-30", "2024-05-31", "2024-06-03"
MAY_CLOSES, JUNE_CLOSES = {"AAA": 110, "BBB": 45, "CCC": 22}, {"AAA": 60.5, "BBB": 45, "CCC": 22}
MAY_LEVEL, JUNE_LEVEL = 550 + 270 + 220, 1040 * 1.05  # AAA splits in two, and then gains 10%


def write_folder(folder, *prices):
    prices = [*rows(BASE, **CLOSES), *prices]
    write_market(folder, "interval = 1800", 'reset = "monthly"', base=BASE, prices=prices)
    write_actions(folder, f"{JUNE} AAA split ratio=2")
    return write_weights(folder, (BASE, WEIGHTS))


async def test_live_values_closes_the_audit_and_the_ledger(tmp_path):
    async with OperatedExchange(write_folder(tmp_path)) as exchange:
        await exchange.start()
        await exchange.run_day(MAY_END, **MAY_CLOSES)
        await exchange.run_day(JUNE, **JUNE_CLOSES)
        assert [m["level"] for m in await exchange.levels("close")] == [MAY_LEVEL, JUNE_LEVEL]
        june = [m["level"] for m in await exchange.levels("intraday") if m["time"] > JUNE]
        assert (june[0], june[-1]) == (MAY_LEVEL, JUNE_LEVEL)
        await exchange.assert_audited(MAY_END, JUNE)

        sheet = exchange.ledger.entry(date.fromisoformat(MAY_END)).sheet
        assert f"IDX is reset on {JUNE}: AAA 52.88% to 50.00%, BBB 25.96% to" in "\n".join(sheet)
        assert MarketDays(read_market(tmp_path), exchange.ledger).changed() == []
        write_weights(tmp_path, (BASE, {"AAA": 0.5, "BBB": 0.31, "CCC": 0.19}))
        assert [*map(str, MarketDays(read_market(tmp_path), exchange.ledger).changed())] == [JUNE]
        write_weights(tmp_path, (BASE, {"AAA": 50, "BBB": 30, "CCC": 20}), (MAY_END, WEIGHTS))
        changed = MarketDays(read_market(tmp_path), exchange.ledger).changed()
        assert [*map(str, changed)] == [MAY_END]


def test_replay_explain_basket_and_files(cli, tmp_path):
    folder = write_folder(tmp_path / "market", *rows(MAY_END, **MAY_CLOSES))
    ticks = write_ticks(tmp_path / "ticks.jsonl", whole_day(JUNE, **JUNE_CLOSES))
    assert json.loads(cli("replay", folder, ticks).out.splitlines()[-1])["level"] == JUNE_LEVEL

    today = read_csv(cli("basket", folder, "IDX.PR.ARS").out)[:3]
    worth = {row["symbol"]: float(row["quantity"]) * float(row["price"]) for row in today}
    assert worth == approx({symbol: MAY_LEVEL * weight for symbol, weight in WEIGHTS.items()})

    write_weights(folder, (BASE, WEIGHTS), ("2024-06-10", {"AAA": 75, "IPO": 25}))
    assert cli("files", folder, tmp_path).code == 0
    coming = read_csv((tmp_path / "20240531_proforma.csv").read_text("utf-8-sig"))
    assert {row["symbol"]: float(row["weight"]) for row in coming[:3]} == approx(WEIGHTS)
    assert float(coming[0]["shares"]) == approx(520 / 55)
    assert [(row["symbol"], row["weight"]) for row in coming[3:]] == [
        ("AAA", "0.75"),
        ("IPO", "0.25"),
    ]

    write_folder(folder, *rows(MAY_END, **MAY_CLOSES), *rows(JUNE, **JUNE_CLOSES))
    lines = cells(cli("explain", folder, "IDX.PR.ARS", JUNE).out)
    assert [f"IDX reset of {JUNE}", "+0"] in lines
    assert ["AAA", "52.38%", "55", "60.5", "+52.000000"] in lines
