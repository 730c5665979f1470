"""Sorting outgoing messages into batches for their partitions."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import groupby

import numpy as np
from aiokafka.partitioner import murmur2

from streamer.log.interface import Bundle, Message, Outgoing
from streamer.model.instants import MILLISECOND_NS
from streamer.wire.framing import Batch, frame_all, frame_each

Place = tuple[str, int]


def batches_of(messages: Outgoing, counts: Mapping[str, int]) -> Iterator[tuple[Place, Batch]]:
    """In order for each partition. `counts` has each topic's number of partitions."""
    time_ms = time.time_ns() // MILLISECOND_NS
    for _, run in groupby(messages, type):
        singles: dict[Place, list[tuple[bytes, bytes]]] = defaultdict(list)
        for one in run:
            if isinstance(one, Message):
                key, partition = one.key.encode(), one.partition
                partition = _key_hash(key) % counts[one.topic] if partition is None else partition
                singles[one.topic, partition].append((key, one.value))
            else:
                yield from _bundled(one, counts[one.topic], time_ms)
        for place, records in singles.items():
            yield from ((place, batch) for batch in frame_each(records, time_ms))


def _bundled(bundle: Bundle, count: int, time_ms: int) -> Iterator[tuple[Place, Batch]]:
    keys, numbers, _ = bundle.keyed
    shares = [np.arange(len(numbers))]
    if count > 1:
        partitions = np.array([_key_hash(key) % count for _, key in keys.items()])[numbers]
        shares = [np.flatnonzero(partitions == partition) for partition in range(count)]
    for partition, places in enumerate(shares):
        for batch in frame_all(bundle.keyed, places, time_ms):
            yield (bundle.topic, partition), batch


@lru_cache(maxsize=1 << 18)
def _key_hash(key: bytes) -> int:
    """That of Java's producer, so that a key has the partition that other tools expect."""
    return int(murmur2(key)) & 0x7FFFFFFF
