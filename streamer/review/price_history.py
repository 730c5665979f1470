"""Each security's trading history as arrays, for reviews to measure."""

import logging
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from streamer.market.files.prices import ACTIVITY_COLUMNS
from streamer.market.market_data import MarketData
from streamer.model.actions import EXITS, HALTS, Action, ActionType
from streamer.model.arrays import Floats
from streamer.model.errors import InputError

logger = logging.getLogger(__name__)

_DAY = timedelta(days=1)
_STILL_TRADING_DAYS = 10


class PriceHistory:
    """Tables with a row for each day and a column for each symbol: zero for no trade, NaN for a
    figure that is missing. A renamed security has its history under both symbols. Prices and
    values are in its own currency."""

    def __init__(self, market_data: MarketData) -> None:
        self.market_data = market_data
        self.days = list(market_data.closes)
        self._rates: dict[str, Floats] = {}
        self._actions: dict[str, list[Action]] = defaultdict(list)
        self._renames = market_data.renames
        symbols = sorted({*market_data.first_closes, *(a.target for a in self._renames)})
        self.columns = {symbol: column for column, symbol in enumerate(symbols)}
        tables = np.zeros((1 + len(ACTIVITY_COLUMNS), len(self.days), len(symbols)))
        for row, (day, closes) in enumerate(market_data.closes.items()):
            if closes:
                columns = [self.columns[symbol] for symbol in closes]
                tables[0, row, columns] = list(closes.values())
                tables[1:, row, columns] = np.reshape(
                    market_data.prices.activity[day], (len(closes), -1)
                ).T
        for symbol, since, until in _suspensions(market_data.actions):
            if symbol in self.columns:
                first = max(1, self.rows_until(since - _DAY))
                tables[:, first : self.rows_until(until - _DAY), self.columns[symbol]] = 0
        self.close, volume, self.value, self.trades = tables
        self._estimated = np.isnan(self.value) & ~np.isnan(volume)
        np.copyto(self.value, self.close * volume, where=self._estimated)
        self.inherited = np.zeros(self.close.shape, bool)  # from a former symbol
        for action in market_data.actions:
            self._actions[action.symbol].append(action)
            if action.type is ActionType.RENAME and action.symbol in self.columns:
                before = slice(0, self.rows_until(action.ex_date - _DAY))
                old, new = self.columns[action.symbol], self.columns[action.target]
                tables[:, before, new], self.inherited[before, new] = tables[:, before, old], True
                self._actions[action.target] += self._actions[action.symbol]
        self.traded = (self.close > 0) & (self.value != 0)
        if self._estimated.any():
            path = market_data.prices.path
            logger.warning("%s: where value is missing, reviews use close × volume", path)

    def rows_until(self, day: date) -> int:
        return bisect_right(self.days, day)

    def quoted_rows(self, symbol: str, day: date) -> list[int]:
        if symbol not in self.columns:
            return []
        return np.flatnonzero(self.close[: self.rows_until(day), self.columns[symbol]]).tolist()

    def former_symbol(self, symbol: str, day: date) -> str:
        """What the security was called on a day."""
        for action in reversed(self._actions[symbol]):
            if (
                action.type is ActionType.RENAME
                and action.target == symbol
                and action.ex_date > day
            ):
                symbol = action.symbol
        return symbol

    def later_symbol(self, symbol: str, after: date, day: date) -> str:
        """What the security that had this symbol on one day is called on a later one."""
        for action in self._renames:
            if action.symbol == symbol and after < action.ex_date <= day:
                symbol = action.target
        return symbol

    def symbol_on(self, symbol: str, known: date, day: date) -> str:
        """The same, for an earlier day too."""
        return self.former_symbol(self.later_symbol(symbol, known, day), day)

    def is_listed(self, symbol: str, day: date) -> bool:
        """It has traded under this symbol, and has not left the market since.

        A merger or a new symbol is final, whatever closes follow. A deletion may be from indices
        alone, but stray closes follow a delisting too, so the security must still be trading.
        """
        if not self.quoted_rows(symbol, day) or self.former_symbol(symbol, day) != symbol:
            return False
        for action in self._actions_between(symbol, date.min, day):
            if action.symbol != symbol:
                continue
            if action.type in (ActionType.MERGER, ActionType.RENAME):
                if not self._is_reused(symbol, action.ex_date, day):
                    return False
            elif action.type in EXITS and not self._still_trades(symbol, action.ex_date, day):
                return False
        return True

    def _is_reused(self, symbol: str, since: date, day: date) -> bool:
        """The symbol has been given to another company."""
        given = (ActionType.RENAME, ActionType.SPIN_OFF)
        later = self.market_data.actions_between(since - _DAY, day)
        old, new = (self.market_data.securities.at(symbol, then) for then in (since, day))
        return any(action.target == symbol and action.type in given for action in later) or bool(
            old and new and old.issuer and old.issuer != new.issuer
        )

    def _still_trades(self, symbol: str, since: date, day: date) -> bool:
        end = self.rows_until(day)
        first = max(self.rows_until(since) + _STILL_TRADING_DAYS, end - _STILL_TRADING_DAYS)
        return bool(self.traded[first:end, self.columns[symbol]].any())

    def is_suspended(self, symbol: str, day: date) -> bool:
        halts = [a for a in self._actions_between(symbol, date.min, day) if a.type in HALTS]
        return bool(halts) and halts[-1].type is ActionType.SUSPEND

    def price(self, symbol: str, day: date) -> float:
        """The last close, after any action since. Zero if there is none."""
        return self.carried_price(symbol, day, day)

    def adjusted_closes(self, symbol: str, rows: list[int]) -> Floats:
        """Closes on one footing: adjusted for every action in between but regular dividends."""
        closes, days = self.close[rows, self.columns[symbol]], [self.days[row] for row in rows]
        factors = np.ones(len(rows))
        for place in range(1, len(rows)):
            between = self._actions_between(symbol, days[place - 1], days[place])
            if actions := [action for action in between if action.type is not ActionType.DIVIDEND]:
                actions = [self._with_price(action, days[place]) for action in actions]
                factors[:place] *= self._ex_price(closes[place - 1], actions) / closes[place - 1]
        return closes * factors

    def _with_price(self, action: Action, day: date) -> Action:
        """A spin-off that states no price has that of its company on the day, if it has traded."""
        if action.type is ActionType.SPIN_OFF and action.price is None:
            currencies, rates = self.market_data.currencies, self.market_data.rates_on(day)
            rate = currencies.between(action.target, action.symbol, rates)
            return replace(action, price=self.price(action.target, day) * rate, currency="")
        return action

    def rate(self, symbol: str, day: date) -> float:
        """What one unit of a security's price is worth in the market's currency, at a close."""
        market_data = self.market_data
        if symbol not in market_data.currencies.foreign:
            return 1.0
        return market_data.currencies.rate(symbol, market_data.rates_on(day))

    def home_price(self, symbol: str, day: date) -> float:
        return self.price(symbol, day) * self.rate(symbol, day)

    def in_home_currency(self, symbol: str, amounts: Floats, rows: slice) -> Floats:
        """Each at the rate of its day."""
        currencies, rates_on = self.market_data.currencies, self.market_data.rates_on
        if not (currency := currencies.foreign.get(symbol)):
            return amounts
        if currency not in self._rates:
            found = (
                (currencies.find(currency, rates), rates) for rates in map(rates_on, self.days)
            )
            self._rates[currency] = np.array([c.rate(rates) if c else 0.0 for c, rates in found])
        rates = self._rates[currency][rows]
        for row in np.flatnonzero((amounts > 0) & (rates == 0))[:1]:
            cause = f"{symbol} is priced in {currency}, and there is no {currency}{currencies.home}"
            raise InputError(f"{cause} rate for {self.days[rows][row]}", currencies.source)
        return amounts * rates

    def carried_price(self, symbol: str, last_close: date, day: date) -> float:
        """The last close up to one day, after the actions up to a later one."""
        if not (rows := self.quoted_rows(symbol, last_close)):
            return 0.0
        close = float(self.close[rows[-1], self.columns[symbol]])
        return self._ex_price(close, self._actions_between(symbol, self.days[rows[-1]], day))

    def _actions_between(self, symbol: str, after: date, until: date) -> list[Action]:
        return [action for action in self._actions[symbol] if after < action.ex_date <= until]

    def _ex_price(self, price: float, actions: list[Action]) -> float:
        if not actions:
            return price
        closes = dict.fromkeys((action.symbol for action in actions), price)
        prices = self.market_data.ex_prices(closes, actions, less_spin_offs=True)
        symbol = actions[0].symbol
        for action in actions:
            if action.type is ActionType.RENAME and action.symbol == symbol:
                symbol = action.target
        return prices[symbol]


def _suspensions(actions: Iterable[Action]) -> Iterator[tuple[str, date, date]]:
    """Each one's symbol, first day and day of resumption."""
    since: dict[str, date] = {}
    for action in actions:
        if action.type is ActionType.SUSPEND:
            since.setdefault(action.symbol, action.ex_date)
        elif action.type is ActionType.RESUME and action.symbol in since:
            yield action.symbol, since.pop(action.symbol), action.ex_date
        elif action.type is ActionType.RENAME and action.symbol in since:
            yield action.symbol, since.pop(action.symbol), action.ex_date
            since[action.target] = action.ex_date
    yield from ((symbol, day, date.max) for symbol, day in since.items())
