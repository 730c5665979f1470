"""One function for each command. Each imports what it needs, to keep the others quick to start."""

import asyncio
import signal
import sys
from argparse import Namespace
from collections.abc import Coroutine

from streamer.market.folder import read_market, settings_file
from streamer.market.settings import Settings
from streamer.model.errors import StreamerError


def init(arguments: Namespace) -> None:
    from streamer.simulation.starter import write_starter

    write_starter(arguments.folder)
    print(f"Wrote the ROFEX 20 basket of 2017-10-30 to {arguments.folder}", file=sys.stderr)


def backfill(arguments: Namespace) -> None:
    from streamer.overnight.history import history
    from streamer.overnight.reports import closes_csv

    # Whole or not at all, so that a history cut short by an error is never taken for complete.
    sys.stdout.write(closes_csv(history(read_market(arguments.market))))


def replay(arguments: Namespace) -> None:
    from streamer.service.replay import replay
    from streamer.wire.levels import encode_levels

    for values in replay(read_market(arguments.market), arguments.ticks):
        sys.stdout.buffer.writelines(message + b"\n" for _, message in encode_levels(values))


def run(arguments: Namespace) -> None:
    from streamer.log.kafka import KafkaLog
    from streamer.log.topics import Topics
    from streamer.model.values import Clock
    from streamer.overnight.states import first_state
    from streamer.service.http import serve_http
    from streamer.service.runner import Service

    topics = Topics(arguments.prefix)
    settings_file(arguments.market).read(Settings)  # a mistake here should not wait for Kafka

    async def serve() -> None:
        async with KafkaLog.connect(arguments.kafka) as log:
            service = Service(log, topics, Clock(arguments.clock), arguments.lateness)
            async with serve_http(arguments.http, service.metrics.registry, service.why_unready):
                await service.run(lambda: first_state(read_market(arguments.market)))

    _run_async(serve())


def eod(arguments: Namespace) -> None:
    from streamer.log.kafka import KafkaLog
    from streamer.log.topics import Topics
    from streamer.service.eod import end_of_day

    topics, market = Topics(arguments.prefix), read_market(arguments.market)

    async def close() -> None:
        async with KafkaLog.connect(arguments.kafka) as log:
            async for state in end_of_day(log, topics, market):
                print(f"Submitted state {state.version}, for {state.portfolio.day}")

    _run_async(close())


def simulate(arguments: Namespace) -> None:
    from streamer.log.kafka import KafkaLog
    from streamer.log.topics import Topics
    from streamer.simulation.simulate import simulate

    topics, market = Topics(arguments.prefix), read_market(arguments.market)

    async def send() -> None:
        async with KafkaLog.connect(arguments.kafka) as log:
            await simulate(log, topics, market, arguments.speed, arguments.rate, arguments.seed)

    _run_async(send())


def demo(arguments: Namespace) -> None:
    from streamer.simulation.demo import Demo

    _run_async(Demo().run(arguments.http))


def _run_async(work: Coroutine[None, None, None]) -> None:
    """Run to the end. SIGINT or SIGTERM cancels the work, and comes out as KeyboardInterrupt."""
    import uvloop

    async def until_signalled() -> None:
        task = asyncio.ensure_future(work)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        await task

    try:
        uvloop.run(until_signalled())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
    except ExceptionGroup as group:
        first: BaseException = group
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        if isinstance(first, StreamerError | BrokenPipeError):
            raise first from None
        raise
