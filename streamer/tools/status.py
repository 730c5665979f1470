"""What `streamer status` says.

Scripts look for "state N" and "for DATE", so only a shard's own line has those words.
"""

from collections.abc import AsyncIterator, Iterator, Sequence

from streamer.broker.interface import Broker
from streamer.model.checkpoint import Checkpoint
from streamer.topics.concerns import (
    Concern,
    ConcernKind,
    NightStage,
    Tonight,
    doubted_prices,
    held_series,
    owed_settlement,
    tonight,
    troubles,
)
from streamer.topics.names import Topics
from streamer.topics.states import ChainStart, StateChain
from streamer.topics.withheld import withheld_values

_NAMES_SHOWN = 20
_STAGES = {
    NightStage.NOT_OPENED: "not signed, as the first day has not opened",
    NightStage.TRADING: "not signed, as the day is still trading",
    NightStage.AUCTION: "not signed, as the calculator is waiting for the closing auction",
    NightStage.UNSIGNED: "the day has closed, and is not signed; run `streamer eod MARKET`",
    NightStage.WAITING: "and the next state is waiting",
    NightStage.RUNNING: "and the next state is running; its day has not opened",
}


async def status_lines(
    broker: Broker, topics: Topics, checkpoints: Sequence[Checkpoint]
) -> AsyncIterator[str]:
    """What checkpoints say comes first, so that it is shown even if the states cannot be read."""
    for line in _of_checkpoints(checkpoints):
        yield line
    behind = min(checkpoints, key=lambda checkpoint: checkpoint.position)
    stored = await StateChain(broker, topics, ChainStart.of(behind)).catch_up()
    running, *coming = (state for _, state, _ in stored)
    for checkpoint in checkpoints:
        for withheld in await withheld_values(broker, topics, checkpoint, running):
            yield _worded(owed_settlement(withheld))
    yield f"tonight: {_night(tonight(behind, running, coming))}"


def _of_checkpoints(checkpoints: Sequence[Checkpoint]) -> Iterator[str]:
    for checkpoint in checkpoints:
        reached = f"values to {checkpoint.time:%F %T} UTC" if checkpoint.time else "no value yet"
        state = f"state {checkpoint.state_version} for {checkpoint.day}"
        yield f"shard {checkpoint.shard}: epoch {checkpoint.epoch}, {state}, {reached}"
        yield from map(_worded, held_series(checkpoint))
    yield from map(_worded, (*doubted_prices(checkpoints[0]), *troubles(checkpoints)))


def _worded(concern: Concern) -> str:
    names = ", ".join(concern.subjects[:_NAMES_SHOWN])
    if (unnamed := len(concern.subjects) - _NAMES_SHOWN) > 0:
        names += f" and {unnamed} more"
    run = {remedy.verb: f"`{remedy.command}`" for remedy in concern.remedies}
    decide = f"  if it is real, {run.get('accept')}; if not, {run.get('reject')}"
    doubt = concern.doubt and concern.doubt.describe(names)
    match concern.kind:
        case ConcernKind.HELD_SERIES:
            return f"held series: {names} at {concern.figure:.15g}, because {concern.reason!r}"
        case ConcernKind.HELD_PRICE:
            traded = f"traded {concern.time:%F %T} UTC"
            return f"held price: {names} {concern.figure:.15g}, {traded}\n{decide}"
        case ConcernKind.DOUBTED_GAP:
            action = f"  if an action is missing, enter it and run {run['eod']}"
            return f"doubted gap: {doubt}\n{decide}\n{action}"
        case ConcernKind.CLOSING_DOUBT:
            return f"in doubt at the close: {doubt}\n  put its official close in the market folder"
        case ConcernKind.STAND_IN:
            cause = "nobody has signed the running state, so values are indicative"
            return f"stand-in: {cause}; run {run['eod']}"
        case ConcernKind.LOST_TICKS:
            return "lost ticks: Kafka no longer had some of the day's, so values are indicative"
        case ConcernKind.WITHHELD:
            remedy = f"{run['settle']} publishes a value"
            return f"withheld: {names} on {concern.day}: {concern.reason}\n  {remedy}"
    return f"{concern.kind.replace('_', ' ')}: {concern.reason or names}"


def _night(night: Tonight) -> str:
    if signature := night.signature:
        return f"signed by {signature.by} at {signature.at:%FT%RZ}, {_STAGES[night.stage]}"
    return _STAGES[night.stage]
