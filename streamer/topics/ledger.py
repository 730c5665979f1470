"""Bringing the ledger up to date with the topics."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from streamer.broker.interface import EARLIEST_MS, LATEST_MS, Broker, LostRecordsError, TopicReader
from streamer.ledger.sqlite import Ledger, rename_old_ledger
from streamer.model.state import State, StateKind
from streamer.topics.history import START_AFRESH
from streamer.topics.large_messages import read_reassembled
from streamer.topics.names import Topics
from streamer.topics.states import ChainStart, StateChain, StateReader, StoredState
from streamer.wire.messages.envelope import digest

logger = logging.getLogger(__name__)


@asynccontextmanager
async def open_ledger(
    broker: Broker, topics: Topics, path: Path, dry_run: bool
) -> AsyncIterator[Ledger]:
    """Open the ledger of these topics. One that was copied from others is set aside, or in a
    dry run left as it is."""
    with Ledger.open(path) as ledger:
        if await _is_copy_of(ledger, broker, topics):
            yield ledger
            return
    logger.warning("%s does not match %s, so a new ledger is built", path, topics.states)
    if not dry_run:
        rename_old_ledger(path)
    with Ledger.open(None if dry_run else path) as ledger:
        yield ledger


async def _is_copy_of(ledger: Ledger, broker: Broker, topics: Topics) -> bool:
    if (bookmark := ledger.bookmark()) is None:
        return True
    end = await broker.offset_at(topics.states, 0, LATEST_MS)
    async for offset, message, _ in read_reassembled(
        broker, topics.states, 0, bookmark.offset, end
    ):
        if offset == bookmark.offset:
            return digest(message) == bookmark.digest
    return False


class LedgerFollower:
    """`head` is the newest state; `signed_state`, the newest that is not a stand-in."""

    def __init__(self, broker: TopicReader, topics: Topics, ledger: Ledger) -> None:
        self._broker = broker
        self._topics = topics
        self._ledger = ledger
        self._chain = StateReader(broker, topics, _start_of(ledger))
        self.head: State | None = None
        self.signed_state: State

    async def catch_up(self) -> None:
        async for stored_states in self._chain.fetches():
            await self._record(stored_states)

    async def _record(self, stored_states: list[StoredState]) -> None:
        topic = self._topics.ledger
        offset = self._ledger.next_entry_offset() or await self._broker.offset_at(
            topic, 0, EARLIEST_MS
        )
        # Asked for after the states were read, so that it includes every entry that they name.
        end = await self._broker.offset_at(topic, 0, LATEST_MS)
        if offset > end:
            raise LostRecordsError(f"{topic} was made anew, and has lost its days. {START_AFRESH}")
        async for reassembled in read_reassembled(self._broker, topic, 0, offset, end):
            self._ledger.stash([(reassembled.resume_offset - 1, reassembled.message)])
        for stored in stored_states:
            self._ledger.record(stored.state, stored.offset, stored.digest)
            self.head = stored.state
            if stored.state.kind is not StateKind.STAND_IN:
                self.signed_state = stored.state


class LedgerSync(LedgerFollower):
    """Submits states too."""

    def __init__(self, broker: Broker, topics: Topics, ledger: Ledger) -> None:
        super().__init__(broker, topics, ledger)
        self._chain: StateChain = StateChain(broker, topics, _start_of(ledger))

    async def submit(self, state: State) -> list[State]:
        """The states that have won since the last look. The first has this one's version."""
        stored_states = await self._chain.submit(state)
        await self._record(stored_states)
        return [stored.state for stored in stored_states]


def _start_of(ledger: Ledger) -> ChainStart | None:
    bookmark = ledger.bookmark()
    return ChainStart(bookmark.offset, bookmark.version) if bookmark else None
