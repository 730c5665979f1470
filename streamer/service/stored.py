"""What the log remembers: the chain of states, and the newest checkpoint."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from streamer.log.interface import EARLIEST_MS, LATEST_MS, Log, Message
from streamer.log.topics import Topics
from streamer.model.errors import StateError
from streamer.model.state import State, check_succession
from streamer.model.values import Checkpoint
from streamer.wire.sealed import digest, seal, unseal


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


async def newest_checkpoint(log: Log, topics: Topics) -> Checkpoint | None:
    start = await log.offset_at(topics.checkpoints, 0, EARLIEST_MS)
    end = await log.offset_at(topics.checkpoints, 0, LATEST_MS)
    span = 2  # a checkpoint and its commit marker; aborted ones make the search go further back
    while end > start:
        offset = first = max(start, end - span)
        newest = None
        while offset < end:
            records, offset, *_ = await log.fetch(topics.checkpoints, 0, offset, 0)
            newest = records.value(-1) if len(records.offsets) else newest
        if newest is not None:
            try:
                return unseal(newest, Checkpoint)
            except StateError as error:
                raise StateError(f"the newest checkpoint is of no use: {error}") from error
        end, span = first, span * 4
    return None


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
        self.newest: Link | None = None

    async def submit(self, state: State) -> list[Link]:
        """Store a state and catch up. It has won if it is among the links returned."""
        await self._log.send([Message(self._topic, "state", seal(state), partition=0)])
        return await self.catch_up()

    async def catch_up(self) -> list[Link]:
        end = await self._log.offset_at(self._topic, 0, LATEST_MS)
        links = await self.poll(0)
        while self._offset is not None and self._offset < end:
            links += await self.poll(0)
        if self._start and not self.newest:
            raise StateError(f"{self._topic} has lost state {self._start.version}")
        return links

    async def poll(self, wait_ms: int) -> list[Link]:
        if self._offset is None:
            self._offset = await self._log.offset_at(self._topic, 0, EARLIEST_MS)
        records, self._offset, *_ = await self._log.fetch(self._topic, 0, self._offset, wait_ms)
        links = []
        for offset, message in records.items():
            try:
                state = await asyncio.to_thread(self._admit, message)
                self.newest = Link(offset, state, digest(message))
                links.append(self.newest)
            except StateError as error:
                if self._start and not self.newest:
                    cause = f"the running state, at offset {offset} of {self._topic}, is lost"
                    raise StateError(f"{cause}: {error}") from error
                self._refused(offset, error)
        return links

    def _admit(self, message: bytes) -> State:
        state = unseal(message, State)
        if self.newest or not self._start:
            check_succession(self.newest.state if self.newest else None, state)
        elif state.version != self._start.version:
            raise StateError(f"version {state.version} stands in its place")
        return state
