"""The two feeds, as the frames that one client gets. Vendor messages and FIX are made of these."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Annotated

from msgspec import Meta, Struct

from streamer.gateway.access import RefusedError, Selection
from streamer.gateway.board import Board
from streamer.gateway.hub import VALUES_PER_BATCH, Hub, Subscription
from streamer.gateway.tape import Tape
from streamer.gateway.value import Value
from streamer.model.state import Instant, Version


class Frame(Struct, tag_field="kind"):
    pass


class Snapshot(Frame, tag="snapshot"):
    """Where each series stands, except for those that are resumed or have no value yet."""

    values: list[Value]


class Update(Frame, tag="update"):
    """New values. Those of one series are in order."""

    values: list[Value]


class Gap(Frame, tag="gap"):
    """Values that were asked for and are no longer kept, both ends included."""

    series: str
    first_seq: int
    last_seq: int


class Heartbeat(Frame, tag="heartbeat"):
    """Sent every second. The time is the gateway's."""

    time: Instant
    state_version: Annotated[Version, Meta(description="When it rises, the directory may change")]
    overdue: Annotated[list[str], Meta(description="Series whose next value has not come in time")]


FeedFrame = Snapshot | Update | Gap | Heartbeat
Frames = AsyncGenerator[FeedFrame, None]


@dataclass(frozen=True)
class Feeds:
    board: Board
    tape: Tape
    hub: Hub

    async def live(self, selection: Selection, drop: Callable[[], None]) -> Frames:
        """Each series' newest value. A slow client skips some."""
        with self.hub.subscribe(selection, drop, live=True) as subscription:
            yield Snapshot(self.latest(selection))
            while True:
                yield await self._next(subscription, selection)

    async def official(
        self, selection: Selection, after: Mapping[str, int], drop: Callable[[], None]
    ) -> Frames:
        """Every official value in order of seq, from a snapshot or from just `after` a seq."""
        # Nothing is awaited between here and the first yield, so the tape and the queue meet.
        heads = {name: self.tape.heads.get(name, 0) for name in after}
        for name, seq in after.items():
            if seq > heads[name]:
                cause = f"{name} has reached only seq {heads[name]} here, not {seq}"
                raise RefusedError(HTTPStatus.CONFLICT, cause)
        with self.hub.subscribe(selection, drop, live=False) as subscription:
            fresh = [name for name in selection.among(self.board.names()) if name not in after]
            yield Snapshot([value for name in fresh for value in self._standing(name)])
            for name, seq in after.items():
                for frame in self._replay(name, seq, heads[name]):
                    yield frame
                    subscription.busy_since_s = time.monotonic()
                    await asyncio.sleep(0)  # a long replay must not starve other clients
            while True:
                yield await self._next(subscription, selection)

    def latest(self, selection: Selection) -> list[Value]:
        return list(filter(None, map(self.board.shown, selection.among(self.board.names()))))

    def _standing(self, name: str) -> list[Value]:
        """The newest level and what followed it, such as corrections, so that no seq is skipped."""
        if (newest := self.board.official.get(name)) is None:
            return []
        head = self.tape.heads.get(name, 0)
        return [newest, *self.tape.between(name, newest.seq, head, head - newest.seq)]

    def _replay(self, name: str, seq: int, head: int) -> Iterator[Update | Gap]:
        while seq < head:
            values = self.tape.between(name, seq, head, VALUES_PER_BATCH)
            if (first := values[0].seq if values else head + 1) > seq + 1:
                yield Gap(name, seq + 1, first - 1)
            if values:
                yield Update(values)
            seq = values[-1].seq if values else head

    async def _next(self, subscription: Subscription, selection: Selection) -> Update | Heartbeat:
        if values := await subscription.take():
            return Update(values)
        overdue = sorted(selection.among(self.board.overdue))
        return Heartbeat(datetime.now(UTC), self.board.state_version, overdue)
