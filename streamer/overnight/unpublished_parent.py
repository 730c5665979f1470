"""A parent index that the market does not publish, kept up as if it did."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path

from msgspec import structs

from streamer.market.config.load import load_methodology
from streamer.market.config.settings import IndexSettings
from streamer.market.folder import Market
from streamer.model.errors import InputError
from streamer.model.portfolio import Portfolio


class UnpublishedParent:
    """It has a market to itself, so it is in no state. Its days are rolled only when asked for."""

    def __init__(self, market: Market, methodology: str, base_date: date) -> None:
        rules = load_methodology(methodology, market.folder)
        self.index = name = Path(rules.name).stem.replace(".", "-")
        index = IndexSettings(base_date=base_date, methodology=methodology, base_value=1)
        self.market = replace(
            market,
            settings=structs.replace(
                market.settings,
                index={name: index},
                derived={},
                settlement=(),
                official={},
            ),
            methodologies={name: rules},
            upkeep={name: rules.upkeep({})},
            pegs={},
            holdings={},
            divisors=[],
            overrides=[],
            late_dividends=[],
        )
        self._closes: Iterator[Portfolio] = iter(())
        self._closed: Portfolio | None = None

    def at_close(self, day: date) -> Portfolio:
        """Or at the last close before it."""
        # A review needs its parent's history, and a history needs reviews.
        from streamer.overnight.backfill import history

        day = max(known for known in self.market.closed_days if known <= day)
        if self._closed is None or self._closed.day > day:
            self._closes = (past.closed for past in history(self.market))
            self._closed = next(self._closes)
        try:
            while self._closed.day < day:
                self._closed = next(self._closes)
        except InputError:
            self._closed = None
            raise
        return self._closed


unpublished_parent = lru_cache(maxsize=8)(UnpublishedParent)
