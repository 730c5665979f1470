"""The gateway, put together."""

import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry

from streamer.gateway.auth import Keys, RefusedError
from streamer.gateway.ingest.history_loader import ReadMarket
from streamer.gateway.metrics import GatewayMetrics
from streamer.gateway.operations.reporter import Reporter
from streamer.gateway.operations.sources import GroupReader, Sources
from streamer.gateway.origins import Origins
from streamer.gateway.page import page_routes
from streamer.gateway.responses import Problem
from streamer.gateway.rest.answers import json_response
from streamer.gateway.rest.routes import Rest
from streamer.gateway.stream.fanout import ClientLimits
from streamer.gateway.stream.websocket import WebSockets
from streamer.gateway.views import ViewOptions, Views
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
    """`read_market` gives the folder as it now stands, for history that the topics lack.

    `kafka` is the address that the operator's page puts in its commands. In the demo there is
    none that a command could reach.
    """

    title: str
    http: Address
    fix: Address | None = None
    monitoring: Address | None = None
    keys: Keys = field(default_factory=Keys)
    origins: tuple[str, ...] = ()
    tls: ssl.SSLContext | None = None
    read_market: ReadMarket | None = None
    timezone: str | None = None
    first_series: str | None = None
    kafka: str | None = None
    is_demo: bool = False
    stale_after_s: float = 5
    limits: ClientLimits = field(default_factory=ClientLimits)


class Listening(NamedTuple):
    url: str
    fix: Address | None


class Gateway:
    """Enter `serve` to listen, and await `run` to follow the topics."""

    def __init__(self, options: GatewayOptions) -> None:
        self._options = options
        self._views = Views(
            options.keys, ViewOptions(options.read_market, options.stale_after_s, options.limits)
        )
        self._reporter = Reporter(
            self._views.whole,
            options.read_market,
            options.title,
            options.timezone,
            options.kafka,
            options.is_demo,
        )

    async def run(self, broker: GroupReader, topics: Topics) -> None:
        self._reporter.sources = Sources(broker, topics)
        await self._views.run(broker, topics)

    @asynccontextmanager
    async def serve(
        self, registry: CollectorRegistry, why_unready: Callable[[], str | None] = lambda: None
    ) -> AsyncIterator[Listening]:
        """The metrics and the readiness of anything else in the process are served too."""
        options, views = self._options, self._views
        registry.register(GatewayMetrics(views))

        def unready() -> str | None:
            return why_unready() or views.why_unready()

        app = self._application()
        app.add_routes(
            probe_routes(unready) if options.monitoring else monitoring_routes(registry, unready)
        )
        async with AsyncExitStack() as stack:
            stack.callback(views.close)
            url, fix = await stack.enter_async_context(listen(app, options.http, options.tls)), None
            await stack.enter_async_context(serve_http(options.monitoring, registry, unready))
            if not options.monitoring:
                announce_metrics(url)
            stack.callback(views.hang_up)  # after FIX clients have had their Logout
            if options.fix:
                from streamer.gateway.fix.acceptor import Acceptor  # an optional extra

                acceptor = Acceptor(views.admit_to_streams)
                fix = await stack.enter_async_context(acceptor.listen(options.fix, options.tls))
            yield Listening(url, fix)

    def _application(self) -> web.Application:
        options, views = self._options, self._views
        origins = Origins(options.keys, options.origins)
        rest = Rest(
            views=views,
            origins=origins,
            reporter=self._reporter,
            title=options.title,
            timezone=options.timezone,
            first_series=options.first_series,
        )

        @web.middleware
        async def explain_refusals(request: web.Request, handler: Handler) -> web.StreamResponse:
            try:
                if request.path.startswith("/v1/"):
                    if request.method == "OPTIONS":  # a browser, asking leave for another site
                        return web.Response(status=HTTPStatus.NO_CONTENT)
                    views.whole.refuse_if_behind()
                return await handler(request)
            except RefusedError as refusal:
                return _problem(refusal)
            except web.HTTPNotFound:
                cause = f"there is no route {request.path!r}"
                return _problem(RefusedError(HTTPStatus.NOT_FOUND, cause))

        app = web.Application(middlewares=[explain_refusals])
        app.add_routes([*rest.routes(), *WebSockets(views.admit_to_streams, origins).routes()])
        app.add_routes(page_routes())
        app.on_response_prepare.extend([_forbid_sniffing, origins.add_cors_headers])
        return app


def _problem(refusal: RefusedError) -> web.Response:
    response = json_response(Problem(str(refusal)), refusal.status)
    if refusal.retry_after_s:
        response.headers["Retry-After"] = str(refusal.retry_after_s)
    if refusal.status is HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


async def _forbid_sniffing(_: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
