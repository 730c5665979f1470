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

from streamer.broker.interface import Broker
from streamer.gateway.auth import Keys, RefusedError
from streamer.gateway.ingest.consumer import TopicConsumer
from streamer.gateway.ingest.history_loader import HistoryLoader, ReadMarket
from streamer.gateway.metrics import GatewayMetrics
from streamer.gateway.page import page_routes
from streamer.gateway.responses import Problem
from streamer.gateway.rest.routes import Rest, json_response
from streamer.gateway.rest.unit_basket import UnitBaskets
from streamer.gateway.store.daily import DailyStore
from streamer.gateway.store.intraday import IntradayStore
from streamer.gateway.store.latest import LatestValues
from streamer.gateway.stream.fanout import ClientLimits, Fanout
from streamer.gateway.stream.frames import Streams
from streamer.gateway.stream.websocket import WebSockets
from streamer.monitoring import (
    announce_metrics,
    listen,
    monitoring_routes,
    probe_routes,
    serve_http,
)
from streamer.topics.names import Topics

Address = tuple[str, int]


@dataclass(frozen=True, kw_only=True)
class GatewayOptions:
    """`read_market` gives the folder as it now stands, for history that the topics lack."""

    title: str
    http: Address
    fix: Address | None = None
    monitoring: Address | None = None
    keys: Keys = field(default_factory=Keys)
    tls: ssl.SSLContext | None = None
    read_market: ReadMarket | None = None
    timezone: str | None = None
    stale_after_s: float = 5
    limits: ClientLimits = field(default_factory=ClientLimits)


class Listening(NamedTuple):
    url: str
    fix: Address | None


class Gateway:
    """Enter `serve` to listen, and await `run` to follow the topics."""

    def __init__(self, options: GatewayOptions) -> None:
        self._options = options
        latest_values = LatestValues()
        self._streams = Streams(
            latest_values, IntradayStore(), Fanout(latest_values, options.limits)
        )
        self._daily_store = DailyStore()
        self._history_loader = HistoryLoader(latest_values, self._daily_store, options.read_market)
        self._consumer = TopicConsumer(
            self._streams, self._daily_store, self._history_loader, options.stale_after_s
        )

    async def run(self, broker: Broker, topics: Topics) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._consumer.run(broker, topics))
            tasks.create_task(self._history_loader.run(broker, topics))
            tasks.create_task(self._streams.fanout.run())

    @asynccontextmanager
    async def serve(
        self, registry: CollectorRegistry, why_unready: Callable[[], str | None] = lambda: None
    ) -> AsyncIterator[Listening]:
        """The metrics and the readiness of anything else in the process are served too."""
        options, streams = self._options, self._streams
        registry.register(GatewayMetrics(streams, self._consumer))

        def unready() -> str | None:
            return why_unready() or self._consumer.why_unready()

        app = self._application()
        app.add_routes(
            probe_routes(unready) if options.monitoring else monitoring_routes(registry, unready)
        )
        async with AsyncExitStack() as stack:
            stack.callback(streams.intraday_store.close)
            stack.callback(self._daily_store.close)
            url, fix = await stack.enter_async_context(listen(app, options.http, options.tls)), None
            await stack.enter_async_context(serve_http(options.monitoring, registry, unready))
            if not options.monitoring:
                announce_metrics(url)
            stack.callback(streams.fanout.hang_up)  # after FIX clients have had their Logout
            if options.fix:
                from streamer.gateway.fix.acceptor import Acceptor  # an optional extra

                acceptor = Acceptor(streams, options.keys, self._refuse_if_behind)
                fix = await stack.enter_async_context(acceptor.listen(options.fix, options.tls))
            yield Listening(url, fix)

    def _application(self) -> web.Application:
        options = self._options
        rest = Rest(
            streams=self._streams,
            daily_store=self._daily_store,
            history_loader=self._history_loader,
            unit_baskets=UnitBaskets(self._streams.latest_values, options.read_market),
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
        app.add_routes([*rest.routes(), *WebSockets(self._streams, options.keys).routes()])
        app.add_routes(page_routes())
        app.on_response_prepare.append(_forbid_sniffing)
        return app

    def _refuse_if_behind(self) -> None:
        """Until the gateway has caught up, what it holds is old and would pass for new."""
        if not self._consumer.caught_up:
            cause = f"the gateway is {self._consumer.why_unready()}"
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, cause)


def _problem(status: HTTPStatus, cause: str) -> web.Response:
    response = json_response(Problem(cause), status)
    if status is HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


async def _forbid_sniffing(_: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
