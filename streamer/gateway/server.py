"""The gateway, put together."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry

from streamer.gateway.access import Keys, RefusedError
from streamer.gateway.archivist import Archivist, ReadMarket
from streamer.gateway.baskets import BasketDesk
from streamer.gateway.board import Board
from streamer.gateway.documents import Problem
from streamer.gateway.feeds import Feeds
from streamer.gateway.follower import Follower
from streamer.gateway.history import History
from streamer.gateway.hub import Hub, Limits
from streamer.gateway.metrics import GatewayMetrics
from streamer.gateway.page import page_routes
from streamer.gateway.rest import Rest, json_response
from streamer.gateway.sockets import Sockets
from streamer.gateway.tape import Tape
from streamer.log.interface import Log
from streamer.log.topics import Topics
from streamer.service.http import listen, monitoring_routes

Address = tuple[str, int]


@dataclass(frozen=True, kw_only=True)
class Options:
    """`read_market` gives the folder as it now stands, for history that the topics lack."""

    title: str
    http: Address
    fix: Address | None = None
    keys: Keys = field(default_factory=Keys)
    tls: ssl.SSLContext | None = None
    read_market: ReadMarket | None = None
    timezone: str | None = None
    stale_after_s: float = 5
    limits: Limits = field(default_factory=Limits)


class Listening(NamedTuple):
    url: str
    fix: Address | None


class Gateway:
    """Enter `serve` to listen, and await `run` to follow the topics."""

    def __init__(self, options: Options) -> None:
        self._options = options
        board = Board()
        self._feeds = Feeds(board, Tape(), Hub(board, options.limits))
        self._history = History()
        self._archivist = Archivist(board, self._history, options.read_market)
        self._follower = Follower(
            self._feeds, self._history, self._archivist, options.stale_after_s
        )

    async def run(self, log: Log, topics: Topics) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follower.run(log, topics))
            tasks.create_task(self._archivist.run(log, topics))
            tasks.create_task(self._feeds.hub.run())

    @asynccontextmanager
    async def serve(
        self, registry: CollectorRegistry, why_unready: Callable[[], str | None] = lambda: None
    ) -> AsyncIterator[Listening]:
        """The metrics and the readiness of anything else in the process are served too."""
        options, feeds = self._options, self._feeds
        registry.register(GatewayMetrics(feeds, self._follower))
        app = self._application()
        app.add_routes(
            monitoring_routes(registry, lambda: why_unready() or self._follower.why_unready())
        )
        async with AsyncExitStack() as stack:
            stack.callback(feeds.tape.close)
            stack.callback(self._history.close)
            url, fix = await stack.enter_async_context(listen(app, options.http, options.tls)), None
            if options.fix:
                from streamer.gateway.fix.acceptor import Acceptor  # an optional extra

                acceptor = Acceptor(feeds, options.keys, self._refuse_if_behind)
                fix = await stack.enter_async_context(acceptor.listen(options.fix, options.tls))
            stack.callback(feeds.hub.hang_up)
            yield Listening(url, fix)

    def _application(self) -> web.Application:
        options = self._options
        rest = Rest(
            feeds=self._feeds,
            history=self._history,
            archivist=self._archivist,
            basket_desk=BasketDesk(self._feeds.board, options.read_market),
            keys=options.keys,
            title=options.title,
            timezone=options.timezone,
        )

        @web.middleware
        async def explain_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
            try:
                if request.path.startswith("/v1/"):
                    self._refuse_if_behind()
                return await handler(request)
            except RefusedError as refusal:
                return _problem(refusal.status, str(refusal))
            except web.HTTPNotFound:
                return _problem(HTTPStatus.NOT_FOUND, f"there is no route {request.path!r}")

        app = web.Application(middlewares=[explain_refusals])
        app.add_routes([*rest.routes(), *Sockets(self._feeds, options.keys).routes()])
        app.add_routes(page_routes())
        app.on_response_prepare.append(_forbid_sniffing)
        return app

    def _refuse_if_behind(self) -> None:
        """Until the gateway has caught up, what it holds is old and would pass for new."""
        if not self._follower.caught_up:
            cause = f"the gateway is {self._follower.why_unready()}"
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, cause)


def _problem(status: HTTPStatus, cause: str) -> web.Response:
    response = json_response(Problem(cause), status)
    if status is HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


async def _forbid_sniffing(_: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
