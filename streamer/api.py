"""The Python interface, for notebooks. Bad input raises InputError, with file, line and cause."""

import os
from datetime import date
from pathlib import Path

import pandas as pd

from streamer.factsheet.figures import read_factsheet
from streamer.factsheet.frames import as_frames
from streamer.market.folder import read_market
from streamer.model.errors import InputError
from streamer.overnight.backfill import history
from streamer.reconcile import report as reconciliation
from streamer.reports.closes import CLOSE_COLUMNS, close_rows
from streamer.reports.review import report_review
from streamer.tables.format_options import FormatOptions

__all__ = ["InputError", "backfill", "factsheet", "reconcile", "review"]


def backfill(market: str | os.PathLike[str]) -> pd.DataFrame:
    """Every close from the base date on, with the columns of `streamer backfill`."""
    rows = close_rows(day.closed for day in history(read_market(Path(market))))
    table = pd.DataFrame(rows, columns=CLOSE_COLUMNS)
    return table.assign(date=pd.to_datetime(table["date"]), level=table["level"].map(float))


def factsheet(
    market: str | os.PathLike[str],
    series: str,
    against: str | None = None,
    day: date | str | None = None,
) -> dict[str, pd.DataFrame]:
    """The figures of `streamer factsheet`, unrounded.

    The tables are history, periods, years, drawdowns, members, sectors and rules.
    """
    folder, until = Path(market), None if day is None else _day(day)
    return as_frames(read_factsheet(folder, folder / "ledger.sqlite", series, against, until))


def reconcile(
    market: str | os.PathLike[str],
    series: str,
    file: str | os.PathLike[str],
    tolerance_bp: float = 1.0,
) -> pd.DataFrame:
    """The rows of `streamer reconcile`, and `attrs["agrees"]` in place of its exit code."""
    options = FormatOptions(by_option=True)
    found = reconciliation.reconcile(
        read_market(Path(market)), series, Path(file), tolerance_bp, options
    )
    table = pd.DataFrame(found.days).astype({"level": float, "official": float})
    table = table.assign(date=pd.to_datetime(table["date"]))
    table.attrs["agrees"] = not found.over_tolerance
    return table


def review(market: str | os.PathLike[str], index: str, effective: date | str) -> pd.DataFrame:
    """Every candidate by symbol, as in `streamer review --all`, and `attrs["turnover"]`."""
    day = _day(effective)
    report = report_review(read_market(Path(market)), index, day)
    table = pd.DataFrame(report.members + report.others, columns=report.columns).set_index("symbol")
    table.attrs["turnover"] = report.turnover
    return table


def _day(given: date | str) -> date:
    try:
        return date.fromisoformat(str(given)[:10])
    except ValueError:
        raise InputError(f"{given!r} is not a date such as 2024-03-18") from None
