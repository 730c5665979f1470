"""How much of a dividend a series reinvests, after any tax."""

from collections.abc import Mapping
from datetime import date
from math import fsum
from typing import NamedTuple

from streamer.market.folder import Market
from streamer.model.portfolio import ReturnType


class Reinvestment(NamedTuple):
    """The fraction of a night's dividends together, and of each where they are taxed apart."""

    overall: float
    by_symbol: Mapping[str, float] = {}

    def of(self, symbol: str) -> float:
        return self.by_symbol.get(symbol, self.overall)


_NONE, _ALL = Reinvestment(0.0), Reinvestment(1.0)


def reinvestment(
    market: Market, returns: ReturnType, dividends: Mapping[str, float], day: date
) -> Reinvestment:
    if returns is not ReturnType.NTR:
        return _ALL if returns is ReturnType.TR else _NONE
    settings = market.settings.market
    if not (settings.withholds_by_domicile and dividends):
        return Reinvestment(1 - settings.withholding_on(day))
    kept = {s: 1 - settings.withholding_on(day, _domicile(market, s, day)) for s in dividends}
    net = fsum(amount * kept[symbol] for symbol, amount in dividends.items())
    return Reinvestment(net / fsum(dividends.values()), kept)


def _domicile(market: Market, symbol: str, day: date) -> str | None:
    """Only a security that is at home in every other way can do without one."""
    security = market.securities.at(symbol, day)
    if security and security.domicile:
        return security.domicile
    if symbol in market.currencies.foreign or symbol in market.other_calendars:
        raise market.securities.missing(symbol, day, "domicile", "the tax on its dividend")
    return None
