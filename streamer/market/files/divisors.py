"""Reading divisors.csv: divisors that an index's owner has published."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from streamer.market.config.settings import Settings
from streamer.model.errors import Report, Source, suggest
from streamer.model.portfolio import index_of
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Row, Table
from streamer.tables.synonyms import as_named


@dataclass(frozen=True)
class PublishedDivisor:
    """In force from the open of `day`."""

    day: date
    series: str
    divisor: float
    source: Source


def read_divisors(
    path: Path,
    settings: Settings,
    format_options: FormatOptions,
    report: Report,
    signed_indices: Container[str] = (),
) -> list[PublishedDivisor]:
    """An index that was once signed may be retired, and leave its rows behind."""
    known = [series for index in settings.index for series in settings.series_names(index)]
    found: dict[tuple[date, str], PublishedDivisor] = {}

    def take(row: Row) -> None:
        day, series = row.date("date"), as_named(row.text("series"), known)
        if (divisor := row.optional_positive("divisor")) is None:
            return
        if series in settings.derived:
            raise row.error(f"{series} is a derived series, and has no divisor")
        if series not in known:
            if index_of(series) in signed_indices and index_of(series) not in settings.index:
                return
            raise row.error(f"there is no series {series!r}; {suggest(series, known)}")
        first = found.setdefault((day, series), PublishedDivisor(day, series, divisor, row.source))
        if first.divisor != divisor:
            raise row.error(f"{series} has another divisor that day, on line {first.source.line}")

    Table(path, ("date", "series", "divisor"), format_options=format_options).for_each(take, report)
    return [found[key] for key in sorted(found)]
