"""aiokafka and orjson on uvloop, fetching with `getmany` as its manual advises for speed."""

import sys

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks.peers.index import Index


async def main(servers: str, prefix: str, job_file: str) -> None:
    index = Index(job_file)
    pending, before_open_ms, loads = index.pending, index.before_open_ms, orjson.loads
    consumer = AIOKafkaConsumer(
        bootstrap_servers=servers, auto_offset_reset="earliest", isolation_level="read_committed"
    )
    async with consumer, AIOKafkaProducer(bootstrap_servers=servers) as producer:
        consumer.assign([TopicPartition(f"{prefix}.ticks", n) for n in range(len(index.reached))])
        print("Running", file=sys.stderr, flush=True)
        while True:
            for place, records in (await consumer.getmany(timeout_ms=100)).items():
                for record in records:
                    tick = loads(record.value)
                    second = (tick["ts"] - before_open_ms) // 1000
                    pending[second][tick["symbol"]] = tick["price"]
                index.reached[place.partition] = second
            for value in index.cut():
                await producer.send(f"{prefix}.levels", orjson.dumps(value))


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:]))
