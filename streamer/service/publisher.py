"""Sending values: official ones exactly once, live ones as soon as possible."""

import asyncio
from collections.abc import Iterator

from streamer.engine.calculator import Publication
from streamer.log.interface import Log, Message
from streamer.log.topics import Topics
from streamer.model.values import Values
from streamer.service.metrics import Metrics
from streamer.wire.levels import encode_levels
from streamer.wire.sealed import seal

_QUEUED_PUBLICATIONS = 16
_FLUSH_S = 5


class Publisher:
    def __init__(self, log: Log, topics: Topics, metrics: Metrics) -> None:
        self._log = log
        self._topics = topics
        self._metrics = metrics
        self._official: asyncio.Queue[Publication] = asyncio.Queue(_QUEUED_PUBLICATIONS)

    async def publish(self, publication: Publication) -> None:
        """Queue official values, waiting if commits have fallen behind."""
        await self._official.put(publication)

    async def run(self) -> None:
        """Commit until cancelled, then finish: an open transaction would stall every reader."""
        committing = asyncio.create_task(self._commit_forever())
        try:
            await asyncio.shield(committing)
        except asyncio.CancelledError:
            flushed = asyncio.create_task(self._official.join())
            await asyncio.wait(
                [committing, flushed], timeout=_FLUSH_S, return_when="FIRST_COMPLETED"
            )
            flushed.cancel()
            if not committing.cancel():
                committing.result()
            raise

    async def _commit_forever(self) -> None:
        """One transaction takes whatever has queued, each publication with its checkpoint."""
        while True:
            publications = [await self._official.get()]
            publications += (self._official.get_nowait() for _ in range(self._official.qsize()))
            messages: list[Message] = []
            for published, checkpoint in publications:
                for values in published:
                    messages += _messages(self._topics.levels, values)
                messages.append(Message(self._topics.checkpoints, "all", seal(checkpoint), 0))
            with self._metrics.commit_time.time():
                await self._log.commit(messages)
            self._metrics.values.labels("levels").inc(len(messages) - len(publications))
            if checkpoint.time:
                self._metrics.value_time.set(checkpoint.time.timestamp())
            for _ in publications:
                self._official.task_done()

    async def send_live(self, values: Values) -> None:
        messages = list(_messages(self._topics.live, values))
        await self._log.send(messages)
        self._metrics.values.labels("live").inc(len(messages))


def _messages(topic: str, values: Values) -> Iterator[Message]:
    return (Message(topic, series, message) for series, message in encode_levels(values))
