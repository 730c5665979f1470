"""The market folder as an import sees it: each table is read once, and written at the very end."""

import logging
from collections import defaultdict
from datetime import date
from functools import cached_property
from pathlib import Path

from streamer.importer.options import ImportOptions
from streamer.importer.symbols import Symbols
from streamer.importer.target_table import Record, TargetTable
from streamer.market.files.actions import ACTION_COLUMNS, TERM_COLUMNS
from streamer.market.files.holdings import AMOUNT_COLUMNS, HOLDING_COLUMNS, holdings_table
from streamer.market.files.prices import ACTIVITY_COLUMNS, FX_COLUMNS, PRICE_COLUMNS
from streamer.market.files.rates import RATE_COLUMNS
from streamer.market.files.securities import read_securities
from streamer.model.errors import counted
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Table, find_table

logger = logging.getLogger(__name__)

# For each table: what its summary counts, its required columns and its optional ones.
_TABLES = {
    "prices": ("close", PRICE_COLUMNS, ACTIVITY_COLUMNS),
    "holdings": ("basket", HOLDING_COLUMNS, AMOUNT_COLUMNS),
    "actions": ("action", ACTION_COLUMNS, TERM_COLUMNS),
    "fx": ("rate", FX_COLUMNS, ("forward",)),
    "rates": ("rate", RATE_COLUMNS, ("days",)),
}


class TargetFolder:
    def __init__(self, path: Path, format_options: FormatOptions, options: ImportOptions) -> None:
        self.path, self.format_options, self._options = path, format_options, options
        self._tables: dict[str, TargetTable] = {}

    def table(self, name: str) -> TargetTable:
        if name not in self._tables:
            _, required, optional = _TABLES[name]

            def opened(path: Path) -> Table:
                if name == "holdings":
                    return holdings_table(path, self.format_options)
                return Table(path, required, optional, self.format_options)

            self._tables[name] = TargetTable(self.path, name, required, optional, opened)
        return self._tables[name]

    @cached_property
    def symbols(self) -> Symbols:
        known = {record["symbol"] for record in self.table("prices").records}
        for name in ("holdings", "securities", "actions"):  # whose faults are not ours to find
            table = Table(find_table(self.path, name), ("symbol",))
            table.for_each(lambda row: known.add(row.text("symbol")), lambda problem: None)
        path = find_table(self.path, "securities")
        listed = (
            read_securities(path, self.format_options, lambda problem: None)
            if path.exists()
            else []
        )
        currencies = {row.symbol: row.price_currency for row in listed if row.price_currency}
        return Symbols(known, self.format_options.currency, self._options.renames, currencies)

    def price_records(self) -> dict[str, dict[date, Record]]:
        """By symbol and then by day, those that have a close."""
        records: dict[str, dict[date, Record]] = defaultdict(dict)
        for record in self.table("prices").records:
            if float(record["close"] or 0):
                records[record["symbol"]][date.fromisoformat(record["date"])] = record
        return records

    def finish(self) -> None:
        for name, table in self._tables.items():
            if table.is_changed and not self._options.dry_run:
                table.save()
            if outcomes := table.outcomes.copy():
                counts = [f"{counted(outcomes.pop('added', 0), _TABLES[name][0])} added"]
                counts += (f"{count} {outcome}" for outcome, count in sorted((+outcomes).items()))
                logger.info("%s: %s", table.path, ", ".join(counts))
        if self._options.dry_run:
            logger.info("This was a dry run, so nothing was written")
