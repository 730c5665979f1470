"""The checkpoints that shards start from: of a new market, or after a change in their number."""

import logging

from msgspec.structs import replace

from streamer.log.interface import EARLIEST_MS, LATEST_MS, LostRecordsError
from streamer.model.checkpoint import Checkpoint, PartitionProgress, Shard
from streamer.model.errors import StateError
from streamer.model.instants import MILLISECOND_NS, to_ns
from streamer.model.state import State
from streamer.model.values import Clock
from streamer.service.checkpoints import checkpoint_messages, shard_checkpoint
from streamer.service.context import Context
from streamer.service.publisher import writer_name
from streamer.service.stored import StateChain

logger = logging.getLogger(__name__)

_PRODUCER_SKEW_MS = 3_600_000  # records are looked up by their producer's clock


async def found_shards(context: Context) -> None:
    """The leader of shard 0 does it for all, in one transaction."""
    log, topics, total = context.log, context.topics, context.options.shards
    writer = await log.lead(writer_name(topics, 0))
    try:
        earlier = await shard_checkpoint(log, topics, 0, settled=True)
        if earlier and earlier.shards == total:
            return
        whole = await (_merge(context, earlier) if earlier else _blank(context))
        messages = []
        # A shard that is no more gets one too, so that its last leader can never carry on.
        for number in range(max(total, whole.shards)):
            shard = Shard(number, total)
            series = {name: one for name, one in whole.series.items() if shard.has(name)}
            holds = tuple(hold for hold in whole.holds if shard.has(hold.series))
            own = replace(whole, shard=number, shards=total, series=series, holds=holds)
            messages += await checkpoint_messages(log, topics, own)
        await writer.commit(messages)
    finally:
        await writer.close()


async def day_offset(context: Context, state: State, partition: int) -> int:
    """Where a partition that has not been read before has the state's ticks."""
    # Records are stamped by the wall clock, which says nothing of a simulated day.
    start_ms = EARLIEST_MS
    if context.clock is Clock.WALL:
        start_ms = to_ns(state.session.open) // MILLISECOND_NS - _PRODUCER_SKEW_MS
    return await context.log.offset_at(context.topics.ticks, partition, start_ms)


async def check_retention(context: Context, checkpoint: Checkpoint) -> Checkpoint:
    """The checkpoint, or if ticks that it needs are gone and that is allowed, one without them."""
    topic, places, lost = context.topics.ticks, [], checkpoint.lost_ticks
    for number, place in enumerate(checkpoint.partitions):
        needed = place.day_offset if checkpoint.last_trades is None else place.offset
        start = await context.log.offset_at(topic, number, EARLIEST_MS)
        made_anew = place.offset > await context.log.offset_at(topic, number, LATEST_MS)
        if made_anew or needed < start:
            cause = "it was made anew" if made_anew else "retention removed them"
            loss = f"{topic}, partition {number}, has lost ticks from offset {needed}: {cause}"
            if not context.options.skip_lost_ticks:
                raise LostRecordsError(f"{loss}. --skip-lost-ticks goes on with indicative values")
            logger.error("%s. The day's values will be indicative", loss)
            offset = start if made_anew else max(start, place.offset)
            place, lost = PartitionProgress(start, offset, place.holds_ticks), True
        places.append(place)
    return replace(checkpoint, partitions=places, lost_ticks=lost)


async def _blank(context: Context) -> Checkpoint:
    offset, state, _ = (await StateChain(context.log, context.topics, None).catch_up())[0]
    partitions = range(await context.log.partition_count(context.topics.ticks))
    offsets = [await day_offset(context, state, number) for number in partitions]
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
    )


async def _merge(context: Context, first: Checkpoint) -> Checkpoint:
    series, holds, epoch = dict(first.series), first.holds, first.epoch
    for number in range(1, first.shards):
        await (await context.log.lead(writer_name(context.topics, number))).close()
        other = await shard_checkpoint(context.log, context.topics, number, settled=True)
        if not other or (other.reach, other.command_offset) != (first.reach, first.command_offset):
            raise StateError(
                f"the {first.shards} shards stopped at different points, so their number cannot "
                f"change now. Run with --shards {first.shards}, and stop outside trading hours"
            )
        series, holds, epoch = series | other.series, holds + other.holds, max(epoch, other.epoch)
    logger.info("Sharing %d shards' indices among %d", first.shards, context.options.shards)
    return replace(first, series=series, holds=holds, epoch=epoch + 1)
