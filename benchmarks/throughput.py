"""`streamer run` beside a plain aiokafka and orjson loop, on one topic of one real broker."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from deploy.kafka.broker import any_broker

SYMBOLS = [f"S{number:03}" for number in range(100)]
PARTITIONS = 4
TICKS_PER_MARKET_SECOND = 50_000
OPEN = datetime(2024, 5, 7, 14, tzinfo=UTC)
OPEN_MS = int(OPEN.timestamp() * 1000)
PRICES = {symbol: 100.0 + number for number, symbol in enumerate(SYMBOLS)}
SHARES = {symbol: 1000 + 7 * number for number, symbol in enumerate(SYMBOLS)}
RUN_LIMIT_S = 600


def write_inputs(folder: Path, seconds: int) -> None:
    close = OPEN + timedelta(seconds=seconds)
    (folder / "market.toml").write_text(
        '[market]\ncalendar = "XBUE"\ncurrency = "ARS"\n'
        "[index.BENCH]\nbase_date = 2024-05-06\nbase_value = 1000\ndecimals = 6\n"
        f'[[calendar.hours]]\nopen = {OPEN:%X}\nclose = {close:%X}\ntimezone = "UTC"\n'
    )
    closes = "".join(f"2024-05-06,{symbol},{price}\n" for symbol, price in PRICES.items())
    (folder / "prices.csv").write_text(f"date,symbol,close\n{closes}")
    held = "".join(f"2024-05-06,BENCH,{symbol},{shares}\n" for symbol, shares in SHARES.items())
    (folder / "holdings.csv").write_text(f"effective,index,symbol,shares\n{held}")
    job = {"prices": PRICES, "shares": SHARES, "open_ms": OPEN_MS, "partitions": PARTITIONS}
    (folder / "job.json").write_text(json.dumps({**job, "base_value": 1000}))


def send_ticks(servers: str, topic: str, seconds: int, codec: str) -> float:
    """Fill the topic, ending just past the close. Returns the mean size of a tick in bytes."""
    producer = Producer({"bootstrap.servers": servers, "compression.type": codec})
    random, total_bytes = np.random.default_rng(1), 0
    count = seconds * TICKS_PER_MARKET_SECOND
    numbers = [*random.integers(len(SYMBOLS), size=count).tolist(), *range(PARTITIONS)]
    moves = (1 + random.uniform(-0.02, 0.02, len(numbers))).tolist()
    for serial, (number, move) in enumerate(zip(numbers, moves, strict=True)):
        symbol, ts = SYMBOLS[number], OPEN_MS + 1 + serial * 1000 // TICKS_PER_MARKET_SECOND
        tick = (
            f'{{"symbol":"{symbol}","price":{PRICES[symbol] * move:.2f},'
            f'"size":{100 + serial % 900},"ts":{ts},"id":"t{serial}"}}'
        )
        total_bytes += len(tick)
        producer.produce(topic, tick, symbol, partition=number % PARTITIONS)
        if serial % 50_000 == 0:
            producer.flush(RUN_LIMIT_S)
    if producer.flush(RUN_LIMIT_S):
        raise RuntimeError("the broker did not take all the ticks")
    return total_bytes / len(numbers)


@contextmanager
def topics(admin: AdminClient, partitions: dict[str, int]) -> Iterator[None]:
    for created in admin.create_topics([NewTopic(*item) for item in partitions.items()]).values():
        created.result()
    try:
        yield
    finally:
        for deleted in admin.delete_topics([*partitions]).values():
            deleted.result()


def time_run(
    command: list[str], servers: str, topic: str, values: int
) -> tuple[float, list[float]]:
    """Seconds from the contestant's word that it is running to a reader's having its last value."""
    reader = Consumer({"bootstrap.servers": servers, "group.id": topic, "fetch.wait.max.ms": 100})
    reader.assign([TopicPartition(topic, 0, 0)])
    levels: list[float] = []
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            if not any("Running" in line for line in process.stderr or ()):
                raise RuntimeError(f"{command} did not start")
            started = time.perf_counter()
            while len(levels) < values:
                if process.poll() is not None or time.perf_counter() - started > RUN_LIMIT_S:
                    raise RuntimeError(f"{command} gave {len(levels)} of {values} values")
                if (message := reader.poll(1)) is not None and not message.error():
                    levels.append(json.loads(message.value() or b"")["level"])
            return time.perf_counter() - started, levels
        finally:
            process.kill()
            reader.close()


def compare(servers: str, folder: Path, seconds: int, rounds: int, codec: str) -> None:
    prefix, ticks = f"bench-{uuid.uuid4().hex[:8]}", seconds * TICKS_PER_MARKET_SECOND
    run = ["run", str(folder), "--kafka", servers, "--prefix", prefix, "--clock", "ticks"]
    peer = ["benchmarks.plain_loop", servers, prefix, str(folder / "job.json")]
    contestants = {"streamer run": ["streamer", *run], "aiokafka + orjson": peer}
    outputs = {
        f"{prefix}.{name}": 1 for name in ("levels", "live", "states", "ledger", "checkpoints")
    }
    rates: dict[str, list[float]] = {name: [] for name in contestants}
    admin = AdminClient({"bootstrap.servers": servers})
    with topics(admin, {f"{prefix}.ticks": PARTITIONS}):
        tick_bytes = send_ticks(servers, f"{prefix}.ticks", seconds, codec)
        for _ in range(1 + rounds):
            results = []
            for name, module in contestants.items():
                with topics(admin, outputs):
                    command = [sys.executable, "-m", *module]
                    elapsed_s, levels = time_run(command, servers, f"{prefix}.levels", seconds + 1)
                rates[name].append(ticks / elapsed_s / 1e6)
                results.append(levels)
            np.testing.assert_allclose(results[0], results[1], rtol=0, atol=1e-6)

    print(f"{ticks:,} ticks of {tick_bytes:.0f} bytes, compression {codec}; values agree")
    timed = {name: own[1:] for name, own in rates.items()}  # the first round warms the broker up
    for name, own in timed.items():
        print(f"  {name:18} {median(own):.2f} million ticks/s ({min(own):.2f} to {max(own):.2f})")
    ours, theirs = map(median, timed.values())
    print(f"  ratio              {ours / theirs:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million-ticks", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--codec", choices=["none", "gzip", "snappy", "lz4", "zstd"], default="none"
    )
    arguments = parser.parse_args()
    seconds = arguments.million_ticks * 10**6 // TICKS_PER_MARKET_SECOND
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with any_broker() as servers, tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder), seconds)
        compare(servers, Path(folder), seconds, arguments.rounds, arguments.codec)


if __name__ == "__main__":
    main()
