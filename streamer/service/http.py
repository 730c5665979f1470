"""/metrics, /healthz and /readyz."""

import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from streamer.model.errors import StreamerError

logger = logging.getLogger(__name__)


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

    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(registry), headers={"Content-Type": content_type})

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        reason = why_unready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    app = web.Application()
    app.add_routes(web.get(f"/{route.__name__}", route) for route in (metrics, healthz, readyz))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            cause = f"cannot listen on {address[0]}:{address[1]}: {error.strerror}"
            raise StreamerError(cause) from error
        logger.info("Metrics are at http://%s:%d/metrics", *runner.addresses[0][:2])
        yield
    finally:
        await runner.cleanup()
