"""Reading checkpoints. Each shard has the partition with its number."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from datetime import date
from itertools import islice
from typing import Any

import msgspec
from msgspec.structs import replace

from streamer.log.interface import EARLIEST_MS, LATEST_MS, Log, Message
from streamer.log.topics import Topics
from streamer.model.checkpoint import Checkpoint
from streamer.model.errors import StateError
from streamer.service.stored import fitted, read_whole, settled_end
from streamer.wire.pieces import Assembler
from streamer.wire.sealed import seal, unseal

_WAIT_MS = 1000
_SERIES_SEALED_AT_ONCE = 200


async def every_checkpoint(log: Log, topics: Topics) -> list[Checkpoint]:
    """Each shard's newest."""
    if (first := await shard_checkpoint(log, topics, 0)) is None:
        return []
    others = [await shard_checkpoint(log, topics, number) for number in range(1, first.shards)]
    return [first, *filter(None, others)]


async def newest_checkpoint(log: Log, topics: Topics) -> Checkpoint | None:
    """That of the shard that is furthest behind."""
    return min(await every_checkpoint(log, topics), key=lambda one: one.reach, default=None)


async def shard_checkpoint(
    log: Log, topics: Topics, shard: int, settled: bool = False
) -> Checkpoint | None:
    """A shard's newest. A new leader needs it `settled`: with no transaction left undecided."""
    topic = topics.checkpoints
    start = await log.offset_at(topic, shard, EARLIEST_MS)
    end = await (
        settled_end(log, topic, shard) if settled else log.offset_at(topic, shard, LATEST_MS)
    )
    first, span = end, 2  # a checkpoint and its marker; pieces and aborts make the search go on
    while first > start:
        first, span, newest = max(start, end - span), span * 4, None
        async for whole in read_whole(log, topic, shard, first, end):
            newest = whole.message
        if newest is not None:
            return open_checkpoint(newest)
    return None


async def follow_checkpoints(log: Log, topics: Topics, shard: int) -> AsyncIterator[Checkpoint]:
    """The newest, then the newest of each lot that arrives."""
    offset, assembler = await log.offset_at(topics.checkpoints, shard, LATEST_MS), Assembler()
    if newest := await shard_checkpoint(log, topics, shard):
        yield newest
    while True:
        records, offset, *_ = await log.fetch(topics.checkpoints, shard, offset, _WAIT_MS)
        if wholes := [*assembler.take(records)]:
            checkpoint = open_checkpoint(wholes[-1].message)
            if newest is None or checkpoint.reach >= newest.reach:
                yield (newest := checkpoint)


async def first_checkpoint_of(
    log: Log, topics: Topics, shard: int, day: date, end: int
) -> tuple[int, Checkpoint] | None:
    """The first of that day or a later one that an audit can start from, with its offset."""
    low, high, found = await log.offset_at(topics.checkpoints, shard, EARLIEST_MS), end, None
    while low < high:
        middle = (low + high) // 2
        async with aclosing(read_whole(log, topics.checkpoints, shard, middle, end)) as wholes:
            whole = await anext(wholes, None)
        one = whole and open_checkpoint(whole.message)
        if whole and one and (one.day < day or one.slots_cut is None):
            low = whole.offset + 1
        else:
            high, found = middle, (whole.offset, one) if whole and one else found
    return found


def open_checkpoint(message: bytes) -> Checkpoint:
    try:
        return unseal(message, Checkpoint)
    except StateError as error:
        raise StateError(f"a checkpoint is of no use: {error}") from error


async def checkpoint_messages(log: Log, topics: Topics, checkpoint: Checkpoint) -> list[Message]:
    is_large = len(checkpoint.series) > _SERIES_SEALED_AT_ONCE
    sealed = await asyncio.to_thread(_seal_in_parts, checkpoint) if is_large else seal(checkpoint)
    return await fitted(log, Message(topics.checkpoints, "all", sealed, checkpoint.shard))


def _seal_in_parts(checkpoint: Checkpoint) -> bytes:
    """The same bytes as `seal` gives, but with the GIL let go between parts."""
    entries, parts = iter(checkpoint.series.items()), []
    while part := dict(islice(entries, _SERIES_SEALED_AT_ONCE)):
        parts.append(msgspec.json.encode(part)[1:-1])
    series: Any = msgspec.Raw(b"{%s}" % b",".join(parts))
    return seal(replace(checkpoint, series=series))
