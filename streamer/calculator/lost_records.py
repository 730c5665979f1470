"""Whether the topics still have the records at a checkpoint's offsets, and what to do if not."""

import logging

from msgspec.structs import replace

from streamer.broker.interface import EARLIEST_MS, LATEST_MS, LostRecordsError
from streamer.calculator.context import Context
from streamer.model.checkpoint import Checkpoint, PartitionProgress
from streamer.model.ticks import LAST_OF_FEED
from streamer.model.time import MILLISECOND_NS, to_ns
from streamer.model.values import Clock
from streamer.topics.history import START_AFRESH, made_anew_since
from streamer.topics.withheld import state_of
from streamer.wire.ticks.reader import reader_of

logger = logging.getLogger(__name__)

SKIP_LOST_TICKS = "--skip-lost-ticks goes on with indicative values"


async def check_offsets(context: Context, checkpoint: Checkpoint) -> Checkpoint:
    """The checkpoint, or where records are gone and that is allowed, one that does without them."""
    made_anew, topics = made_anew_since(checkpoint, context.topic_ids), context.topics
    if "levels" in made_anew:
        logger.error("%s was made anew, so the values published until then are gone", topics.levels)
    if "states" in made_anew:
        raise LostRecordsError(f"{topics.states} was made anew. {START_AFRESH}")
    checkpoint = await _check_commands(context, checkpoint, "commands" in made_anew)
    return await _check_ticks(context, checkpoint, "ticks" in made_anew)


async def _check_commands(context: Context, checkpoint: Checkpoint, made_anew: bool) -> Checkpoint:
    """The holds are in the checkpoint, so only commands that it had not come to are lost."""
    topic, offset = context.topics.commands, checkpoint.command_offset
    start, end = [await context.broker.offset_at(topic, 0, at) for at in (EARLIEST_MS, LATEST_MS)]
    if start <= offset <= end and not made_anew:
        return checkpoint
    cause = "was made anew" if made_anew or offset > end else "has lost records to retention"
    logger.error("%s %s. Give again any command that had not yet been applied", topic, cause)
    return replace(checkpoint, command_offset=start)


async def _check_ticks(context: Context, checkpoint: Checkpoint, made_anew: bool) -> Checkpoint:
    broker, topic = context.broker, context.topics.ticks
    saved = checkpoint.partitions[: await broker.partition_count(topic)]
    starts = [await broker.offset_at(topic, number, EARLIEST_MS) for number in range(len(saved))]
    ends = [await broker.offset_at(topic, number, LATEST_MS) for number in range(len(saved))]
    is_short = any(place.offset > end for place, end in zip(saved, ends, strict=True))
    if made_anew or is_short or saved != checkpoint.partitions:
        cause = "it was made anew" + ", or lost records with a broker" * (not made_anew)
        _report_loss(context, f"{topic} has lost the ticks that were read: {cause}")
        places = [PartitionProgress(start, start, holds_ticks=False) for start in starts]
        return replace(checkpoint, partitions=places, lost_ticks=True)
    places, lost = [], checkpoint.lost_ticks
    for number, (place, start) in enumerate(zip(saved, starts, strict=True)):
        is_over = checkpoint.last_trades is not None
        needed = place.offset if is_over else max(place.day_offset, place.needed_offset)
        is_unread = needed == place.offset and not place.row
        if needed >= start:
            places.append(
                place if is_over else replace(place, day_offset=max(place.day_offset, start))
            )
            continue
        if not (is_unread and await _ended_before_open(context, checkpoint, number, start)):
            loss = f"{topic}, partition {number}, has lost ticks from offset {needed}"
            _report_loss(context, f"{loss}: retention removed them")
            lost = True
        places.append(PartitionProgress(start, max(start, place.offset), place.holds_ticks))
    return replace(checkpoint, partitions=places, lost_ticks=lost)


async def _ended_before_open(
    context: Context, checkpoint: Checkpoint, number: int, start: int
) -> bool:
    """Whether records that nobody has read, and that end at `start`, can be of no day to come."""
    broker, topics = context.broker, context.topics
    state = await state_of(broker, topics, checkpoint)
    if checkpoint.last_trades is None:
        open_ns = to_ns(state.earliest_open)
    elif state.upcoming and not state.other_exchanges:
        open_ns = to_ns(state.upcoming[0].open)
    else:
        open_ns = to_ns(state.session.handover)
    ticks, _ = reader_of(state).parse((await broker.fetch(topics.ticks, number, start, 0)).records)
    times_ns = ticks["ts_ns"][ticks["verdict"] <= LAST_OF_FEED]
    if len(times_ns) and times_ns[0] < open_ns:
        return True
    if context.clock is not Clock.WALL:
        return False
    settings = await broker.settings(topics.ticks)
    now_ms, kept_ms = context.now_ns() // MILLISECOND_NS, settings.number("retention.ms") or -1
    if now_ms < (open_ms := open_ns // MILLISECOND_NS):
        return True
    if kept_ms < 0 or settings.number("retention.bytes") != -1 or now_ms - kept_ms >= open_ms:
        return False
    # Only age can have removed them, provided that the calculator has been stopped for that long.
    recent, end = [
        await broker.offset_at(topics.checkpoints, checkpoint.shard, time_ms)
        for time_ms in (max(0, now_ms - kept_ms), LATEST_MS)
    ]
    return recent >= end


def _report_loss(context: Context, loss: str) -> None:
    if not context.options.skip_lost_ticks:
        raise LostRecordsError(f"{loss}. {SKIP_LOST_TICKS}")
    logger.error("%s. The day's values will be indicative", loss)
