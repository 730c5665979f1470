"""The broker interface on a Kafka cluster."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from streamer.broker.interface import Group, Outgoing, RosterEntry
from streamer.broker.kafka.admin import KafkaAdmin
from streamer.broker.kafka.cluster import Cluster
from streamer.broker.kafka.group import KafkaMember, read_roster
from streamer.broker.kafka.producing import (
    ProducerEpoch,
    Sender,
    for_each_partition,
    sort_into_batches,
)
from streamer.broker.kafka.reading import KafkaReader
from streamer.broker.kafka.security import security_options
from streamer.broker.kafka.transactions import KafkaTransactionRequests
from streamer.broker.producer import Producer
from streamer.model.errors import InputError


class KafkaBroker(KafkaReader, KafkaAdmin):
    def __init__(self, cluster: Cluster) -> None:
        KafkaReader.__init__(self, cluster)
        KafkaAdmin.__init__(self, cluster)
        self.sender = Sender(cluster)

    @classmethod
    @asynccontextmanager
    async def connect(
        cls, servers: str, outage_limit_s: float = 60
    ) -> AsyncIterator["KafkaBroker"]:
        cluster = Cluster(servers, {"client_id": "streamer"} | security_options(), outage_limit_s)
        try:
            await cluster.reach()
            yield cls(cluster)
        finally:
            cluster.pool.close()

    @property
    def is_throttled(self) -> bool:
        return self._cluster.pool.is_throttled

    async def require(self, *topics: str) -> None:
        for topic in topics:
            if not await self.exists(topic):
                raise InputError(
                    f"there is no topic {topic}; check --prefix, or see `streamer topics`"
                )

    async def send(self, messages: Outgoing) -> None:
        batches = await sort_into_batches(self._cluster, self, messages)
        await for_each_partition(batches, self.sender.write)

    async def transactional_producer(self, transactional_id: str) -> Producer[ProducerEpoch]:
        requests = KafkaTransactionRequests(self._cluster, self, transactional_id)
        return await Producer(requests).start()

    def member(self, group: Group) -> KafkaMember:
        return KafkaMember(self._cluster, group)

    async def roster(self, group_name: str) -> list[RosterEntry]:
        return await read_roster(self._cluster, group_name)
