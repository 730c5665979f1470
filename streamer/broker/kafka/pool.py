"""The open connections to each broker."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable
from math import inf
from typing import Any, TypeVar

from streamer.broker.kafka.connection import Connection
from streamer.broker.kafka.failures import NoAnswerError
from streamer.broker.kafka.login import BrokerAddress, log_in

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

_LONGEST_THROTTLE_S = 30
_THROTTLE_WARNING_PERIOD_S = 60


class Pool:
    """A waiting fetch blocks its connection, so each request takes one that is idle."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._idle: dict[BrokerAddress, list[Connection]] = defaultdict(list)
        self._warned_s = self._throttled_until_s = -inf
        self._now_s = asyncio.get_running_loop().time

    @property
    def is_throttled(self) -> bool:
        return self._now_s() < self._throttled_until_s

    async def use(
        self, address: BrokerAddress, request: Callable[[Connection], Awaitable[Result]]
    ) -> Result:
        idle = self._idle[address]
        for untrusted in [connection for connection in idle if not connection.is_trusted]:
            idle.remove(untrusted)
            untrusted.close()
        connection = idle.pop() if idle else Connection(await log_in(address, self._options))
        try:
            return await request(connection)
        except NoAnswerError:
            while idle:  # they took the same way
                idle.pop().close()
            raise
        finally:
            if connection.throttle_ms > 0:
                await self._sit_out_throttle(connection)
            idle.append(connection)

    def close(self) -> None:
        for idle in self._idle.values():
            while idle:
                idle.pop().close()

    async def _sit_out_throttle(self, connection: Connection) -> None:
        """Meanwhile the broker reads nothing from that connection."""
        throttle_s, now_s = connection.throttle_ms / 1000, self._now_s()
        self._throttled_until_s = max(self._throttled_until_s, now_s + throttle_s + 1)
        if now_s - self._warned_s > _THROTTLE_WARNING_PERIOD_S:
            self._warned_s = now_s
            logger.warning(
                "Kafka holds this client back for %d ms, for going over a quota. Values may be "
                "late: raise the quota of its user, or of the client id %s",
                *(connection.throttle_ms, self._options["client_id"]),
            )
        try:
            await asyncio.sleep(min(throttle_s, _LONGEST_THROTTLE_S))
        except asyncio.CancelledError:
            connection.close()
            raise
        if throttle_s > _LONGEST_THROTTLE_S:
            connection.close()
        connection.throttle_ms = 0
