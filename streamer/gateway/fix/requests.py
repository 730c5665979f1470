"""What one logged-on client may ask for."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from functools import partial

from streamer.gateway.auth import Grant, RefusedError, SeriesFilter
from streamer.gateway.directory import listing
from streamer.gateway.fix.messages import Inbound, Outbound, about, is_printable
from streamer.gateway.fix.refreshes import Refreshes
from streamer.gateway.fix.session import FixSession
from streamer.gateway.fix.tags import EntryType, MsgType, RequestType, Tag
from streamer.gateway.fix.tags import RequestRejectReason as Reason
from streamer.gateway.stream.frames import Streams

_MOST_SUBSCRIPTIONS = 1000
_FULL_REFRESH, _INCREMENTAL = "0", "1"  # MDUpdateType
_ALL_SECURITIES = 4  # SecurityListRequestType
_VALID, _UNSUPPORTED = "0", "1"  # SecurityRequestResult
_UNSUPPORTED_MESSAGE_TYPE = "3"  # BusinessRejectReason


class _RejectedError(Exception):
    def __init__(self, reason: Reason | None, cause: str) -> None:
        super().__init__(cause)
        self.reason = reason


class Requests:
    """Subscriptions run in `tasks`. `drain` waits for the client to read what has been sent."""

    def __init__(
        self,
        streams: Streams,
        grant: Grant,
        tasks: asyncio.TaskGroup,
        session: FixSession,
        drain: Callable[[], Awaitable[None]],
    ) -> None:
        self._streams = streams
        self._grant = grant
        self._tasks = tasks
        self._session = session
        self._drain = drain
        self._subscriptions: dict[str, asyncio.Task[None]] = {}

    async def answer(self, request: Inbound) -> None:
        """The answer is out when this returns, so that answers keep the requests' order."""
        if self._grant.ended.is_set():  # its Logout is on the way
            return
        match request.kind:
            case MsgType.MARKET_DATA_REQUEST:
                try:
                    await self._market_data(request)
                except _RejectedError as error:
                    self._session.send(_rejection(request, error))
            case MsgType.SECURITY_LIST_REQUEST:
                self._session.send(self._security_list(request))
            case _:
                self._session.send(_unsupported(request))

    def end(self) -> None:
        for task in self._subscriptions.values():
            task.cancel()

    async def _market_data(self, request: Inbound) -> None:
        request_id, kind = request.get(Tag.MD_REQ_ID), request.get(Tag.SUBSCRIPTION_REQUEST_TYPE)
        if kind == RequestType.UNSUBSCRIBE:
            if request_id not in self._subscriptions:
                raise _RejectedError(None, "there is no subscription with this MDReqID")
            self._subscriptions.pop(request_id).cancel()
            return
        if kind not in (RequestType.SNAPSHOT, RequestType.SUBSCRIBE):
            cause = "SubscriptionRequestType must be 0, 1 or 2"
            raise _RejectedError(Reason.UNSUPPORTED_REQUEST_TYPE, cause)
        if request_id in self._subscriptions:
            if request.flag(Tag.POSS_RESEND):
                return
            raise _RejectedError(Reason.DUPLICATE_ID, "this MDReqID is in use")
        try:
            self._grant.count_request()
        except RefusedError as refusal:
            raise _RejectedError(Reason.INSUFFICIENT_BANDWIDTH, str(refusal)) from None
        series_filter, refreshes = self._read(request)
        if kind == RequestType.SNAPSHOT:
            await self._stream(series_filter, refreshes, subscribed=None)
            return
        if len(self._subscriptions) >= _MOST_SUBSCRIPTIONS or self._streams.fanout.is_full:
            cause = "the session or the gateway has too many subscriptions"
            raise _RejectedError(Reason.INSUFFICIENT_BANDWIDTH, cause)
        stream = self._stream(series_filter, refreshes, subscribed := asyncio.Event())
        self._subscriptions[request_id] = self._tasks.create_task(stream)
        await subscribed.wait()

    def _read(self, request: Inbound) -> tuple[SeriesFilter, Refreshes]:
        if int(request.get(Tag.MARKET_DEPTH)) < 0:
            raise _RejectedError(Reason.UNSUPPORTED_DEPTH, "MarketDepth may not be negative")
        update_type = request.get(Tag.MD_UPDATE_TYPE) or _INCREMENTAL
        if update_type not in (_FULL_REFRESH, _INCREMENTAL):
            raise _RejectedError(Reason.UNSUPPORTED_UPDATE_TYPE, "MDUpdateType must be 0 or 1")
        types = set(request.distinct(Tag.MD_ENTRY_TYPE))
        if not types or types.difference(EntryType):
            cause = f"MDEntryType must be among {', '.join(EntryType)}"
            raise _RejectedError(Reason.UNSUPPORTED_ENTRY_TYPE, cause)
        if not (names := request.distinct(Tag.SYMBOL)):
            raise _RejectedError(Reason.UNKNOWN_SYMBOL, "the request names no Symbol")
        try:
            series_filter = self._grant.series.narrowed(
                names, self._streams.latest_values.names_ever()
            )
        except RefusedError as refusal:
            raise _RejectedError(Reason.UNKNOWN_SYMBOL, str(refusal)) from None
        is_snapshot = request.get(Tag.SUBSCRIPTION_REQUEST_TYPE) == RequestType.SNAPSHOT
        return series_filter, Refreshes(
            self._streams,
            request.get(Tag.MD_REQ_ID),
            names,
            types,
            incremental=update_type == _INCREMENTAL,
            wants_history=is_snapshot and types == {EntryType.SETTLEMENT},
        )

    async def _stream(
        self, series_filter: SeriesFilter, refreshes: Refreshes, subscribed: asyncio.Event | None
    ) -> None:
        """`subscribed` is set once the snapshots are out. Without it, they are all that is sent."""
        drop = partial(self._session.log_out, "the client reads too slowly")
        async with aclosing(self._streams.official(series_filter, {}, drop)) as frames:
            async for frame in frames:
                for message in refreshes.translate(frame):
                    self._session.send(message)
                    await self._drain()
                if subscribed is None:
                    return
                subscribed.set()

    def _security_list(self, request: Inbound) -> Outbound:
        latest_values, request_id = self._streams.latest_values, request.get(Tag.SECURITY_REQ_ID)
        fields = {Tag.SECURITY_REQ_ID: request_id, Tag.SECURITY_RESPONSE_ID: request_id}
        if request.count(Tag.SECURITY_LIST_REQUEST_TYPE) != _ALL_SECURITIES:
            fields[Tag.SECURITY_REQUEST_RESULT] = _UNSUPPORTED
            return Outbound(MsgType.SECURITY_LIST, fields)
        names = filter(is_printable, self._grant.series.among(latest_values.names()))
        rows = [
            {Tag.SYMBOL: name, Tag.CURRENCY: listing(latest_values, name).currency}
            for name in names
        ]
        fields[Tag.SECURITY_REQUEST_RESULT] = _VALID
        return Outbound(MsgType.SECURITY_LIST, fields, {Tag.NO_RELATED_SYM: rows})


def _rejection(request: Inbound, error: _RejectedError) -> Outbound:
    fields = {
        Tag.MD_REQ_ID: request.get(Tag.MD_REQ_ID),
        Tag.MD_REQ_REJ_REASON: error.reason,
        Tag.TEXT: str(error),
    }
    return Outbound(MsgType.MARKET_DATA_REJECT, fields)


def _unsupported(request: Inbound) -> Outbound:
    fields = {
        **about(request),
        Tag.BUSINESS_REJECT_REASON: _UNSUPPORTED_MESSAGE_TYPE,
        Tag.TEXT: "this session takes only MarketDataRequest and SecurityListRequest",
    }
    return Outbound(MsgType.BUSINESS_REJECT, fields)
