"""The two streams, as one client's frames. Vendor messages and FIX are made of these."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from http import HTTPStatus
from typing import Annotated

from msgspec import Meta, Struct

from streamer.gateway.auth import RefusedError, SeriesFilter
from streamer.gateway.store.intraday import IntradayStore
from streamer.gateway.store.latest import LatestValues
from streamer.gateway.store.settlements import SettlementStore
from streamer.gateway.stream.fanout import VALUES_PER_BATCH, Fanout, Subscription
from streamer.gateway.value import Value
from streamer.model.constraints import Instant, StateVersion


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
    state_version: Annotated[
        StateVersion, Meta(description="When it rises, the directory may change")
    ]
    overdue: Annotated[list[str], Meta(description="Series whose next value has not come in time")]


StreamFrame = Snapshot | Update | Gap | Heartbeat
Frames = AsyncGenerator[StreamFrame, None]


@dataclass(frozen=True)
class Streams:
    latest_values: LatestValues
    intraday_store: IntradayStore
    settlement_store: SettlementStore
    fanout: Fanout

    async def live(self, series_filter: SeriesFilter, drop: Callable[[], None]) -> Frames:
        """Each series' newest value. A slow client skips some."""
        with self.fanout.subscribe(series_filter, drop, live=True) as subscription:
            yield Snapshot(self.latest(series_filter))
            while True:
                yield await self._next(subscription, series_filter)

    async def official(
        self, series_filter: SeriesFilter, after: Mapping[str, int], drop: Callable[[], None]
    ) -> Frames:
        """Every official value in order of seq, from a snapshot or from just `after` a seq."""
        # Nothing is awaited between here and the first yield, so the store and the queue meet.
        heads = {name: self.intraday_store.heads.get(name, 0) for name in after}
        for name, seq in after.items():
            if seq > heads[name]:
                cause = f"{name} has reached only seq {heads[name]} here, not {seq}"
                raise RefusedError(HTTPStatus.CONFLICT, cause)
        with self.fanout.subscribe(series_filter, drop, live=False) as subscription:
            fresh = [name for name in self.names(series_filter) if name not in after]
            yield Snapshot([value for name in fresh for value in self._standing(name)])
            for name, seq in after.items():
                for frame in self._replay(name, seq, heads[name]):
                    yield frame
                    subscription.busy_since_s = time.monotonic()
                    await asyncio.sleep(0)  # a long replay must not starve other clients
            while True:
                yield await self._next(subscription, series_filter)

    def names(self, series_filter: SeriesFilter) -> list[str]:
        """A client gets a retired series only by naming it."""
        latest_values = self.latest_values
        names = latest_values.names_ever() if series_filter.named else latest_values.names()
        return series_filter.among(names)

    def latest(self, series_filter: SeriesFilter) -> list[Value]:
        return list(filter(None, map(self.latest_values.shown, self.names(series_filter))))

    def settlements(self, name: str) -> list[tuple[date, Value]]:
        """All that stand, each with its day. An expired future's last is its final value."""
        settled = self.settlement_store.of(name)
        if final := self.latest_values.final_value(name):
            settled.append((self.latest_values.retired[name].last_day, final))
        return settled

    def _standing(self, name: str) -> list[Value]:
        """The newest level and what followed it, such as corrections, so that no seq is skipped."""
        newest, head = self.latest_values.official.get(name), self.intraday_store.heads.get(name, 0)
        retired = self.latest_values.retired.get(name)
        if retired and retired.close and self.latest_values.shown(name) is retired.close:
            return [retired.close.changed(seq=head)]
        if newest is None:
            return []
        return [newest, *self.intraday_store.between(name, newest.seq, head, head - newest.seq)]

    def _replay(self, name: str, seq: int, head: int) -> Iterator[Update | Gap]:
        while seq < head:
            values = self.intraday_store.between(name, seq, head, VALUES_PER_BATCH)
            if (first := values[0].seq if values else head + 1) > seq + 1:
                yield Gap(name, seq + 1, first - 1)
            if values:
                yield Update(values)
            seq = values[-1].seq if values else head

    async def _next(
        self, subscription: Subscription, series_filter: SeriesFilter
    ) -> Update | Heartbeat:
        if values := await subscription.take():
            return Update(values)
        overdue = sorted(series_filter.among(self.latest_values.overdue))
        return Heartbeat(datetime.now(UTC), self.latest_values.state_version, overdue)
