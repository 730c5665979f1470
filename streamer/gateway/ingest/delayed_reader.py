"""The topics as they stood a while ago. Whatever is built on them can know nothing newer."""

import asyncio
import time
from dataclasses import dataclass

from streamer.broker.interface import LATEST_MS, Fetched, TopicReader
from streamer.wire.records import NO_RECORDS, Records

_POLL_MS = 250


@dataclass(frozen=True)
class DelayedReader:
    """A partition ends at its first record that was written less than `delay_s` ago."""

    reader: TopicReader
    delay_s: float

    async def partition_count(self, topic: str) -> int:
        return await self.reader.partition_count(topic)

    async def offset_at(self, topic: str, partition: int, time_ms: int) -> int:
        until_ms = int((time.time() - self.delay_s) * 1000)
        if time_ms != LATEST_MS and time_ms < until_ms:
            return await self.reader.offset_at(topic, partition, time_ms)
        # The end comes first: a search that finds nothing gives the end as it is a moment later.
        end = await self.reader.offset_at(topic, partition, LATEST_MS)
        return min(end, await self.reader.offset_at(topic, partition, until_ms))

    async def fetch(self, topic: str, partition: int, offset: int, wait_ms: int) -> Fetched:
        end = await self.offset_at(topic, partition, LATEST_MS)
        if offset >= end:
            await asyncio.sleep(min(wait_ms, _POLL_MS) / 1000)
            return Fetched(NO_RECORDS, offset, end, end)
        (buffer, *columns), next_offset, *_ = await self.reader.fetch(topic, partition, offset, 0)
        count = columns[0].searchsorted(end)
        records = Records(buffer, *(column[:count] for column in columns))
        return Fetched(records, min(next_offset, end), end, end)
