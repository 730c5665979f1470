"""Giving each security the one symbol that the folder has for it, however a file spells that."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from streamer.market.spellings import BLOOMBERG_TICKER, possible_spelling, spelling
from streamer.model.errors import InputError, Source
from streamer.tables.reader import clean_text

logger = logging.getLogger(__name__)

FORMULA_STARTS = ("=", "+", "-", "@")
SYMBOL_SHAPE = re.compile(r"(?:[^\W_]+:)?\^?[^\W_](?:[^\W_]|[&*./=-]){0,14}")
_MOST_NAMED = 8


def checked_symbol(text: str, source: Source) -> str:
    try:
        symbol = clean_text(text.strip())
    except ValueError as fault:
        raise InputError(f"symbol {fault}", source) from None
    if symbol.startswith(FORMULA_STARTS):
        raise InputError(f"symbol {symbol!r} would be a formula in a spreadsheet", source)
    return symbol


def some_of(names: Iterable[str]) -> str:
    listed = [*dict.fromkeys(names)]
    more = len(listed) - _MOST_NAMED
    return ", ".join(listed[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


class Symbols:
    """Those of the folder, and those that this import has met so far.

    `currency` is the market's, and `price_currencies` are those that securities.csv gives.
    """

    def __init__(
        self,
        known: Iterable[str],
        currency: str | None,
        renames: Mapping[str, str],
        price_currencies: Mapping[str, str],
    ) -> None:
        self._currency, self._price_currencies = currency, price_currencies
        self._renames = {old.upper(): new for old, new in renames.items()}
        self._by_letters: dict[str, set[str]] = defaultdict(set)
        self._by_possible_letters: dict[str, set[str]] = defaultdict(set)
        for symbol in known:
            self._learn(symbol)

    def knows(self, text: str) -> bool:
        return self.is_renamed(text) or bool(self._spellings_of(text))

    def currency_of(self, text: str) -> str | None:
        """The one in which the folder has that security's prices."""
        if not self._price_currencies:
            return self._currency
        return self._price_currencies.get(self._symbol(text, may_join=True), self._currency)

    def may_drop_exchange(self, text: str) -> bool:
        """Whether the bare symbol is priced in that exchange's currency."""
        spelt = spelling(text)
        ours = min(self._spellings_of(spelt.bare), default=spelt.bare)
        currency = self._price_currencies.get(ours, self._currency)
        return None in (currency, spelt.currency) or currency == spelt.currency

    def has_price_currency(self, text: str) -> bool:
        return self._symbol(text, may_join=True) in self._price_currencies

    def is_renamed(self, text: str) -> bool:
        return text.upper() in self._renames

    def is_evident(self, text: str) -> bool:
        """Whether a header or a sheet's name shows itself to be a symbol, as a word does not."""
        is_in_capitals = text.isupper() and SYMBOL_SHAPE.fullmatch(spelling(text).bare)
        return bool(is_in_capitals or BLOOMBERG_TICKER.fullmatch(text)) or self.knows(text)

    def joined(self, written: Iterable[str], source: Source) -> dict[str, str]:
        """The folder's symbol for each of one file's. Two in one file are two securities."""
        texts = sorted(set(written))
        roots = Counter(spelling(text).root for text in texts)
        symbols = {text: self._symbol(text, roots[spelling(text).root] == 1) for text in texts}
        taken = Counter(symbol for text, symbol in symbols.items() if not self.is_renamed(text))
        symbols |= {text: self._symbol(text, False) for text in texts if taken[symbols[text]] > 1}
        if changed := [f"{text} as {symbol}" for text, symbol in symbols.items() if text != symbol]:
            logger.info("%s: took %s; --rename OLD=NEW says otherwise", source, some_of(changed))
        for text, symbol in symbols.items():
            alike = self._look_alikes(symbol)
            if alike and symbol not in alike and not self.is_renamed(text):
                logger.warning(
                    "%s: %s is taken for another security than %s; if they are one, give "
                    "--rename '%s=%s'",
                    *(source, symbol, min(alike), text, min(alike)),
                )
            self._learn(symbol)
        return symbols

    def _symbol(self, text: str, may_join: bool) -> str:
        if self.is_renamed(text):
            return self._renames[text.upper()]
        others = self._spellings_of(text)
        if text in others or not may_join:
            return text
        if len(others) == 1:
            return others[0]
        is_bared = BLOOMBERG_TICKER.fullmatch(text) and self.may_drop_exchange(text)
        return spelling(text).bare if is_bared else text

    def _spellings_of(self, text: str) -> list[str]:
        """A symbol that names no exchange is of its own currency's, so GGAL is not GGAL US."""
        new, found = spelling(text), []
        for symbol in self._by_letters.get(new.letters, ()):
            old = spelling(symbol)
            usual = (
                self._currency
                if old.currency
                else self._price_currencies.get(symbol, self._currency)
            )
            currencies = {spelt.currency or usual for spelt in (old, new)} - {None}
            if old.root == new.root and len(currencies) < 2:
                found.append(symbol)
        possible = possible_spelling(text)
        if (
            not found
            and possible.currency
            and self._price_currencies.get(possible.bare) == possible.currency
        ):
            return [possible.bare]
        return found

    def _look_alikes(self, symbol: str) -> set[str]:
        """SHEL is like SHEL.L, but BRK.A is not like BRK.B."""
        letters = spelling(symbol).letters
        return (
            self._by_letters[letters]
            or self._by_letters[possible_spelling(symbol).letters]
            or self._by_possible_letters[letters]
        )

    def _learn(self, symbol: str) -> None:
        self._by_letters[spelling(symbol).letters].add(symbol)
        self._by_possible_letters[possible_spelling(symbol).letters].add(symbol)
