"""An open-loop feed: each tick goes out when it is due, however slow its reader.

Every millisecond has a probe, whose price says which millisecond that is.
"""

import gc
import sys
import time
from itertools import count

import numpy as np
from confluent_kafka import Producer

from benchmarks.filling import encode
from benchmarks.market import BASE_VALUE, PARTITIONS, PROBE, Market
from benchmarks.stage import Process, Stage

_PROBE_STEP = 1e-4


def start_sender(stage: Stage, ticks_per_s: int) -> tuple[Process, int]:
    """The process, and the time at which its first probe is due."""
    process = Process(
        [sys.executable, "-m", __name__, stage.servers, stage.topics.ticks, ticks_per_s]
    )
    return process, int(process.wait_for("From ").split()[1])


def probe_number(price: float) -> int:
    return round((price - BASE_VALUE) / _PROBE_STEP)


def main(servers: str, topic: str, ticks_per_s: str) -> None:
    market, random, each_ms = Market(), np.random.default_rng(1), int(ticks_per_s) // 1000 - 1
    producer = Producer({"bootstrap.servers": servers, "socket.nagle.disable": True})
    producer.list_topics(topic)
    encode(*next(market.trading()), 0)
    gc.freeze()
    first_ms = time.time_ns() // 10**6 + 200
    print("From", first_ms, file=sys.stderr, flush=True)
    for step in count():
        numbers = random.integers(market.securities, size=each_ms)
        cents = (market.closes[numbers] * random.uniform(98, 102, each_ms)).astype(np.int64)
        records = encode(numbers, cents, np.full(each_ms, first_ms + step), step * each_ms)
        price = BASE_VALUE + step * _PROBE_STEP
        probe = f'{{"symbol":"{PROBE}","price":{price:.4f},"ts":{first_ms + step}}}'
        time.sleep(max(0, (first_ms + step) / 1000 - time.time()))
        producer.produce(topic, probe, PROBE, partition=0)
        for number, (_, tick) in zip(numbers.tolist(), records.items(), strict=True):
            producer.produce(topic, tick, market.symbols[number], partition=number % PARTITIONS)
        producer.poll(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
