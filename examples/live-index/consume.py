"""Print every official value, from the first, until Ctrl-C."""

import asyncio
import json
from contextlib import suppress

from aiokafka import AIOKafkaConsumer


async def consume() -> None:
    async with AIOKafkaConsumer(
        "streamer.levels",
        bootstrap_servers="127.0.0.1:9092",
        isolation_level="read_committed",
        auto_offset_reset="earliest",
    ) as consumer:
        async for record in consumer:
            value = json.loads(record.value)
            fields = ("time", "series", "level", "type", "state_version")
            print(*(value[field] for field in fields), flush=True)


with suppress(KeyboardInterrupt):
    asyncio.run(consume())
