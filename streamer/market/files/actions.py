"""Reading actions.csv: its rows, their amendments, and share counts in place of ratios."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from math import inf
from pathlib import Path

from streamer.market.files.prices import PriceTable
from streamer.market.files.securities import Securities, Security
from streamer.model.actions import (
    CASH_PAYMENTS,
    SHARE_CHANGES,
    SPLITS,
    STOCK_PAYMENTS,
    Action,
    ActionType,
    LateDividend,
)
from streamer.model.errors import InputError, Report, suggest
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import Row, Table

_EXTRA_SHARES = (*STOCK_PAYMENTS, ActionType.RIGHTS)
_COUNTED = (*SPLITS, *_EXTRA_SHARES, *SHARE_CHANGES)
_TARGETED = (ActionType.SPIN_OFF, ActionType.REPLACE, ActionType.RENAME)
_CANCELLED = {"": False, "confirmed": False, "estimated": False, "cancelled": True}
ACTION_COLUMNS = ("ex_date", "symbol", "type")
TERM_COLUMNS = (
    *("amount", "ratio", "price", "target", "currency", "fx_rate", "par", "premium"),
    *("shares", "old_shares", "float", "old_float", "id", "announced", "status"),
)


@dataclass(frozen=True, slots=True)
class Announcement:
    """One row. If it has `new` (a share count or a float), its ratio is yet to be worked out."""

    action: Action
    id: str
    day: date
    cancelled: bool
    new: float | None
    old: float | None


def read_announcements(
    path: Path, format_options: FormatOptions, report: Report
) -> list[Announcement]:
    found: list[Announcement] = []
    table = Table(path, ACTION_COLUMNS, TERM_COLUMNS, format_options)
    table.for_each(lambda row: found.append(_announcement(row)), report)
    return found


def apply_amendments(
    announcements: Iterable[Announcement], report: Report
) -> tuple[list[Announcement], list[LateDividend]]:
    """What stands after amendments. A dividend that has gone ex stays, and is put right later."""
    by_id: dict[object, list[Announcement]] = defaultdict(list)
    for announcement in announcements:
        by_id[announcement.id or announcement.action.source].append(announcement)
    standing: list[Announcement] = []
    late: list[LateDividend] = []
    for versions in by_id.values():
        versions.sort(key=lambda version: (version.day, version.action.source))
        for earlier, later in pairwise(versions):
            if earlier.day == later.day:
                cause = f"id {later.id} is also on line {earlier.action.source.line}"
                report(
                    InputError(
                        f"{cause}; an amendment needs a later announced date", later.action.source
                    )
                )
        try:
            _amend(versions, standing, late)
        except InputError as error:
            report(error)
    live = {(row.action.ex_date, row.action.symbol, row.action.type) for row in standing}
    for first, *_ in by_id.values():
        action = first.action
        if (
            first.cancelled
            and not first.id
            and (action.ex_date, action.symbol, action.type) in live
        ):
            report(InputError("to cancel another row, give both the same id", action.source))
    return standing, sorted(
        late, key=lambda booking: (booking.booked, _order(booking.dividend), booking.withdrawn)
    )


def _amend(
    versions: Sequence[Announcement], standing: list[Announcement], late: list[LateDividend]
) -> None:
    current = None
    for version in versions:
        booked = version.day + timedelta(days=1)
        if current and _has_gone_ex(current.action, version.day):
            if version.action == current.action and not version.cancelled:
                continue
            if version.action.type is not ActionType.DIVIDEND and not version.cancelled:
                cause = "a dividend that has gone ex cannot change type; edit its row, and restate"
                raise InputError(cause, version.action.source)
            late.append(LateDividend(booked, current.action, withdrawn=True))
        elif current:
            standing.pop()
        current = None if version.cancelled else version
        if current and _has_gone_ex(current.action, version.day):
            late.append(LateDividend(booked, current.action, withdrawn=False))
        elif current:
            standing.append(current)


def _has_gone_ex(action: Action, day: date) -> bool:
    return action.type is ActionType.DIVIDEND and action.ex_date <= day


def resolve(
    standing: Iterable[Announcement],
    rows: Iterable[Security],
    securities: Securities,
    prices: PriceTable,
    report: Report,
    takes_all_rights: Callable[[date], bool],
) -> list[Action]:
    """Fill `securities`, and return the actions in an order that does not depend on the rows'."""
    days: dict[date, tuple[dict[str, list[Announcement]], list[Security]]]
    days = defaultdict(lambda: (defaultdict(list), []))
    for announcement in standing:
        days[announcement.action.ex_date][0][announcement.action.symbol].append(announcement)
    for row in rows:
        days[row.day][1].append(row)
    actions: list[Action] = []
    for day, (by_symbol, updates) in sorted(days.items()):
        for symbol, announcements in sorted(by_symbol.items(), key=_precedence):
            resolved = []
            for announcement in announcements:
                try:
                    action = _with_ratio(announcement, securities.at(symbol, day))
                    resolved.append(_with_target_growth(action, securities))
                except InputError as error:
                    report(error)
            resolved.sort(key=_order)
            has_rights = any(action.type is ActionType.RIGHTS for action in resolved)
            weighs_rights = has_rights and not takes_all_rights(day)
            close = prices.close_before(symbol, day) if weighs_rights else inf
            securities.follow(symbol, day, resolved, close)
            actions += resolved
        for row in updates:
            securities.add(row)
    return sorted(
        actions,
        key=lambda action: (action.ex_date, action.type is not ActionType.RENAME, action.symbol),
    )


def _precedence(item: tuple[str, list[Announcement]]) -> tuple[bool, bool, str]:
    """As in the roll, symbols change first, and mergers come before the rest."""
    symbol, announcements = item
    kinds = {announcement.action.type for announcement in announcements}
    return ActionType.RENAME not in kinds, ActionType.MERGER not in kinds, symbol


def _order(action: Action) -> tuple[date, str, str]:
    return action.ex_date, action.symbol, action.canonical


def _with_ratio(announcement: Announcement, before: Security | None) -> Action:
    action, new = announcement.action, announcement.new
    if new is not None:
        of_float = action.type is ActionType.FLOAT_CHANGE
        old = announcement.old or (before and (before.float_factor if of_float else before.shares))
        if not old:
            column = "float" if of_float else "shares"
            cause = f"securities.csv has no {column} for {action.symbol} before {action.ex_date}"
            raise InputError(f"{cause}; give old_{column} or a ratio", action.source)
        action = replace(action, ratio=new / old - (action.type in _EXTRA_SHARES))
    if action.type is ActionType.FLOAT_CHANGE:
        known = before.float_factor if before else None
        action = replace(action, old_float=announcement.old or known)
    grows = action.ratio > 0 if action.type in _EXTRA_SHARES else action.ratio > 1
    if action.type in (*_EXTRA_SHARES, ActionType.CONVERSION) and not grows:
        raise InputError(f"a {action.type} must raise the share count", action.source)
    if action.type is ActionType.BUYBACK and action.ratio >= 1:
        raise InputError("a buyback must lower the share count", action.source)
    return action


def _with_target_growth(action: Action, securities: Securities) -> Action:
    leaver, target = (securities.at(s, action.ex_date) for s in (action.symbol, action.target))
    if action.type is ActionType.MERGER and leaver and leaver.shares and target and target.shares:
        return replace(action, target_growth=1 + leaver.shares * action.ratio / target.shares)
    return action


def _announcement(row: Row) -> Announcement:
    is_reverse = row.word("type") == "reverse_split"
    kind = ActionType.SPLIT if is_reverse else row.choice("type", ActionType)
    if (status := row.word("status")) not in _CANCELLED:
        raise row.error(f"unknown status {status!r}; {suggest(status, filter(None, _CANCELLED))}")
    announced = row.date("announced") if row.cell("announced") else date.min
    if cancelled := _CANCELLED[status]:
        action = Action(row.date("ex_date"), row.text("symbol"), kind, row.source)
        return Announcement(action, row.cell("id"), announced, cancelled, None, None)
    new = old = None
    if kind is ActionType.FLOAT_CHANGE:
        new, old = row.fraction("float"), row.fraction("old_float")
    elif kind in _COUNTED:
        new, old = row.optional_positive("shares"), row.optional_positive("old_shares")
    if new and row.cell("ratio"):
        raise row.error("give either a ratio or the new figure, not both")
    action = _action(row, kind, has_count=bool(new))
    if is_reverse and action.ratio >= 1:
        raise row.error("a reverse split has a ratio under 1, new for old, such as 1:10")
    return Announcement(action, row.cell("id"), announced, cancelled, new or None, old)


def _action(row: Row, kind: ActionType, has_count: bool) -> Action:
    needs = _needs(row, kind, has_count)
    for column in needs:
        if not row.cell(column):
            raise row.error(f"a {kind} needs its {column}")
    currency = row.cell("currency").upper()
    price = row.number("price", currency=currency)
    if kind is ActionType.RIGHTS and price is None:
        par = row.optional_positive("par", currency) or 1
        price = par * (1 + (row.number("premium", currency=currency) or 0))
    # A stock dividend of 10% is plain, but a split or a buyback of 10% could mean several things.
    ratio_units = "%" if kind in _EXTRA_SHARES else ""
    action = Action(
        ex_date=row.date("ex_date"),
        symbol=row.text("symbol"),
        type=kind,
        source=row.source,
        amount=row.positive("amount", currency=currency) if "amount" in needs else 0.0,
        ratio=row.ratio("ratio", ratio_units) if "ratio" in needs else 0.0,
        price=row.optional_positive("price", currency) if kind is ActionType.EXCHANGE else price,
        target=row.text("target") if "target" in needs else "",
        currency=currency,
        fx_rate=row.optional_positive("fx_rate"),
    )
    if action.target == action.symbol:
        raise row.error(f"{action.symbol} cannot be its own target")
    if action.fx_rate and not action.currency:
        raise row.error("fx_rate is given but currency is not")
    return action


def _needs(row: Row, kind: ActionType, has_count: bool) -> list[str]:
    if kind is ActionType.MERGER:  # for cash, for stock or for both
        for_cash = bool(row.cell("amount"))
        for_stock = bool(row.cell("ratio")) or not for_cash
        return ["amount"] * for_cash + ["target", "ratio"] * for_stock
    wanted = {
        "amount": kind in CASH_PAYMENTS,
        "target": kind in _TARGETED,
        "ratio": kind in (*_COUNTED, ActionType.FLOAT_CHANGE, ActionType.SPIN_OFF)
        and not has_count,
        "price": kind is ActionType.RIGHTS and not row.cell("premium"),
    }
    return [column for column, needed in wanted.items() if needed]
