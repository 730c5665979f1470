"""What the log remembers: the chain of states, and messages too large for one record."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from typing import NamedTuple

from streamer.log.interface import EARLIEST_MS, LATEST_MS, Log, LogError, Message
from streamer.log.topics import Topics
from streamer.model.checkpoint import Checkpoint
from streamer.model.errors import StateError
from streamer.model.state import State, check_succession
from streamer.wire.framing import SMALL_BYTES
from streamer.wire.pieces import PIECE_BYTES, Assembler, Whole, split
from streamer.wire.sealed import digest, seal
from streamer.wire.states import unseal_state

_BATCH_OVERHEAD_BYTES = 1 << 10
_SETTLE_S = 120  # a broker aborts an abandoned transaction sooner


class Link(NamedTuple):
    offset: int
    state: State
    digest: str


class Start(NamedTuple):
    """A state that is known to have won, so that the chain need not be read from its root."""

    offset: int
    version: int

    @classmethod
    def of(cls, checkpoint: Checkpoint | None) -> "Start | None":
        return cls(checkpoint.state_offset, checkpoint.state_version) if checkpoint else None


async def fitted(log: Log, message: Message) -> list[Message]:
    """The message itself, or its pieces if its topic would refuse it whole."""
    if len(message.value) <= SMALL_BYTES:
        return [message]
    room = await log.message_limit_bytes(message.topic) - _BATCH_OVERHEAD_BYTES
    if len(message.value) <= room:
        return [message]
    pieces = enumerate(split(message.value, min(PIECE_BYTES, room // 2)))
    # Each has a key of its own, or compaction would keep only the last.
    return [message._replace(key=f"{message.key}/{n}", value=piece) for n, piece in pieces]


async def read_whole(
    log: Log, topic: str, partition: int, offset: int, end: int
) -> AsyncGenerator[Whole]:
    """The messages from `offset` to at least `end`, with their pieces put together."""
    assembler = Assembler()
    while offset < end:
        records, offset, *_ = await log.fetch(topic, partition, offset, 0)
        for whole in assembler.take(records):
            yield whole


async def settled_end(log: Log, topic: str, partition: int) -> int:
    """The partition's end, once every transaction that is open now has ended."""
    offset = await log.offset_at(topic, partition, LATEST_MS)
    _, offset, committed_end, end = await log.fetch(topic, partition, offset, 0)
    try:
        async with asyncio.timeout(_SETTLE_S):
            while committed_end < end:
                _, offset, committed_end, _ = await log.fetch(topic, partition, offset, 100)
    except TimeoutError:
        raise LogError(f"a transaction on {topic} has been open for {_SETTLE_S} s") from None
    return committed_end


class StateChain:
    """Reads the states topic. The first sound child of the newest state becomes the newest.

    That rule needs only the log, so the calculator and every end-of-day job agree on the winner.
    """

    def __init__(
        self,
        log: Log,
        topics: Topics,
        start: Start | None,
        refused: Callable[[int, StateError], None] = lambda offset, error: None,
    ) -> None:
        self._log = log
        self._topic = topics.states
        self._start = start
        self._refused = refused
        self._offset = start.offset if start else None
        self._assembler = Assembler()
        self.newest: Link | None = None

    async def submit(self, state: State) -> list[Link]:
        """Store a state and catch up. It has won if it is among the links returned."""
        await self._log.send(await fitted(self._log, Message(self._topic, "state", seal(state), 0)))
        return await self.catch_up()

    async def catch_up(self) -> list[Link]:
        return [link async for links in self.lots() for link in links]

    async def lots(self) -> AsyncGenerator[list[Link]]:
        """Catch up a fetch at a time, since years of states need not fit in memory."""
        end = await self._log.offset_at(self._topic, 0, LATEST_MS)
        while self._offset is None or self._offset < end:
            if links := await self.poll(0):
                yield links
        if self._start and not self.newest:
            raise StateError(f"{self._topic} has lost state {self._start.version}")

    async def poll(self, wait_ms: int) -> list[Link]:
        if self._offset is None:
            self._offset = await self._log.offset_at(self._topic, 0, EARLIEST_MS)
        records, self._offset, *_ = await self._log.fetch(self._topic, 0, self._offset, wait_ms)
        links = []
        for offset, message, _ in self._assembler.take(records):
            if self._start and not self.newest and offset != self._start.offset:
                continue  # a loser, which came between the pieces of the state that won
            try:
                if link := await asyncio.to_thread(self._admit, offset, message):
                    links.append(link)
            except StateError as error:
                if self._start and not self.newest:
                    cause = f"the running state, at offset {offset} of {self._topic}, is lost"
                    raise StateError(f"{cause}: {error}") from error
                self._refused(offset, error)
        return links

    def _admit(self, offset: int, message: bytes) -> Link | None:
        own_digest = digest(message)
        if self.newest and own_digest == self.newest.digest:
            return None  # sent again, or by two calculators that started together
        state = unseal_state(message)
        if self.newest or not self._start:
            check_succession(self.newest.state if self.newest else None, state)
        elif state.version != self._start.version:
            raise StateError(f"version {state.version} stands in its place")
        self.newest = Link(offset, state, own_digest)
        return self.newest
