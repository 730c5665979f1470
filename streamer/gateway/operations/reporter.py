"""Putting the operator's report together, when somebody asks for it."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from shlex import join

from streamer.broker.interface import BrokerError
from streamer.gateway.auth import RefusedError
from streamer.gateway.ingest.history_loader import ReadMarket
from streamer.gateway.operations import problems
from streamer.gateway.operations.members import silent_members, weights_by_symbol
from streamer.gateway.operations.report import (
    ComingEvent,
    OperatorReport,
    ShardLag,
    StateSummary,
)
from streamer.gateway.operations.schedule import coming_events, settlements_due
from streamer.gateway.operations.sources import Sources
from streamer.gateway.views import MarketView
from streamer.model.checkpoint import Checkpoint
from streamer.model.errors import InputError, StateError
from streamer.model.state import State
from streamer.model.values import Clock
from streamer.topics.concerns import NightStage, owed_settlement, tonight

_REPORT_KEPT_S = 0.5  # however many pages are open
_FOLDER_KEPT_S = 60
_KAFKA_WAIT_S = 5
_MEMBERS_SHOWN = 50
_COMMANDS_SHOWN = 20


class Reporter:
    """It has `sources` once the gateway has reached Kafka. `kafka` is the address for commands."""

    def __init__(
        self,
        view: MarketView,
        read_market: ReadMarket | None,
        title: str,
        timezone: str | None,
        kafka: str | None,
        is_demo: bool,
    ) -> None:
        self.sources: Sources
        self._view, self._read_market = view, read_market
        self._title, self._timezone, self._kafka = title, timezone, kafka
        self._is_demo = is_demo
        self._making = asyncio.Lock()
        self._report: OperatorReport | None = None
        self._made_s = 0.0
        self._events: tuple[list[ComingEvent] | None, str | None] = None, None
        self._events_version, self._events_s = 0, 0.0

    async def report(self) -> OperatorReport:
        async with self._making:
            if self._report is None or time.monotonic() - self._made_s > _REPORT_KEPT_S:
                await self._read_folder()
                try:
                    async with asyncio.timeout(_KAFKA_WAIT_S):
                        self._report, self._made_s = await self._make(), time.monotonic()
                except (TimeoutError, BrokerError, StateError) as error:
                    cause = str(error) or "Kafka is not answering"
                    raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, cause) from None
            return self._report

    async def _make(self) -> OperatorReport:
        sources, latest_values = self.sources, self._view.latest_values
        tick_ends = await sources.tick_ends()
        if not (checkpoints := await sources.checkpoints()):
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "no calculator has run yet")
        first, behind = checkpoints[0], min(checkpoints, key=lambda shard: shard.position)
        running = latest_values.states.get(behind.state_version) or await sources.state_of(behind)
        coming = [
            state for state in latest_values.states.values() if state.version > running.version
        ]
        withheld = [
            item for shard in checkpoints for item in await sources.withheld(shard, running)
        ]
        calculators, commands = await sources.calculators(), await sources.commands()

        trades = next(iter(latest_values.snapshots(running.version)), None)
        valued = running.portfolio.at(trades.prices if trades else {})
        weights = await asyncio.to_thread(weights_by_symbol, valued)
        night, now = tonight(behind, running, coming), datetime.now(UTC)
        # Prices that have no times, as an earlier release's, tell nothing of silence.
        has_times = not (trades and trades.prices) or trades.traded_ms
        silent = (
            silent_members(running, weights, trades.traded_ms if trades else {}, behind.time)
            if behind.time and night.stage is NightStage.TRADING and has_times
            else []
        )
        concerns = [
            *problems.of_the_calculators(calculators, first.shards, latest_values.overdue),
            *problems.of_the_day(checkpoints, weights, commands),
            *map(owed_settlement, withheld),
            *[problems.unsigned(running)] * (night.stage is NightStage.UNSIGNED),
        ]
        kafka = ("--kafka", self._kafka) if self._kafka else ()
        return OperatorReport(
            title=self._title,
            timezone=self._timezone,
            time=now,
            clock=first.clock,
            options=join((*kafka, "--prefix", sources.topics.prefix)),
            is_demo=self._is_demo,
            concerns=problems.gravest_first(concerns),
            calculators=calculators,
            shards=[_progress(shard, running, tick_ends, now) for shard in checkpoints],
            running=_summary(running),
            coming=[*map(_summary, coming)],
            tonight=night,
            silent_count=len(silent),
            silent_members=silent[:_MEMBERS_SHOWN],
            unknown_symbols=first.unknown_symbols or {},
            rejections=await sources.rejections(),
            commands=commands[::-1][:_COMMANDS_SHOWN],
            settlements=[*settlements_due(running, self._view.streams.settlement_store, withheld)],
            events=self._events[0],
            folder_error=self._events[1],
            official_gaps={
                name: gap
                for shard in checkpoints
                for name, gap in (shard.official_gaps or {}).items()
            },
        )

    async def _read_folder(self) -> None:
        read_market, state = self._read_market, self._view.latest_values.state
        is_fresh = time.monotonic() - self._events_s < _FOLDER_KEPT_S
        if read_market is None or (is_fresh and self._events_version == state.version):
            return
        try:
            events = await asyncio.to_thread(lambda: coming_events(read_market(), state.portfolio))
            self._events = events, None
        except InputError as error:
            self._events = None, str(error)
        self._events_version, self._events_s = state.version, time.monotonic()


def _summary(state: State) -> StateSummary:
    hours = state.session
    return StateSummary(
        state.version, state.kind, hours.day, hours.open, hours.close, state.signature
    )


def _progress(shard: Checkpoint, running: State, tick_ends: list[int], now: datetime) -> ShardLag:
    """On the ticks' clock nothing is ever due."""
    session, delay_s = running.session, None
    if shard.clock is Clock.WALL and shard.last_trades is None:
        has_begun = shard.time and shard.time >= session.open
        step = timedelta(milliseconds=running.interval_ms)
        due = shard.time + step if shard.time and has_begun else session.open
        delay_s = max(0.0, (now - due).total_seconds()) if shard.time != session.close else 0.0
    places = zip(tick_ends, shard.partitions, strict=False)
    lag_offsets = sum(max(0, end - partition.offset) for end, partition in places)
    return ShardLag(shard.shard, shard.epoch, shard.state_version, shard.time, delay_s, lag_offsets)
