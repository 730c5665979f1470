"""The currency in which each security is priced, and its rate against the market's."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from msgspec import UNSET, Struct, UnsetType

from streamer.model.actions import Action
from streamer.model.errors import InputError, Source


class Conversion(Struct, frozen=True):
    """From `currency` to the market's, through a pair that may be quoted either way round."""

    currency: str
    pair: str

    @property
    def divides_by_rate(self) -> bool:
        return not self.pair.startswith(self.currency)

    def rate(self, prices: Mapping[str, float]) -> float:
        """Units of the market's currency for one of this."""
        return 1 / prices[self.pair] if self.divides_by_rate else prices[self.pair]


@dataclass(frozen=True)
class Currencies:
    """`foreign` has the securities that are not priced in the market's own, which is `home`.

    Rates are looked up among the prices that each method is given. `source` is where they belong.
    """

    home: str = ""
    foreign: Mapping[str, str] = field(default_factory=dict)
    source: Source | None = None

    def of(self, symbol: str) -> str:
        return self.foreign.get(symbol, self.home)

    def find(self, currency: str, prices: Mapping[str, float]) -> Conversion | None:
        pairs = (currency + self.home, self.home + currency)
        return next((Conversion(currency, pair) for pair in pairs if prices.get(pair)), None)

    def conversion(self, symbol: str, prices: Mapping[str, float]) -> Conversion:
        if found := self.find(currency := self.foreign[symbol], prices):
            return found
        raise InputError(
            f"{symbol} is priced in {currency}, and there is no {currency}{self.home} rate by the "
            "first close at which it is needed",
            self.source,
        )

    def conversions(
        self, symbols: Iterable[str], prices: Mapping[str, float]
    ) -> dict[str, Conversion] | UnsetType:
        """For a basket of these."""
        needed = sorted(self.foreign.keys() & symbols) if self.foreign else ()
        return {symbol: self.conversion(symbol, prices) for symbol in needed} or UNSET

    def rate(self, symbol: str, prices: Mapping[str, float]) -> float:
        """What one unit of the security's price is worth in the market's currency."""
        return self.conversion(symbol, prices).rate(prices) if symbol in self.foreign else 1.0

    def between(self, symbol: str, other: str, prices: Mapping[str, float]) -> float:
        """The same, in the currency of another security."""
        if self.of(symbol) == self.of(other):
            return 1.0
        return self.rate(symbol, prices) / self.rate(other, prices)

    def action_conversions(self, action: Action, closes: Mapping[str, float]) -> list[Conversion]:
        """Those of its currency and of its security's, as far as they are needed and known."""
        wanted = (action.currency, self.of(action.symbol)) if self._converts(action) else ()
        found = (self.find(currency, closes) for currency in wanted if currency != self.home)
        return [conversion for conversion in found if conversion]

    def action_rate(self, action: Action, closes: Mapping[str, float]) -> float | None:
        """Units of its security's currency for one of its own, crossed through the market's."""
        rates = {c.currency: c.rate(closes) for c in self.action_conversions(action, closes)}
        rates[self.home] = 1.0
        paid, priced = rates.get(action.currency), rates.get(self.of(action.symbol))
        return paid and priced and paid / priced

    def in_price_currency(self, action: Action, closes: Mapping[str, float]) -> Action:
        if not self._converts(action) or not (action.amount or action.price):
            return action
        currency = self.of(action.symbol)
        if not (rate := action.fx_rate or self.action_rate(action, closes)):
            lacking = next(
                code
                for code in (action.currency, currency)
                if code != self.home and not self.find(code, closes)
            )
            raise InputError(
                f"there is no fx_rate, and fx.csv has no {lacking}{self.home} rate "
                f"before {action.ex_date}",
                action.source,
            )
        price = None if action.price is None else action.price * rate
        return replace(action, amount=action.amount * rate, price=price, currency=currency)

    def _converts(self, action: Action) -> bool:
        return action.currency not in ("", self.of(action.symbol))
