"""Listening for HTTP, and /metrics, /healthz and /readyz."""

import logging
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from streamer.model.errors import StreamerError

logger = logging.getLogger(__name__)

_BACKLOG = 1024  # after a restart, every client comes back at once


@asynccontextmanager
async def serve_http(
    address: tuple[str, int] | None,
    registry: CollectorRegistry,
    why_unready: Callable[[], str | None],
) -> AsyncIterator[None]:
    """Serve for the length of the block, if there is an address."""
    if address is None:
        yield
        return
    app = web.Application()
    app.add_routes(monitoring_routes(registry, why_unready))
    async with listen(app, address) as url:
        announce_metrics(url)
        yield


def monitoring_routes(
    registry: CollectorRegistry, why_unready: Callable[[], str | None]
) -> list[web.RouteDef]:
    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(registry), headers={"Content-Type": content_type})

    return [web.get("/metrics", metrics), *probe_routes(why_unready)]


def probe_routes(why_unready: Callable[[], str | None]) -> list[web.RouteDef]:
    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        reason = why_unready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    return [web.get(f"/{route.__name__}", route) for route in (healthz, readyz)]


def announce_metrics(url: str) -> None:
    logger.info("Metrics are at %s/metrics", url)


@asynccontextmanager
async def listen(
    app: web.Application, address: tuple[str, int], tls: ssl.SSLContext | None = None
) -> AsyncIterator[str]:
    """Serve an application, and give its URL."""
    logging.getLogger("aiohttp.server").addFilter(_quotes_no_request)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address, ssl_context=tls, backlog=_BACKLOG).start()
        except OSError as error:
            raise cannot_listen(address, error) from error
        host, port = runner.addresses[0][:2]
        yield f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
    finally:
        await runner.cleanup()


def cannot_listen(address: tuple[str, int], error: OSError) -> StreamerError:
    return StreamerError(f"cannot listen on {address[0]}:{address[1]}: {error.strerror}")


def _quotes_no_request(record: logging.LogRecord) -> bool:
    """aiohttp logs the line that it could not parse, and that may hold an API key."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
