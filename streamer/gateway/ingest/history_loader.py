"""Filling the history: from the ledger, from the newest state, and from a market folder."""

import asyncio
import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import TypeVar

from streamer.broker.interface import LostRecordsError, TopicReader
from streamer.gateway.ingest.divisor_causes import causes_from_folder, causes_from_states
from streamer.gateway.responses import Origin
from streamer.gateway.store.daily import DailyStore
from streamer.gateway.stream.frames import Streams
from streamer.gateway.value import Value
from streamer.ledger.days import MarketDays
from streamer.ledger.sqlite import Ledger
from streamer.market.folder import Market
from streamer.model.errors import InputError, StateError
from streamer.model.ledger_entry import Adjustment
from streamer.model.portfolio import Portfolio
from streamer.model.settled import SettledValue
from streamer.model.state import State, StateKind
from streamer.overnight.attribution import attribute
from streamer.overnight.backfill import Day, history
from streamer.topics.checkpoints import every_checkpoint
from streamer.topics.ledger import LedgerFollower
from streamer.topics.names import Topics

logger = logging.getLogger(__name__)

ReadMarket = Callable[[], Market]
Result = TypeVar("Result")


class HistoryLoader:
    """It works beside the feeds, which never wait for it."""

    def __init__(
        self,
        streams: Streams,
        daily_store: DailyStore,
        read_market: ReadMarket | None,
        redact: Callable[[Value], Value],
    ) -> None:
        self._latest_values = streams.latest_values
        self._settlement_store = streams.settlement_store
        self._redact = redact
        self._daily_store = daily_store
        self._read_market = read_market
        self._days_to_read: set[date] = set()
        self._state_came = asyncio.Event()
        self._version_read = 0
        self._backfilled = read_market is None

    @property
    def complete(self) -> bool:
        return self._backfilled and self.has_ledger

    @property
    def has_ledger(self) -> bool:
        return self._version_read == self._latest_values.state_version

    def notice(self, state: State) -> None:
        self._days_to_read.update(notice.day for notice in state.notices)
        self._days_to_read.add(state.portfolio.previous_day or state.portfolio.day)
        self._state_came.set()

    async def run(self, broker: TopicReader, topics: Topics) -> None:
        await self._state_came.wait()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_ledger(broker, topics))
            if self._read_market:
                tasks.create_task(self._backfill(self._read_market))

    async def _follow_ledger(self, broker: TopicReader, topics: Topics) -> None:
        with (
            tempfile.TemporaryDirectory(prefix="streamer-gateway-") as folder,
            Ledger.open(Path(folder, "ledger.sqlite")) as ledger,
        ):
            sync = LedgerFollower(broker, topics, ledger)
            while await self._state_came.wait():
                self._state_came.clear()
                state, days, self._days_to_read = (
                    self._latest_values.state,
                    self._days_to_read,
                    set(),
                )
                try:
                    await sync.catch_up()
                except (LostRecordsError, StateError) as error:  # today's values do not need it
                    logger.error("Signed days are missing from the history: %s", error)
                for checkpoint in await every_checkpoint(broker, topics):
                    self._add_settled(checkpoint.settled or ())
                for day in sorted(days) if self._version_read else ledger.inputs():
                    await self._read_signed_day(ledger, day)
                adjustments = await self._explain(ledger, state)
                if state.kind is not StateKind.STAND_IN:  # whose previous closes nobody signed
                    self._daily_store.add_previous_closes(state.portfolio)
                self._daily_store.forget_unsigned_nights()
                self._daily_store.add_night(state.portfolio, adjustments, Origin.STATE)
                self._version_read = state.version

    async def _read_signed_day(self, ledger: Ledger, day: date) -> None:
        """Every version, as a restated day lacks the series that were retired meanwhile."""
        for entry in await _in_thread(lambda: ledger.entries(day)):
            self._latest_values.add_entry(entry)
            self._add_settled(entry.settled or ())
            self._daily_store.add_previous_closes(entry.opened)
            self._daily_store.add_night(entry.opened, entry.adjustments, Origin.LEDGER)
            self._daily_store.add_closes(entry.closed, Origin.LEDGER)
        retired = self._latest_values.retired
        for name, series in retired.items():
            if series.last_day == day and (restated := series.correction(ledger.closes(name, day))):
                retired[name] = series._replace(close=self._redact(restated))

    def _add_settled(self, settled_values: Iterable[SettledValue]) -> None:
        for settled in settled_values:
            self._settlement_store.add(settled.day, self._redact(Value.of_settled(settled)))

    async def _explain(self, ledger: Ledger, state: State) -> tuple[Adjustment, ...]:
        opened, signed, read_market = (
            state.portfolio,
            self._latest_values.last_signed,
            self._read_market,
        )
        if read_market and state.kind is not StateKind.STAND_IN:
            try:
                night = await _in_thread(
                    lambda: causes_from_folder(MarketDays(read_market(), ledger), opened)
                )
                if night is not None:
                    return night
            except InputError as error:
                logger.warning(
                    "The folder cannot explain the divisors of %s: %s", opened.day, error
                )
        if signed and signed.opened.day == opened.previous_day:
            return tuple(causes_from_states(signed.closed, opened))
        return ()

    async def _backfill(self, read_market: ReadMarket) -> None:
        last_day = self._latest_values.state.portfolio.previous_day or date.min
        try:
            days = _explained_days(await asyncio.to_thread(read_market), last_day)
            while explained := await asyncio.to_thread(next, days, None):
                day, adjustments = explained
                self._daily_store.add_night(day.opened, adjustments, Origin.FOLDER)
                self._daily_store.add_closes(day.closed, Origin.FOLDER)
        except InputError as error:
            logger.warning("The folder's history cannot be worked out: %s", error)
        self._backfilled = True
        while not self.complete:
            await asyncio.sleep(0.1)
        for series in self._latest_values.state.portfolio.published:
            if not self._daily_store.folder_until(series.name):
                logger.warning(
                    "The folder does not lead to the first close of %s on the topics, "
                    "so its earlier history is left out",
                    series.name,
                )


def _explained_days(market: Market, last_day: date) -> Iterator[tuple[Day, tuple[Adjustment, ...]]]:
    closed: Portfolio | None = None
    for day in history(market):
        if day.closed.day > last_day:
            return
        yield day, attribute(market, closed, day.events) if closed and closed.series else ()
        closed = day.closed


async def _in_thread(work: Callable[[], Result]) -> Result:
    """Even if cancelled it waits for the thread, or the ledger would be closed while in use."""
    running = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        await asyncio.gather(running, return_exceptions=True)
        raise
