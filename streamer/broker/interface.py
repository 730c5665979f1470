"""What Streamer needs of a broker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn, Protocol

from streamer.broker.assignor import Claim
from streamer.model.errors import StreamerError
from streamer.wire.records import KeyedRecords, Records

# In place of a time, for `offset_at`. The values are Kafka's own.
EARLIEST_MS = -2
LATEST_MS = -1


class BrokerError(StreamerError):
    """The broker failed, and retrying did not or would not help."""


class BrokerRefusalError(BrokerError):
    """The broker will not do it, however often it is asked. `code` is its own for why."""

    def __init__(self, cause: str, code: int) -> None:
        super().__init__(cause)
        self.code = code


class LostRecordsError(BrokerError):
    """The partition no longer has the offset that was asked for."""


class Topic(NamedTuple):
    """`config` applies only if the topic has to be created, and so do `partitions` unless it
    `grows` to them. Where a broker will not say which setting it refuses, the last goes first."""

    name: str
    partitions: int = 1
    config: Mapping[str, str] = {}
    grows: bool = False


class TopicSettings(NamedTuple):
    """As the broker has them. `config` is empty if it will not tell."""

    partitions: int
    replicas: int
    config: Mapping[str, str]

    def number(self, name: str) -> int | None:
        text = self.config.get(name, "")
        return int(text) if text.removeprefix("-").isdecimal() else None


class Message(NamedTuple):
    """With no `partition`, the key picks one."""

    topic: str
    key: str
    value: bytes
    partition: int | None = None


class PackedMessages(NamedTuple):
    """Many messages, with no Python object for each."""

    topic: str
    keyed: KeyedRecords

    def messages(self) -> Iterator[Message]:
        keys, numbers, values = self.keyed
        for number, (_, value) in zip(numbers.tolist(), values.items(), strict=True):
            yield Message(self.topic, keys.value(number).decode(), value)


Outgoing = Sequence[Message | PackedMessages]


class Fetched(NamedTuple):
    records: Records
    next_offset: int
    committed_end: int  # an open transaction holds this back...
    end: int  # ...but not this


class TransactionalProducer(Protocol):
    """The one producer that may commit under a transactional id."""

    async def commit(self, messages: Outgoing) -> None:
        """Store all or none. After a BrokerError it is spent, and only the topics can say which."""

    def close(self) -> None: ...


class Group(NamedTuple):
    """Processes that share out `shards`. They must agree on `protocol`, and can all see `topic`.

    One that is silent for `session_s` loses its place.
    """

    name: str
    topic: str
    protocol: str
    shards: int
    session_s: float

    @property
    def round_s(self) -> float:
        """The last part of that silence: how long a round waits for a member."""
        return 5 / 8 * self.session_s

    @property
    def heartbeat_s(self) -> float:
        return min(self.session_s / 8, 0.25)


class RosterEntry(NamedTuple):
    """A member of a group, by the broker's name for it, and the shards that it leads."""

    name: str
    host: str
    shards: frozenset[int]


class GroupMember(Protocol):
    @property
    def heard_s(self) -> float:
        """The loop's time at which, as far as is known, no new round had yet begun."""

    async def run(
        self, claim: Callable[[], Claim], assign: Callable[[frozenset[int]], None]
    ) -> NoReturn:
        """Stay in the group until cancelled, then leave. `assign` hears of every round."""

    def rejoin(self) -> None:
        """Ask for another round, with a fresh claim."""


class TopicReader(Protocol):
    async def partition_count(self, topic: str) -> int: ...

    async def offset_at(self, topic: str, partition: int, time_ms: int) -> int:
        """The first offset stamped at or after a time, or else the committed end."""

    async def fetch(self, topic: str, partition: int, offset: int, wait_ms: int) -> Fetched:
        """Committed records from `offset` on, waiting up to `wait_ms` for some to arrive."""


class Broker(TopicReader, Protocol):
    @property
    def is_throttled(self) -> bool:
        """Whether a quota is holding requests back."""

    async def create(self, topics: Sequence[Topic]) -> None:
        """Create the topics that are missing."""

    async def exists(self, topic: str) -> bool: ...

    async def topic_id(self, topic: str) -> str | None:
        """A topic that is made anew gets another. None if the broker has no ids."""

    async def settings(self, topic: str) -> TopicSettings: ...

    async def message_limit_bytes(self, topic: str) -> int: ...

    async def send(self, messages: Outgoing) -> None:
        """Store messages in order, each once. After a BrokerError, some may have been stored."""

    async def transactional_producer(self, transactional_id: str) -> TransactionalProducer:
        """Fence any producer that had this transactional id, and end its last transaction."""

    def member(self, group: Group) -> GroupMember: ...

    async def roster(self, group_name: str) -> list[RosterEntry]:
        """Those who are in the group now. During a round, none has a shard."""
