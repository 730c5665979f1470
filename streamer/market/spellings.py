"""The ways in which vendors spell one security's symbol: GGAL, GGAL.BA, GGAL AR Equity."""

import re
from typing import NamedTuple
from unicodedata import normalize

# How Yahoo, Stooq, Bloomberg, TradingView, Google and Economatica name an exchange.
_VENUES = {
    "ARS": (".BA", " AR", " AF", "BCBA:", "<XBUE>"),
    "BRL": (".SA", " BZ", " BS", "BVMF:", "BMFBOVESPA:", "<XBSP>"),
    "CAD": (".TO", " CN", " CT", "TSX:"),
    "CLP": (".SN", " CI"),
    "INR": (".NS", " IN", " IS", "NSE:"),
    "MXN": (".MX", " MM", " MF", "BMV:", "<XMEX>"),
    "USD": (".US", " US", " UN", " UQ", " UW", " UP", "NYSE:", "NASDAQ:"),
}
_CURRENCY_OF_VENUE = {venue: currency for currency, venues in _VENUES.items() for venue in venues}
_VENUE = re.compile(r"^[A-Z]+:|[. ][A-Z]{2}$|<[A-Z]{4}>$")
# Some of these are classes of shares too, as in AMX.L, so they count only on other evidence.
_POSSIBLE_VENUES = {
    "AUD": (".AX", " AU", " AT", "ASX:"),
    "CHF": (".SW", " SW", " SE", "SIX:", "SWX:"),
    "EUR": (".DE", ".PA", ".AS", ".MC", ".MI", " GY", " GR", " FP", " NA", " SM", " IM", "XETR:"),
    "GBX": (".L", ".UK", " LN", "LSE:", "LON:"),
    "HKD": (".HK", " HK", "HKEX:", "HKG:"),
    "JPY": (".T", ".JP", " JP", " JT", "TSE:", "TYO:"),
}
_CURRENCY_OF_POSSIBLE_VENUE = {v: code for code, venues in _POSSIBLE_VENUES.items() for v in venues}
_POSSIBLE_VENUE = re.compile(r"^[A-Z]+:|[. ][A-Z]{1,2}$|<[A-Z]{4}>$")
BLOOMBERG_TICKER = re.compile(r"(?:[^\sa-z]+|\S+ [A-Za-z]{2}) (?i:Equity|Index)")


class Spelling(NamedTuple):
    """`currency` is that of the exchange which the symbol names, if it names one."""

    bare: str
    currency: str | None

    @property
    def root(self) -> str:
        """Alike for WALMEX* and WALMEX, and for BRK.B, BRK-B and BRK/B."""
        return re.sub(r"[-/ ]", ".", self.bare.rstrip("* "))

    @property
    def letters(self) -> str:
        """Alike for BRK.B and BRKB too, which may or may not be one security."""
        return self.root.replace(".", "")


def spelling(symbol: str) -> Spelling:
    text = re.sub(r" (EQUITY|INDEX)$", "", normalize("NFKC", symbol).upper())
    if (venue := _VENUE.search(text)) and (currency := _CURRENCY_OF_VENUE.get(venue[0])):
        return Spelling(_VENUE.sub("", text, count=1), currency)
    return Spelling(text, None)


def possible_spelling(symbol: str) -> Spelling:
    """Without whatever may name an exchange, even one that is not known here."""
    spelt = spelling(symbol)
    if spelt.currency or not (venue := _POSSIBLE_VENUE.search(spelt.bare)):
        return spelt
    bare = _POSSIBLE_VENUE.sub("", spelt.bare, count=1)
    return Spelling(bare, _CURRENCY_OF_POSSIBLE_VENUE.get(venue[0]))
