"""Send a day of invented trades that end at the given prices: produce.py DATE SYMBOL=PRICE..."""

import asyncio
import json
import sys
from datetime import datetime
from math import sin

from aiokafka import AIOKafkaProducer


async def produce(day: str, closes: dict[str, str]) -> None:
    closing_time = datetime.fromisoformat(f"{day}T16:00-05:00").timestamp()
    async with AIOKafkaProducer(bootstrap_servers="127.0.0.1:9092") as producer:
        for minute in range(-390, 2):  # from the open until a minute after the close
            for number, (symbol, close) in enumerate(closes.items(), start=1):
                price = round(float(close) * (1 + sin(minute * number / 70) / 100), 2)
                tick = {"symbol": symbol, "price": price, "ts": closing_time + 60 * minute}
                await producer.send("streamer.ticks", json.dumps(tick).encode(), symbol.encode())
            await asyncio.sleep(0.1)


try:
    asyncio.run(produce(sys.argv[1], dict(pair.split("=") for pair in sys.argv[2:])))
except (IndexError, ValueError):
    sys.exit("usage: produce.py YYYY-MM-DD SYMBOL=PRICE...")
