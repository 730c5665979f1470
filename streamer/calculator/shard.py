"""One shard in one process: it follows the leader's checkpoints until it is told to lead.

Theory of operation. Every process starts as a standby would, and leads only when it is told to.

    STARTING ──► CATCHING_UP ──► STANDBY
                      │             │
                      └──────┬──────┘
                             ▼
                        TAKING_OVER ──► LEADING

STARTING     It reads the shard's newest checkpoint and the states from there on. On new topics
             it writes the first of each.
CATCHING_UP  It recovers toward the leader's checkpoints, each as it comes.
STANDBY      It has reached one, and goes on following. The group may now prefer it.
TAKING_OVER  The group has given it the shard. It fences the leader before it, reads the last
             checkpoint, which no one can then change, and recovers to that.
LEADING      It calculates and publishes under a new epoch.

There is no way back. A leader's engine is ahead of its last commit, so a runner that is fenced or
loses its shard ends, and the service starts a new one.
"""

import asyncio
import logging
from collections.abc import Callable

from msgspec.structs import replace

from streamer.calculator.alarms import FeedAlarm
from streamer.calculator.bootstrap import initialise_shards
from streamer.calculator.context import Context
from streamer.calculator.leader import Leader
from streamer.calculator.lost_records import check_offsets
from streamer.calculator.metrics import ShardView
from streamer.calculator.phases import Phase
from streamer.calculator.publisher import FencedError, Publisher
from streamer.calculator.settled_values import SettledValues
from streamer.calculator.tick_consumer import TickConsumer
from streamer.calculator.tick_counts import Explain
from streamer.engine.engine import Engine
from streamer.engine.recovery import Recovery
from streamer.engine.trading_day import TradingDay
from streamer.model.checkpoint import Checkpoint, Shard
from streamer.model.errors import StateError
from streamer.model.stand_in import stand_in
from streamer.model.state import StateKind
from streamer.model.ticks import Ticks
from streamer.model.time import SECOND_NS
from streamer.model.values import Clock
from streamer.topics.checkpoints import follow_checkpoints, shard_checkpoint
from streamer.topics.states import ChainStart, StateChain, StoredState

logger = logging.getLogger(__name__)

_BOOTSTRAP_POLL_S = 0.05
_STATE_WAIT_MS = 1000
_STAND_IN_GRACE_S = 10  # after a close or a swap, for a job that is already at work


class ShardRunner:
    """`count_ticks` is told of validated ticks, and says whether any were rejected."""

    def __init__(
        self, context: Context, shard: Shard, count_ticks: Callable[[int, Ticks, Explain], bool]
    ) -> None:
        self.phase = Phase.STARTING
        self.engine: Engine | None = None
        self._leader: Leader | None = None
        self._outdated_epoch = -1  # that of checkpoints whose offsets the topics no longer have
        self._context = context
        self._shard = shard
        self._count_ticks = count_ticks
        self._publisher = Publisher(context, shard.number)
        self._consumer: TickConsumer
        self._feed_alarm = None if shard.number else FeedAlarm(context, self._record)

    def view(self) -> ShardView:
        withheld = self._leader.withheld_alarm.outstanding if self._leader else ()
        warnings = self._feed_alarm.warnings if self._feed_alarm else ()
        return ShardView(self.engine, self.phase is Phase.LEADING, len(withheld), len(warnings))

    def why_unready(self) -> str | None:
        if not (engine := self.engine):
            return "starting"
        if self._consumer.is_stalled:
            is_throttled = self._context.broker.is_throttled
            return "a quota holds the ticks back" if is_throttled else "Kafka is not answering"
        if not (self.phase is Phase.STANDBY or (self._leader and self._leader.caught_up)):
            return "catching up"
        day = engine.day.state.session.day
        if engine.lacks_state(self._context.now_ns()):
            return f"no state for the trading day after {day}: run `streamer eod`"
        if engine.day.state.kind is StateKind.STAND_IN:
            return f"values are indicative, with no state for {day}: run `streamer eod`"
        return None

    async def run(self) -> None:
        """Until it is cancelled, or raises FencedError."""
        context, first = self._context, await self._first_checkpoint()
        chain = StateChain(context.broker, context.topics, ChainStart.of(first), self._refuse)
        days = [await self._build(stored) for stored in await chain.catch_up()]
        lateness_ns = round(context.options.lateness_s * SECOND_NS)
        engine = Engine(days.pop(0), context.clock, lateness_ns, self._validated)
        while days:
            engine.queue(days.pop(0))
        try:
            async with asyncio.TaskGroup() as tasks:
                self.engine, self._consumer = engine, TickConsumer(context, engine, tasks)
                tasks.create_task(self._watch_states(chain, engine))
                await self._recover(recovery := Recovery(engine, first), tasks)
                if alarm := self._feed_alarm:
                    alarm.watch.inherit(engine.day.state, recovery.target.warnings)
                self._warn_if_over(engine.day)
                self._enter(Phase.LEADING)
                settled = SettledValues(recovery.target.settled or ())
                self._leader = Leader(
                    context, engine, self._consumer, self._publisher, alarm, settled
                )
                await self._leader.run()
        finally:
            context.membership.forget(self._shard.number)
            self._publisher.close_producer()

    def _enter(self, phase: Phase) -> None:
        self.phase = self.phase.to(phase)

    async def _first_checkpoint(self) -> Checkpoint:
        context, (number, total) = self._context, self._shard
        while True:
            found = await shard_checkpoint(context.broker, context.topics, number)
            if found and found.shards == total:
                if (checked := await check_offsets(context, found)) != found:
                    self._outdated_epoch = found.epoch
                return checked
            if number == 0 and context.membership.leads(0):
                await initialise_shards(context)
            else:
                await asyncio.sleep(_BOOTSTRAP_POLL_S)

    async def _recover(self, recovery: Recovery, tasks: asyncio.TaskGroup) -> None:
        """Until it has taken the shard over, and stands at the last leader's last checkpoint."""
        self._enter(Phase.CATCHING_UP)
        work, taking_over = self._consumer.work, tasks.create_task(self._take_over(recovery, tasks))
        taking_over.add_done_callback(lambda _: work.set())
        work.set()
        while await work.wait():
            work.clear()
            stepped = recovery.advance(self._context.now_ns()) is not None
            self._consumer.keep_up()
            if stepped:
                await asyncio.sleep(0)
                work.set()
            elif recovery.arrived and taking_over.done():
                taking_over.result()
                recovery.finish()
                return
            elif recovery.arrived and self.phase is Phase.CATCHING_UP:
                self._enter(Phase.STANDBY)
                self._context.membership.note_standby(self._shard.number)
                tasks.create_task(self._announce_standby())

    async def _take_over(self, recovery: Recovery, tasks: asyncio.TaskGroup) -> None:
        """Follow the leader until the group gives this process the shard, and then fence it."""
        context, following = self._context, tasks.create_task(self._follow_leader(recovery))
        await context.membership.until(lambda: context.membership.leads(self._shard.number))
        has_read_ticks = self.phase is Phase.STANDBY
        self._enter(Phase.TAKING_OVER)
        following.cancel()
        last = await self._publisher.fence_and_open()
        if last and (not has_read_ticks or last.epoch <= self._outdated_epoch):
            last = await check_offsets(context, last)
        self._aim(recovery, last)

    async def _follow_leader(self, recovery: Recovery) -> None:
        context, first = self._context, recovery.target
        async for checkpoint in follow_checkpoints(
            context.broker, context.topics, self._shard.number
        ):
            # After skipping lost ticks, it waits for a leader that has done the same.
            if not first.lost_ticks or checkpoint.lost_ticks or checkpoint.epoch > first.epoch:
                self._aim(recovery, checkpoint)

    def _aim(self, recovery: Recovery, checkpoint: Checkpoint | None) -> None:
        if checkpoint is None or checkpoint.shards != self._shard.total:
            raise FencedError
        recovery.skip_to(checkpoint)
        self._consumer.work.set()

    async def _announce_standby(self) -> None:
        membership = self._context.membership
        await membership.until(lambda: membership.has_joined)
        if not membership.leads(self._shard.number):
            logger.info("Standing by for shard %d", self._shard.number)

    async def _watch_states(self, chain: StateChain, engine: Engine) -> None:
        while True:
            stored_states = await chain.poll(_STATE_WAIT_MS)
            for stored in stored_states or await self._stand_in_if_due(chain, engine):
                engine.queue(await self._build(stored))
                state = stored.state
                logger.info("Accepted state %d, for %s", state.version, state.portfolio.day)
                self._consumer.work.set()

    async def _stand_in_if_due(self, chain: StateChain, engine: Engine) -> list[StoredState]:
        """It goes through the topic like any state, so a restart and a late job both find it."""
        day, now_s = engine.day, asyncio.get_running_loop().time()
        has_waited = self._leader and now_s - self._leader.valued_s >= _STAND_IN_GRACE_S
        if not (has_waited and day.state.upcoming and engine.lacks_state(self._context.now_ns())):
            return []
        logger.error("No state for %s: its values will be indicative", day.state.upcoming[0].day)
        # Any shard may be the first to submit it, and all must submit the same.
        first = await shard_checkpoint(self._context.broker, self._context.topics, 0)
        warnings = first.warnings if first and first.state_version == day.state.version else ()
        evidence = replace(day.evidence(), warnings=warnings)
        return await chain.submit(stand_in(day.state, day.last_trades(), evidence))

    async def _build(self, stored: StoredState) -> TradingDay:
        def build() -> TradingDay:
            day = TradingDay(stored.state, stored.offset, self._shard)
            self._publisher.prepare(day.series)
            if self._feed_alarm:
                self._feed_alarm.watch.prepare(stored.state)
            return day

        if signature := stored.state.signature:
            self._context.metrics.eod_time.set(signature.at.timestamp())
        return await asyncio.to_thread(build)

    def _record(self, partition: int, offset: int) -> bytes:
        return self._consumer.record(partition, offset)

    def _validated(self, partition: int, ticks: Ticks) -> None:
        if self._feed_alarm and self.engine:
            self._feed_alarm.add(self.engine, partition, ticks)
        if self._count_ticks(partition, ticks, self._consumer.cause) and self._leader:
            self._leader.report_rejected(partition, ticks)

    def _warn_if_over(self, day: TradingDay) -> None:
        on_the_wall = self._context.clock is Clock.WALL
        if on_the_wall and not day.closed and self._context.now_ns() > day.parameters.handover_ns:
            logger.warning(
                "That day is over, so all its values are due at once. To simulate it, "
                "start again with --clock ticks and a new --prefix"
            )

    def _refuse(self, offset: int, error: StateError) -> None:
        self._context.metrics.states_refused.inc()
        topic = self._context.topics.states
        logger.error("Refused the state at offset %d of %s: %s", offset, topic, error)
