"""The measures of a security on a day. None reads anything dated after that day."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from datetime import date, timedelta
from functools import cache, cached_property
from math import fsum, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamer.market.calendar import Calendar, add_months
from streamer.market.config.methodology import split_measure
from streamer.model.arrays import Floats
from streamer.model.errors import InputError, Source
from streamer.model.upkeep import banded_percent
from streamer.review.price_history import PriceHistory

_MOMENTUM_MONTHS = (12, 9)
_MOMENTUM_SLACK = timedelta(days=10)
_Z_LIMIT = 3


class Measures:
    """Each measure is the method of its name. One gives None where it does not apply, and raises
    InputError where the data are missing. `purpose` says who is asking, for that message. With
    `all_rights`, share counts take in rights at any price. `unranked` are no shares."""

    def __init__(
        self,
        price_history: PriceHistory,
        day: date,
        purpose: str,
        all_rights: bool,
        other_calendars: Mapping[str, Calendar],
        unranked: Container[str],
    ) -> None:
        self._all_rights = all_rights
        self._other_calendars, self._unranked = other_calendars, unranked
        self.price_history = price_history
        self.day = day
        self.population: set[str] = set()  # over which momentum is standardised
        self._purpose = purpose
        self._rule = ""
        self._end = price_history.rows_until(day)
        self.measure = cache(self._measure)
        self._totals = cache(self._market_totals)

    def _measure(self, name: str, symbol: str) -> float | None:
        measure, months = split_measure(name)
        self._rule = name
        if measure != "equal" and not self.price_history.quoted_rows(symbol, self.day):
            return None
        method: Callable[..., Any] = getattr(self, f"_{measure}")
        figure = method(symbol, months) if months else method(symbol)
        return None if figure is None else float(figure)

    def fact(self, symbol: str, column: str, rule: str = "", day: date | None = None) -> Any:
        """A cell of securities.csv."""
        securities, day = self.price_history.market_data.securities, day or self.day
        security = securities.at(self.price_history.former_symbol(symbol, day), day)
        fact = getattr(security, "float_factor" if column == "float" else column, None)
        if fact is None:
            raise securities.missing(
                symbol, day, column, f"{rule or self._rule} in {self._purpose}"
            )
        if column == "shares" and self._all_rights and security:
            return fact * (security.all_rights_multiple or 1.0)
        return fact

    def _equal(self, symbol: str) -> float:
        return 1.0

    def _float(self, symbol: str) -> float:
        return float(self.fact(symbol, "float"))

    def _growth(self, symbol: str) -> float:
        return float(self.fact(symbol, "growth"))

    def _market_cap(self, symbol: str) -> float:
        return float(self.fact(symbol, "shares")) * self.price_history.home_price(symbol, self.day)

    def _float_cap(self, symbol: str) -> float:
        return self._market_cap(symbol) * self._float(symbol)

    def _growth_cap(self, symbol: str) -> float:
        return self._float_cap(symbol) * self._growth(symbol)

    def _banded_float_cap(self, symbol: str) -> float:
        return self._market_cap(symbol) * banded_percent(self._float(symbol)) / 100

    def _listed_months(self, symbol: str) -> float:
        """Whole months since the first close. What trades on the first day of all is not new."""
        if (row := self.price_history.quoted_rows(symbol, self.day)[0]) == 0:
            return inf
        first = self.price_history.days[row]
        months = 12 * (self.day.year - first.year) + self.day.month - first.month
        return months - (add_months(self.day, -months) < first)

    def _traded_days(self, symbol: str, months: int) -> float:
        traded = self._traded(symbol, self._window(months))
        return float(traded.mean()) if len(traded) else 0.0

    def _traded_days_listed(self, symbol: str, months: int) -> float:
        first = max(self._window(months).start, self.price_history.quoted_rows(symbol, self.day)[0])
        traded = self._traded(symbol, slice(first, self._end))
        return float(traded.mean()) if len(traded) else 0.0

    def _mdvt(self, symbol: str, months: int) -> float:
        values = self._figures("value", symbol, self._window(months))
        return float(np.median(values[values > 0])) if values.any() else 0.0

    def _mvtr(self, symbol: str, months: int) -> float:
        """Each month's median value × days traded / float cap at its end, summed and annualised."""
        total = 0.0
        for back in range(months):
            end = add_months(self.day, -back)
            rows = slice(self._window(back + 1).start, self.price_history.rows_until(end))
            values = self._figures("value", symbol, rows)
            if len(values := values[values > 0]):
                shares = self.fact(symbol, "shares", day=end)
                floating = shares * self.fact(symbol, "float", day=end)
                cap = floating * self.price_history.home_price(symbol, end)
                total += float(np.median(values)) * len(values) / cap if cap else 0.0
        return total * 12 / months

    def _average_cap(self, symbol: str, months: int) -> float:
        price_history, start = self.price_history, self._window(months).start
        caps = [
            price_history.close[row, price_history.columns[symbol]]
            * self.fact(symbol, "shares", day=price_history.days[row])
            * price_history.rate(symbol, price_history.days[row])
            for row in price_history.quoted_rows(symbol, self.day)
            if row >= start
        ]
        return float(np.mean(caps)) if caps else 0.0

    def _issuer_average_cap(self, symbol: str, months: int) -> float:
        """Over all the classes of its company that are listed."""
        classes = self._classes.get(self.fact(symbol, "issuer"), set())
        then = self.price_history.former_symbol(symbol, self.day)
        return fsum(self._average_cap(other, months) for other in classes | {then})

    @cached_property
    def _classes(self) -> dict[str, set[str]]:
        price_history, by_issuer = self.price_history, defaultdict(set)
        for symbol in price_history.columns:
            security = price_history.market_data.securities.at(symbol, self.day)
            is_share = security and security.shares and security.kind != "cedear"
            if (
                security
                and security.issuer
                and is_share
                and price_history.is_listed(symbol, self.day)
            ):
                by_issuer[security.issuer].add(symbol)
        return by_issuer

    def _turnover(self, symbol: str, months: int) -> float:
        value = float(self._figures("value", symbol, self._window(months)).sum())
        return value and value / self._average_cap(symbol, months)

    def _liquidity_ratio(self, symbol: str, months: int) -> float:
        """ROFEX's mean over the days of ∛(n/N × (v/V)²)."""
        trades, value = (
            self._figures(column, symbol, self._window(months))
            / np.maximum(self._totals(column, months), 1e-300)
            for column in ("trades", "value")
        )
        return float(np.cbrt(trades * value**2).mean()) if len(trades) else 0.0

    def _participation(self, symbol: str, months: int) -> float:
        """The earlier MERVAL's √(n/N × v/V), over the whole period."""
        trades, value = (
            self._figures(column, symbol, self._window(months)).sum()
            / (self._totals(column, months).sum() or 1)
            for column in ("trades", "value")
        )
        return float(np.sqrt(trades * value))

    def _momentum(self, symbol: str) -> float | None:
        """The change in price over twelve months, or else nine, over its daily volatility."""
        days, rows = self.price_history.days, self.price_history.quoted_rows(symbol, self.day)
        if days[rows[-1]] < self.day - _MOMENTUM_SLACK:
            return None
        for months in _MOMENTUM_MONTHS:
            start = _months_before(self.day, months)
            earlier = [row for row in rows if start - _MOMENTUM_SLACK <= days[row] <= start]
            if earlier and len(period := rows[rows.index(earlier[-1]) :]) > 2:
                closes = self.price_history.adjusted_closes(symbol, period)
                volatility = float(np.std(closes[1:] / closes[:-1], ddof=1))
                return float(closes[-1] / closes[0] - 1) / volatility if volatility else 0.0
        return None

    def _momentum_score(self, symbol: str) -> float | None:
        if (momentum := self.measure("momentum", symbol)) is None:
            return None
        figures = [self.measure("momentum", other) for other in sorted(self.population)]
        known = [figure for figure in figures if figure is not None]
        spread = float(np.std(known, ddof=1)) if len(known) > 1 else 0.0
        z = (
            float(np.clip((momentum - np.mean(known)) / spread, -_Z_LIMIT, _Z_LIMIT))
            if spread
            else 0.0
        )
        return 1 + z if z >= 0 else 1 / (1 - z)

    def _window(self, months: int) -> slice:
        return slice(self.price_history.rows_until(add_months(self.day, -months)), self._end)

    def _traded(self, symbol: str, rows: slice) -> NDArray[np.bool_]:
        traded: NDArray[np.bool_] = self.price_history.traded[
            rows, self.price_history.columns[symbol]
        ]
        if calendar := self._other_calendars.get(symbol):  # its own holidays do not count
            days = self.price_history.days[rows]
            traded = traded[np.array([*map(calendar.is_scheduled, days)], bool)]
        return traded

    def _figures(self, column: str, symbol: str, rows: slice) -> Floats:
        figures: Floats = getattr(self.price_history, column)[
            rows, self.price_history.columns[symbol]
        ]
        if len(gaps := np.flatnonzero(np.isnan(figures))):
            day = self.price_history.days[rows][gaps[0]]
            what = "value or volume" if column == "value" else column
            raise InputError(
                f"{symbol} has no {what} on {day}, which {self._rule} in {self._purpose} needs",
                Source(self.price_history.market_data.prices.path),
            )
        if column == "value":
            return self.price_history.in_home_currency(symbol, figures, rows)
        return figures

    def _market_totals(self, column: str, months: int) -> Floats:
        """For each day, over the exchange's own stocks, which depositary receipts are not."""
        price_history, rows = self.price_history, self._window(months)
        total = np.zeros(rows.stop - rows.start)
        for symbol, place in price_history.columns.items():
            security = price_history.market_data.securities.at(symbol, self.day)
            is_stock = security is None or security.kind != "cedear"
            if is_stock and symbol not in self._unranked and symbol not in self._other_calendars:
                total += self._figures(column, symbol, rows) * ~price_history.inherited[rows, place]
        return total


def _months_before(day: date, months: int) -> date:
    """From the last days of a month, the very end of the earlier one."""
    earlier = add_months(day, -months)
    if (day + timedelta(days=4)).month == day.month:
        return earlier
    return add_months(earlier.replace(day=1), 1) - timedelta(days=1)
