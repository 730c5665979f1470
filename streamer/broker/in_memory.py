"""A broker in memory, for the demo. It outlives no process."""

import asyncio
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from typing import NoReturn, Self

from streamer.broker.assignor import Claim
from streamer.broker.interface import (
    LATEST_MS,
    Fetched,
    Group,
    LostRecordsError,
    Outgoing,
    PackedMessages,
    RosterEntry,
    Topic,
    TopicSettings,
)
from streamer.model.limits import MAX_MESSAGE_BYTES
from streamer.model.time import MILLISECOND_NS
from streamer.wire.records import Records

_RECORDS_PER_FETCH = 10_000


@dataclass
class _StoredPartition:
    start: int = 0
    values: list[bytes] = field(default_factory=list)
    times_ms: list[int] = field(default_factory=list)
    grown: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def end(self) -> int:
        return self.start + len(self.values)


class InMemoryBroker:
    """Each partition keeps at least its last `retention` records. It is its own producer."""

    is_throttled = False

    def __init__(self, retention: int = 20_000) -> None:
        self._retention = retention
        self._topics: dict[str, list[_StoredPartition]] = {}
        self._configs: dict[str, Mapping[str, str]] = {}
        self._members: dict[str, _OnlyMember] = {}

    async def create(self, topics: Sequence[Topic]) -> None:
        for topic in topics:
            partitions = self._topics.setdefault(topic.name, [])
            self._configs.setdefault(topic.name, {"cleanup.policy": "delete", **topic.config})
            if topic.grows or not partitions:
                partitions += (
                    _StoredPartition() for _ in range(topic.partitions - len(partitions))
                )

    async def exists(self, topic: str) -> bool:
        return topic in self._topics

    async def topic_id(self, topic: str) -> str | None:
        """None is ever made anew."""

    async def settings(self, topic: str) -> TopicSettings:
        return TopicSettings(len(self._topics[topic]), 1, self._configs[topic])

    async def partition_count(self, topic: str) -> int:
        return len(self._topics[topic])

    async def message_limit_bytes(self, topic: str) -> int:
        return MAX_MESSAGE_BYTES

    async def offset_at(self, topic: str, partition: int, time_ms: int) -> int:
        stored = self._topics[topic][partition]
        if time_ms == LATEST_MS:
            return stored.end
        return stored.start + sum(stamp_ms < time_ms for stamp_ms in stored.times_ms)

    async def fetch(self, topic: str, partition: int, offset: int, wait_ms: int) -> Fetched:
        stored = self._topics[topic][partition]
        await asyncio.sleep(0)  # a reader with a backlog must not starve the other tasks
        if offset == stored.end:
            stored.grown.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_ms / 1000):
                    await stored.grown.wait()
        if not stored.start <= offset <= stored.end:
            raise LostRecordsError(f"{topic}, partition {partition}, does not have offset {offset}")
        values = stored.values[offset - stored.start :][:_RECORDS_PER_FETCH]
        return Fetched(Records.of(values, offset), offset + len(values), stored.end, stored.end)

    async def send(self, messages: Outgoing) -> None:
        now_ms = time.time_ns() // MILLISECOND_NS
        each = (
            outgoing.messages() if isinstance(outgoing, PackedMessages) else [outgoing]
            for outgoing in messages
        )
        for topic, key, value, partition in (message for some in each for message in some):
            partitions = self._topics[topic]
            number = zlib.crc32(key.encode()) % len(partitions) if partition is None else partition
            stored = partitions[number]
            stored.values.append(value)
            stored.times_ms.append(now_ms)
            stored.grown.set()
            if len(stored.values) >= 2 * self._retention:
                del stored.values[: self._retention], stored.times_ms[: self._retention]
                stored.start += self._retention

    async def transactional_producer(self, transactional_id: str) -> Self:
        """One process holds every topic, so there is no rival to shut out."""
        return self

    async def commit(self, messages: Outgoing) -> None:
        await self.send(messages)  # it never yields, so no reader sees a part

    def close(self) -> None:
        """A producer here holds nothing."""

    def member(self, group: Group) -> "_OnlyMember":
        member = self._members[group.name] = _OnlyMember(frozenset(range(group.shards)))
        return member

    async def roster(self, group_name: str) -> list[RosterEntry]:
        member = self._members.get(group_name)
        return (
            [RosterEntry("streamer", "localhost", member.shards)] if member and member.is_in else []
        )


@dataclass
class _OnlyMember:
    shards: frozenset[int]
    asked: asyncio.Event = field(default_factory=asyncio.Event)
    is_in: bool = False
    heard_s = inf

    async def run(
        self, claim: Callable[[], Claim], assign: Callable[[frozenset[int]], None]
    ) -> NoReturn:
        self.is_in = True
        try:
            while True:
                self.asked.clear()
                claim()  # as a real round does, or the member would go on asking for another
                assign(self.shards)
                await self.asked.wait()
        finally:
            self.is_in = False

    def rejoin(self) -> None:
        self.asked.set()
