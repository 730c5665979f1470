"""The commands that put ticks on Kafka, and show what is there."""

import asyncio
import sys
from argparse import Namespace

from streamer.cli.outside import tick_file
from streamer.log.kafka import KafkaLog
from streamer.log.topics import Topics
from streamer.model.errors import InputError, suggest


async def feed(arguments: Namespace) -> None:
    from streamer.service.feed import Pace, feed, rehearse

    topics, file = Topics(arguments.prefix), tick_file(arguments)
    await asyncio.to_thread(rehearse, file)
    async with KafkaLog.connect(arguments.kafka) as log:
        await feed(log, topics, file, Pace(arguments.speed, arguments.rate))


async def tail(arguments: Namespace) -> None:
    from streamer.service.tail import View, tail

    topics, view = Topics(arguments.prefix), View(arguments.series, arguments.json)
    known = [topic.name.removeprefix(f"{topics.prefix}.") for topic in topics.all()]
    name = arguments.topic.removeprefix(f"{topics.prefix}.")
    topic = f"{topics.prefix}.{name}"

    def show(values: list[bytes]) -> None:
        sys.stdout.writelines(f"{line}\n" for line in map(view.line, values) if line is not None)
        sys.stdout.flush()

    async with KafkaLog.connect(arguments.kafka) as log:
        if not await log.exists(topic):
            advice = (
                "check --prefix, or start `streamer run`" if name in known else suggest(name, known)
            )
            raise InputError(f"there is no topic {topic}; {advice}")
        await tail(log, topic, show, arguments.from_start or not arguments.follow, arguments.follow)
