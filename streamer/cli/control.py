"""The operator's commands: status, holds, held prices and audits."""

import logging
from argparse import Namespace
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from streamer.log.kafka import KafkaLog
from streamer.log.topics import Topics
from streamer.model.errors import InputError, StreamerError
from streamer.service.operator import Operator

logger = logging.getLogger(__name__)

_DIFFERENCES_SHOWN = 1000


async def status(arguments: Namespace) -> None:
    async with _connect(arguments) as (log, topics):
        checkpoints = await Operator(log, topics).checkpoints()
    for one in checkpoints:
        reached = f"values to {one.time:%F %T} UTC" if one.time else "no value yet"
        state = f"state {one.state_version} for {one.day}"
        print(f"shard {one.shard}: epoch {one.epoch}, {state}, {reached}")
        for hold in (hold for hold in one.holds if hold.until is None):
            print(f"held series: {hold.series} at {hold.level:.15g}, because {hold.reason!r}")
    for symbol, held in checkpoints[0].held_prices.items():
        print(f"held price: {symbol} {held.price:.15g}, traded {held.time:%F %T} UTC")


async def hold(arguments: Namespace) -> None:
    async with _connect(arguments) as (log, topics):
        print("Held", *await Operator(log, topics).hold(arguments.series, arguments.reason))


async def release(arguments: Namespace) -> None:
    async with _connect(arguments) as (log, topics):
        print("Released", *await Operator(log, topics).release(arguments.series, arguments.reason))


async def accept(arguments: Namespace) -> None:
    async with _connect(arguments) as (log, topics):
        await Operator(log, topics).accept(arguments.symbol, arguments.price, arguments.reason)
    print(f"Accepted {arguments.symbol} at {arguments.price:.15g}")


async def audit(arguments: Namespace) -> None:
    from streamer.service.audit import Audit

    async with _connect(arguments) as (log, topics):
        audit, differences = Audit(log, topics, arguments.date, arguments.series, arguments.time), 0
        async for difference in audit.differences():
            if (differences := differences + 1) <= _DIFFERENCES_SHOWN:
                print(difference)
    summary = f"{audit.agreed} values agree with the log, and {differences} differ"
    if audit.beyond_reach:
        raise StreamerError(f"{summary}; {audit.beyond_reach} are older than any checkpoint kept")
    if differences:
        raise StreamerError(summary)
    if not audit.agreed:
        raise InputError(f"no such value of {arguments.date} has been published")
    print(summary)


@asynccontextmanager
async def _connect(arguments: Namespace) -> AsyncIterator[tuple[KafkaLog, Topics]]:
    topics = Topics(arguments.prefix)
    async with KafkaLog.connect(arguments.kafka) as log:
        await log.require(topics.checkpoints, topics.commands)
        yield log, topics
