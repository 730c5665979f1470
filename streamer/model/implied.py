"""Exchange rates implied by a security that trades in two currencies, as MEP and CCL are."""

from collections.abc import Container, Iterable, Mapping, Sequence
from statistics import median

from msgspec import Struct

from streamer.model.constraints import Positive


class Legs(Struct, frozen=True):
    """One `foreign` is worth `ratio` of `local`, which is priced in the market's currency."""

    local: str
    foreign: str
    ratio: Positive = 1.0

    @property
    def symbols(self) -> tuple[str, str]:
        return self.local, self.foreign


def usable(
    pairs: Iterable[Legs], prices: Mapping[str, float], suspended: Container[str]
) -> tuple[Legs, ...]:
    return tuple(
        legs for legs in pairs if all(prices.get(s) and s not in suspended for s in legs.symbols)
    )


def implied_closes(
    implied: Mapping[str, Sequence[Legs]],
    opening: Mapping[str, float],
    closes: Mapping[str, float],
    suspended: Container[str],
) -> dict[str, float]:
    """The rate of each pair that has a leg among the closes. Its twin is `imply_rates`.

    Legs that had no price at the open had no say in the day's values, so they wait a day.
    """
    rates = {}
    for pair, listed in implied.items():
        prices = {s: closes.get(s) or opening.get(s, 0.0) for legs in listed for s in legs.symbols}
        pairs = usable(listed, opening, suspended) or usable(listed, prices, suspended)
        if any(symbol in closes for legs in pairs for symbol in legs.symbols):
            rates[pair] = median(prices[p.local] * p.ratio / prices[p.foreign] for p in pairs)
    return rates
