"""What the indices hold on one day, and the levels that follow from it."""

from collections.abc import Container, Iterable, Mapping
from datetime import date
from enum import StrEnum
from functools import cached_property
from math import fsum
from operator import mul
from typing import Self

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from streamer.model.constraints import Decimals, NonNegative, Positive
from streamer.model.currencies import Conversion, Currencies
from streamer.model.derived import IN_INDEX_POINTS, Derived, forward_symbol
from streamer.model.implied import Legs


class ReturnType(StrEnum):
    PR = "PR"
    TR = "TR"
    NTR = "NTR"


def index_of(name: str) -> str:
    """The index in INDEX.RETURN.CURRENCY. An index or a derived series gives its own name."""
    return name.partition(".")[0]


class Basket(Struct, frozen=True, gc=False):
    """Index shares by symbol.

    A mark is the price at which this basket alone carries a member until it next trades. After a
    spin-off, one index holds the new company at zero while another marks its parent down.

    `deferred` holds small changes in share counts, as factors, until the quarterly update.
    `price_divisor` moves as a price index's divisor would, and starts at one.

    Prices and marks are in each member's own currency, and values in the market's. `conversions`
    has the members for which those differ.
    """

    shares: dict[str, Positive]
    marks: dict[str, NonNegative] = {}
    deferred: dict[str, Positive] = {}
    price_divisor: Positive = 1.0
    conversions: dict[str, Conversion] | UnsetType = UNSET

    def price(self, symbol: str, prices: Mapping[str, float]) -> float:
        return self.marks.get(symbol, prices.get(symbol, 0.0))

    def conversion(self, symbol: str) -> Conversion | None:
        return self.conversions.get(symbol) if self.conversions else None

    def rate(self, symbol: str, prices: Mapping[str, float]) -> float:
        conversion = self.conversion(symbol)
        return conversion.rate(prices) if conversion else 1.0

    def in_other_currencies(self, currencies: Currencies) -> dict[str, str]:
        """The members that it values in another currency than they have now, each with that."""
        used = {symbol: found.currency for symbol, found in (self.conversions or {}).items()}
        at_home = dict.fromkeys(currencies.foreign.keys() & self.shares.keys(), currencies.home)
        return {s: code for s, code in (at_home | used).items() if code != currencies.of(s)}

    def pairs(self) -> set[str]:
        return {conversion.pair for conversion in (self.conversions or {}).values()}

    def value(self, prices: Mapping[str, float]) -> float:
        if self.conversions:
            return fsum(self.member_values(prices).values())
        carried = {**prices, **self.marks} if self.marks else prices
        return fsum(map(mul, self.shares.values(), map(carried.__getitem__, self.shares)))

    def member_values(self, prices: Mapping[str, float]) -> dict[str, float]:
        values = {symbol: n * self.price(symbol, prices) for symbol, n in self.shares.items()}
        for symbol, conversion in (self.conversions or {}).items():
            values[symbol] *= conversion.rate(prices)
        return values

    def unpriced(self, prices: Mapping[str, float]) -> list[str]:
        return sorted(s for s in self.shares if not prices.get(s) and s not in self.marks)

    def after_trades_in(self, traded: Container[str]) -> Self:
        if not self.marks:
            return self
        return replace(self, marks={s: mark for s, mark in self.marks.items() if s not in traded})


class Series(Struct, frozen=True, kw_only=True, gc=False):
    """One published index: (basket + cash) / divisor, converted through `pair` if there is one.

    `opening_gap` is the move in points from the previous close to the open that events account
    for: dividends that are not reinvested or are booked late, deletions away from the close, and a
    published divisor. On the day that one comes in, `computed_divisor` is the one that it replaced.
    """

    index: str
    returns: ReturnType
    currency: str
    pair: str | None
    basket: str
    decimals: Decimals
    divisor: Positive
    cash: float = 0.0
    previous_close: Positive
    opening_gap: float = 0.0
    computed_divisor: Positive | UnsetType = UNSET

    @property
    def name(self) -> str:
        return ".".join((self.index, self.returns, self.currency))

    @property
    def divides_by_rate(self) -> bool:
        """USDARS is pesos for one dollar, so a dollar series of a peso market divides by it."""
        return self.pair is not None and self.pair.startswith(self.currency)

    def convert(self, amount: float, prices: Mapping[str, float]) -> float:
        if self.pair is None:
            return amount
        rate = prices[self.pair]
        return amount / rate if self.divides_by_rate else amount * rate

    def points(self, amount: float, prices: Mapping[str, float]) -> float:
        """An amount in the market's currency as index points, at the rate in `prices`."""
        return (self.convert(amount, prices) if self.pair else amount) / self.divisor

    def level(self, basket_value: float, prices: Mapping[str, float]) -> float:
        """The level formula. Its only twin is the kernel `price_series`."""
        return self.points(basket_value + self.cash, prices)


class Portfolio(Struct, frozen=True, dict=True):
    """Every basket and series on `day`. `prices` holds securities and currency pairs alike.

    `rebased` has the factor by which that day's open multiplied a series, and its previous close.
    `scales` has the product of all such factors so far, by index.
    `implied` has the day's legs of each implied rate that a series uses.
    """

    day: date
    previous_day: date | None
    prices: dict[str, NonNegative]
    baskets: dict[str, Basket]
    series: tuple[Series, ...]
    suspended: dict[str, date] = {}  # and since when
    breach_days: dict[str, int] = {}  # by index: closes in a row over a cap on its largest members
    derived: tuple[Derived, ...] = ()  # each after the one that it follows
    rebased: dict[str, Positive] | UnsetType = UNSET
    scales: dict[str, Positive] | UnsetType = UNSET
    implied: dict[str, tuple[Legs, ...]] | UnsetType = UNSET

    @property
    def published(self) -> tuple[Series | Derived, ...]:
        return *self.series, *self.derived

    @cached_property
    def by_name(self) -> Mapping[str, Series | Derived]:
        return {series.name: series for series in self.published}

    def rebase_factor(self, name: str) -> float:
        return self.rebased.get(name, 1.0) if self.rebased else 1.0

    def scale_of(self, name: str) -> float:
        """Of an index, or of a series that is counted in its points."""
        if isinstance(series := self.by_name.get(name), Derived):
            return self.scale_of(series.of) if series.kind in IN_INDEX_POINTS else 1.0
        return (self.scales or {}).get(index_of(name), 1.0)

    def previous_closes(self) -> dict[str, float]:
        """As they were published, and so before any rebasing."""
        return {s.name: s.previous_close / self.rebase_factor(s.name) for s in self.published}

    def lineage(self, name: str) -> list[Series | Derived]:
        """A series, the one that it follows, and so on down to one that has a basket."""
        series = self.by_name[name]
        return [series, *self.lineage(series.of)] if isinstance(series, Derived) else [series]

    def root_of(self, name: str) -> Series:
        series = self.by_name[name]
        return self.root_of(series.of) if isinstance(series, Derived) else series

    def pricing_inputs(self, name: str) -> tuple[object, ...]:
        """All that decides a series' unrounded values, besides the trades."""
        lineage, root = self.lineage(name), self.root_of(name)
        basket = self.baskets[root.basket]
        rates = self.rates_of(name)
        implied = {pair: legs for pair, legs in (self.implied or {}).items() if pair in rates}
        prices = [self.prices.get(s) for s in sorted({*basket.shares, *rates, *self.legs(rates)})]
        suspended = basket.shares.keys() & self.suspended.keys()
        return (
            [replace(series, decimals=0) for series in lineage],
            basket,
            prices,
            suspended,
            implied,
        )

    def at(self, trades: Mapping[str, float]) -> Self:
        """The same holdings after these trades. What did not trade keeps its price."""
        baskets = {name: basket.after_trades_in(trades) for name, basket in self.baskets.items()}
        prices = {**self.prices, **trades}
        derived = tuple(series.after(trades, prices) for series in self.derived)
        return replace(self, prices=prices, baskets=baskets, derived=derived)

    def basket_of(self, index: str) -> Basket | None:
        """An index that reinvests in the payer has one for each return type; this is the first."""
        name = next((series.basket for series in self.series if series.index == index), index)
        return self.baskets.get(name)

    def members(self) -> set[str]:
        return set().union(*(basket.shares for basket in self.baskets.values()))

    def rates(self) -> set[str]:
        """The currency pairs and forwards that its series use."""
        hedged = {derived.hedge.pair for derived in self.derived if derived.hedge}
        pairs = {series.pair for series in self.series if series.pair}
        pairs = pairs.union(*(basket.pairs() for basket in self.baskets.values()))
        return pairs | hedged | {forward_symbol(pair) for pair in hedged}

    def rates_of(self, name: str) -> set[str]:
        """The currency pairs that one series uses. A hedge is of its root's."""
        root = self.root_of(name)
        return self.baskets[root.basket].pairs().union(filter(None, [root.pair]))

    def legs(self, pairs: Iterable[str] | None = None) -> set[str]:
        """The securities that imply any of these rates; by default, of all."""
        implied = self.implied or {}
        listed = (implied.get(pair, ()) for pair in (implied if pairs is None else pairs))
        return {symbol for each in listed for legs in each for symbol in legs.symbols}

    @cached_property
    def basket_values(self) -> Mapping[str, float]:
        return {name: basket.value(self.prices) for name, basket in self.baskets.items()}

    def levels(self) -> dict[str, float]:
        """The unrounded level of each series, in the order of `published`."""
        values = self.basket_values
        levels = {
            series.name: series.level(values[series.basket], self.prices) for series in self.series
        }
        for derived in self.derived:
            levels[derived.name] = derived.level(levels[derived.of], self.prices)
        return levels
