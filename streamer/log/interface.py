"""What the service needs of a log."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from streamer.model.errors import StreamerError
from streamer.wire.records import Records

# In place of a time, for `offset_at`. The values are Kafka's own.
EARLIEST_MS = -2
LATEST_MS = -1


class LogError(StreamerError):
    """The log failed, and retrying did not or would not help."""


class Topic(NamedTuple):
    """`partitions` and `config` apply only if the topic has to be created."""

    name: str
    partitions: int = 1
    config: Mapping[str, str] = {}


class Message(NamedTuple):
    """With no `partition`, the key picks one."""

    topic: str
    key: str
    value: bytes
    partition: int | None = None


class Fetched(NamedTuple):
    records: Records
    next_offset: int
    committed_end: int  # an open transaction holds this back...
    end: int  # ...but not this


class Log(Protocol):
    async def create(self, topics: Sequence[Topic]) -> None:
        """Create the topics that are missing."""

    async def partition_count(self, topic: str) -> int: ...

    async def offset_at(self, topic: str, partition: int, time_ms: int) -> int:
        """The first offset stamped at or after a time, or else the committed end."""

    async def fetch(self, topic: str, partition: int, offset: int, wait_ms: int) -> Fetched:
        """Committed records from `offset` on, waiting up to `wait_ms` for some to arrive."""

    async def send(self, messages: Sequence[Message]) -> None:
        """Store messages in order, at least once."""

    async def lead(self, name: str) -> None:
        """Become the one writer that may commit under `name`, and shut out any before it."""

    async def commit(self, messages: Sequence[Message]) -> None:
        """Store all the messages or none. After a LogError, only the log can say which."""
