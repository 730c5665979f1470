"""Where a day's ticks begin on the topic."""

from streamer.broker.interface import EARLIEST_MS
from streamer.calculator.context import Context
from streamer.model.state import State
from streamer.model.time import MILLISECOND_NS, to_ns
from streamer.model.values import Clock

_PRODUCER_SKEW_MS = 3_600_000  # records are looked up by their producer's clock


async def day_offset(context: Context, state: State, partition: int) -> int:
    """Where a partition that has not been read before has the state's ticks."""
    # Records are stamped by the wall clock, which says nothing of a simulated day.
    start_ms = EARLIEST_MS
    if context.clock is Clock.WALL:
        start_ms = to_ns(state.earliest_open) // MILLISECOND_NS - _PRODUCER_SKEW_MS
    return await context.broker.offset_at(context.topics.ticks, partition, start_ms)
