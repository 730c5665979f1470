"""confluent-kafka and orjson, taking messages by the thousand with `consume`."""

import sys
from typing import Any

import orjson
from confluent_kafka import Consumer, Producer, TopicPartition

from benchmarks.peers.index import Index

# By default librdkafka rests for a second whenever its queue is full, which a backlog ensures.
TUNING = {"fetch.queue.backoff.ms": 10, "fetch.wait.max.ms": 100}


def main(servers: str, prefix: str, job_file: str) -> None:
    index, connection = Index(job_file), {"bootstrap.servers": servers}
    pending, reached, before_open_ms = index.pending, index.reached, index.before_open_ms
    consumer: Any = Consumer({**connection, **TUNING, "group.id": prefix})
    producer, loads = Producer({**connection}), orjson.loads
    consumer.assign([TopicPartition(f"{prefix}.ticks", n, 0) for n in range(len(reached))])
    print("Running", file=sys.stderr, flush=True)
    while True:
        for message in consumer.consume(2000, 0.01):
            tick = loads(message.value())
            second = reached[message.partition()] = (tick["ts"] - before_open_ms) // 1000
            pending[second][tick["symbol"]] = tick["price"]
        for value in index.cut():
            producer.produce(f"{prefix}.levels", orjson.dumps(value))
        producer.poll(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
