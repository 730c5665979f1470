"""A day's closing prices and rates, with all that is known of where they came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import fsum, inf

from streamer.market.folder import Market
from streamer.model.doubts import Evidence
from streamer.model.errors import Source
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Portfolio
from streamer.model.state import CloseMethod
from streamer.tables.reader import find_table


def factor_between(price: float, other: float) -> float:
    """How many times the larger is the smaller."""
    return max(price / other, other / price) if price and other else inf


@dataclass(frozen=True)
class ClosingPrices:
    """`before` has the prices at the previous close, ahead of the night's actions."""

    market: Market
    entry: Entry
    before: Mapping[str, float]

    @property
    def day(self) -> date:
        return self.entry.opened.day

    @property
    def evidence(self) -> Evidence:
        return self.entry.evidence or Evidence()

    @cached_property
    def closed(self) -> Portfolio:
        return self.entry.closed

    @cached_property
    def members(self) -> set[str]:
        return self.entry.opened.members()

    @cached_property
    def official(self) -> set[str]:
        """What closes at a figure that the folder gives for this very day."""
        given = {symbol for symbol, day in self.fixing_days.items() if day == self.day}
        given |= self.market.given_closes(self.day).keys()
        return (given & self.entry.closes.keys()) - {*self.entry.on_last_trades}

    @cached_property
    def fixing_days(self) -> dict[str, date]:
        """By pair, the date of its latest row so far."""
        return {f.pair: f.day for f in self.market.fixings_between(date.min, self.day)}

    @cached_property
    def tolerance(self) -> float:
        settings = self.market.settings
        return min(settings.thresholds(name).tolerance for name in settings.index)

    @cached_property
    def closing_later(self) -> set[str]:
        """What trades on after the market's close, so that its last trade is not its own close."""
        return self.market.closing_later(self.day)

    def is_far(self, price: float, reference: float) -> bool:
        return round(abs(price / reference - 1), 12) > self.market.settings.market.max_move

    def is_carried(self, symbol: str) -> bool:
        return symbol not in self.official and symbol not in self.entry.last_trades

    @cached_property
    def by_close_rule(self) -> set[str]:
        return {*self.evidence.by_close_rule}

    def table(self, symbol: str) -> Source:
        if symbol in self.fixing_days:
            return Source(find_table(self.market.folder, "fx"))
        return Source(self.market.prices.path)

    def origin(self, symbol: str) -> str:
        if symbol in self.entry.opened.suspended:
            return "suspended"
        if symbol in self.official:
            return self.table(symbol).path.name
        if symbol in self.market.settings.implied and symbol in self.entry.closes:
            return "implied"
        if symbol in self.evidence.set_by_operator:
            return "operator"
        if symbol in self.by_close_rule:
            method = self.market.settings.close_rule.method
            return "[close]" if method is CloseMethod.LAST_TRADE else method
        if symbol in self.entry.last_trades:
            return "last tick" if symbol in self.fixing_days else "last trade"
        return "carried"

    def reach(self, moves: Mapping[str, float]) -> float:
        """How far these relative moves could take an index, were none to offset another.

        A rate counts in full, and so does a joiner, as its price goes into a divisor.
        """
        if not moves:
            return 0.0
        closed = self.closed
        reaches = [abs(move) for symbol, move in moves.items() if symbol not in self.members]
        for name, basket in closed.baskets.items():
            moved = fsum(
                abs(moves[symbol])
                * basket.shares[symbol]
                * basket.price(symbol, closed.prices)
                * basket.rate(symbol, closed.prices)
                for symbol in moves.keys() & basket.shares.keys()
            )
            reaches.append(moved / (closed.basket_values[name] or inf))
        return max(reaches)
