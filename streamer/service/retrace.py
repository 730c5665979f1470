"""One shard's values for a day, worked out again from states, ticks and commands.

Checkpoints supply only what timing decided: which ticks and commands had come by each cut.
"""

from collections.abc import AsyncIterator, Mapping
from datetime import date

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.engine.follower import Follower
from streamer.engine.rules import NEVER_NS
from streamer.log.interface import Log
from streamer.log.topics import Topics
from streamer.model.checkpoint import Checkpoint, Shard
from streamer.model.errors import StateError
from streamer.model.values import Clock, Values
from streamer.service.checkpoints import open_checkpoint
from streamer.service.commands import read_commands
from streamer.service.feeds import reader_of
from streamer.service.stored import Link, read_whole


class Retracing:
    """`span` has the offsets of the day's first checkpoint, of the last due, and of the end."""

    def __init__(
        self,
        log: Log,
        topics: Topics,
        states: Mapping[int, Link],
        number: int,
        day: date,
        span: tuple[int, int, int],
    ) -> None:
        self.reach: tuple[int, float] = 0, 0
        self.extremes_are_exact = True
        self.steps = self._steps(number, day, *span)
        self._log, self._topics, self._states = log, topics, states

    async def _steps(
        self, number: int, day: date, start: int, due_end: int, end: int
    ) -> AsyncIterator[tuple[list[Values], bool]]:
        """The values that came with each checkpoint, and whether they must be on the topic."""
        follower: Follower | None = None
        replayed = False
        async for whole in read_whole(self._log, self._topics.checkpoints, number, start, end):
            checkpoint = open_checkpoint(whole.message)
            if checkpoint.shard >= checkpoint.shards:
                continue
            if follower and follower.target.shards == checkpoint.shards:
                replayed |= checkpoint.epoch != follower.target.epoch and bool(checkpoint.slots_cut)
                follower.retrace(checkpoint)
                published = await self._follow(follower)
            else:
                shard = Shard(number, checkpoint.shards)
                first = self._day(checkpoint.state_version, shard)
                follower = Follower(
                    Calculator(first, checkpoint.clock, 0, lambda *_: None), checkpoint
                )
                await self._follow(follower)
                published = []
            # A new leader rebuilds the past by tick times, where a late tick had a later slot.
            if replayed and checkpoint.clock is Clock.WALL and follower.calculator.day.repaired:
                self.extremes_are_exact = False
            self.reach = checkpoint.reach[:2]
            yield published, whole.offset < due_end
            if checkpoint.day > day and not checkpoint.standing_in:
                return

    async def _follow(self, follower: Follower) -> list[Values]:
        calculator, target = follower.calculator, follower.target
        published: list[Values] = []
        for version in range(calculator.day.state.version + 1, target.state_version + 1):
            calculator.queue(self._day(version, calculator.day.shard))
        if not follower.is_silent:
            await self._obey(calculator, target)
        while True:
            while (values := follower.advance(NEVER_NS)) is not None:
                published += values
            if follower.arrived:
                return published
            for number in follower.unfinished():
                if not len(calculator.partitions[number].waiting):
                    await self._offer(calculator, number)
                    break
            else:
                raise StateError(
                    "a checkpoint counts ticks that could not have been judged by then"
                )

    async def _offer(self, calculator: Calculator, number: int) -> None:
        topic, offset = self._topics.ticks, calculator.partitions[number].offset
        records, next_offset, *_ = await self._log.fetch(topic, number, offset, 0)
        if next_offset == offset:
            raise StateError(f"a checkpoint counts ticks that {topic}[{number}] does not have")
        calculator.offer(number, reader_of(calculator.day.state).parse(records)[0], next_offset)

    async def _obey(self, calculator: Calculator, target: Checkpoint) -> None:
        offset = calculator.command_offset
        while offset < target.command_offset:
            commands, next_offset = await read_commands(self._log, self._topics, offset, 0)
            if next_offset == offset:
                raise StateError(f"a checkpoint counts more than {self._topics.commands} has")
            offset = next_offset
            for place, command in commands:
                if place < target.command_offset:
                    calculator.obey(command, place)

    def _day(self, version: int, shard: Shard) -> TradingDay:
        if (link := self._states.get(version)) is None:
            raise StateError(f"a checkpoint names state {version}, which is not in the log")
        return TradingDay(link.state, link.offset, shard)
