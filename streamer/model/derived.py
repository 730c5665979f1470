"""Series that follow another. Within one day, each is a straight line in the other's level."""

from collections.abc import Mapping
from datetime import date
from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from streamer.model.constraints import Decimals, NonNegative, Positive


class DerivedKind(StrEnum):
    DECREMENT = "decrement"
    LEVERAGED = "leveraged"
    EXCESS_RETURN = "excess-return"
    RISK_CONTROL = "risk-control"
    HEDGED = "hedged"
    DIVIDEND_POINTS = "dividend-points"
    FAIR_VALUE = "fair-value"
    FUTURE = "future"


# Their exposure is set anew at every close, in proportion to their level.
REBALANCED_DAILY = (
    DerivedKind.DECREMENT,
    DerivedKind.LEVERAGED,
    DerivedKind.EXCESS_RETURN,
    DerivedKind.RISK_CONTROL,
)
# They are counted in the points of the index that they follow, and are rebased with it.
IN_INDEX_POINTS = (DerivedKind.DIVIDEND_POINTS, DerivedKind.FAIR_VALUE, DerivedKind.FUTURE)


def forward_symbol(pair: str) -> str:
    """That of a pair's one-month outright forward."""
    return f"{pair}1M"


class Hedge(Struct, frozen=True, kw_only=True):
    """A month's forward sale of the market's currency. Rates are for one unit of that currency.

    `premium` is the one-month forward less spot. It stands until the forward is next quoted.
    """

    pair: str
    inverts: bool  # the pair is quoted the other way round
    sold: float  # for each unit of the series
    premium: float
    remaining: float = 0.0  # the part of the month that is still to run
    previous_spot: float = 0.0

    def rate(self, quote: float) -> float:
        return 1 / quote if self.inverts else quote

    def spot(self, prices: Mapping[str, float]) -> float:
        return self.rate(prices[self.pair])

    def liability(self, prices: Mapping[str, float]) -> float:
        """The cost of buying back, at the forward interpolated to the month's end."""
        return self.sold * (self.spot(prices) + self.remaining * self.premium)


class Variances(Struct, frozen=True):
    """A risk control's memory: its two estimates, and the closes that they have yet to take in."""

    short: NonNegative
    long: NonNegative
    closes: tuple[Positive, ...]


class Carry(Struct, frozen=True, kw_only=True):
    """What a future's fair value rests on. `dividends` is their present value, in points.

    `previous_dividends` is that figure as the previous close had it.
    """

    expiry: date
    symbol: str | None
    rate: float
    years: NonNegative
    dividends: float
    previous_dividends: float

    def implied_rate(self, price: float, spot: float) -> float | None:
        """The rate at which `price` would be fair. On the day of expiry there is none."""
        return (price / (spot - self.dividends) - 1) / self.years if self.years else None


class Derived(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """constant + slope * the unrounded level `of` another series, less any hedge's liability.

    `opening_gap` is the move in points from the previous close to the open that the night
    accounts for: fees, interest, dividends and the other series' own gap.
    """

    name: str
    kind: DerivedKind
    of: str
    decimals: Decimals
    constant: float
    slope: float = 0.0
    previous_close: NonNegative
    opening_gap: float = 0.0
    hedge: Hedge | None = None
    variances: Variances | None = None
    carry: Carry | None = None

    @property
    def divisor(self) -> None:
        return None

    def level(self, underlying: float, prices: Mapping[str, float]) -> float:
        """As a close, which is never below zero."""
        liability = self.hedge.liability(prices) if self.hedge else 0.0
        return max(0.0, self.constant + self.slope * underlying - liability)

    def after(self, trades: Mapping[str, float], prices: Mapping[str, float]) -> Self:
        """`prices` already include the trades."""
        hedge = self.hedge
        if not (hedge and (forward := trades.get(forward_symbol(hedge.pair)))):
            return self
        return replace(self, hedge=replace(hedge, premium=hedge.rate(forward) - hedge.spot(prices)))

    def shedding(self, dividends: float) -> Self:
        """The same future, had these been its dividends."""
        carry = self.carry and replace(self.carry, dividends=dividends)
        return replace(self, constant=-dividends * self.slope, carry=carry)

    def trades_on(self, day: date) -> bool:
        return self.carry is None or day <= self.carry.expiry
