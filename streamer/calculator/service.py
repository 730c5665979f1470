"""The calculator as a service. Every start is a recovery from what the topics hold."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from streamer.broker.interface import Broker, Group, LostRecordsError
from streamer.calculator.compile import compile_kernels
from streamer.calculator.context import CalculatorOptions, Context
from streamer.calculator.membership import GroupMembership
from streamer.calculator.metrics import Metrics, ShardView
from streamer.calculator.publisher import FencedError
from streamer.calculator.shard import ShardRunner
from streamer.calculator.tick_counts import Explain, TickCounts, any_rejected
from streamer.model.checkpoint import Shard
from streamer.model.state import State
from streamer.model.ticks import Ticks
from streamer.model.values import Clock
from streamer.topics.history import START_AFRESH, has_records, topic_ids
from streamer.topics.names import Topics
from streamer.topics.preparation import check_topics, create_missing
from streamer.topics.states import StateChain

logger = logging.getLogger(__name__)

_REPORT_PERIOD_S = 60
_COMPILE_NOTICE_S = 5
_USUAL = CalculatorOptions()


class CalculatorService:
    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        clock: Clock,
        options: CalculatorOptions = _USUAL,
        now_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self._tick_counts = TickCounts(
            lambda number, offset: f"{topics.ticks}[{number}] offset {offset}"
        )
        self.metrics = Metrics(self._tick_counts, self._views, now_ns)
        self.metrics.ready.set_function(lambda: self.why_unready() is None)
        protocol = f"--shards {options.shards} --clock {clock}"
        group = Group(topics.group, topics.checkpoints, protocol, options.shards, options.session_s)
        membership = GroupMembership(broker.member(group), group)
        self._context = Context(broker, topics, clock, options, now_ns, self.metrics, membership)
        self._runners: dict[int, ShardRunner] = {}

    def why_unready(self) -> str | None:
        reasons = (runner.why_unready() for runner in self._runners.values())
        joined = self._runners and self._context.membership.has_joined
        return next(filter(None, reasons), None) if joined else "starting"

    async def run(
        self, first_state: Callable[[], State], loaded: Callable[[], None] = lambda: None
    ) -> None:
        """Serve until cancelled.

        `first_state` is called only if Kafka has no state, and `loaded` when all code is in.
        """
        # It joins the group only when it could lead at once, and would miss no heartbeat.
        async with asyncio.TaskGroup() as preparing:
            preparing.create_task(self._prepare_topics(first_state))
            preparing.create_task(_compile())
        loaded()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._context.membership.keep())
            for number in range(self._context.options.shards):
                tasks.create_task(self._serve(Shard(number, self._context.options.shards)))
            while True:
                await asyncio.sleep(_REPORT_PERIOD_S)
                self._tick_counts.allow_more_reports()
                if reason := self.why_unready():
                    logger.warning("Not ready: %s", reason)

    async def _prepare_topics(self, first_state: Callable[[], State]) -> None:
        broker, topics = self._context.broker, self._context.topics
        options = self._context.options
        await create_missing(broker, topics, topics.all(options.shards), options.skip_lost_ticks)
        keeps_history = await check_topics(broker, topics, options.allow_lossy_topics)
        ids = await topic_ids(broker, topics)
        self._context = replace(self._context, topic_ids=ids, keeps_history=keeps_history)
        # In this order, since another calculator may be starting the market too.
        has_published = await has_records(broker, topics.levels)
        has_run = await has_records(broker, topics.checkpoints)
        if has_published and not has_run:
            cause = f"{topics.checkpoints} was made anew, so {topics.levels} would get values twice"
            raise LostRecordsError(f"{cause}. {START_AFRESH}")
        if not has_run and not await (chain := StateChain(broker, topics, None)).catch_up():
            await chain.submit(await asyncio.to_thread(first_state))
        else:
            logger.info(
                "%s already has a market, so the folder is not read. `streamer eod` applies "
                "changes to it, and a different market needs its own --prefix",
                topics.states,
            )

    async def _serve(self, shard: Shard) -> None:
        """A runner that has led cannot go back to following, so a new one takes its place."""
        membership, number = self._context.membership, shard.number

        def count_ticks(partition: int, ticks: Ticks, cause: Explain) -> bool:
            counts = number == min(self._runners)  # every shard validates the same ticks
            return self._tick_counts.add(partition, ticks, cause) if counts else any_rejected(ticks)

        def is_over() -> bool:
            return not (
                membership.leads(number) if runner.phase.owns_shard else membership.needs(number)
            )

        while True:
            await membership.until(lambda: membership.needs(number))
            runner = self._runners[number] = ShardRunner(self._context, shard, count_ticks)
            try:
                async with asyncio.TaskGroup() as tasks:
                    running = tasks.create_task(runner.run())
                    await membership.until(is_over)
                    running.cancel()
            except* FencedError:
                await membership.confirm()
            finally:
                del self._runners[number]
            if runner.phase.owns_shard:
                logger.warning("Shard %d has passed to another calculator", number)

    def _views(self) -> Iterator[ShardView]:
        for number in range(self._context.options.shards):
            runner = self._runners.get(number)
            yield runner.view() if runner else ShardView(None, False)


async def _compile() -> None:
    """Loading from the cache takes a second, so anything longer needs explaining."""
    notice = "Compiling the inner loops, which takes a minute or so on the first start only"
    timer = asyncio.get_running_loop().call_later(_COMPILE_NOTICE_S, logger.info, notice)
    try:
        await asyncio.to_thread(compile_kernels)
    finally:
        timer.cancel()
