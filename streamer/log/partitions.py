"""Raw fetches. The only module that uses aiokafka's protocol layer, which is not a stable API."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from aiokafka import AIOKafkaClient, TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from streamer.log.interface import LATEST_MS, Fetched, LogError
from streamer.wire.batches import Aborted, CorruptBatchError, unpack
from streamer.wire.records import Records

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

_READ_COMMITTED = 1
_CONSUMER_REPLICA_ID = -1
_FETCH_BYTES = 4 << 20
_READS_OF_A_CORRUPT_BATCH = 3
_BACKOFF_S = 0.1
# Passing errors that aiokafka takes for fatal: a broker, replica, epoch or offset is not ready.
_RETRIABLE_CODES = (8, 9, 72, 74, 75, 78)


class KafkaReader:
    def __init__(self, client: AIOKafkaClient, outage_limit_s: float) -> None:
        self._client = client
        self._outage_limit_s = outage_limit_s

    async def exists(self, topic: str) -> bool:
        async def look() -> bool:
            return topic in (await self._client.fetch_all_metadata()).topics()

        return await self._retry(topic, look)

    async def partition_count(self, topic: str) -> int:
        async def count() -> int:
            self._client.add_topic(topic)
            await self._client.force_metadata_update()
            if not (partitions := self._client.cluster.partitions_for_topic(topic)):
                raise errors.UnknownTopicOrPartitionError
            return len(partitions)

        return await self._retry(topic, count)

    async def offset_at(self, topic: str, partition: int, time_ms: int) -> int:
        async def ask(time_ms: int) -> int:
            wanted = [(topic, [(partition, time_ms)])]
            request = OffsetRequest(_CONSUMER_REPLICA_ID, _READ_COMMITTED, wanted)
            return int((await self._ask(TopicPartition(topic, partition), request, "offsets"))[-1])

        if time_ms < 0:
            return await ask(time_ms)
        end = await ask(LATEST_MS)  # first, or a record that arrives between the two is skipped
        found = await ask(time_ms)
        return end if found < 0 else found

    async def fetch(self, topic: str, partition: int, offset: int, wait_ms: int) -> Fetched:
        place = TopicPartition(topic, partition)
        wanted = [(topic, [(partition, offset, _FETCH_BYTES)])]
        request = FetchRequest(wait_ms, 1, _FETCH_BYTES, _READ_COMMITTED, wanted)
        for _ in range(_READS_OF_A_CORRUPT_BATCH):
            # A waiting fetch blocks its connection, so each partition has its own.
            row = await self._ask(place, request, connection=place)
            _, _, end, committed_end, _, aborted, *_, data = row
            try:
                records, next_offset = unpack(
                    data or b"", offset, [Aborted(*transaction) for transaction in aborted or ()]
                )
                return Fetched(records, next_offset, committed_end, end)
            except CorruptBatchError as error:
                cause, next_offset = str(error), min(error.resume_offset, committed_end)
        logger.error(
            "%s, partition %d: offsets %d to %d are lost, in a corrupt batch: %s",
            *(topic, partition, offset, next_offset - 1, cause),
        )
        return Fetched(Records.of([b""], offset), next_offset, committed_end, end)

    async def _ask(self, place: TopicPartition, request: Any, connection: object) -> Any:
        """The partition's row of its leader's answer."""

        async def attempt() -> Any:
            leader = self._client.cluster.leader_for_partition(place)
            if leader is None or leader < 0:
                raise errors.LeaderNotAvailableError
            response = await self._client.send(leader, request, group=connection)
            if isinstance(request, FetchRequest) and response.API_VERSION < 7:
                raise LogError("the broker is too old: Kafka 2.1 or later is needed")
            _raise_for(getattr(response, "error_code", 0), place)
            row = response.topics[0][1][0]
            _raise_for(row[1], place)
            return row

        return await self._retry(place.topic, attempt)

    async def _retry(self, topic: str, attempt: Callable[[], Awaitable[Answer]]) -> Answer:
        """Ride out leader moves and restarts, but not for longer than the outage limit."""
        cause = "no answer"
        try:
            async with asyncio.timeout(self._outage_limit_s):
                while True:
                    try:
                        return await attempt()
                    except errors.KafkaError as error:
                        if not error.retriable:
                            raise LogError(f"cannot read {topic}: {error}") from error
                        cause = str(error)
                    self._client.add_topic(topic)
                    await asyncio.sleep(_BACKOFF_S)
                    await self._client.force_metadata_update()
        except TimeoutError:
            limit = f"{self._outage_limit_s:g} s"
            raise LogError(f"could not read {topic} for {limit}: {cause}") from None


def _raise_for(code: int, place: TopicPartition) -> None:
    if not code:
        return
    kind = errors.LeaderNotAvailableError if code in _RETRIABLE_CODES else errors.for_code(code)
    if kind is errors.OffsetOutOfRangeError:
        raise LogError(
            f"{place.topic}, partition {place.partition}, no longer has the records needed next: "
            "retention removed them, or the topic was made anew"
        )
    raise kind(f"error {code} on partition {place.partition}")
