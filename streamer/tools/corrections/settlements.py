"""The settlement value that an operator gives: its day and time, and the one that it replaces."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import msgspec

from streamer.broker.interface import EARLIEST_MS, LATEST_MS, Broker
from streamer.model.checkpoint import Checkpoint
from streamer.model.command import ManualSettlement
from streamer.model.errors import InputError, suggest
from streamer.model.state import Session, State, StateKind, Withheld
from streamer.model.values import Clock, ValueType
from streamer.topics.checkpoints import oldest_checkpoint
from streamer.topics.names import Topics
from streamer.topics.states import ChainStart, StateChain
from streamer.wire.messages.levels import Level

_decode = msgspec.json.Decoder(Level).decode


class SettleRequest(NamedTuple):
    """With no `day`, it is for that of the newest value. `force` waives the guards on slips."""

    series: str
    type: ValueType
    level: Decimal
    day: date | None = None
    force: bool = False


async def plan_settlement(
    broker: Broker,
    topics: Topics,
    checkpoint: Checkpoint,
    running: State,
    withheld: Sequence[Withheld],
    request: SettleRequest,
) -> ManualSettlement:
    """`checkpoint` is the newest of the series' shard, and `withheld` is what that still owes."""
    name, kind, level = request.series, request.type, float(request.level)
    if name not in running.portfolio.by_name and name not in checkpoint.series:
        raise InputError(f"no series is named {name}; {suggest(name, running.portfolio.by_name)}")
    owed = {due.day for due in withheld if due.series == name and due.type in (None, kind)}
    day = request.day or _newest_day(checkpoint, running)
    if not request.day and owed - {day}:
        raise InputError(f"a value of {name} was withheld on {min(owed - {day})}, so give --date")
    state = await _state_for(broker, topics, running, day)
    if not (series := state.portfolio.by_name.get(name)):
        raise InputError(f"{name} did not run on {day}" + ", so give --date" * (not request.day))
    if Decimal(repr(round(level, series.decimals))) != request.level:
        raise InputError(f"{name} has {series.decimals} decimals, so round {request.level} first")
    session = _hours(state, day)
    has_begun = checkpoint.time and checkpoint.time >= session.open
    if not (has_begun or day < running.session.day) or day > running.session.day:
        raise InputError(f"{day} has not opened")
    rules = (rule for rule in state.settlements if (rule.series, rule.type) == (name, kind))
    rule = next(rules, None) if state.session.day == day else None
    published, last_level = await _published(broker, topics, checkpoint.clock, session, name, kind)
    time = rule.end if rule else session.close
    if published:
        time = datetime.fromisoformat(published.time)
        if published.level == level and published.status == "firm" and day not in owed:
            raise InputError(f"the {kind} of {name} on {day} is already {request.level}")
    elif day == running.session.day and checkpoint.time and checkpoint.time < time:
        if rule and kind is ValueType.AVERAGE:
            raise InputError(f"the average of {name} is not due until {time:%R} UTC")
        time = checkpoint.time
    if not request.force:
        if not (published or rule or owed or state.kind is StateKind.STAND_IN):
            raise InputError(f"no {kind} of {name} was due on {day}; --force publishes one")
        usual = last_level or series.previous_close
        known = (usual, published.level if published else 0)
        if not any(abs(level - near) <= near * running.max_move for near in known):
            cause = f"{request.level} is more than max_move from the level of {name}, {usual:.15g}"
            raise InputError(f"{cause}; if it is right, give --force")
    replaces = published.level if published else None
    return ManualSettlement(kind, time, level, replaces, series.previous_close, series.decimals)


def _newest_day(checkpoint: Checkpoint, running: State) -> date:
    if checkpoint.time and checkpoint.time >= running.session.open:
        return running.session.day
    return running.portfolio.previous_day or running.session.day


async def _state_for(broker: Broker, topics: Topics, running: State, day: date) -> State:
    """The day's last, or if the exchange was closed, the first of a later day."""
    if day >= running.session.day:
        return running
    oldest = await oldest_checkpoint(broker, topics)
    start = ChainStart.of(oldest) if oldest and oldest.day < day else None
    of_the_day = later = None
    async for fetched in StateChain(broker, topics, start).fetches():
        for _, state, _ in fetched:
            if state.session.day == day:
                of_the_day = state
            elif (state.portfolio.previous_day or date.max) < day < state.session.day:
                later = later or state
    if not (found := of_the_day or later):
        raise InputError(f"the calculator did not run on {day}")
    return found


def _hours(state: State, day: date) -> Session:
    """A day of closure is given the hours of the next that traded."""
    session, earlier = state.session, state.session.day - day
    return Session(day, session.open - earlier, session.close - earlier, session.handover - earlier)


async def _published(
    broker: Broker, topics: Topics, clock: Clock, session: Session, name: str, kind: ValueType
) -> tuple[Level | None, float | None]:
    """The day's settlement value that stands, and the series' provisional or newest level."""
    # Records are stamped by the wall clock, which says nothing of a simulated day.
    since_ms = int(session.open.timestamp() * 1000) if clock is Clock.WALL else EARLIEST_MS
    topic, mark = topics.levels, msgspec.json.encode(name)
    standing, last_level, first = None, None, None
    for partition in range(await broker.partition_count(topic)):
        offset = await broker.offset_at(topic, partition, since_ms)
        end = await broker.offset_at(topic, partition, LATEST_MS)
        is_cut_off = 0 < offset == await broker.offset_at(topic, partition, EARLIEST_MS)
        while offset < end:
            records, offset, *_ = await broker.fetch(topic, partition, offset, 0)
            for message in (message for _, message in records.items() if mark in message):
                try:
                    level = _decode(message)
                    time = datetime.fromisoformat(level.time)
                except (msgspec.DecodeError, ValueError, RecursionError):
                    continue
                if level.series != name:
                    continue
                first = first or (time if is_cut_off else session.open)
                if session.open <= time <= session.close:
                    standing = level if level.type is kind else standing
                    last_level = level.level if level.type is ValueType.INTRADAY else last_level
    if not standing and first and first > session.open:
        cause = f"{topic} no longer has all of {session.day}"
        raise InputError(f"{cause}, so it cannot be told whether a value was published")
    return standing, last_level
