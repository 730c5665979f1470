"""docs/tutorials/first-index.md, followed as it is written, and the chart that it ends with."""

import shlex
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support.docs import examples
from tests.support.markets import read_csv

SPLITS = {date(2022, 7, 7): 10, date(2024, 5, 10): 5, date(2025, 5, 26): 2}


@pytest.mark.slow
def test_from_daily_files_to_a_chart(cli, tmp_path, monkeypatch):
    """Two stocks are flat but for BYMA's splits, until GGAL gains 10% on the last day."""
    monkeypatch.chdir(tmp_path)
    Path("daily").mkdir()
    days = [date(2019, 1, 2) + timedelta(days=step) for step in range(2345)]
    files, byma = {"BYMA": [], "GGAL": []}, 1000
    for day in days:
        byma /= SPLITS.get(day, 1)
        files["BYMA"].append(f"{day},1,1,1,{byma},100")
        files["GGAL"].append(f"{day},1,1,1,{55 if day == days[-1] else 50},100")
    for symbol, lines in files.items():
        Path(f"daily/{symbol}.csv").write_text(
            "\n".join(["Date,Open,High,Low,Close,Volume", *lines])
        )
    importing, checking, backfilling = (
        shlex.split(command.partition(">")[0])[1:] for command in examples("first-index.md", "sh")
    )

    assert cli(*importing).code == 0
    Path("market/market.toml").write_text(examples("first-index.md", "toml")[0])
    assert [line.split()[-1] for line in cli(*checking).out.splitlines()] == ["10:1", "5:1", "2:1"]
    Path("market/actions.csv").write_text(examples("first-index.md", "csv")[0])
    levels = [row["level"] for row in read_csv(cli(*backfilling).out)]
    assert (set(levels[:-1]), levels[-1]) == ({"1000.00"}, "1050.00")
    assert Path("equal.png").read_bytes().startswith(b"\x89PNG")
