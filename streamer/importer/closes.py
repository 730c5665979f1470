"""Importing closes into prices.csv."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from streamer.importer.adjustment import (
    ADJUSTED_FOR,
    hint_of_adjustment,
    is_headed_as_adjusted,
    is_yfinance_history,
)
from streamer.importer.entered_actions import refuse_actions_in_closes
from streamer.importer.layout import Layout, Track, report_rows
from streamer.importer.members import why_no_security
from streamer.importer.options import ImportOptions
from streamer.importer.symbols import Symbols, checked_symbol
from streamer.importer.target_folder import TargetFolder
from streamer.importer.target_table import Record, TargetTable, plain_number
from streamer.market.files.prices import ACTIVITY_COLUMNS
from streamer.model.errors import InputError, Source
from streamer.tables.numbers import parse_numeral
from streamer.tables.reader import Row

logger = logging.getLogger(__name__)

_FRIDAY, _SATURDAY = 4, 5
_LONGEST_DAILY_GAP_DAYS = 6


class ImportedClose(NamedTuple):
    day: date
    symbol: str
    figures: Record
    source: Source

    @property
    def is_at_a_weekend(self) -> bool:
        return self.day.weekday() >= _SATURDAY


def import_closes(layouts: Sequence[Layout], folder: TargetFolder, options: ImportOptions) -> None:
    target = folder.table("prices")
    incoming: dict[tuple[str, str], ImportedClose] = {}
    for layout in layouts:
        for close in _read(layout, options, folder.symbols):
            first = incoming.setdefault((close.day.isoformat(), close.symbol), close)
            if first.figures["close"] != close.figures["close"]:
                remedy = "--where keeps only some rows, and --rename parts two securities"
                raise _conflict(close, first.figures["close"], f"{first.source}; {remedy}")

    present: dict[tuple[str, str], list[Record]] = {}
    for record in target.records:
        if (key := (record["date"], record["symbol"])) in incoming:
            present.setdefault(key, []).append(record)
    leaving, written = list[Record](), set[tuple[str, date]]()
    for key, close in sorted(incoming.items()):
        if options.skip_weekends and close.is_at_a_weekend:  # which undoes an earlier import
            alike = [record for record in present.get(key, []) if _is_alike(record, close)]
            leaving += alike
            target.outcomes["taken out"] += len(alike)
            continue
        if key not in present:
            target.add({"date": key[0], "symbol": close.symbol, **close.figures})
        changed = [_merge(record, close, options, target) for record in present.get(key, [])]
        outcome = "added" if not changed else "changed" if any(changed) else "there already"
        target.outcomes[outcome] += 1
        if outcome != "there already":
            written.add((close.symbol, close.day))
    target.remove(leaving)
    refuse_actions_in_closes(folder, written)


def warn_of_gaps(path: Path, days: Sequence[date]) -> None:
    gaps_days = [(later - earlier).days for earlier, later in pairwise(days)]
    if len(gaps_days) > 2 and median(gaps_days) > _LONGEST_DAILY_GAP_DAYS:
        logger.warning(
            "%s: the dates are about %d days apart. Yahoo, Investing.com and FRED date a week's "
            "or a month's figure on its first day, so export daily ones instead",
            *(path, median(gaps_days)),
        )


def _is_alike(record: Record, close: ImportedClose) -> bool:
    return float(record["close"] or 0) == float(close.figures["close"])


def _merge(
    record: Record, close: ImportedClose, options: ImportOptions, target: TargetTable
) -> bool:
    """Whether it changed the record. Without --replace, it only fills what is empty."""
    had_close = bool(float(record["close"] or 0))
    if had_close and not _is_alike(record, close) and not options.replace:
        raise _conflict(close, record["close"], f"{target.path}; --replace takes the new one")
    may_overwrite = options.replace or not had_close
    cells = {
        name: figure
        for name, figure in close.figures.items()
        if not record.get(name)
        or (may_overwrite and name != ADJUSTED_FOR and float(record[name]) != float(figure))
    }
    if "close" in cells and record.get(ADJUSTED_FOR):
        cells[ADJUSTED_FOR] = close.figures.get(ADJUSTED_FOR, "")
    target.update(record, cells)
    return bool(cells)


def _conflict(close: ImportedClose, other: str, where: str) -> InputError:
    cause = f"{close.symbol} closes {close.day} at {close.figures['close']} here, and at {other}"
    return InputError(f"{cause} in {where}", close.source)


def _read(layout: Layout, options: ImportOptions, symbols: Symbols) -> list[ImportedClose]:
    path, closes = layout.header.grid.path, list[ImportedClose]()
    left_out, actions, currencies = Counter[str](), Counter[str](), list[str]()
    tracks = [
        track for track in layout.tracks if {"close", "adjusted_close"} & track.columns.keys()
    ]
    if not options.adjusted and any(is_headed_as_adjusted(layout, track) for track in tracks):
        raise _adjusted_error("the only closes here are adjusted ones", layout.header.grid.source)

    def take(row: Row) -> None:
        why = why_no_security(row, symbols, bool(layout.day)) if tracks[0].name is None else None
        if why == "with no symbol" and not layout.day and row.has_figure(_close_of(tracks[0])):
            raise row.error("symbol is empty; --where 'symbol!=' leaves such rows out")
        in_row = [] if why else [*_closes(row, layout, tracks, options, symbols)]
        closes.extend(in_row)
        if in_row:
            _check_currency(row, tracks[0], currencies, symbols.currency_of(in_row[0].symbol))
        if not in_row:
            left_out[why or "with no close"] += 1
        elif options.skip_weekends and in_row[0].is_at_a_weekend:
            left_out["at weekends"] += 1
        actions.update(_actions_in(row, tracks))

    shape = "of one day" if layout.day else "by symbol" if tracks[0].name else "in long form"
    shape = "of one symbol" if len(tracks) == 1 and tracks[0].name else shape
    shown = layout._replace(tracks=[_as_read(track) for track in tracks])
    shown.read(f"closes {shape}", options.format_options, take)
    if not closes:
        raise InputError("there are no closes", Source(path))
    if actions["dividend"] and is_yfinance_history(layout, tracks[0]) and not options.adjusted:
        cause = "yfinance has adjusted these closes for their dividends, as there is no Adj Close"
        raise _adjusted_error(cause, Source(path))
    ours = symbols.joined((close.symbol for close in closes), Source(path))
    closes = [close._replace(symbol=ours[close.symbol]) for close in closes]
    days = sorted({close.day for close in closes})
    report_rows(layout, f"{len(closes)} closes", days, set(ours.values()), left_out)
    warn_of_gaps(path, days)
    if not options.adjusted:
        _warn_of_adjustment(layout, actions)
    _warn_of_days(closes, options)
    return closes


def _warn_of_days(closes: Sequence[ImportedClose], options: ImportOptions) -> None:
    weekend = [close for close in closes if close.is_at_a_weekend]
    if weekend and not options.skip_weekends:
        weekdays = {close.day.weekday() for close in closes}
        advice = "import again with --skip-weekends to take them out"
        if weekdays.isdisjoint((_FRIDAY, _SATURDAY)):
            early = "if each date is a day early, as times in UTC can make it, give --timezone"
            advice = f"{early}. Otherwise {advice}"
        logger.warning(
            "%s: %d closes fall at weekends, which may make those trading days; %s",
            *(weekend[0].source, len(weekend), advice),
        )
    last = max(closes, key=lambda close: close.day)
    if last.day > datetime.now(UTC).date() + timedelta(days=1):
        logger.warning("%s: %s is in the future; is its year right?", last.source, last.day)


def _check_currency(row: Row, track: Track, seen: list[str], due: str | None) -> None:
    """Before market.toml names the market's, a file must at least keep to one."""
    named, close = row.cell("currency").upper(), row.cell(_close_of(track))
    if not re.fullmatch("[A-Z]{3}", named):
        numeral = None if due or "$" not in close else parse_numeral(close)
        named = (numeral.currency or "$") if numeral else ""
    if named and named != (expected := due or next(iter(seen), named)):
        whose = "the folder has it" if due else "an earlier one is"
        raise row.error(
            f"the close is in {named}, but {whose} in {expected}. --where currency={expected} "
            "keeps only those in that. For a security abroad, first put its price_currency in "
            "securities.csv"
        )
    if named and not (seen or due):
        seen.append(named)
        logger.info("%s: the closes are in %s, which must be the market's", row.source, named)


def _close_of(track: Track) -> str:
    return track.columns.get("close") or track.columns["adjusted_close"]


def _as_read(track: Track) -> Track:
    """Without the columns that only show whether the closes are adjusted."""
    unread = ("adjusted_close", "dividend", "split", "name")
    columns = {name: key for name, key in track.columns.items() if name not in unread}
    return track._replace(columns=columns | {"close": _close_of(track)})


def _closes(
    row: Row, layout: Layout, tracks: Sequence[Track], options: ImportOptions, symbols: Symbols
) -> Iterator[ImportedClose]:
    for track in tracks:
        currency = symbols.currency_of(track.name or row.cell("symbol"))
        if not (close := row.figure(_close_of(track), currency=currency)):
            continue
        figures = {"close": plain_number(close)}
        for name in ACTIVITY_COLUMNS:  # Investing.com rounds volumes to 415.64M
            if (
                name in track.columns
                and (figure := row.figure(track.columns[name], "KMB", currency)) is not None
            ):
                figures[name] = plain_number(figure)
        if options.adjusted and not {"close", "adjusted_close"} <= track.columns.keys():
            figures[ADJUSTED_FOR] = "dividends"
        symbol = track.name or checked_symbol(row.cell("symbol"), row.source)
        day = layout.day or row.date(track.columns["date"])
        yield ImportedClose(day, symbol, figures, row.source)


def _actions_in(row: Row, tracks: Sequence[Track]) -> Iterator[str]:
    """A day without one has a dividend of 0, and a split of 0 or 1."""
    for track in tracks:
        for name, nothing in (("dividend", r"0*([.,]0*)?"), ("split", r"[01]([.,]0*)?")):
            key = track.columns.get(name)
            if key and row.has_figure(key) and not re.fullmatch(nothing, row.cell(key)):
                yield name


def _warn_of_adjustment(layout: Layout, actions: Counter[str]) -> None:
    path = layout.header.grid.path
    if hint := hint_of_adjustment(layout):
        logger.warning(
            "%s: the closes may be adjusted for dividends and splits, as %s. If so, import them "
            "with --adjusted, so that no dividend is counted twice",
            *(path, hint),
        )
    if actions and not layout.day:
        counts = " and ".join(f"{count} {name}s" for name, count in sorted(actions.items()))
        logger.warning("%s: it has %s too; import it again with --actions for those", path, counts)


def _adjusted_error(cause: str, source: Source) -> InputError:
    return InputError(
        f"{cause}. Download unadjusted closes (in yfinance, auto_adjust=False), or give --adjusted "
        "to take these as they are, in which case a price index holds the dividends too",
        source,
    )
