"""The REST routes."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from http import HTTPStatus

import msgspec
from aiohttp import web

from streamer.gateway.auth import Grant, RefusedError, secret_of
from streamer.gateway.directory import listing
from streamer.gateway.operations.reporter import Reporter
from streamer.gateway.origins import Origins
from streamer.gateway.responses import Daily, Directory, Divisors, Futures, Returns
from streamer.gateway.rest.answers import VALUE_COLUMNS, cells, csv_response, json_response
from streamer.gateway.rest.futures import future_quotes
from streamer.gateway.rest.members import members
from streamer.gateway.rest.queries import (
    IntradayQuery,
    LatestQuery,
    NoQuery,
    PeriodQuery,
    read_query,
)
from streamer.gateway.rest.returns import period_returns
from streamer.gateway.rest.unit_basket import baskets
from streamer.gateway.value import Value, with_values
from streamer.gateway.views import MarketView, Views
from streamer.model.derived import DerivedKind

_VALUES_PER_PAGE = 2000
_LEDGER_WAIT_S = 2


@dataclass(frozen=True, kw_only=True)
class Rest:
    views: Views
    origins: Origins
    reporter: Reporter
    title: str
    timezone: str | None
    first_series: str | None

    def routes(self) -> list[web.RouteDef]:
        of_a_series = (
            self.intraday,
            self.daily,
            self.returns,
            self.members,
            self.divisors,
            self.basket,
            self.settlements,
        )
        return [
            web.get("/v1/series", self.directory),
            web.get("/v1/latest", self.latest),
            web.get("/v1/futures", self.futures),
            web.get("/v1/operator", self.operator),
            *(
                web.get(f"/v1/series/{{series:[^/]+}}/{handler.__name__}", handler)
                for handler in of_a_series
            ),
        ]

    async def directory(self, request: web.Request) -> web.Response:
        grant, view = self._admit(request)
        read_query(request, NoQuery)
        await _wait_for_ledger(view)
        latest_values, state = view.latest_values, view.latest_values.state
        running, retired = (
            [listing(latest_values, name) for name in grant.series.among(names)]
            for names in (latest_values.names(), sorted(latest_values.retired))
        )
        return json_response(
            Directory(
                title=self.title,
                timezone=self.timezone,
                state_version=state.version,
                day=state.session.day,
                open=state.session.open,
                close=state.session.close,
                interval_ms=state.interval_ms,
                series=running,
                retired=retired,
                first_series=next(
                    (s.series for s in running if s.series == self.first_series), None
                ),
                delay_s=grant.terms.delay_s,
                levels_only=not grant.terms.members,
                operator=grant.key.operator,
            )
        )

    async def latest(self, request: web.Request) -> web.StreamResponse:
        (grant, view), query = self._admit(request), read_query(request, LatestQuery)
        if not all(map(view.latest_values.series, query.series)):
            await _wait_for_ledger(view)
        wanted = grant.series.narrowed(query.series, view.latest_values.names_ever())
        values = view.streams.latest(wanted)
        if query.format == "csv":
            return await csv_response(request, VALUE_COLUMNS, [_value_rows(values)])
        return json_response(with_values(b"", values))

    async def intraday(self, request: web.Request) -> web.StreamResponse:
        (name, view), query = await self._series(request), read_query(request, IntradayQuery)
        day = _intraday_day(view, name, query.day)
        bounds, step_ms = view.latest_values.trading_hours.bounds[day], round(query.step * 1000)

        def after(seq: int) -> list[Value]:
            store = view.streams.intraday_store
            return store.intraday(name, bounds, seq, step_ms, _VALUES_PER_PAGE + 1)

        def pages(seq: int) -> Iterator[list[Value]]:
            while values := after(seq):
                yield values
                seq = values[-1].seq

        if query.format == "csv":
            return await csv_response(request, VALUE_COLUMNS, map(_value_rows, pages(query.after)))
        values, rebases = after(query.after), view.streams.intraday_store.rebases(name, bounds)
        head = _fields(series=name, day=day, more=len(values) > _VALUES_PER_PAGE, rebases=rebases)
        return json_response(with_values(head, values[:_VALUES_PER_PAGE]))

    async def daily(self, request: web.Request) -> web.StreamResponse:
        name, view, period = await self._history(request)
        every_close = view.daily_store.closes(name)
        closes = [close for close in every_close if close.day in period]
        if period.format == "csv":
            columns = ("date", "series", "level", "divisor", "origin", "rebase_factor")
            rows = (
                (
                    close.day,
                    name,
                    close.level,
                    close.divisor,
                    close.origin,
                    close.rebase_factor or 1,
                )
                for close in closes
            )
            return await csv_response(request, columns, [rows])
        daily = Daily(name, view.history.complete, closes)
        last_day = every_close[-1].day if every_close else date.max
        if (factor := view.daily_store.rebase_factor_after(name, last_day)) != 1:
            daily.later_rebase_factor = factor
        return json_response(daily)

    async def returns(self, request: web.Request) -> web.Response:
        name, view = await self._series(request)
        read_query(request, NoQuery)
        closes = view.daily_store.closes(name)
        is_a_count = listing(view.latest_values, name).derivation == DerivedKind.DIVIDEND_POINTS
        returns = [] if is_a_count else [*period_returns(closes)]
        until = closes[-1].day if closes else None
        return json_response(Returns(name, view.history.complete, until, returns))

    async def divisors(self, request: web.Request) -> web.StreamResponse:
        name, view, period = await self._history(request, names_members=True)
        changes = [night for night in view.daily_store.divisor_changes(name) if night.day in period]
        if period.format == "csv":
            columns = ("date", "series", "before", "after", "event", "change", "origin")
            rows = (
                (night.day, name, night.before, night.after, why.event, why.change, night.origin)
                for night in changes
                for why in night.causes
            )
            return await csv_response(request, columns, [rows])
        return json_response(Divisors(name, view.history.complete, changes))

    async def settlements(self, request: web.Request) -> web.StreamResponse:
        name, view, period = await self._history(request)
        settled = [(day, value) for day, value in view.streams.settlements(name) if day in period]
        if period.format == "csv":
            rows = ((day, *cells(value, VALUE_COLUMNS)) for day, value in settled)
            return await csv_response(request, ("date", *VALUE_COLUMNS), [rows])
        head = _fields(series=name, complete=view.history.has_ledger)
        return json_response(with_values(head, [value for _, value in settled]))

    async def members(self, request: web.Request) -> web.Response:
        name, view = await self._series(request, names_members=True)
        read_query(request, NoQuery)
        if (basket := members(view.latest_values, name)) is None:
            raise RefusedError(HTTPStatus.NOT_FOUND, f"{name} has no basket of its own")
        return json_response(basket)

    async def basket(self, request: web.Request) -> web.Response:
        name, view = await self._series(request, names_members=True)
        read_query(request, NoQuery)
        if (both := await baskets(view, name)) is None:
            raise RefusedError(HTTPStatus.NOT_FOUND, f"{name} has no basket of its own")
        return json_response(both)

    async def futures(self, request: web.Request) -> web.Response:
        grant, view = self._admit(request)
        read_query(request, NoQuery)
        return json_response(Futures([*future_quotes(view.streams, grant.series)]))

    async def operator(self, request: web.Request) -> web.Response:
        grant, _ = self._admit(request)
        read_query(request, NoQuery)
        if not grant.key.operator:
            keyless = "" if self.views.keys.required else ", or a gateway run with --operator-page"
            cause = f"the operator's page needs a key that has operator = true{keyless}"
            raise RefusedError(HTTPStatus.FORBIDDEN, cause)
        return json_response(await self.reporter.report())

    def _admit(self, request: web.Request) -> tuple[Grant, MarketView]:
        grant, view = self.views.admit(secret_of(request))
        self.origins.check_key(request, grant)
        return grant, view

    async def _series(
        self, request: web.Request, names_members: bool = False
    ) -> tuple[str, MarketView]:
        (grant, view), name = self._admit(request), request.match_info["series"]
        if not view.latest_values.series(name):
            await _wait_for_ledger(view)
        grant.series.narrowed([name], view.latest_values.names_ever())
        if names_members and not grant.terms.members:
            raise RefusedError(HTTPStatus.FORBIDDEN, "this key gives levels without members")
        return name, view

    async def _history(
        self, request: web.Request, names_members: bool = False
    ) -> tuple[str, MarketView, PeriodQuery]:
        """A table has no place to say that it is not complete, so it is refused until it is."""
        name, view = await self._series(request, names_members)
        period = read_query(request, PeriodQuery)
        await _wait_for_ledger(view)
        if period.format == "csv" and not view.history.complete:
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "the history is still being read", 5)
        return name, view, period


async def _wait_for_ledger(view: MarketView) -> None:
    """Only the ledger knows of retired series, and it is read a moment after each state."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_LEDGER_WAIT_S):
            while not view.history.has_ledger:
                await asyncio.sleep(0.02)


def _intraday_day(view: MarketView, name: str, wanted: date | None) -> date:
    latest_values, portfolio = view.latest_values, view.latest_values.state.portfolio
    kept = {portfolio.day, portfolio.previous_day or portfolio.day}
    if wanted and wanted not in kept:
        days = " and ".join(sorted(map(str, kept)))
        raise RefusedError(HTTPStatus.NOT_FOUND, f"intraday values are kept only for {days}")
    newest = latest_values.shown(name)
    return wanted or (newest and latest_values.trading_hours.of(newest.time)) or portfolio.day


def _value_rows(values: list[Value]) -> Iterator[list[object]]:
    return ([*cells(value, VALUE_COLUMNS)] for value in values)


def _fields(**fields: object) -> bytes:
    return msgspec.json.encode(fields)[1:-1] + b","
