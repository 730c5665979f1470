"""The end-of-day job: fix the close, build the next state, submit it."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Mapping
from datetime import UTC, datetime

from streamer.log.interface import Log
from streamer.log.topics import Topics
from streamer.market.folder import Market
from streamer.model.errors import InputError, StateError
from streamer.model.state import State, check_succession
from streamer.model.values import Clock
from streamer.overnight.history import fix_closes
from streamer.overnight.states import first_state, next_state
from streamer.service.stored import StateChain, newest_checkpoint

logger = logging.getLogger(__name__)

_CLOSE_WAIT_S = 10  # for a calculator that is still working through the day's last ticks
_POLL_S = 0.2


async def end_of_day(log: Log, topics: Topics, market: Market) -> AsyncIterator[State]:
    """Close every day that can be closed, and yield each state submitted."""
    await log.create(topics.all())
    chain = StateChain(log, topics, await newest_checkpoint(log, topics))
    await chain.catch_up()
    submitted = False
    while True:
        parent = chain.newest.state if chain.newest else None
        if parent is None:
            state = await asyncio.to_thread(first_state, market)
        else:
            trades = await _last_trades(log, topics, market, parent, must_close=not submitted)
            if trades is None:
                return
            _report_closes(market, parent, trades)
            closes = fix_closes(market, parent.portfolio, trades)
            state = await asyncio.to_thread(next_state, market, parent, closes)
        check_succession(parent, state)
        winners = [link.state for link in await chain.submit(state)]
        if state not in winners:
            raise StateError(f"another job submitted a different state {state.version} first")
        submitted = True
        yield state


async def _last_trades(
    log: Log, topics: Topics, market: Market, state: State, must_close: bool
) -> Mapping[str, float] | None:
    """The day's last trades, as far as they are known. None if there is no day to close."""
    day = state.portfolio.day
    deadline = time.monotonic() + _CLOSE_WAIT_S
    while True:
        checkpoint = await newest_checkpoint(log, topics)
        running = checkpoint if checkpoint and checkpoint.state_version == state.version else None
        if running and running.last_trades is not None:
            return running.last_trades
        if day in market.closes:
            return {}
        if not must_close:
            return None
        on_the_wall = checkpoint is not None and checkpoint.clock is Clock.WALL
        opened = (running and running.time) or (
            on_the_wall and datetime.now(UTC) > state.session.open
        )
        if state.parent and not opened:
            logger.info("Nothing to do: state %d, for %s, is already there", state.version, day)
            return None
        if time.monotonic() > deadline:
            raise InputError(
                f"{day} cannot be closed: prices.csv has no closes for it, "
                "and the calculator has not reached its close"
            )
        await asyncio.sleep(_POLL_S)


def _report_closes(market: Market, state: State, trades: Mapping[str, float]) -> None:
    portfolio = state.portfolio
    members = set().union(*(basket.shares for basket in portfolio.baskets.values()))
    official = members & market.closes.get(portfolio.day, {}).keys()
    traded = (members - official) & trades.keys()
    logger.info(
        "Closing %s with %d prices from prices.csv, %d last trades and %d carried prices",
        *(portfolio.day, len(official), len(traded), len(members - official - traded)),
    )
