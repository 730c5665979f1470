"""Bringing the ledger up to date with the log."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from streamer.ledger.store import Ledger, set_aside
from streamer.log.interface import EARLIEST_MS, LATEST_MS, Log
from streamer.log.topics import Topics
from streamer.model.state import State, StateKind
from streamer.service.stored import Link, Start, StateChain, read_whole
from streamer.wire.sealed import digest

logger = logging.getLogger(__name__)


@asynccontextmanager
async def open_ledger(log: Log, topics: Topics, path: Path, dry_run: bool) -> AsyncIterator[Ledger]:
    """Open the ledger of these topics. One that was copied from others is set aside, or in a
    dry run left as it is."""
    with Ledger.open(path) as ledger:
        if await _is_copy_of(ledger, log, topics):
            yield ledger
            return
    logger.warning("%s does not match %s, so a new ledger is built", path, topics.states)
    if not dry_run:
        set_aside(path)
    with Ledger.open(None if dry_run else path) as ledger:
        yield ledger


async def _is_copy_of(ledger: Ledger, log: Log, topics: Topics) -> bool:
    if (bookmark := ledger.bookmark()) is None:
        return True
    end = await log.offset_at(topics.states, 0, LATEST_MS)
    async for offset, message, _ in read_whole(log, topics.states, 0, bookmark.offset, end):
        if offset == bookmark.offset:
            return digest(message) == bookmark.digest
    return False


class LedgerSync:
    """`head` is the newest state; `signed_state`, the newest that is not a stand-in."""

    def __init__(self, log: Log, topics: Topics, ledger: Ledger) -> None:
        self._log = log
        self._topics = topics
        self._ledger = ledger
        bookmark = ledger.bookmark()
        start = Start(bookmark.offset, bookmark.version) if bookmark else None
        self._chain = StateChain(log, topics, start)
        self.head: State | None = None
        self.signed_state: State

    async def catch_up(self) -> None:
        async for links in self._chain.lots():
            await self._record(links)

    async def submit(self, state: State) -> list[State]:
        """The states that have won since the last look. The first has this one's version."""
        links = await self._chain.submit(state)
        await self._record(links)
        return [link.state for link in links]

    async def _record(self, links: list[Link]) -> None:
        topic = self._topics.ledger
        offset = self._ledger.next_entry_offset() or await self._log.offset_at(
            topic, 0, EARLIEST_MS
        )
        end = await self._log.offset_at(topic, 0, LATEST_MS)  # read after the states that name them
        async for whole in read_whole(self._log, topic, 0, offset, end):
            self._ledger.stash([(whole.resume_offset - 1, whole.message)])
        for link in links:
            self._ledger.record(link.state, link.offset, link.digest)
            self.head = link.state
            if link.state.kind is not StateKind.STAND_IN:
                self.signed_state = link.state
