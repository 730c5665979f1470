"""Filling the history: from the ledger, from the newest state, and from a market folder."""

import asyncio
import logging
import tempfile
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import TypeVar

from streamer.gateway.board import Board
from streamer.gateway.documents import Origin
from streamer.gateway.history import History
from streamer.gateway.nights import entered_night, observed_night
from streamer.ledger.books import Books
from streamer.ledger.store import Ledger
from streamer.log.interface import Log
from streamer.log.topics import Topics
from streamer.market.folder import Market
from streamer.model.entry import Adjustment
from streamer.model.errors import InputError
from streamer.model.portfolio import Portfolio
from streamer.model.state import State, StateKind
from streamer.overnight.attribution import attribute
from streamer.overnight.history import Day, history
from streamer.service.sync import LedgerSync

logger = logging.getLogger(__name__)

ReadMarket = Callable[[], Market]
Result = TypeVar("Result")


class Archivist:
    """It works beside the feeds, which never wait for it."""

    def __init__(self, board: Board, kept: History, read_market: ReadMarket | None) -> None:
        self._board = board
        self._history = kept
        self._read_market = read_market
        self._days_to_read: set[date] = set()
        self._state_came = asyncio.Event()
        self._version_read = 0
        self._backfilled = read_market is None

    @property
    def complete(self) -> bool:
        return self._backfilled and self._version_read == self._board.state_version

    def notice(self, state: State) -> None:
        self._days_to_read.update(notice.day for notice in state.notices)
        self._days_to_read.add(state.portfolio.previous_day or state.portfolio.day)
        self._state_came.set()

    async def run(self, log: Log, topics: Topics) -> None:
        await self._state_came.wait()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_ledger(log, topics))
            if self._read_market:
                tasks.create_task(self._backfill(self._read_market))

    async def _follow_ledger(self, log: Log, topics: Topics) -> None:
        with (
            tempfile.TemporaryDirectory(prefix="streamer-gateway-") as folder,
            Ledger.open(Path(folder, "ledger.sqlite")) as ledger,
        ):
            sync = LedgerSync(log, topics, ledger)
            while await self._state_came.wait():
                self._state_came.clear()
                state, days, self._days_to_read = self._board.state, self._days_to_read, set()
                await sync.catch_up()
                for day in sorted(days) if self._version_read else ledger.inputs():
                    await self._read_signed_day(ledger, day)
                adjustments = await self._explain(ledger, state)
                if state.kind is not StateKind.STAND_IN:  # whose previous closes nobody signed
                    self._history.add_previous_closes(state.portfolio)
                self._history.forget_unsigned_nights()
                self._history.add_night(state.portfolio, adjustments, Origin.STATE)
                self._version_read = state.version

    async def _read_signed_day(self, ledger: Ledger, day: date) -> None:
        if entry := await _in_thread(lambda: ledger.entry(day)):
            self._board.add_entry(entry)
            self._history.add_previous_closes(entry.opened)
            self._history.add_night(entry.opened, entry.adjustments, Origin.LEDGER)
            self._history.add_closes(entry.closed, Origin.LEDGER)

    async def _explain(self, ledger: Ledger, state: State) -> tuple[Adjustment, ...]:
        opened, signed, read_market = state.portfolio, self._board.last_signed, self._read_market
        if read_market and state.kind is not StateKind.STAND_IN:
            try:
                night = await _in_thread(
                    lambda: entered_night(Books(read_market(), ledger), opened)
                )
                if night is not None:
                    return night
            except InputError as error:
                logger.warning(
                    "The folder cannot explain the divisors of %s: %s", opened.day, error
                )
        if signed and signed.opened.day == opened.previous_day:
            return tuple(observed_night(signed.closed, opened))
        return ()

    async def _backfill(self, read_market: ReadMarket) -> None:
        last_day = self._board.state.portfolio.previous_day or date.min
        try:
            days = _explained_days(await asyncio.to_thread(read_market), last_day)
            while explained := await asyncio.to_thread(next, days, None):
                day, adjustments = explained
                self._history.add_night(day.opened, adjustments, Origin.FOLDER)
                self._history.add_closes(day.closed, Origin.FOLDER)
        except InputError as error:
            logger.warning("The folder's history cannot be worked out: %s", error)
        self._backfilled = True
        while not self.complete:
            await asyncio.sleep(0.1)
        for series in self._board.state.portfolio.published:
            if not self._history.folder_until(series.name):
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
        yield day, attribute(market, closed, day.agenda) if closed and closed.series else ()
        closed = day.closed


async def _in_thread(work: Callable[[], Result]) -> Result:
    """Even if cancelled it waits for the thread, or the ledger would be closed while in use."""
    running = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        return await asyncio.shield(running)
    except asyncio.CancelledError:
        await asyncio.gather(running, return_exceptions=True)
        raise
