"""The market as each key may see it.

A key with a delay, or without members, is served from stores of its own, which are filled late or
with members' names taken out. So no route or stream can forget the restriction.
"""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from http import HTTPStatus

from streamer.broker.interface import TopicReader
from streamer.gateway.auth import Grant, Keys, RefusedError, Terms
from streamer.gateway.ingest.consumer import TopicConsumer
from streamer.gateway.ingest.delayed_reader import DelayedReader
from streamer.gateway.ingest.history_loader import HistoryLoader, ReadMarket
from streamer.gateway.ingest.next_open import NextOpen
from streamer.gateway.ingest.redaction import Redaction
from streamer.gateway.store.daily import DailyStore
from streamer.gateway.store.intraday import IntradayStore
from streamer.gateway.store.latest import LatestValues
from streamer.gateway.store.settlements import SettlementStore
from streamer.gateway.stream.fanout import ClientLimits, Fanout
from streamer.gateway.stream.frames import Streams
from streamer.gateway.value import Value
from streamer.topics.names import Topics

_KEYS_POLL_S = 0.5


@dataclass(frozen=True)
class ViewOptions:
    read_market: ReadMarket | None
    stale_after_s: float
    limits: ClientLimits


class MarketView:
    """All that the gateway knows of the market, on one set of terms."""

    def __init__(self, terms: Terms, options: ViewOptions) -> None:
        self.terms = terms
        self.latest_values = latest_values = LatestValues()
        fanout = Fanout(latest_values, options.limits)
        self.streams = Streams(latest_values, IntradayStore(), SettlementStore(), fanout)
        self.daily_store = DailyStore()
        self.next_open = NextOpen(options.read_market)
        redact: Callable[[Value], Value] = (
            (lambda value: value) if terms.members else Redaction(latest_values)
        )
        self.history = HistoryLoader(self.streams, self.daily_store, options.read_market, redact)
        self.consumer = TopicConsumer(
            self.streams,
            self.daily_store,
            self.history,
            options.stale_after_s,
            terms.delay_s,
            redact,
        )

    async def run(self, reader: TopicReader, topics: Topics) -> None:
        if self.terms.delay_s:
            reader = DelayedReader(reader, self.terms.delay_s)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.consumer.run(reader, topics))
            tasks.create_task(self.history.run(reader, topics))
            tasks.create_task(self.streams.fanout.run())

    def refuse_if_behind(self) -> None:
        """Until it has caught up, what it holds is old and would pass for new."""
        if not self.consumer.caught_up:
            delay = f", as of {self.terms.delay_s} s ago" if self.terms.delay_s else ""
            cause = f"the gateway is {self.consumer.why_unready()}{delay}"
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, cause)

    def close(self) -> None:
        self.streams.intraday_store.close()
        self.daily_store.close()


class Views:
    """The `whole` view, and one for each other set of terms that a key now has."""

    def __init__(self, keys: Keys, options: ViewOptions) -> None:
        self.keys = keys
        self.whole = MarketView(Terms(), options)
        self._options = options
        self._by_terms = {self.whole.terms: self.whole}
        self._has_started = False

    def all(self) -> Iterable[MarketView]:
        return self._by_terms.values()

    def admit(self, secret: str | None) -> tuple[Grant, MarketView]:
        """It counts as one of the key's requests."""
        grant = self.keys.admit(secret)
        grant.count_request()
        if (view := self._by_terms.get(grant.terms)) is None:
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "the gateway is starting")
        view.refuse_if_behind()
        return grant, view

    def admit_to_streams(self, secret: str | None) -> tuple[Grant, Streams]:
        grant, view = self.admit(secret)
        return grant, view.streams

    def why_unready(self) -> str | None:
        """Neither a key that is added later nor a delay longer than the market's life counts."""
        if reason := self.whole.consumer.why_unready():
            return reason
        begun = (view for view in self.all() if view.latest_values.states or not view.terms.delay_s)
        self._has_started |= all(view.consumer.caught_up for view in begun)
        return None if self._has_started else "catching up"

    async def run(self, reader: TopicReader, topics: Topics) -> None:
        running: dict[Terms, asyncio.Task[None]] = {}
        async with asyncio.TaskGroup() as tasks:
            while True:
                wanted = {self.whole.terms, *(grant.terms for grant in self.keys.grants())}
                for terms in wanted - running.keys():
                    if terms not in self._by_terms:
                        self._by_terms[terms] = MarketView(terms, self._options)
                    running[terms] = tasks.create_task(self._by_terms[terms].run(reader, topics))
                for terms in running.keys() - wanted:
                    (task := running.pop(terms)).cancel()
                    await asyncio.wait([task])
                    self._by_terms.pop(terms).close()
                await asyncio.sleep(_KEYS_POLL_S)
                self.keys.reload()
                whole = self.whole
                if (
                    whole.consumer.caught_up
                    and whole.history.has_ledger
                    and not self.keys.is_checked
                ):
                    self.keys.check_patterns(whole.latest_values.names_ever())

    def hang_up(self) -> None:
        for view in self.all():
            view.streams.fanout.hang_up()

    def close(self) -> None:
        for view in self.all():
            view.close()
