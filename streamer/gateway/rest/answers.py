"""Answers as JSON, and as CSV for spreadsheets."""

import codecs
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from http import HTTPStatus

import msgspec
from aiohttp import web
from msgspec import Struct

from streamer.reports.formatting import as_csv

VALUE_COLUMNS = (
    *("series", "time", "level", "seq", "type", "status", "previous_close", "high", "low"),
    *("coverage", "replaces", "reason"),
)
_NO_STORE = {"Cache-Control": "no-store"}

CsvRow = Sequence[object]


def json_response(document: Struct | bytes, status: int = HTTPStatus.OK) -> web.Response:
    body = document if isinstance(document, bytes) else msgspec.json.encode(document)
    return web.Response(
        body=body, status=status, content_type="application/json", headers=_NO_STORE
    )


async def csv_response(
    request: web.Request, columns: Sequence[str], pages: Iterable[Iterable[CsvRow]]
) -> web.StreamResponse:
    """A page at a time, since a day of values may be long."""
    name = re.sub(
        r"[^A-Za-z0-9.-]+", "_", request.path.removeprefix("/v1/").removeprefix("series/")
    )
    download = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    response = web.StreamResponse(headers=_NO_STORE | download)
    response.content_type, response.charset = "text/csv", "utf-8"
    await response.prepare(request)
    header = as_csv(columns, ())
    await response.write(codecs.BOM_UTF8 + header.encode())  # or Excel misreads an Ñ
    for rows in pages:
        text = as_csv(columns, ([*map(_cell, row)] for row in rows))
        await response.write(text.removeprefix(header).encode())
    await response.write_eof()
    return response


def cells(record: Struct, columns: Sequence[str]) -> CsvRow:
    return [getattr(record, column) for column in columns]


def _cell(content: object) -> object:
    return msgspec.to_builtins(content) if isinstance(content, datetime) else content
