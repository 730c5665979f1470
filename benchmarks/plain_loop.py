"""The peer: the consumer that one would write by hand, on aiokafka, orjson and uvloop.

It cuts the same values as Streamer, but has no tick rules, transactions or checkpoints.
"""

import json
import sys
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


async def main(servers: str, prefix: str, job_file: str) -> None:
    job = json.loads(Path(job_file).read_text())
    prices, shares, open_ms = job["prices"], job["shares"], job["open_ms"]
    divisor = sum(shares[symbol] * prices[symbol] for symbol in shares) / job["base_value"]
    partitions = [TopicPartition(f"{prefix}.ticks", n) for n in range(job["partitions"])]
    pending: dict[int, dict[str, float]] = defaultdict(dict)
    reached = dict.fromkeys(partitions, 0)
    next_second = 0

    consumer = AIOKafkaConsumer(
        bootstrap_servers=servers, auto_offset_reset="earliest", isolation_level="read_committed"
    )
    async with consumer, AIOKafkaProducer(bootstrap_servers=servers) as producer:
        consumer.assign(partitions)
        print("Running", file=sys.stderr, flush=True)
        while True:
            for partition, records in (await consumer.getmany(timeout_ms=100)).items():
                for record in records:
                    tick = orjson.loads(record.value)
                    second = (tick["ts"] - open_ms + 999) // 1000
                    pending[second][tick["symbol"]] = tick["price"]
                reached[partition] = second
            while next_second < min(reached.values()):
                prices.update(pending.pop(next_second, ()))
                level = sum(shares[symbol] * prices[symbol] for symbol in shares) / divisor
                time = datetime.fromtimestamp(open_ms / 1000 + next_second, UTC)
                await producer.send(
                    f"{prefix}.levels", orjson.dumps({"time": time, "level": level})
                )
                next_second += 1


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:]))
