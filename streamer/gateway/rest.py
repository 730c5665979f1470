"""The REST routes."""

from dataclasses import dataclass
from datetime import date
from http import HTTPStatus
from typing import Annotated, TypeVar

import msgspec
from aiohttp import web
from msgspec import Meta, Struct, field

from streamer.gateway.access import Keys, RefusedError, Selection
from streamer.gateway.archivist import Archivist
from streamer.gateway.baskets import BasketDesk
from streamer.gateway.directory import listing
from streamer.gateway.documents import Daily, Directory, Divisors, Futures
from streamer.gateway.feeds import Feeds
from streamer.gateway.futures import future_quotes
from streamer.gateway.history import History
from streamer.gateway.members import members
from streamer.gateway.value import with_values
from streamer.model.errors import suggest

Query = TypeVar("Query", bound=Struct)

_VALUES_PER_PAGE = 2000


class NoQuery(Struct):
    pass


class LatestQuery(Struct):
    series: Annotated[list[str], Meta(description="May be repeated; default: all")] = []


class IntradayQuery(Struct):
    day: Annotated[date | None, Meta(description="Default: that of the newest value")] = None
    step: Annotated[
        float, Meta(ge=0.001, le=86_400, description="Give one value for each so many seconds")
    ] = 0.001
    after: Annotated[int, Meta(ge=0, le=2**53, description="Give values after this seq")] = 0


class PeriodQuery(Struct):
    first: Annotated[date | None, Meta(description="The first day")] = field(
        default=None, name="from"
    )
    until: Annotated[date | None, Meta(description="The last day")] = None

    def __post_init__(self) -> None:
        if self.first and self.until and self.first > self.until:
            raise ValueError("`from` is later than `until`")

    def __contains__(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.until or day)


@dataclass(frozen=True, kw_only=True)
class Rest:
    feeds: Feeds
    history: History
    archivist: Archivist
    basket_desk: BasketDesk
    keys: Keys
    title: str
    timezone: str | None

    def routes(self) -> list[web.RouteDef]:
        of_a_series = (
            self.intraday,
            self.daily,
            self.members,
            self.divisors,
            self.basket,
            self.settlements,
        )
        return [
            web.get("/v1/series", self.directory),
            web.get("/v1/latest", self.latest),
            web.get("/v1/futures", self.futures),
            *(web.get(f"/v1/series/{{series:[^/]+}}/{one.__name__}", one) for one in of_a_series),
        ]

    async def directory(self, request: web.Request) -> web.Response:
        board, state = self.feeds.board, self.feeds.board.state
        names = self._allowed(request).among(board.names())
        _query(request, NoQuery)
        return json_response(
            Directory(
                title=self.title,
                timezone=self.timezone,
                state_version=state.version,
                day=state.session.day,
                open=state.session.open,
                close=state.session.close,
                interval_ms=state.interval_ms,
                series=[listing(board, name) for name in names],
            )
        )

    async def latest(self, request: web.Request) -> web.Response:
        allowed, query = self._allowed(request), _query(request, LatestQuery)
        selection = allowed.narrowed(query.series, self.feeds.board.names())
        return json_response(with_values(b"", self.feeds.latest(selection)))

    async def intraday(self, request: web.Request) -> web.Response:
        board, tape = self.feeds.board, self.feeds.tape
        name, query = self._series(request), _query(request, IntradayQuery)
        newest = board.shown(name)
        day = query.day or (newest and board.days.of(newest.time)) or board.state.session.day
        portfolio = board.state.portfolio
        kept = {portfolio.day, portfolio.previous_day or portfolio.day}
        if query.day and day not in kept:
            days = " and ".join(sorted(map(str, kept)))
            raise RefusedError(HTTPStatus.NOT_FOUND, f"intraday values are kept only for {days}")
        step_ms = round(query.step * 1000)
        values = tape.intraday(
            name, board.days.hours[day], query.after, step_ms, _VALUES_PER_PAGE + 1
        )
        fields = {"series": name, "day": day, "more": len(values) > _VALUES_PER_PAGE}
        head = msgspec.json.encode(fields)[1:-1] + b","
        return json_response(with_values(head, values[:_VALUES_PER_PAGE]))

    async def daily(self, request: web.Request) -> web.Response:
        name, period = self._series(request), _query(request, PeriodQuery)
        closes = [one for one in self.history.closes(name) if one.day in period]
        return json_response(Daily(name, self.archivist.complete, closes))

    async def divisors(self, request: web.Request) -> web.Response:
        name, period = self._series(request), _query(request, PeriodQuery)
        changes = [one for one in self.history.divisor_changes(name) if one.day in period]
        return json_response(Divisors(name, self.archivist.complete, changes))

    async def members(self, request: web.Request) -> web.Response:
        name = self._series(request)
        _query(request, NoQuery)
        if (basket := members(self.feeds.board, name)) is None:
            raise RefusedError(HTTPStatus.NOT_FOUND, f"{name} has no basket of its own")
        return json_response(basket)

    async def basket(self, request: web.Request) -> web.Response:
        name = self._series(request)
        _query(request, NoQuery)
        if (baskets := await self.basket_desk.baskets(name)) is None:
            raise RefusedError(HTTPStatus.NOT_FOUND, f"{name} has no basket of its own")
        return json_response(baskets)

    async def settlements(self, request: web.Request) -> web.Response:
        name = self._series(request)
        _query(request, NoQuery)
        return json_response(with_values(b"", self.feeds.tape.settlements(name)))

    async def futures(self, request: web.Request) -> web.Response:
        allowed = self._allowed(request)
        _query(request, NoQuery)
        return json_response(Futures([*future_quotes(self.feeds.board, allowed)]))

    def _allowed(self, request: web.Request) -> Selection:
        return self.keys.admit(bearer(request))

    def _series(self, request: web.Request) -> str:
        name = request.match_info["series"]
        self._allowed(request).narrowed([name], self.feeds.board.names())
        return name


def bearer(request: web.Request) -> str | None:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


def json_response(document: Struct | bytes, status: int = HTTPStatus.OK) -> web.Response:
    body = document if isinstance(document, bytes) else msgspec.json.encode(document)
    headers = {"Cache-Control": "no-store"}
    return web.Response(body=body, status=status, content_type="application/json", headers=headers)


def _query(request: web.Request, kind: type[Query]) -> Query:
    """A mistyped parameter is refused, since ignoring it would answer another question."""
    fields = {one.encode_name: one for one in msgspec.structs.fields(kind)}
    given: dict[str, object] = {}
    for name in request.query:
        texts = request.query.getall(name)
        if name not in fields:
            hint = suggest(name[:100], fields) if fields else "this route takes none"
            raise RefusedError(HTTPStatus.BAD_REQUEST, f"unknown parameter {name!r}; {hint}")
        is_list = fields[name].default_factory is list
        if len(texts) > 1 and not is_list:
            raise RefusedError(HTTPStatus.BAD_REQUEST, f"{name} is given more than once")
        given[name] = texts if is_list else texts[0]
    try:
        return msgspec.convert(given, kind, strict=False)
    except msgspec.ValidationError as error:
        cause = str(error).replace("`$.", "`")
        raise RefusedError(HTTPStatus.BAD_REQUEST, f"the query will not do: {cause}") from None
