"""Reference data: securities.csv, kept up to date by the actions that follow each row."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from streamer.model.actions import SHARE_CHANGES, SPLITS, STOCK_PAYMENTS, Action, ActionType
from streamer.model.errors import InputError, Report, Source
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Row, Table

_DAY = attrgetter("day")
_OPTIONAL_COLUMNS = (
    *("issuer", "kind", "domicile", "gics", "nace", "underlying", "exchange"),
    *("shares", "float", "growth", "price_currency", "calendar"),
)


@dataclass(frozen=True, slots=True)
class Security:
    """What is known of a symbol from `day` on.

    `all_rights_multiple` is by how much `shares` would be larger, had rights that were not under
    the close been taken up too.
    """

    day: date
    symbol: str
    source: Source
    issuer: str | None = None
    kind: str | None = None
    domicile: str | None = None
    gics: str | None = None
    nace: str | None = None
    underlying: str | None = None
    exchange: str | None = None
    shares: float | None = None
    float_factor: float | None = None
    growth: float | None = None
    all_rights_multiple: float | None = None
    price_currency: str | None = None
    calendar: str | None = None

    def updated_by(self, later: "Security") -> "Security":
        known = {field.name: getattr(later, field.name) for field in fields(later)}
        return replace(self, **{name: value for name, value in known.items() if value is not None})


class Stated(NamedTuple):
    text: str
    source: Source


class Securities:
    """Built in order of date: for each day, its actions through `follow`, then its rows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._history: dict[str, list[Security]] = defaultdict(list)
        self._days: list[date] = []
        self.spun_off_from: dict[str, str] = {}
        self.currencies: dict[str, Stated] = {}
        self.calendars: dict[str, Stated] = {}

    def at(self, symbol: str, day: date) -> Security | None:
        history = self._history.get(symbol, [])
        position = bisect_right(history, day, key=_DAY)
        return history[position - 1] if position else None

    def settle_listings(
        self, rows_read: Iterable[Security], renames: Sequence[Action], report: Report
    ) -> None:
        """Once all is added. A security has one currency and one calendar, for all its history."""
        given = defaultdict(list)
        for row in rows_read:
            given[row.symbol].append(row)
        for column, found in (("price_currency", self.currencies), ("calendar", self.calendars)):
            for symbol, history in self._history.items():
                # A spun-off company has its parent's, unless its own rows say.
                rows = [row for row in given.get(symbol, ()) if getattr(row, column)]
                for row in rows or [row for row in history if getattr(row, column)][:1]:
                    first = found.setdefault(symbol, Stated(getattr(row, column), row.source))
                    if getattr(row, column) != first.text:
                        report(_changed_listing(symbol, column, first, row.source))
                        break
            for action in (*renames, *reversed(renames)):
                old, new = found.get(action.symbol), found.get(action.target)
                if old and new and old.text != new.text:
                    report(_changed_listing(action.symbol, column, old, new.source))
                    break
                if known := old or new:
                    found[action.symbol] = found[action.target] = known

    @property
    def first_day(self) -> date:
        return self._days[0] if self._days else date.max

    def change_between(self, after: date, until: date) -> bool:
        return bisect_right(self._days, after) < bisect_right(self._days, until)

    def missing(self, symbol: str, day: date, column: str, rule: str) -> InputError:
        security = self.at(symbol, day)
        source = security.source if security else Source(self.path)
        return InputError(f"{symbol} has no {column} on {day}, which {rule} needs", source)

    def add(self, row: Security) -> None:
        """An empty cell leaves what was known before."""
        before = self.at(row.symbol, row.day)
        self._history[row.symbol].append(before.updated_by(row) if before else row)
        if row.day not in self._days[-1:]:
            insort(self._days, row.day)

    def follow(self, symbol: str, day: date, actions: Iterable[Action], close: float) -> None:
        """Take in one security's actions of one day. Rights under the `close` count as taken up."""
        if (before := self.at(symbol, day)) is None:
            return
        multiple, extra, change, float_change, new_symbol = 1.0, 0.0, 1.0, 1.0, symbol
        passed_over = 0.0
        for action in actions:
            if action.type in SPLITS:
                multiple = action.ratio
            elif action.type in STOCK_PAYMENTS:
                extra += action.ratio
            elif action.type is ActionType.RIGHTS:
                is_under = (action.price or 0) * (action.fx_rate or 1) < close
                extra += action.ratio * is_under
                passed_over += action.ratio * (not is_under)
            elif action.type in SHARE_CHANGES:
                change *= action.ratio
            elif action.type is ActionType.FLOAT_CHANGE:
                float_change = action.ratio
            elif action.type is ActionType.RENAME:
                new_symbol = action.target
            elif action.target:
                self._issue(before, action)
        after = replace(
            before,
            symbol=new_symbol,
            shares=before.shares and before.shares * (multiple + extra) * change,
            float_factor=before.float_factor and min(1.0, before.float_factor * float_change),
            all_rights_multiple=before.all_rights_multiple
            and before.all_rights_multiple * (1 + passed_over / (multiple + extra)),
        )
        if after != before:
            self.add(replace(after, day=day))

    def _issue(self, before: Security, action: Action) -> None:
        """The shares of its target that a security's holders get."""
        day, symbol = action.ex_date, action.target
        target, issued = self.at(symbol, day), before.shares and before.shares * action.ratio
        if action.type is ActionType.SPIN_OFF:
            self.spun_off_from[symbol] = before.symbol
            if target is None:
                self.add(replace(before, day=day, symbol=symbol, issuer=symbol, shares=issued))
        elif action.type is ActionType.MERGER and target and target.shares and issued:
            self.add(replace(target, day=day, shares=target.shares + issued))


def _changed_listing(symbol: str, column: str, first: Stated, source: Source) -> InputError:
    cause = (
        f"{symbol} has the {column} {first.text} on line {first.source.line}, which cannot change; "
        "give the new listing its own symbol, and enter a replace"
    )
    return InputError(cause, source)


def read_securities(path: Path, format_options: FormatOptions, report: Report) -> list[Security]:
    rows: dict[tuple[date, str], Security] = {}

    def take(row: Row) -> None:
        security = _security(row)
        first = rows.setdefault((security.day, security.symbol), security)
        if replace(first, source=row.source) != security:
            raise row.error(
                f"{first.symbol} has another row for this date, on line {first.source.line}"
            )

    Table(path, ("date", "symbol"), _OPTIONAL_COLUMNS, format_options).for_each(take, report)
    return [rows[key] for key in sorted(rows)]


def _security(row: Row) -> Security:
    kind = row.word("kind")
    gics = row.cell("gics").removesuffix(".0")  # as pandas writes a column of codes with gaps
    if kind not in ("", "stock", "cedear", "bond"):
        raise row.error(f"kind {kind!r} is neither stock, cedear nor bond")
    currency = row.cell("price_currency")
    if currency and not (len(currency) == 3 and currency.isascii() and currency.isalpha()):
        raise row.error(f"price_currency {currency!r} is not a code of three letters, such as USD")
    if currency[:2].isupper() and currency[2:].islower():
        cause = f"{currency} is a hundredth of a currency; give it a code of its own, such as GBX"
        raise row.error(f"{cause}, with its own rate in fx.csv")
    if gics and not (gics.isdecimal() and len(gics) in (2, 4, 6, 8)):
        raise row.error(f"gics {gics!r} is not a code of 2, 4, 6 or 8 digits")
    domicile = row.cell("domicile").upper()
    if domicile and not (len(domicile) == 2 and domicile.isalpha()):
        raise row.error(f"domicile {domicile!r} is not a country code of two letters, such as AR")
    return Security(
        day=row.date("date"),
        symbol=row.text("symbol"),
        source=row.source,
        issuer=row.optional_text("issuer") or None,
        kind=kind or None,
        domicile=domicile or None,
        gics=gics or None,
        nace=row.optional_text("nace") or None,
        underlying=row.optional_text("underlying") or None,
        exchange=row.optional_text("exchange").upper() or None,
        shares=row.optional_positive("shares"),
        float_factor=row.fraction("float"),
        growth=row.fraction("growth"),
        price_currency=currency.upper() or None,
        calendar=_calendar_name(row.cell("calendar")) or None,
        all_rights_multiple=1.0 if row.cell("shares") else None,
    )


def _calendar_name(text: str) -> str:
    return text.upper() if len(text) == 4 else text  # a MIC, and not a name such as us_futures
