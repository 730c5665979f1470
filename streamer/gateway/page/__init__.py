"""The pages' files, and the routes that serve them."""

import logging
from functools import partial
from http import HTTPStatus
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from aiohttp import web

logger = logging.getLogger(__name__)

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Nothing from elsewhere, and no inline script: text could not run even if it became markup.
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
_PAGES = {"index.html": "/", "operator/index.html": "/operator"}
_UPLOT = ("uPlot.iife.js", "uPlot.min.css")
_REINSTALL = (
    "The page cannot be shown, because this install lacks uPlot's files. "
    "Reinstall Streamer with pip, and restart the gateway."
)


def page_routes() -> list[web.RouteDef]:
    try:
        uplot = {name: _read_uplot(name) for name in _UPLOT}
    except (PackageNotFoundError, OSError):
        logger.warning(_REINSTALL)
        return [web.get(route, _ask_to_reinstall) for route in (*_PAGES.values(), "/page/{name}")]
    folder = Path(__file__).parent
    files = {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.suffix in _TYPES
    }
    return [
        web.get(
            _PAGES.get(name, f"/page/{name}"),
            partial(_send, body, _TYPES[Path(name).suffix]),
        )
        for name, body in (files | uplot).items()
    ]


def _read_uplot(name: str) -> bytes:
    """From where deploy/build_hook.py puts it."""
    return Path(str(distribution("streamer").locate_file(f"streamer_uplot/{name}"))).read_bytes()


async def _ask_to_reinstall(_: web.Request) -> web.Response:
    return web.Response(status=HTTPStatus.INTERNAL_SERVER_ERROR, text=_REINSTALL)


async def _send(body: bytes, content_type: str, _: web.Request) -> web.Response:
    headers = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)
