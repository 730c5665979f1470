"""What /v1/operator answers. schemas/openapi.json is generated from these."""

from datetime import date
from typing import Annotated

from msgspec import Meta, Struct

from streamer.model.checkpoint import OfficialGap
from streamer.model.command import Command
from streamer.model.constraints import Instant, StateVersion
from streamer.model.state import Signature, StateKind
from streamer.model.values import Clock, ValueType
from streamer.topics.concerns import Concern, Tonight
from streamer.wire.messages.rejected import Rejection


class Calculator(Struct):
    """A process in the group. One that leads no shard stands by, or is catching up to do so."""

    name: str
    host: Annotated[str, Meta(description="As the broker sees it")]
    shards: list[int]


class ShardLag(Struct):
    shard: int
    epoch: int
    state_version: StateVersion
    time: Annotated[Instant | None, Meta(description="That of its newest official value")]
    delay_s: Annotated[float | None, Meta(description="How long its next value has been due")]
    lag_offsets: Annotated[int, Meta(description="Of the tick topic, beyond its checkpoint")]


class StateSummary(Struct):
    version: StateVersion
    kind: StateKind
    day: date
    open: Instant
    close: Instant
    signature: Signature | None


class SilentMember(Struct):
    symbol: str
    traded_at: Annotated[Instant | None, Meta(description="Null if it has not traded today")]
    weights: Annotated[dict[str, float], Meta(description="By basket")]


class SettlementDue(Struct):
    """One of the running day's. It has a level and a status once it is out."""

    series: str
    type: ValueType
    start: Instant
    end: Instant
    level: float | None
    status: Annotated[str, Meta(examples=["due", "withheld", "firm", "indicative"])]


class ComingEvent(Struct):
    """A corporate action on a member, a new basket, a dated settlement, or a future's expiry."""

    day: date
    kind: Annotated[str, Meta(examples=["action", "basket", "review", "expiry", "average"])]
    text: str


class OperatorReport(Struct, kw_only=True):
    """Long lists have only their first items: the heaviest, the busiest or the newest."""

    title: str
    timezone: str | None
    time: Annotated[Instant, Meta(description="The gateway's, when it made this")]
    clock: Clock
    options: Annotated[str, Meta(description="To add to each command, such as --prefix")]
    is_demo: Annotated[bool, Meta(description="Its broker is in memory, so no command can run")]
    concerns: Annotated[list[Concern], Meta(description="The gravest first")]
    calculators: Annotated[list[Calculator] | None, Meta(description="Null if Kafka will not say")]
    shards: list[ShardLag]
    running: StateSummary
    coming: list[StateSummary]
    tonight: Tonight
    silent_count: int
    silent_members: list[SilentMember]
    unknown_symbols: Annotated[dict[str, int], Meta(description="Each with its trades today")]
    rejections: Annotated[list[Rejection] | None, Meta(description="Null if Kafka will not say")]
    commands: list[Command]
    settlements: list[SettlementDue]
    events: Annotated[list[ComingEvent] | None, Meta(description="Null without a market folder")]
    folder_error: str | None
    official_gaps: dict[str, OfficialGap]
