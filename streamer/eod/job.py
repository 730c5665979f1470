"""The end-of-day job and restatements: read the topics, plan, check, submit.

Entries go to Kafka first and the state that names them last, so a job that is killed at any
point has either done nothing that counts, or all of one step.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import UTC, date, datetime

from msgspec import structs

from streamer.broker.interface import Broker, Message
from streamer.checks.findings import Finding
from streamer.checks.night import night_findings
from streamer.eod.draft import Draft
from streamer.eod.plan import CalculatorPosition, Plan, Situation
from streamer.eod.planner import plan_first, plan_restatement
from streamer.eod.steps import dry_run_steps, next_step, tell_why_idle, warning_of
from streamer.ledger.days import MarketDays
from streamer.ledger.sqlite import Ledger
from streamer.market.folder import Market
from streamer.model.checkpoint import Checkpoint
from streamer.model.errors import InputError, StateError
from streamer.model.state import Signature, State, StateKind
from streamer.model.state_checks import check_succession
from streamer.model.values import Clock
from streamer.overnight.additions import despite_additions
from streamer.topics.author import user_name
from streamer.topics.checkpoints import checkpoints_around, every_checkpoint
from streamer.topics.large_messages import split_if_too_large
from streamer.topics.ledger import LedgerSync
from streamer.topics.names import Topics
from streamer.wire.messages.envelope import digest, encode_envelope

logger = logging.getLogger(__name__)

_CLOSE_WAIT_S = 10  # for a calculator that is still working through the day's last ticks
_POLL_S = 0.5


class RefusalError(InputError):
    """A plan fails checks, and no reason was given to submit it."""

    def __init__(self, plan: Plan) -> None:
        failures = "".join(f"\n  {failure}" for failure in plan.failed_checks)
        super().__init__(f"nothing was submitted. Fix this, or give --override REASON:{failures}")
        self.plan = plan


@dataclass(frozen=True)
class EndOfDayJob:
    """`reason` overrides the checks, and is recorded with who acts. A dry run submits nothing."""

    broker: Broker
    topics: Topics
    ledger: Ledger
    reason: str | None = None
    dry_run: bool = False
    by: str | None = None

    async def end_of_day(
        self, market: Market, waits_after: date | None = None
    ) -> AsyncIterator[Plan]:
        """Close every day that can be closed, and yield each step taken.

        Unattended, it leaves a day after `waits_after` open until it has its official closes.
        """
        sync = LedgerSync(self.broker, self.topics, self.ledger)
        deadline, stepped = time.monotonic() + _CLOSE_WAIT_S, False
        await sync.catch_up()
        if changed := MarketDays(market, self.ledger).changed():
            logger.warning(
                "The folder has changed for %s since its close; `streamer restate` applies that",
                ", ".join(map(str, changed)),
            )
        while True:
            checkpoint, position = await self._refresh(sync)
            if sync.head is None:
                today = datetime.now(market.calendar.timezone).date()
                market_days = MarketDays(market, self.ledger)
                plan: Plan | None = await asyncio.to_thread(plan_first, market_days, today)
                situation, unfinished = None, False
            else:
                market_days, unfinished = _with_current_trades(
                    MarketDays(market, self.ledger), sync.head, checkpoint
                )
                situation = Situation(
                    market_days,
                    sync.signed_state,
                    sync.head,
                    position,
                    insist=not stepped,
                    waits_after=waits_after or date.max,
                    overriding=self.reason is not None,
                )
                plan, situation, waiting = await asyncio.to_thread(next_step, situation)
            if self.dry_run:
                for step in dry_run_steps(market_days, position, plan):
                    yield step
                break
            is_idle = not plan and not stepped and waits_after is None
            stuck = is_idle and _under_way(sync.signed_state, position)
            if (unfinished or stuck or (plan and plan.early)) and time.monotonic() < deadline:
                await asyncio.sleep(_POLL_S)
            elif plan:
                if await self._submit(sync, plan):
                    deadline, stepped = time.monotonic() + _CLOSE_WAIT_S, True
                    yield plan
            elif situation:
                await asyncio.to_thread(tell_why_idle, situation, () if stepped else waiting, stuck)
                break

    async def preview(self, market: Market) -> Draft:
        """The coming night, were the running day to close at its opening prices."""
        sync = LedgerSync(self.broker, self.topics, self.ledger)
        await sync.catch_up()
        running = sync.signed_state.portfolio

        def coming_night(market: Market) -> Draft:
            market_days = MarketDays(market, self.ledger)
            today = market_days.opening(running.previous_day or date.min)
            draft = Draft(market_days.with_entries(market_days.close(today)), today).at_next_day()
            return draft.finding(night_findings(draft.night))

        draft, _, waiting = despite_additions(market, running, coming_night)
        return draft.finding(map(Finding, waiting))

    async def restate(self, market: Market, first_day: date) -> Plan | None:
        sync = LedgerSync(self.broker, self.topics, self.ledger)
        _, position = await self._refresh(sync)
        if (head := sync.head) is None:
            raise InputError(f"{self.topics.states} has no state, so there is nothing to restate")

        def restatement(market: Market) -> Plan | None:
            return plan_restatement(MarketDays(market, self.ledger), head, first_day, position)

        plan, _, waiting = await asyncio.to_thread(
            despite_additions, market, head.portfolio, restatement
        )
        plan = plan and warning_of(plan, waiting)
        if plan and not self.dry_run and not await self._submit(sync, plan):
            raise StateError("another state came first, so nothing was restated")
        return plan

    async def _refresh(self, sync: LedgerSync) -> tuple[Checkpoint | None, CalculatorPosition]:
        """The checkpoint is that of the shard that is furthest behind."""
        checkpoints = await every_checkpoint(self.broker, self.topics)
        checkpoint = min(checkpoints, key=lambda shard: shard.position, default=None)
        await sync.catch_up()
        self.ledger.note_settled(value for shard in checkpoints for value in shard.settled or ())
        if checkpoint and checkpoint.last_trades is not None:
            self.ledger.note_trades(checkpoint.day, checkpoint.last_trades, checkpoint.evidence)
        if checkpoint and checkpoint.standing_in:
            checkpoints = [
                found async for found in self._last_of(sync.signed_state, checkpoint.shards)
            ]
        return checkpoint, _position(checkpoint, checkpoints)

    async def _last_of(self, state: State, shards: int) -> AsyncIterator[Checkpoint]:
        for shard in range(shards):
            last, _ = await checkpoints_around(
                self.broker, self.topics, shard, lambda found: found.state_version > state.version
            )
            if last:
                yield last.checkpoint

    async def _submit(self, sync: LedgerSync, plan: Plan) -> bool:
        """False if a stand-in, or another job with the same result, got there first."""
        if plan.failed_checks and not self.reason:
            raise RefusalError(plan)
        plan = plan.keeping(self.ledger.unsigned_settled())
        messages = [encode_envelope(entry) for entry in plan.entries]
        overridden = tuple(map(str, plan.failed_checks))
        signature = Signature(user_name(self.by), datetime.now(UTC), self.reason, overridden)
        state = structs.replace(
            plan.state, entries=tuple(map(digest, messages)), signature=signature
        )
        check_succession(sync.head, state)
        pieces: list[Message] = []
        for encoded in messages:
            message = Message(self.topics.ledger, "entry", encoded, 0)
            pieces += await split_if_too_large(self.broker, message)
        await self.broker.send(pieces)
        winner = (await sync.submit(state))[0]
        if winner.kind is not StateKind.STAND_IN and winner.portfolio != state.portfolio:
            raise StateError(f"another job submitted a different state {state.version} first")
        return winner == state


def _position(checkpoint: Checkpoint | None, shards: list[Checkpoint]) -> CalculatorPosition:
    """`shards` has the checkpoints that tell of the signed state's holds and settlement values."""
    wall = datetime.now(UTC)
    if checkpoint is None:
        return CalculatorPosition(now=wall, wall=wall)
    first = min(shards, key=lambda shard: shard.position, default=checkpoint)
    settling = {
        name: progress.settling
        for shard in shards
        for name, progress in shard.series.items()
        if progress.settling and shard.day == first.day
    }
    now = None if checkpoint.clock is Clock.TICKS else wall
    return CalculatorPosition(checkpoint.time, now, wall, first.day, settling, first.held)


def _with_current_trades(
    market_days: MarketDays, head: State | None, checkpoint: Checkpoint | None
) -> tuple[MarketDays, bool]:
    """After a revision the day's ticks are validated again. Also whether to wait for that."""
    if head is None or head.kind is not StateKind.REVISION:
        return market_days, False
    day = head.session.day
    trades = (
        checkpoint.last_trades if checkpoint and checkpoint.state_version == head.version else None
    )
    return market_days.with_last_trades(day, trades), trades is None and day in market_days.trades


def _under_way(state: State, position: CalculatorPosition) -> bool:
    """False where the last run's state has yet to open, so that a second run has nothing to do."""
    overdue = position.published and position.now and position.now > state.session.close
    return state.signature is None or position.has_begun(state.session) or bool(overdue)
