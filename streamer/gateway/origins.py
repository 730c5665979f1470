"""Which other sites' pages may use the gateway from a browser."""

from collections.abc import Collection
from dataclasses import dataclass
from http import HTTPStatus

from aiohttp import web

from streamer.gateway.auth import Grant, Keys, RefusedError

_CORS_HEADERS = {
    "Access-Control-Allow-Headers": "Authorization",
    "Access-Control-Allow-Methods": "GET",
    "Access-Control-Expose-Headers": "Retry-After",
    "Access-Control-Max-Age": "600",
}


@dataclass(frozen=True)
class Origins:
    """`allowed` are for every client whose key has no list of its own."""

    keys: Keys
    allowed: Collection[str]

    def check_key(self, request: web.Request, grant: Grant) -> None:
        origin, listed = _other_site(request), grant.key.origins
        if origin and listed is not None and origin not in listed:
            cause = f"this key may not be used by a page from {origin[:200]}"
            raise RefusedError(HTTPStatus.FORBIDDEN, cause)

    def check_websocket(self, request: web.Request) -> None:
        """Browsers let any site open a WebSocket to loopback, and with no keys nothing stops it."""
        origin = _other_site(request)
        if origin and not self.keys.required and origin not in self.allowed:
            cause = "a page from another site needs --allow-origin, or a gateway that has API keys"
            raise RefusedError(HTTPStatus.FORBIDDEN, cause)

    async def add_cors_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        """A browser asks leave before it sends a key, so any key's origin is given it."""
        if not request.path.startswith("/v1/"):
            return
        response.headers["Vary"] = "Origin"
        listed = (origin for grant in self.keys.grants() for origin in grant.key.origins or ())
        if (origin := _other_site(request)) and (origin in self.allowed or origin in listed):
            response.headers.update({"Access-Control-Allow-Origin": origin, **_CORS_HEADERS})


def _other_site(request: web.Request) -> str | None:
    origin = request.headers.get("Origin", "").lower()
    return origin if origin and origin.partition("://")[2] != request.host.lower() else None
