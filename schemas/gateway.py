"""The gateway's OpenAPI and AsyncAPI documents, from the types that it serves."""

from collections.abc import Iterable
from inspect import cleandoc
from typing import Any, get_args

import msgspec
from msgspec import Struct

from streamer.gateway import responses
from streamer.gateway.operations.report import OperatorReport
from streamer.gateway.rest import queries
from streamer.gateway.stream.frames import Gap, Heartbeat, Snapshot, Update
from streamer.gateway.stream.gids import VendorMessage
from streamer.gateway.stream.websocket import Error, Subscribe

Document = dict[str, Any]

_VERSION = "1"
_REFERENCE = "#/components/schemas/{name}"
_ONE_SERIES = "/v1/series/{series}"
_KEY = {"key": {"type": "http", "scheme": "bearer", "description": "Needed only with --keys"}}
_ROUTES: dict[str, tuple[str, type[Struct], type[Struct]]] = {
    "/v1/series": ("The directory of series", queries.NoQuery, responses.Directory),
    "/v1/latest": (
        "Each series' newest value, official or not",
        queries.LatestQuery,
        responses.Latest,
    ),
    f"{_ONE_SERIES}/intraday": (
        "A day's official values",
        queries.IntradayQuery,
        responses.Intraday,
    ),
    f"{_ONE_SERIES}/daily": ("Daily closes", queries.PeriodQuery, responses.Daily),
    f"{_ONE_SERIES}/returns": ("Returns by period", queries.NoQuery, responses.Returns),
    f"{_ONE_SERIES}/members": ("Members, weights and points", queries.NoQuery, responses.Members),
    f"{_ONE_SERIES}/divisors": (
        "Changes of divisor, and why",
        queries.PeriodQuery,
        responses.Divisors,
    ),
    f"{_ONE_SERIES}/basket": ("The basket for one unit", queries.NoQuery, responses.Baskets),
    f"{_ONE_SERIES}/settlements": ("Settlement values", queries.PeriodQuery, responses.Settled),
    "/v1/futures": ("Fair values, bases and implied rates", queries.NoQuery, responses.Futures),
    "/v1/operator": ("All that the operator's page shows", queries.NoQuery, OperatorReport),
}
_REFUSALS = {
    "400": "A parameter is unknown or wrong",
    "401": "The API key is missing or unknown",
    "403": "The key does not allow this, or not from this site",
    "404": "There is no such series for this key, or nothing of the kind is kept for it",
    "429": "The key is over its rate limit; Retry-After says for how long",
    "503": "The gateway has not caught up yet",
}
_FEEDS: dict[str, tuple[str, tuple[type[Struct], ...]]] = {
    "live": ("Each series' newest value, conflated", (Snapshot, Update, Heartbeat, Error)),
    "levels": ("Every official value, in order", (Snapshot, Update, Gap, Heartbeat, Error)),
    "vendor": (
        "Official values as vendor messages",
        (*get_args(VendorMessage), Gap, Heartbeat, Error),
    ),
}


def openapi() -> Document:
    answers = [answer for *_, answer in _ROUTES.values()]
    return {
        "openapi": "3.1.0",
        "info": {"title": "Streamer gateway: REST", "version": _VERSION},
        "servers": [{"url": "http://127.0.0.1:8400"}],
        "security": [{}, {"key": []}],
        "paths": {path: {"get": _operation(path, *route)} for path, route in _ROUTES.items()},
        "components": {
            "securitySchemes": _KEY,
            "responses": {
                status: _response(meaning, responses.Problem)
                for status, meaning in _REFUSALS.items()
            },
            "schemas": _schemas([*answers, responses.Problem]),
        },
    }


def asyncapi() -> Document:
    kinds: list[type[Struct]] = [Subscribe]
    kinds += dict.fromkeys(kind for _, sent in _FEEDS.values() for kind in sent)
    channels, operations = {}, {}
    for feed, (summary, sent) in _FEEDS.items():
        names = [Subscribe.__name__, *(kind.__name__ for kind in sent)]
        channels[feed] = {
            "address": f"/v1/stream/{feed}",
            "summary": summary,
            "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
        }
        for action, message_names in (("receive", names[:1]), ("send", names[1:])):
            operations[f"{action}_{feed}"] = {
                "action": action,
                "channel": {"$ref": f"#/channels/{feed}"},
                "messages": [
                    {"$ref": f"#/channels/{feed}/messages/{name}"} for name in message_names
                ],
            }
    server = {"host": "127.0.0.1:8400", "protocol": "ws"}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Streamer gateway: WebSocket feeds", "version": _VERSION},
        "defaultContentType": "application/json",
        "servers": {
            "gateway": {**server, "security": [{"$ref": "#/components/securitySchemes/key"}]}
        },
        "channels": channels,
        "operations": operations,
        "components": {
            "securitySchemes": _KEY,
            "messages": {
                kind.__name__: {"summary": cleandoc(kind.__doc__ or ""), "payload": _refer(kind)}
                for kind in kinds
            },
            "schemas": _schemas(kinds),
        },
    }


def _operation(path: str, summary: str, query: type[Struct], answer: type[Struct]) -> Document:
    parameters = [
        {"name": name, "in": "query", "schema": schema}
        for name, schema in _schemas([query])[query.__name__]["properties"].items()
    ]
    if path.startswith(_ONE_SERIES):
        name = {"name": "series", "in": "path", "required": True, "schema": {"type": "string"}}
        parameters.insert(0, name)
    refusals = {status: {"$ref": f"#/components/responses/{status}"} for status in _REFUSALS}
    success = _response(summary, answer)
    if issubclass(query, queries.TableQuery):
        success["content"]["text/csv"] = {"schema": {"type": "string"}}
    return {
        "operationId": path.rpartition("/")[2],
        "summary": summary,
        "parameters": parameters,
        "responses": {"200": success, **refusals},
    }


def _response(meaning: str, kind: type[Struct]) -> Document:
    return {"description": meaning, "content": {"application/json": {"schema": _refer(kind)}}}


def _refer(kind: type[Struct]) -> Document:
    return {"$ref": _REFERENCE.format(name=kind.__name__)}


def _schemas(kinds: Iterable[type[Struct]]) -> Document:
    return msgspec.json.schema_components(kinds, ref_template=_REFERENCE)[1]
