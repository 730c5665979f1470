"""The parameters that the routes take."""

from datetime import date
from http import HTTPStatus
from typing import Annotated, Literal, TypeVar

import msgspec
from aiohttp import web
from msgspec import Meta, Struct, field

from streamer.gateway.auth import RefusedError
from streamer.model.errors import suggest

Query = TypeVar("Query", bound=Struct)


class NoQuery(Struct):
    pass


class TableQuery(Struct):
    format: Annotated[Literal["json", "csv"], Meta(description="csv is for spreadsheets")] = "json"


class LatestQuery(TableQuery):
    series: Annotated[list[str], Meta(description="May be repeated; default: all")] = []


class IntradayQuery(TableQuery):
    day: Annotated[date | None, Meta(description="Default: that of the newest value")] = None
    step: Annotated[
        float, Meta(ge=0.001, le=86_400, description="Give one value for each so many seconds")
    ] = 0.001
    after: Annotated[int, Meta(ge=0, le=2**53, description="Give values after this seq")] = 0


class PeriodQuery(TableQuery):
    first: Annotated[date | None, Meta(description="The first day")] = field(
        default=None, name="from"
    )
    until: Annotated[date | None, Meta(description="The last day")] = None

    def __post_init__(self) -> None:
        if self.first and self.until and self.first > self.until:
            raise ValueError("`from` is later than `until`")

    def __contains__(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.until or day)


def read_query(request: web.Request, kind: type[Query]) -> Query:
    """A mistyped parameter is refused, since ignoring it would answer another question."""
    fields = {info.encode_name: info for info in msgspec.structs.fields(kind)}
    given: dict[str, object] = {}
    for name in request.query:
        texts = request.query.getall(name)
        if name not in fields:
            misspelt = [known for known in fields if sorted(known) == sorted(name)]
            hint = suggest(name[:100], misspelt or fields) if fields else "this route takes none"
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
