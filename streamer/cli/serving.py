"""The commands that calculate or feed the calculator."""

import logging
from argparse import Namespace

from streamer.cli.first_state import first_state_apart
from streamer.jit import cache_folder
from streamer.log.kafka import KafkaLog
from streamer.log.topics import Topics
from streamer.market.folder import read_market, settings_file
from streamer.market.methodology import read_settings
from streamer.model.values import Clock
from streamer.service.context import Options
from streamer.service.http import serve_http
from streamer.service.runner import Service
from streamer.service.tuning import shorten_pauses, tune_allocator
from streamer.service.warm_up import warm_up

logger = logging.getLogger(__name__)


async def run(arguments: Namespace) -> None:
    tune_allocator()
    topics = Topics(arguments.prefix)
    read_settings(settings_file(arguments.market))  # a mistake here should not wait for Kafka
    options = Options(
        arguments.lateness, arguments.shards, arguments.session_timeout, arguments.skip_lost_ticks
    )
    async with KafkaLog.connect(arguments.kafka, arguments.outage_limit) as log:
        service = Service(log, topics, Clock(arguments.clock), options)
        async with serve_http(arguments.http, service.metrics.registry, service.why_unready):
            await service.run(lambda: first_state_apart(arguments.market), shorten_pauses)


def compile(arguments: Namespace) -> None:
    warm_up()
    logger.info("The kernels are in %s", cache_folder())


async def simulate(arguments: Namespace) -> None:
    from streamer.simulation.simulate import simulate

    topics, market = Topics(arguments.prefix), read_market(arguments.market)
    async with KafkaLog.connect(arguments.kafka) as log:
        await simulate(log, topics, market, arguments.speed, arguments.rate, arguments.seed)
