"""One shard in one process: it follows the leader's checkpoints until it is told to lead."""

import asyncio
import logging
from collections.abc import Callable

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.engine.follower import Follower
from streamer.model.checkpoint import Checkpoint, Shard
from streamer.model.errors import StateError
from streamer.model.instants import SECOND_NS
from streamer.model.state import StateKind, stand_in
from streamer.model.ticks import Ticks
from streamer.model.values import Clock
from streamer.service.checkpoints import follow_checkpoints, shard_checkpoint
from streamer.service.context import Context
from streamer.service.feeds import Feeds
from streamer.service.founding import check_retention, found_shards
from streamer.service.publisher import DeposedError, Publisher
from streamer.service.stored import Link, Start, StateChain
from streamer.service.term import Term

logger = logging.getLogger(__name__)

_FOUNDING_POLL_S = 0.05
_STATE_WAIT_MS = 1000
_STAND_IN_GRACE_S = 10  # after a close or a swap, for a job that is already at work


class ShardRunner:
    """`tally` is told of judged ticks, and says whether any were set aside."""

    def __init__(self, context: Context, shard: Shard, tally: Callable[[int, Ticks], bool]) -> None:
        self.calculator: Calculator | None = None
        self.term: Term | None = None
        self.promoted = False
        self._context = context
        self._shard = shard
        self._tally = tally
        self._publisher = Publisher(context, shard.number)
        self._warm = False
        self._feeds: Feeds

    def why_unready(self) -> str | None:
        if not (calculator := self.calculator):
            return "starting"
        if not (self.term.caught_up if self.term else self._warm and not self.promoted):
            return "catching up"
        if self._feeds.cut_off:
            return "Kafka is not answering"
        day = calculator.day.state.session.day
        if calculator.lacks_state(self._context.now_ns()):
            return f"no state for the trading day after {day}: run `streamer eod`"
        if calculator.day.state.kind is StateKind.STAND_IN:
            return f"values are indicative, with no state for {day}: run `streamer eod`"
        return None

    async def run(self) -> None:
        """Until it is cancelled, or raises DeposedError."""
        context, first = self._context, await self._first_checkpoint()
        chain = StateChain(context.log, context.topics, Start.of(first), self._refuse)
        days = [await self._build(link) for link in await chain.catch_up()]
        lateness_ns = round(context.options.lateness_s * SECOND_NS)
        calculator = Calculator(days.pop(0), context.clock, lateness_ns, self._judged)
        while days:
            calculator.queue(days.pop(0))
        try:
            async with asyncio.TaskGroup() as tasks:
                self.calculator, self._feeds = calculator, Feeds(context, calculator, tasks)
                tasks.create_task(self._watch_states(chain, calculator))
                await self._follow(Follower(calculator, first), tasks)
                self._warn_if_over(calculator.day)
                self.term = Term(context, calculator, self._feeds, self._publisher)
                await self.term.run()
        finally:
            context.seat.epochs.pop(self._shard.number, None)
            context.seat.set_warm(self._shard.number, False)
            await self._publisher.leave_office()

    async def _first_checkpoint(self) -> Checkpoint:
        context, (number, total) = self._context, self._shard
        while True:
            found = await shard_checkpoint(context.log, context.topics, number)
            if found and found.shards == total:
                return await check_retention(context, found)
            if number == 0 and context.seat.leads(0):
                await found_shards(context)
            else:
                await asyncio.sleep(_FOUNDING_POLL_S)

    async def _follow(self, follower: Follower, tasks: asyncio.TaskGroup) -> None:
        context, number, work = self._context, self._shard.number, self._feeds.work

        def aim(checkpoint: Checkpoint | None) -> None:
            if checkpoint is None or checkpoint.shards != self._shard.total:
                raise DeposedError
            follower.skip_to(checkpoint)
            work.set()

        async def track() -> None:
            async for checkpoint in follow_checkpoints(context.log, context.topics, number):
                # After skipping lost ticks, it waits for a leader that has done the same.
                if not first.lost_ticks or checkpoint.lost_ticks or checkpoint.epoch > first.epoch:
                    aim(checkpoint)

        async def succeed() -> None:
            tracking = tasks.create_task(track())
            await context.seat.until(lambda: context.seat.leads(number))
            self.promoted = True
            tracking.cancel()
            last = await self._publisher.take_office()
            aim(last if self._warm or not last else await check_retention(context, last))

        first, succession = follower.target, tasks.create_task(succeed())
        succession.add_done_callback(lambda _: work.set())
        work.set()
        while await work.wait():
            work.clear()
            stepped = follower.advance(context.now_ns()) is not None
            self._feeds.keep_up()
            if stepped:
                await asyncio.sleep(0)
                work.set()
            elif follower.arrived and succession.done():
                succession.result()
                follower.take_over()
                return
            elif follower.arrived and not (self._warm or self.promoted):
                self._warm = True
                context.seat.set_warm(number, True)
                tasks.create_task(self._announce_standby())

    async def _announce_standby(self) -> None:
        seat = self._context.seat
        await seat.until(lambda: seat.is_taken)
        if not seat.leads(self._shard.number):
            logger.info("Standing by for shard %d", self._shard.number)

    async def _watch_states(self, chain: StateChain, calculator: Calculator) -> None:
        while True:
            links = await chain.poll(_STATE_WAIT_MS)
            for link in links or await self._stand_in_if_due(chain, calculator):
                calculator.queue(await self._build(link))
                state = link.state
                logger.info("Accepted state %d, for %s", state.version, state.portfolio.day)
                self._feeds.work.set()

    async def _stand_in_if_due(self, chain: StateChain, calculator: Calculator) -> list[Link]:
        """It goes through the log like any state, so a restart and a late job both find it."""
        day, now_s = calculator.day, asyncio.get_running_loop().time()
        settled = self.term and now_s - self.term.valued_s >= _STAND_IN_GRACE_S
        if not (settled and day.state.upcoming and calculator.lacks_state(self._context.now_ns())):
            return []
        logger.error("No state for %s: its values will be indicative", day.state.upcoming[0].day)
        return await chain.submit(stand_in(day.state, day.last_trades()))

    async def _build(self, link: Link) -> TradingDay:
        def build() -> TradingDay:
            day = TradingDay(link.state, link.offset, self._shard)
            self._publisher.prepare(day.series)
            return day

        if signature := link.state.signature:
            self._context.metrics.eod_time.set(signature.at.timestamp())
        return await asyncio.to_thread(build)

    def _judged(self, partition: int, ticks: Ticks) -> None:
        if self._tally(partition, ticks) and self.term:
            self.term.set_aside(partition, ticks)

    def _warn_if_over(self, day: TradingDay) -> None:
        on_the_wall = self._context.clock is Clock.WALL
        if on_the_wall and not day.closed and self._context.now_ns() > day.limits.handover_ns:
            logger.warning(
                "That day is over, so all its values are due at once. To simulate it, "
                "start again with --clock ticks and a new --prefix"
            )

    def _refuse(self, offset: int, error: StateError) -> None:
        self._context.metrics.states_refused.inc()
        topic = self._context.topics.states
        logger.error("Refused the state at offset %d of %s: %s", offset, topic, error)
