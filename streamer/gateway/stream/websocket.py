"""The WebSocket routes. A client sends one message, to subscribe, and then only listens."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import aclosing, suppress
from datetime import date
from functools import partial
from http import HTTPStatus
from typing import Annotated

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web
from msgspec import Meta, Struct

from streamer.gateway.auth import Grant, RefusedError, SeriesFilter, secret_of
from streamer.gateway.origins import Origins
from streamer.gateway.stream.frames import Frame, Snapshot, Streams, Update
from streamer.gateway.stream.gids import GidsTranslator
from streamer.gateway.value import with_values
from streamer.model.constraints import Count

STREAMS = ("live", "levels", "vendor")
_SUBSCRIBE_S = 10
_REFUSAL_S = 5
_SUBSCRIBE_BYTES = 256 << 10


class Subscribe(Struct, forbid_unknown_fields=True):
    """The client's first and only message. `{}` asks for all that it may see."""

    series: Annotated[list[str], Meta(description="With none, all, and any that come later")] = []
    after: Annotated[dict[str, Count], Meta(description="By series, the last seq received")] = {}
    key: Annotated[str | None, Meta(description="In place of an Authorization header")] = None
    settled_from: Annotated[
        date | None, Meta(description="On `vendor`: also send the settlement values from this day")
    ] = None


class Error(Frame, tag="error"):
    """Why the connection is about to close. The status is as in HTTP."""

    status: int
    error: str


class WebSockets:
    """`admit` gives, for a secret, its grant and the streams on that grant's terms."""

    def __init__(
        self, admit: Callable[[str | None], tuple[Grant, Streams]], origins: Origins
    ) -> None:
        self._admit = admit
        self._origins = origins

    def routes(self) -> list[web.RouteDef]:
        return [web.get(f"/v1/stream/{stream}", partial(self._serve, stream)) for stream in STREAMS]

    async def _serve(self, stream: str, request: web.Request) -> web.WebSocketResponse:
        self._origins.check_websocket(request)
        # Compression would be done once for each client.
        socket = web.WebSocketResponse(compress=False, max_msg_size=_SUBSCRIBE_BYTES)
        if not socket.can_prepare(request):
            raise RefusedError(HTTPStatus.BAD_REQUEST, f"{request.path} is a WebSocket")
        await socket.prepare(request)
        with suppress(ConnectionError):
            try:
                wanted = await _read_subscription(socket)
                await self._stream(stream, wanted, request, socket)
            except RefusedError as refusal:
                await _refuse(request, socket, refusal)
        return socket

    async def _stream(
        self, stream: str, wanted: Subscribe, request: web.Request, socket: web.WebSocketResponse
    ) -> None:
        grant, streams = self._admit(wanted.key or secret_of(request))
        self._origins.check_key(request, grant)
        series_filter = _select(streams, stream, wanted, grant.series)
        drop = request.transport.abort if request.transport else lambda: None
        if stream == "live":
            frames = streams.live(series_filter, drop)
        else:
            frames = streams.official(series_filter, wanted.after, drop)
        vendor = None
        if stream == "vendor":
            vendor = GidsTranslator(streams, series_filter, wanted.settled_from)

        async def send() -> None:
            async with aclosing(frames):
                async for frame in frames:
                    for message in vendor.translate(frame) if vendor else [frame]:
                        await socket.send_frame(_encode(message), WSMsgType.TEXT)

        await _until_first_ends(send(), _listen(socket), grant.refuse_when_ended())


def _select(
    streams: Streams, stream: str, wanted: Subscribe, allowed: SeriesFilter
) -> SeriesFilter:
    if streams.fanout.is_full:
        raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "the gateway has too many clients")
    if wanted.after and stream == "live":
        cause = "live values are not numbered; resume /v1/stream/levels, or leave out `after`"
        raise RefusedError(HTTPStatus.BAD_REQUEST, cause)
    if wanted.settled_from and stream != "vendor":
        raise RefusedError(HTTPStatus.BAD_REQUEST, "only /v1/stream/vendor takes `settled_from`")
    names = streams.latest_values.names_ever()
    series_filter = allowed.narrowed(wanted.series, names)
    # A series that was retired while its client was away still has its last values to give.
    series_filter.narrowed(wanted.after, {*names, *streams.intraday_store.heads})
    return series_filter


async def _refuse(request: web.Request, socket: web.WebSocketResponse, why: RefusedError) -> None:
    try:
        async with asyncio.timeout(_REFUSAL_S):
            await socket.send_frame(_encode(Error(why.status, str(why))), WSMsgType.TEXT)
            await socket.close(code=WSCloseCode.POLICY_VIOLATION)
    except TimeoutError:  # it has stopped reading
        if request.transport:
            request.transport.abort()


async def _read_subscription(socket: web.WebSocketResponse) -> Subscribe:
    try:
        async with asyncio.timeout(_SUBSCRIBE_S):
            message = await socket.receive()
    except TimeoutError:
        cause = f"send a subscription, such as {{}}, within {_SUBSCRIBE_S} s"
        raise RefusedError(HTTPStatus.REQUEST_TIMEOUT, cause) from None
    if message.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
        raise ConnectionResetError
    try:
        return msgspec.json.decode(message.data, type=Subscribe)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        cause = f"the subscription cannot be read: {error}"
        raise RefusedError(HTTPStatus.BAD_REQUEST, cause) from None


async def _listen(socket: web.WebSocketResponse) -> None:
    """Reading is also what answers pings and notices a close."""
    if (await socket.receive()).type in (WSMsgType.TEXT, WSMsgType.BINARY):
        raise RefusedError(HTTPStatus.BAD_REQUEST, "a connection takes only one subscription")


def _encode(message: Struct) -> bytes:
    if isinstance(message, Update):
        return with_values(b'"kind":"update",', message.values)
    if isinstance(message, Snapshot):
        return with_values(b'"kind":"snapshot",', message.values)
    return msgspec.json.encode(message)


async def _until_first_ends(*work: Coroutine[None, None, None]) -> None:
    tasks = [asyncio.create_task(coroutine) for coroutine in work]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in ended:
        task.result()
