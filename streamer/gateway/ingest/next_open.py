"""The next open as the market folder projects it, until the next day has a state."""

import asyncio
import logging
import time
from collections.abc import Mapping

from streamer.gateway.ingest.history_loader import ReadMarket
from streamer.model.errors import InputError
from streamer.model.portfolio import Portfolio
from streamer.model.state import State, StateKind
from streamer.overnight.build_state import projected_open

logger = logging.getLogger(__name__)

_KEPT_S = 60  # each projection reads the whole folder


class NextOpen:
    def __init__(self, read_market: ReadMarket | None) -> None:
        self._read_market = read_market
        self._projecting = asyncio.Lock()
        self._projection: Portfolio | None = None
        self._made_for, self._made_s = (0, False), 0.0

    async def project(self, state: State, trades: Mapping[str, float]) -> Portfolio | None:
        """Were the day to close on these trades, or on those of a minute ago."""
        if (read_market := self._read_market) is None or state.kind is StateKind.STAND_IN:
            return None
        async with self._projecting:
            wanted = state.version, bool(trades)
            if self._made_for != wanted or time.monotonic() - self._made_s > _KEPT_S:
                closed = state.portfolio.at(trades)
                try:
                    opened = await asyncio.to_thread(lambda: projected_open(read_market(), closed))
                except InputError as error:
                    logger.warning("The next open cannot be projected: %s", error)
                    opened = None
                self._projection, self._made_for, self._made_s = opened, wanted, time.monotonic()
            return self._projection
