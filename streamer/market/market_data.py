"""What a folder says of its securities: prices, reference data and corporate actions."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from streamer.market.files.actions import apply_amendments, read_announcements, resolve
from streamer.market.files.prices import Fixing, PriceTable, read_fixings, read_prices
from streamer.market.files.securities import Securities, read_securities
from streamer.model.actions import Action, ActionType, LateDividend
from streamer.model.currencies import Currencies
from streamer.model.errors import Report, Source
from streamer.model.ex_prices import NightActions
from streamer.tables.format_options import FormatOptions
from streamer.tables.reader import find_table

Dated = TypeVar("Dated")


@dataclass(frozen=True, kw_only=True, eq=False)
class MarketData:
    """Everything dated is in order of date. A period leaves out `after` and takes in `until`."""

    prices: PriceTable
    actions: list[Action]
    late_dividends: list[LateDividend]
    fixings: list[Fixing]
    securities: Securities
    currencies: Currencies
    implied_fixings: list[Fixing] = field(default_factory=list)

    @property
    def closes(self) -> dict[date, dict[str, float]]:
        return self.prices.closes

    @cached_property
    def first_closes(self) -> dict[str, date]:
        """The day on which each symbol first traded."""
        first: dict[str, date] = {}
        for day, closes in self.closes.items():
            first.update(dict.fromkeys(closes.keys() - first.keys(), day))
        return first

    @cached_property
    def renames(self) -> list[Action]:
        return [action for action in self.actions if action.type is ActionType.RENAME]

    @cached_property
    def spin_off_debuts(self) -> set[date]:
        """The days on which a company that was spun off first closed."""
        spin_offs = [action for action in self.actions if action.type is ActionType.SPIN_OFF]
        days = (
            (
                day
                for day, closes in self.closes.items()
                if day >= spin_off.ex_date and spin_off.target in closes
            )
            for spin_off in spin_offs
        )
        return {next(traded_days, date.max) for traded_days in days}

    def actions_between(self, after: date, until: date) -> Sequence[Action]:
        return between(self.actions, lambda action: action.ex_date, after, until)

    def late_dividends_between(self, after: date, until: date) -> Sequence[LateDividend]:
        return between(self.late_dividends, lambda late: late.booked, after, until)

    def fixings_between(self, after: date, until: date) -> Sequence[Fixing]:
        return between(self.fixings, lambda fixing: fixing.day, after, until)

    def rates_on(self, day: date) -> dict[str, float]:
        """The last closing rate of each pair up to a day, implied ones included."""
        ends = (
            (past, bisect_right(past, day, key=lambda f: f.day)) for past in self._rate_histories
        )
        return {past[0].pair: past[end - 1].rate for past, end in ends if end}

    def closes_abroad(self, after: date, day: date) -> dict[str, float]:
        """The last of those in the period that `closes` lacks, after any action up to its end."""
        found: dict[str, float] = {}
        for past in between([*self.prices.abroad], lambda past: past, after, day):
            closes = self.prices.abroad[past]
            since = [
                action for action in self.actions_between(past, day) if action.symbol in closes
            ]
            found |= {s: price for s, price in self.ex_prices(closes, since, True).items() if price}
        return found

    def ex_prices(
        self,
        closes: Mapping[str, float],
        actions: Iterable[Action],
        less_spin_offs: bool = False,
    ) -> Mapping[str, float]:
        """Closes after the actions of several nights. A rate among the closes serves for all."""
        for ex_date, due in groupby(actions, lambda action: action.ex_date):
            rates = {
                pair: rate
                for pair, rate in self._rates_before(ex_date).items()
                if pair not in closes
            }
            night = NightActions([*due], {**closes, **rates}, self.currencies)
            prices = {
                symbol: price for symbol, price in night.ex_prices.items() if symbol not in rates
            }
            for action in night.spin_offs if less_spin_offs else ():
                shares = night.entitlement(action.symbol).shares
                prices[action.symbol] -= action.ratio * (action.price or 0) / shares
            closes = prices
        return closes

    def _rates_before(self, ex_date: date) -> dict[str, float]:
        """Those of the last close before it, at which the roll converts."""
        day = ex_date - timedelta(days=1)
        while (
            self._rate_histories
            and day not in self.closes
            and min(self.closes) < day < max(self.closes)
        ):
            day -= timedelta(days=1)
        return self.rates_on(day)

    @cached_property
    def _rate_histories(self) -> list[list[Fixing]]:
        by_pair = defaultdict(list)
        for fixing in sorted([*self.fixings, *self.implied_fixings], key=lambda f: f.day):
            by_pair[fixing.pair].append(fixing)
        return [*by_pair.values()]


def between(
    items: Sequence[Dated], dated: Callable[[Dated], date], after: date, until: date
) -> Sequence[Dated]:
    return items[bisect_right(items, after, key=dated) : bisect_right(items, until, key=dated)]


def read_market_data(
    folder: Path,
    currency: str,
    format_options: FormatOptions,
    report: Report,
    with_activity: bool,
    with_forwards: bool = False,
    takes_all_rights: Callable[[date], bool] = lambda _: False,
) -> MarketData:
    actions, fx, reference = (find_table(folder, name) for name in ("actions", "fx", "securities"))
    announcements = read_announcements(actions, format_options, report) if actions.exists() else []
    standing, late_dividends = apply_amendments(announcements, report)
    rows = read_securities(reference, format_options, report) if reference.exists() else []
    fixings = read_fixings(fx, format_options, report, with_forwards) if fx.exists() else []
    stated = {row.symbol: row.price_currency for row in rows if row.price_currency}
    prices = read_prices(
        find_table(folder, "prices"), format_options, report, with_activity, stated
    )
    securities = Securities(reference)
    resolved = resolve(standing, rows, securities, prices, report, takes_all_rights)
    securities.settle_listings(rows, [a for a in resolved if a.type is ActionType.RENAME], report)
    foreign = {s: code for s, (code, _) in securities.currencies.items() if code != currency}
    return MarketData(
        prices=prices,
        actions=resolved,
        currencies=Currencies(currency, foreign, Source(fx)),
        late_dividends=late_dividends,
        fixings=fixings,
        securities=securities,
    )
