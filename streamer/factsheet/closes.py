"""The closes of a series: as signed where there is a ledger, and else from the folder."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import NamedTuple

from streamer.ledger.days import MarketDays
from streamer.model.portfolio import Portfolio
from streamer.overnight.backfill import history
from streamer.reports.formatting import level_figure

logger = logging.getLogger(__name__)


class DayVersion(NamedTuple):
    """One account of a day."""

    opened: Portfolio
    closed: Portfolio
    is_signed: bool


class PublishedClose(NamedTuple):
    """`level` is rounded, and in the points of its own day, whose open had `rebase_factor`."""

    day: date
    level: float
    rebase_factor: float
    is_signed: bool


@dataclass
class SeriesCloses:
    """`last` is the portfolio at the last of them."""

    name: str
    closes: list[PublishedClose] = field(default_factory=list)
    last: Portfolio | None = None

    def add(self, versions: list[DayVersion]) -> DayVersion | None:
        """Take the first version of a day that has the series, if any has."""
        version = next((v for v in versions if self.name in v.closed.by_name), None)
        if version is None:
            return None
        closed, series = version.closed, version.closed.by_name[self.name]
        factor = closed.rebase_factor(self.name)
        if version.is_signed and self.closes and not self.closes[-1].is_signed:
            self._warn_of_step(level_figure(series.previous_close / factor, series.decimals))
        level = float(level_figure(closed.levels()[self.name], series.decimals))
        self.closes.append(PublishedClose(closed.day, level, factor, version.is_signed))
        self.last = closed
        return version

    def _warn_of_step(self, signed: str) -> None:
        if (before := self.closes[-1]).level != float(signed):
            logger.warning(
                "The folder has %s at %s on %s, but the ledger goes on from %s: returns across "
                "that day include the difference",
                *(self.name, before.level, before.day, signed),
            )


def day_versions(market_days: MarketDays, until: date) -> Iterator[list[DayVersion]]:
    """For each day, the most trusted first. A day after a signed one follows from that one."""
    market, first_signed = market_days.market, min(market_days.signed, default=date.max)
    for _, opened, closed in islice(history(market), sum(d <= until for d in market.closed_days)):
        is_signed, entries = closed.day in market_days.signed, []
        if is_signed:  # a restatement leaves out retired series, which an older entry has
            entries = market_days.ledger.entries(closed.day)[::-1]
        elif closed.day > first_signed:
            entries = [market_days.day(closed.day)]
            market_days = market_days.with_entries(*entries)
        yield [
            *(DayVersion(entry.opened, entry.closed, is_signed) for entry in entries),
            DayVersion(opened, closed, False),
        ]
