"""The checkpoints that shards start from: of a new market, or after a change in their number."""

import logging

from msgspec import UNSET
from msgspec.structs import replace

from streamer.broker.interface import EARLIEST_MS, LATEST_MS
from streamer.calculator.context import Context
from streamer.calculator.publisher import transactional_id
from streamer.calculator.tick_offsets import day_offset
from streamer.model.checkpoint import Checkpoint, PartitionProgress, Shard
from streamer.model.errors import StateError
from streamer.model.state import State
from streamer.topics.checkpoints import checkpoint_messages, shard_checkpoint
from streamer.topics.states import StateChain

logger = logging.getLogger(__name__)


async def initialise_shards(context: Context) -> None:
    """The leader of shard 0 does it for all, in one transaction."""
    broker, topics, total = context.broker, context.topics, context.options.shards
    producer = await broker.transactional_producer(transactional_id(topics, 0))
    try:
        earlier = await shard_checkpoint(broker, topics, 0, stable=True)
        if earlier and earlier.shards == total:
            return
        merged = await (_merge(context, earlier) if earlier else _blank(context))
        messages = []
        # A shard that is no more gets one too, so that its last leader can never carry on.
        for number in range(max(total, merged.shards)):
            shard = Shard(number, total)
            series = {name: progress for name, progress in merged.series.items() if shard.has(name)}
            holds = tuple(hold for hold in merged.holds if shard.has(hold.series))
            settled = tuple(value for value in merged.settled or () if shard.has(value.series))
            checkpoint = replace(merged, shard=number, shards=total, series=series, holds=holds)
            checkpoint = replace(checkpoint, settled=settled or UNSET)
            messages += await checkpoint_messages(broker, topics, checkpoint)
        await producer.commit(messages)
    finally:
        producer.close()


async def _blank(context: Context) -> Checkpoint:
    offset, state, _ = (await StateChain(context.broker, context.topics, None).catch_up())[0]
    partitions = range(await context.broker.partition_count(context.topics.ticks))
    offsets = [await _first_offset(context, state, number) for number in partitions]
    return Checkpoint(
        clock=context.clock,
        state_version=state.version,
        state_offset=offset,
        standing_in=False,
        day=state.session.day,
        time=None,
        partitions=[PartitionProgress(offset, offset, False) for offset in offsets],
        series={},
        last_trades=None,
        slots_cut=0,
        topic_ids=context.topic_ids,
    )


async def _first_offset(context: Context, state: State, partition: int) -> int:
    """If the day may have begun among records that are gone, the last of those, to be checked."""
    broker, topic = context.broker, context.topics.ticks
    offset = await day_offset(context, state, partition)
    start, end = [await broker.offset_at(topic, partition, at) for at in (EARLIEST_MS, LATEST_MS)]
    return offset - (0 < offset == start < end)


async def _merge(context: Context, first: Checkpoint) -> Checkpoint:
    series, holds, epoch = dict(first.series), first.holds, first.epoch
    settled = first.settled or ()
    for number in range(1, first.shards):
        name = transactional_id(context.topics, number)
        (await context.broker.transactional_producer(name)).close()
        other = await shard_checkpoint(context.broker, context.topics, number, stable=True)
        if not other or (other.position, other.command_offset) != (
            first.position,
            first.command_offset,
        ):
            raise StateError(
                f"the {first.shards} shards stopped at different points, so their number cannot "
                f"change now. Run with --shards {first.shards}, and stop outside trading hours"
            )
        series, holds, epoch = series | other.series, holds + other.holds, max(epoch, other.epoch)
        settled += other.settled or ()
    logger.info("Sharing %d shards' indices among %d", first.shards, context.options.shards)
    return replace(first, series=series, holds=holds, epoch=epoch + 1, settled=settled)
