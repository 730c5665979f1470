"""The calculator as a service. Every start is a recovery from what the log holds."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator

from streamer.log.interface import LATEST_MS, Group, Log
from streamer.log.topics import Topics
from streamer.model.checkpoint import Shard
from streamer.model.state import State
from streamer.model.ticks import Ticks
from streamer.model.values import Clock
from streamer.service.context import Context, Options
from streamer.service.metrics import Metrics, ShardView
from streamer.service.publisher import DeposedError
from streamer.service.seat import Seat
from streamer.service.shard import ShardRunner
from streamer.service.stored import StateChain
from streamer.service.verdicts import Tally, any_set_aside
from streamer.service.warm_up import warm_up

logger = logging.getLogger(__name__)

_REPORT_PERIOD_S = 60
_USUAL = Options()


class Service:
    def __init__(
        self,
        log: Log,
        topics: Topics,
        clock: Clock,
        options: Options = _USUAL,
        now_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self._tally = Tally(lambda number, offset: f"{topics.ticks}[{number}] offset {offset}")
        self.metrics = Metrics(self._tally, self._views, now_ns)
        self.metrics.ready.set_function(lambda: self.why_unready() is None)
        terms = f"--shards {options.shards} --clock {clock}"
        name = f"{topics.prefix}.calculators"
        group = Group(name, topics.checkpoints, terms, options.shards, options.session_s)
        seat = Seat(log.member(group), options.shards)
        self._context = Context(log, topics, clock, options, now_ns, self.metrics, seat)
        self._runners: dict[int, ShardRunner] = {}

    def why_unready(self) -> str | None:
        reasons = (runner.why_unready() for runner in self._runners.values())
        seated = self._runners and self._context.seat.is_taken
        return next(filter(None, reasons), None) if seated else "starting"

    async def run(
        self, first_state: Callable[[], State], loaded: Callable[[], None] = lambda: None
    ) -> None:
        """Serve until cancelled.

        `first_state` is called only if the log has no state, and `loaded` when all code is in.
        """
        # It joins the group only when it could lead at once, and would miss no heartbeat.
        async with asyncio.TaskGroup() as preparing:
            preparing.create_task(self._prepare_log(first_state))
            preparing.create_task(asyncio.to_thread(warm_up))
        loaded()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._context.seat.keep())
            for number in range(self._context.options.shards):
                tasks.create_task(self._serve(Shard(number, self._context.options.shards)))
            while True:
                await asyncio.sleep(_REPORT_PERIOD_S)
                self._tally.allow_more_reports()
                if reason := self.why_unready():
                    logger.warning("Not ready: %s", reason)

    async def _prepare_log(self, first_state: Callable[[], State]) -> None:
        log, topics = self._context.log, self._context.topics
        await log.create(topics.all(self._context.options.shards))
        has_run = await log.offset_at(topics.checkpoints, 0, LATEST_MS) > 0
        if not has_run and not await (chain := StateChain(log, topics, None)).catch_up():
            await chain.submit(await asyncio.to_thread(first_state))

    async def _serve(self, shard: Shard) -> None:
        """A runner that has led cannot go back to following, so each term ends with a new one."""
        seat, number = self._context.seat, shard.number

        def tally(partition: int, ticks: Ticks) -> bool:
            counts = number == min(self._runners)  # every shard judges the same ticks
            return self._tally.add(partition, ticks) if counts else any_set_aside(ticks)

        def is_over() -> bool:
            return not (seat.leads(number) if runner.promoted else seat.needs(number))

        while True:
            await seat.until(lambda: seat.needs(number))
            runner = self._runners[number] = ShardRunner(self._context, shard, tally)
            try:
                async with asyncio.TaskGroup() as tasks:
                    running = tasks.create_task(runner.run())
                    await seat.until(is_over)
                    running.cancel()
            except* DeposedError:
                await seat.confirm()
            finally:
                del self._runners[number]
            if runner.promoted:
                logger.warning("Shard %d has passed to another calculator", number)

    def _views(self) -> Iterator[ShardView]:
        for number in range(self._context.options.shards):
            runner = self._runners.get(number)
            yield ShardView(runner.calculator if runner else None, bool(runner and runner.term))
