"""A market's days: as signed where the ledger has them, and from the folder where it has not."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple, Self

from msgspec import structs

from streamer.ledger.inputs_digest import inputs_digest
from streamer.ledger.sqlite import Ledger
from streamer.market.folder import Market
from streamer.model.errors import InputError, Source
from streamer.model.ledger_entry import Adjustment, Entry
from streamer.model.portfolio import Portfolio
from streamer.overnight.attribution import attribute
from streamer.overnight.backfill import fix_closes, last_close
from streamer.overnight.build_state import follow_settings
from streamer.overnight.derived.futures import has_right_currencies, rests_on_other_dividends
from streamer.overnight.events import OvernightEvents
from streamer.overnight.retired import with_retired
from streamer.overnight.roll import collect_events, roll

_DAYS_WATCHED = 60


class Opening(NamedTuple):
    """A night: the close before it, what happened, and the open that follows."""

    closed: Portfolio
    events: OvernightEvents
    adjustments: tuple[Adjustment, ...]
    opened: Portfolio


class MarketDays:
    """`signed` has each signed day's inputs digest. `trades` has the last trades of unsigned days.

    It never changes: a plan tries things out on the copies that the `with_` methods give.
    """

    def __init__(self, market: Market, ledger: Ledger) -> None:
        self.ledger = ledger
        self.signed: Mapping[date, str] = ledger.inputs()
        self.trades: Mapping[date, Mapping[str, float]] = ledger.unsigned_trades()
        traded = [*self.signed, *(day for day, prices in self.trades.items() if prices)]
        self.market = replace(
            market,
            calendar=market.calendar.including(traded),
            signed_closes={day: partial(_closes_of, ledger, day) for day in self.signed},
        )
        self._drafts: Mapping[date, Entry] = {}
        self._running: Portfolio | None = None
        self._has_begun = self._keeps_retired = False
        self._folder_close_before = cache(partial(last_close, self.market))  # each is a backfill

    def with_settings_of(self, market: Market) -> Self:
        """`market` is this one's, but perhaps with fewer series."""
        if market is self.market:
            return self
        changed = copy(self)
        changed.market = market
        changed._folder_close_before = cache(partial(last_close, market))
        return changed

    def with_entries(self, *entries: Entry) -> Self:
        """As if the ledger had these too."""
        changed = copy(self)
        changed._drafts = {**self._drafts, **{entry.opened.day: entry for entry in entries}}
        return changed

    def with_running(
        self, portfolio: Portfolio, has_begun: bool, keeps_retired: bool = False
    ) -> Self:
        """Knowing the newest signed state's portfolio, and whether its day has begun.

        With `keeps_retired`, that day has its series even if market.toml no longer does.
        """
        changed = copy(self)
        changed._running, changed._has_begun = portfolio, has_begun
        changed._keeps_retired = keeps_retired
        return changed

    def with_last_trades(self, day: date, prices: Mapping[str, float] | None) -> Self:
        """With None, as if the calculator had yet to finish that day."""
        changed = copy(self)
        others = {other: trades for other, trades in self.trades.items() if other != day}
        changed.trades = others if prices is None else others | {day: prices}
        return changed

    def entry(self, day: date) -> Entry | None:
        return self._drafts.get(day) or self.ledger.entry(day)

    def closed_before(self, day: date) -> Portfolio | None:
        earlier = [known for known in (*self.signed, *self._drafts) if known < day]
        if entry := earlier and self.entry(max(earlier)):
            return follow_settings(self.market, entry.closed)
        return self._folder_close_before(day)

    def opening(self, after: date) -> Opening:
        """The night that follows the close of a day."""
        market = self.market
        if (closed := self.closed_before(market.calendar.next_day(after))) is None:
            raise InputError(f"no index has a close by {after}", Source(market.prices.path))
        events = collect_events(
            market, closed, market.calendar.next_day(closed.day), self.closed_before
        )
        if any(derived.carry for derived in closed.derived):
            closed, events = self._as_priced(closed, events)
        opened = roll(market, closed, events)
        if self._running and self._keeps_retired:
            opened = with_retired(opened, self._running)
        return Opening(closed, events, attribute(market, closed, events), opened)

    def close(self, opening: Opening) -> Entry:
        """Close a day on the folder's prices, or else on its last trades."""
        market, opened = self.market, opening.opened
        day, before = opened.day, self.entry(opened.day)
        trades = before.last_trades if before else self.trades.get(day, {})
        evidence = self.ledger.evidence(day) if day in self.trades else None
        closes, official = fix_closes(market, opened, trades), fix_closes(market, opened, {})
        unofficial = (symbol for symbol in closes if closes[symbol] != official.get(symbol))
        return Entry(
            opened=opened,
            adjustments=opening.adjustments,
            close_time=market.calendar.session(day).close,
            closes=closes,
            last_trades=dict(trades),
            on_last_trades=tuple(sorted(unofficial)),
            inputs=inputs_digest(market, opening.closed.day, day),
            evidence=before.evidence if before else evidence,
        )

    def day(self, day: date) -> Entry:
        """The signed entry, or else what the folder makes of a day that it has closes for."""
        if entry := self.entry(day):
            return entry
        if day not in self.market.closes:
            raise InputError(f"neither the ledger nor prices.csv has a close for {day}")
        if self.closed_before(day) is None:
            raise InputError(f"no index has a close before {day}, so nothing led up to that day")
        return self.close(self.opening(self.market.calendar.previous_day(day)))

    def changed(self) -> list[date]:
        """Recent signed days of which the folder now says something else."""
        if not (recent := [*self.signed][-_DAYS_WATCHED:]):
            return []
        nights = pairwise([self.market.calendar.previous_day(recent[0]), *recent])
        return [
            day
            for after, day in nights
            if inputs_digest(self.market, after, day) != self.signed[day]
        ]

    def _as_priced(
        self, closed: Portfolio, events: OvernightEvents
    ) -> tuple[Portfolio, OvernightEvents]:
        """A dividend that is announced later makes no published fair value of a future wrong."""
        entry = self.ledger.entry(events.day)
        signed = entry.opened if entry else self._running
        if signed is None or signed.day != events.day:
            return closed, events
        expiries = {future.name: future.carry.expiry for future in closed.derived if future.carry}
        priced = {
            future.name: future.carry
            for future in signed.derived
            if future.carry
            and future.carry.expiry == expiries.get(future.name)
            and has_right_currencies(self.market, signed, future)
        }
        # They are in points, and a rebase may have been entered or withdrawn since.
        at_close, at_open = dict[str, float](), dict[str, float]()
        for name in priced:
            scale = closed.scale_of(name) / signed.scale_of(name)
            at_close[name] = priced[name].previous_dividends * scale * signed.rebase_factor(name)
            factor = events.rebases.get(closed.root_of(name).index, 1.0)
            if rests_on_other_dividends(self.market, signed, name):
                at_open[name] = priced[name].dividends * scale * factor
        derived = tuple(
            derived.shedding(at_close[derived.name])
            if derived.name in priced and closed.day not in self._drafts
            else derived
            for derived in closed.derived
        )
        if entry or self._has_begun:
            events = replace(events, future_dividends=at_open)
        return structs.replace(closed, derived=derived), events


def _closes_of(ledger: Ledger, day: date) -> Mapping[str, float]:
    entry = ledger.entry(day)
    return entry.closes if entry else {}
