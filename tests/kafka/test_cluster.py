"""Faults that need brokers of our own, whatever STREAMER_TEST_KAFKA names."""

import asyncio

import pytest
from confluent_kafka import ElectionType, TopicPartition

from deploy.kafka.broker import temporary_broker
from streamer.log.interface import LogError
from streamer.log.kafka import KafkaLog
from tests.support import reference
from tests.support.kafka import Kafka
from tests.support.markets import CLOSES, SHARES, random_day, write_market
from tests.support.process import eventually, get


@pytest.fixture(scope="module")
def brokers():
    with temporary_broker() as first, temporary_broker(joins=first) as second:
        yield first, second


@pytest.fixture
def kafka(brokers, request):
    return Kafka(brokers[0].address, request.node.name)


def test_ticks_are_read_across_leader_moves(brokers, kafka, spawn, tmp_path):
    def place():
        return kafka.partitions("ticks")[0]

    for name in ("levels", "live", "states", "ledger", "checkpoints"):
        kafka.create(name, replica_assignment=[[1]])
    kafka.create("ticks", replica_assignment=[[2, 1]])
    producer = kafka.producer(**{"transactional.id": "coordinator"})
    brokers[1].stop()
    producer.init_transactions()  # so that the transaction log is made on the broker that stays
    folder, ticks = write_market(tmp_path / "market", "interval = 60"), random_day(1, CLOSES, 3000)
    service = spawn("run", folder, *kafka.options, "--clock", "ticks", "--http", ":0")

    def send(part, leader):
        eventually(lambda: place().leader == leader, f"broker {leader} to lead")
        kafka.send("ticks", part)
        eventually(lambda: service.metric("streamer_lag_offsets", partition="0") == 0)

    send(ticks[:1000], leader=1)
    brokers[1].start()
    eventually(lambda: len(place().isrs) == 2, "the replica to catch up")
    moved = [TopicPartition(kafka.topic("ticks"), 0)]
    kafka.admin.elect_leaders(ElectionType.PREFERRED, moved).result()
    send(ticks[1000:2000], leader=2)  # the old leader is alive, and answers that it leads no more
    kafka.read("levels", lambda messages: len(messages) > 200)
    brokers[1].stop()
    send(ticks[2000:], leader=1)  # the old leader is gone

    published = kafka.read("levels", lambda messages: len(messages) >= 361)
    brokers[1].start()
    expected = reference.levels([ticks], CLOSES, SHARES, 5, interval_s=60)
    assert reference.intraday(published) == pytest.approx(expected, abs=6e-7)


async def test_a_batch_damaged_on_disk_is_reported_and_passed_over(brokers, kafka, caplog):
    kafka.create("ticks", replica_assignment=[[1]])
    for value in (b"before", b"price 100", b"after"):
        kafka.send("ticks", [value])
    (segment,) = (brokers[0].folder / "data" / f"{kafka.topic('ticks')}-0").glob("*.log")
    with segment.open("r+b") as file:
        file.seek(segment.read_bytes().index(b"100"))
        file.write(b"900")

    items, offset = [], 0
    async with KafkaLog.connect(kafka.servers) as log:
        while offset < 3:
            records, offset, *_ = await log.fetch(kafka.topic("ticks"), 0, offset, 0)
            items += records.items()
    assert items == [(0, b"before"), (1, b""), (2, b"after")]
    assert "offsets 1 to 1 are lost" in caplog.text


async def test_an_outage_shows_in_readiness_and_ends_in_an_error(brokers, kafka, spawn, tmp_path):
    kafka.create("ticks", replica_assignment=[[2]])
    for name in ("levels", "live", "states", "ledger", "checkpoints"):
        kafka.create(name, replica_assignment=[[1]])
    service = spawn(
        "run", write_market(tmp_path), *kafka.options, "--clock", "ticks", "--http", ":0"
    )
    service.wait_until_ready()
    async with KafkaLog.connect(kafka.servers, outage_limit_s=2) as log:
        await asyncio.to_thread(brokers[1].stop)
        with pytest.raises(LogError, match=r"could not read .* for 2 s"):
            await log.fetch(kafka.topic("ticks"), 0, 0, 0)
    eventually(lambda: get(f"{service.url}/readyz") == (503, "Kafka is not answering\n"))
    brokers[1].start()
    service.wait_until_ready()
