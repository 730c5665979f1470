"""The commands that calculate or feed the calculator."""

from argparse import Namespace

from streamer.log.kafka import KafkaLog
from streamer.log.topics import Topics
from streamer.market.folder import read_market, settings_file
from streamer.market.methodology import read_settings
from streamer.model.values import Clock
from streamer.overnight.states import first_state
from streamer.service.http import serve_http
from streamer.service.runner import Service


async def run(arguments: Namespace) -> None:
    topics = Topics(arguments.prefix)
    read_settings(settings_file(arguments.market))  # a mistake here should not wait for Kafka
    async with KafkaLog.connect(arguments.kafka) as log:
        service = Service(log, topics, Clock(arguments.clock), arguments.lateness)
        async with serve_http(arguments.http, service.metrics.registry, service.why_unready):
            await service.run(lambda: first_state(read_market(arguments.market)))


async def simulate(arguments: Namespace) -> None:
    from streamer.simulation.simulate import simulate

    topics, market = Topics(arguments.prefix), read_market(arguments.market)
    async with KafkaLog.connect(arguments.kafka) as log:
        await simulate(log, topics, market, arguments.speed, arguments.rate, arguments.seed)
