"""Reading lists.csv: named lists of securities, such as the members of another index."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from streamer.model.errors import InputError, Report, Source, suggest
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Row, Table


@dataclass(frozen=True)
class Lists:
    """By name, and then by the date from whose open it holds, each whole list."""

    path: Path
    by_name: dict[str, dict[date, dict[str, Source]]] = field(default_factory=dict)

    def on(self, name: str, day: date) -> tuple[date, dict[str, Source]]:
        """The list in force, and since when."""
        if name not in self.by_name:
            hint = suggest(name, self.by_name) if self.by_name else "give effective,list,symbol"
            raise InputError(f"there is no list {name!r}; {hint}", Source(self.path))
        dated = self.by_name[name]
        if (since := max((first for first in dated if first <= day), default=None)) is None:
            raise InputError(f"{name} begins on {min(dated)}, after {day}", Source(self.path))
        return since, dated[since]

    def changes_between(self, name: str, after: date, until: date) -> bool:
        days = self.by_name.get(name, {})
        return any(after < day <= until for day in days) and min(days) <= after


def read_lists(path: Path, format_options: FormatOptions, report: Report) -> Lists:
    lists = Lists(path)

    def take(row: Row) -> None:
        name, effective, symbol = row.text("list"), row.date("effective"), row.text("symbol")
        symbols = lists.by_name.setdefault(name, {}).setdefault(effective, {})
        if symbol in symbols:
            raise row.error(f"{symbol} is already on this list, on line {symbols[symbol].line}")
        symbols[symbol] = row.source

    if path.exists():
        columns = ("effective", "list", "symbol")
        Table(path, columns, format_options=format_options).for_each(take, report)
    return lists
