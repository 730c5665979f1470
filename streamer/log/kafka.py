"""The log on Kafka."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from functools import lru_cache
from typing import Any

from aiokafka import AIOKafkaClient, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.partitioner import murmur2

from streamer.log.interface import LogError, Message, Topic
from streamer.log.kafka_reader import KafkaReader
from streamer.log.topics import MAX_MESSAGE_BYTES

_CLIENT_ID = "streamer"
_CONNECT_S = 15.0
_CLOSE_S = 2.0
_REQUEST_TIMEOUT_MS = 15_000
_BATCH_BYTES = 512 << 10  # under a broker's default limit


class KafkaLog(KafkaReader):
    """Every call has a deadline, which aiokafka's own transactions and shutdown lack."""

    def __init__(self, servers: str, outage_limit_s: float) -> None:
        self._options = {
            "bootstrap_servers": servers,
            "client_id": _CLIENT_ID,
            "request_timeout_ms": _REQUEST_TIMEOUT_MS,
        }
        super().__init__(AIOKafkaClient(**self._options), outage_limit_s)
        self._closers: list[Callable[[], Awaitable[None]]] = [self._client.close]
        self._sender: AIOKafkaProducer
        self._leader: AIOKafkaProducer

    @classmethod
    @asynccontextmanager
    async def connect(cls, servers: str, outage_limit_s: float = 60) -> AsyncIterator["KafkaLog"]:
        log = cls(servers, outage_limit_s)
        asyncio.get_running_loop().set_exception_handler(_report_unless_kafkas)
        try:
            async with _deadline(f"reach Kafka at {servers}", _CONNECT_S):
                await log._client.bootstrap()
                log._sender = await log._start_producer(acks="all")
            yield log
        finally:
            await log._close()

    async def create(self, topics: Sequence[Topic]) -> None:
        admin = AIOKafkaAdminClient(**self._options)
        async with _deadline("create topics", self._outage_limit_s):
            try:
                await admin.start()
                present = set(await admin.list_topics())
                if missing := [_new_topic(topic) for topic in topics if topic.name not in present]:
                    for name, code, cause in (await admin.create_topics(missing)).topic_errors:
                        if code not in (0, errors.TopicAlreadyExistsError.errno):
                            raise LogError(f"could not create {name}: {cause}")
            finally:
                await admin.close()
        for topic in topics:
            await self.partition_count(topic.name)  # waits until the brokers know of it

    async def send(self, messages: Sequence[Message]) -> None:
        async with _deadline("write to Kafka", self._outage_limit_s):
            await _deliver(self._sender, messages)

    async def lead(self, name: str) -> None:
        async with _deadline("start a transactional producer", self._outage_limit_s):
            self._leader = await self._start_producer(
                transactional_id=name,
                transaction_timeout_ms=round(self._outage_limit_s * 1000),
                retry_backoff_ms=20,
            )

    async def commit(self, messages: Sequence[Message]) -> None:
        # Fencing surfaces as several kinds of exception, so any of them ends this writer.
        doing = "commit to Kafka (another calculator may have taken over)"
        async with _deadline(doing, self._outage_limit_s, failures=Exception):
            await self._leader.begin_transaction()
            # aiokafka would commit even after a rejected batch, so each delivery is awaited first.
            await _deliver(self._leader, messages)
            await self._leader.commit_transaction()

    async def _start_producer(self, **options: Any) -> AIOKafkaProducer:
        producer = AIOKafkaProducer(
            **self._options,
            **options,
            max_batch_size=_BATCH_BYTES,
            max_request_size=MAX_MESSAGE_BYTES,
        )
        self._closers.append(producer.stop)
        await producer.start()
        return producer

    async def _close(self) -> None:
        closing = [asyncio.ensure_future(close()) for close in self._closers]
        await asyncio.wait(closing, timeout=_CLOSE_S)
        for task in closing:
            if not task.cancel() and not task.cancelled():
                task.exception()  # a failure to hang up is of no consequence


@asynccontextmanager
async def _deadline(
    doing: str, seconds: float, failures: type[Exception] = errors.KafkaError
) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise LogError(f"could not {doing} within {seconds:g} s") from None
    except failures as error:
        raise LogError(f"could not {doing}: {str(error) or repr(error)}") from error


def _report_unless_kafkas(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A producer copies its failure to futures that nobody reads. One LogError says it all."""
    if not isinstance(context.get("exception"), errors.KafkaError):
        loop.default_exception_handler(context)


def _new_topic(topic: Topic) -> NewTopic:
    new = NewTopic(topic.name, topic.partitions, 1, topic_configs=dict(topic.config))
    new.replication_factor = -1  # the broker's default, which the constructor does not allow
    return new


@lru_cache(maxsize=1 << 16)
def _key_hash(key: str) -> int:
    """That of Java's producer, so that a key has the partition that other tools expect."""
    return int(murmur2(key.encode())) & 0x7FFFFFFF


async def _deliver(producer: AIOKafkaProducer, messages: Sequence[Message]) -> None:
    counts = {t: len(await producer.partitions_for(t)) for t in {m.topic for m in messages}}
    batches: dict[tuple[str, int], list[Any]] = defaultdict(list)
    for topic, key, value, partition in messages:
        own = batches[topic, _key_hash(key) % counts[topic] if partition is None else partition]
        while not own or own[-1].append(timestamp=None, key=key.encode(), value=value) is None:
            own.append(producer.create_batch())
    deliveries = [
        await producer.send_batch(batch, topic, partition=partition)
        for (topic, partition), own in batches.items()
        for batch in own
    ]
    await asyncio.gather(*deliveries)
