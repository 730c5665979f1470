"""Importing dividends and splits into actions.csv, so that none is counted twice."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from math import isclose, prod
from pathlib import Path

from streamer.importer.adjustment import ADJUSTED_FOR, SplitSign, is_plain_split, split_sign
from streamer.importer.entered_actions import DayOfActions, by_day, entered_announcements
from streamer.importer.layout import Layout
from streamer.importer.options import ImportOptions
from streamer.importer.target_folder import TargetFolder
from streamer.importer.target_table import Record, plain_number
from streamer.importer.vendor_actions import has_yahoos_dividends, read_actions
from streamer.market.files.actions import Announcement
from streamer.model.actions import Action
from streamer.model.errors import InputError, stop

logger = logging.getLogger(__name__)

_ROUNDING = 0.005  # by which two vendors' figures for one action may differ
_NEAR_DAYS = 5  # by which their dates may


def import_actions(layouts: Sequence[Layout], folder: TargetFolder, options: ImportOptions) -> None:
    incoming = []
    for layout in layouts:
        actions = read_actions(layout, options, folder.symbols)
        days = by_day(Announcement(action, "", date.min, False, None, None) for action in actions)
        incoming += [(day, has_yahoos_dividends(layout)) for day in days]
    merger = _ActionMerger(folder, options, [day for day, _ in incoming])
    # Splits go first, since they say what a dividend's amount means.
    for day, is_yahoos in sorted(incoming, key=lambda item: (item[0].is_cash, item[0].ex_date)):
        outcome = merger.add_cash(day, is_yahoos) if day.is_cash else merger.add_split(day)
        folder.table("actions").outcomes[outcome] += len(day.actions)


class _ActionMerger:
    """Each `add` method says what became of the day's actions."""

    def __init__(
        self, folder: TargetFolder, options: ImportOptions, incoming: Sequence[DayOfActions]
    ) -> None:
        self._listed = {_listing(day, day.ex_date) for day in incoming}
        self._options, self._target = options, folder.table("actions")
        self._closes, self._symbols = folder.price_records(), folder.symbols
        announcements = entered_announcements(folder, stop)
        rows = zip(announcements, self._target.records, strict=True)
        self._records = {announcement.action.source: record for announcement, record in rows}
        self._entered: dict[tuple[str, bool], list[DayOfActions]] = defaultdict(list)
        for day in by_day(announcements):
            self._entered[day.symbol, day.is_cash].append(day)
        self._splits_in_closes: dict[str, dict[date, float]] = defaultdict(dict)

    def add_split(self, day: DayOfActions) -> str:
        factor, source = day.size or 1, day.actions[0].source
        sign = split_sign(self._closes[day.symbol], day.ex_date, factor)
        if sign is SplitSign.INVERSE:
            raise InputError(
                f"{day} moves the closes the other way; a ratio is new shares for old, so enter "
                "this one in actions.csv and leave its row out with --where",
                source,
            )
        if sign is not SplitSign.ABSENT or self._counterpart(day):
            return self._add(day)
        self._splits_in_closes[day.symbol][day.ex_date] = factor
        doubt = "" if is_plain_split(factor) else ", though so small a move is hard to tell"
        logger.warning(
            "%s: left out %s: the closes do not show it%s, so they are taken to be adjusted for "
            "it. If they are not, enter it in actions.csv",
            *(source, day, doubt),
        )
        return "in the closes already"

    def add_cash(self, day: DayOfActions, is_yahoos: bool) -> str:
        closes = self._closes[day.symbol]
        before = max((past for past in closes if past < day.ex_date), default=None)
        if before and closes[before].get(ADJUSTED_FOR) and max(closes) >= day.ex_date:
            logger.warning("%s: left out %s: the closes are adjusted", day.actions[0].source, day)
            return "in the closes already"
        if (scale := self._scale(day, is_yahoos)) != 1:
            day.actions = [
                replace(a, amount=float(f"{a.amount * scale:.12g}")) for a in day.actions
            ]
        return self._add(day)

    def _scale(self, day: DayOfActions, is_yahoos: bool) -> float:
        """What turns an amount into one for the share that the closes of its day are for."""
        told = self._options.dividend_basis
        if told == "split-adjusted" or (is_yahoos and not told):
            later = {split.ex_date: split.size or 1 for split in self._entered[day.symbol, False]}
        else:
            later = {ex_date: 1 / n for ex_date, n in self._splits_in_closes[day.symbol].items()}
        factors = {ex_date: n for ex_date, n in later.items() if ex_date > day.ex_date and n != 1}
        if factors and not told:
            raise InputError(
                f"{day} comes before the split of {min(factors)}, and vendors differ on whether "
                "they divide it by that; give --dividends split-adjusted, as for Yahoo's, or "
                "--dividends paid",
                day.actions[0].source,
            )
        return prod(factors.values())

    def _add(self, day: DayOfActions) -> str:
        source, other = day.actions[0].source, self._counterpart(day)
        if other and other.ex_date != day.ex_date:
            logger.warning("%s: left out %s, which is taken for %s", source, day, other)
        if other and self._agree(day, other):
            return "there already"
        if other:
            self._replace(other, day)
        else:
            for action in day.actions:
                self._target.add(_record(action))
        self._entered[day.symbol, day.is_cash].append(day)
        return "changed" if other else "added"

    def _replace(self, old: DayOfActions, new: DayOfActions) -> None:
        """Only the figures of rows of the same types, so that nothing else of theirs is lost."""
        before, after = (sorted(day.actions, key=lambda action: action.type) for day in (old, new))
        stored = [self._records.get(action.source) for action in before]
        is_alike = all(stored) and [a.type for a in before] == [a.type for a in after]
        if not (is_alike and self._options.replace):
            remedy = "--replace takes the new one"
            if not is_alike:
                remedy = "change that by hand, or leave this row out with --where"
            cause = f"{new} differs from {old} in {before[0].source}; {remedy}"
            raise InputError(cause, new.actions[0].source)
        for record, action in zip(filter(None, stored), after, strict=True):
            self._target.update(record, _record(action))
        self._entered[old.symbol, old.is_cash].remove(old)

    def _counterpart(self, day: DayOfActions) -> DayOfActions | None:
        """What is entered for that ex-date, or else for one near it, with the same size."""
        entered = self._entered[day.symbol, day.is_cash]
        near = (
            other
            for other in entered
            if abs((other.ex_date - day.ex_date).days) <= _NEAR_DAYS
            if _listing(day, other.ex_date) not in self._listed and self._agree(day, other)
        )
        return next((other for other in entered if other.ex_date == day.ex_date), next(near, None))

    def _agree(self, day: DayOfActions, other: DayOfActions) -> bool:
        """A row that no one figure sums up, or that is in another currency, stands as it is."""
        usual = self._symbols.currency_of(day.symbol)
        currencies = {action.currency or usual for action in (*day.actions, *other.actions)}
        if not (day.size and other.size) or len(currencies) > 1:
            return True
        return isclose(day.size, other.size, rel_tol=_ROUNDING)


def _listing(day: DayOfActions, ex_date: date) -> tuple[Path, str, bool, date]:
    """Two ex-dates in one file are two actions, however near and alike."""
    return day.actions[0].source.path, day.symbol, day.is_cash, ex_date


def _record(action: Action) -> Record:
    figures = {"amount": action.amount, "ratio": action.ratio}
    return {
        "ex_date": action.ex_date.isoformat(),
        "symbol": action.symbol,
        "type": action.type,
        **{name: plain_number(figure) for name, figure in figures.items() if figure},
        **({"currency": action.currency} if action.currency else {}),
    }
