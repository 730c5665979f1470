"""What the operator's page needs of Kafka, beyond what the gateway follows all the time."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import msgspec

from streamer.broker.interface import (
    EARLIEST_MS,
    LATEST_MS,
    BrokerRefusalError,
    RosterEntry,
    TopicReader,
)
from streamer.gateway.operations.report import Calculator
from streamer.model.checkpoint import Checkpoint
from streamer.model.command import Command
from streamer.model.state import State, Withheld
from streamer.topics.checkpoints import every_checkpoint
from streamer.topics.commands import read_commands
from streamer.topics.names import Topics
from streamer.topics.withheld import state_of, withheld_values
from streamer.wire.messages.rejected import Rejection

_REJECTIONS_SHOWN = 20
_OFFSETS_PER_REJECTION = 2  # it may be alone in a transaction, whose marker takes one too


class GroupReader(TopicReader, Protocol):
    async def roster(self, group_name: str) -> list[RosterEntry]: ...


@dataclass
class Sources:
    """What Kafka's ACLs refuse is left out, so that the rest can still be shown."""

    reader: GroupReader
    topics: Topics

    def __post_init__(self) -> None:
        self._commands: list[Command] = []
        self._command_offset: int | None = None
        self._withheld: dict[int, tuple[object, list[Withheld]]] = {}

    async def checkpoints(self) -> list[Checkpoint]:
        return await every_checkpoint(self.reader, self.topics)

    async def state_of(self, checkpoint: Checkpoint) -> State:
        return await state_of(self.reader, self.topics, checkpoint)

    async def calculators(self) -> list[Calculator] | None:
        with suppress(BrokerRefusalError):
            roster = await self.reader.roster(self.topics.group)
            found = (Calculator(name, host, sorted(shards)) for name, host, shards in roster)
            return sorted(found, key=lambda member: (not member.shards, member.shards, member.name))
        return None

    async def tick_ends(self) -> list[int]:
        with suppress(BrokerRefusalError):
            partitions = range(await self.reader.partition_count(self.topics.ticks))
            return [
                await self.reader.offset_at(self.topics.ticks, n, LATEST_MS) for n in partitions
            ]
        return []

    async def commands(self) -> list[Command]:
        """All that were ever given, oldest first."""
        with suppress(BrokerRefusalError):
            start, end = await self._span(self.topics.commands, 0)
            while (offset := self._command_offset or start) < end:
                fetched, self._command_offset = await read_commands(
                    self.reader, self.topics, offset, 0
                )
                self._commands += (command for _, command in fetched)
        return self._commands

    async def rejections(self) -> list[Rejection] | None:
        """Those of each partition, newest first."""
        with suppress(BrokerRefusalError):
            partitions = range(await self.reader.partition_count(self.topics.rejected))
            return [found for number in partitions for found in await self._rejections(number)]
        return None

    async def withheld(self, checkpoint: Checkpoint, running: State) -> list[Withheld]:
        """Finding them takes many requests, so it is done only when the answer may have changed."""
        owed = [
            (name, settling.why_owed())
            for name, progress in checkpoint.series.items()
            for settling in progress.settling or ()
        ]
        stage = checkpoint.state_version, checkpoint.command_offset, owed
        if self._withheld.get(checkpoint.shard, (None,))[0] != stage:
            found = await withheld_values(self.reader, self.topics, checkpoint, running)
            self._withheld[checkpoint.shard] = stage, found
        return self._withheld[checkpoint.shard][1]

    async def _rejections(self, partition: int) -> list[Rejection]:
        start, end = await self._span(self.topics.rejected, partition)
        offset, found = max(start, end - _OFFSETS_PER_REJECTION * _REJECTIONS_SHOWN), []
        while offset < end:
            records, offset, *_ = await self.reader.fetch(
                self.topics.rejected, partition, offset, 0
            )
            for _, message in records.items():
                with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
                    found.append(msgspec.json.decode(message, type=Rejection))
        return found[::-1][:_REJECTIONS_SHOWN]

    async def _span(self, topic: str, partition: int) -> tuple[int, int]:
        start = await self.reader.offset_at(topic, partition, EARLIEST_MS)
        return start, await self.reader.offset_at(topic, partition, LATEST_MS)
