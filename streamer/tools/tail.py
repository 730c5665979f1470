"""Showing what is published on one of a market's topics."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Any

import orjson

from streamer.broker.interface import EARLIEST_MS, LATEST_MS, Broker

logger = logging.getLogger(__name__)

_WAIT_MS = 500
_MOST_CHARACTERS = 200
_LEVEL_FIELDS = {"series": str, "time": str, "level": int | float, "type": str, "status": str}


async def tail(
    broker: Broker, topic: str, show: Callable[[list[bytes]], None], from_start: bool, follow: bool
) -> None:
    """Give `show` the committed messages, in order within each partition."""

    async def read(partition: int, offset: int, end: int) -> None:
        while follow or offset < end:
            records, offset, *_ = await broker.fetch(topic, partition, offset, _WAIT_MS * follow)
            show([value for _, value in records.items() if value])

    spans = []
    for partition in range(await broker.partition_count(topic)):
        end = await broker.offset_at(topic, partition, LATEST_MS)
        start = await broker.offset_at(topic, partition, EARLIEST_MS) if from_start else end
        spans.append((partition, start, end))
    if follow:
        logger.info("Following %s; Ctrl-C stops", topic)
    async with asyncio.TaskGroup() as group:
        for span in spans:
            group.create_task(read(*span))


class View:
    """Picks messages by series, and makes a line of each."""

    def __init__(self, patterns: Sequence[str], as_json: bool) -> None:
        self._patterns = [pattern.casefold() for pattern in patterns]
        self._as_json = as_json
        self._name_width = 0

    def line(self, value: bytes) -> str | None:
        try:
            message = orjson.loads(value)
        except orjson.JSONDecodeError:
            message = {"unreadable": value.decode(errors="backslashreplace")}
            value = orjson.dumps(message)
        fields = message if isinstance(message, dict) else {"message": message}
        if self._patterns and not self._is_wanted(fields):
            return None
        if self._as_json:
            return " ".join(value.decode().strip().replace("\r", "").split("\n"))
        is_level = all(isinstance(fields.get(name), kind) for name, kind in _LEVEL_FIELDS.items())
        text = self._level(fields) if is_level else _pairs(fields)
        # Anyone may write to a topic, and a terminal obeys control characters.
        return text if text.isprintable() else repr(text)[1:-1]

    def _is_wanted(self, fields: dict[str, Any]) -> bool:
        names = (
            str(fields[key]).casefold() for key in ("series", "index", "symbol") if key in fields
        )
        return any(
            fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}.*")
            for name in names
            for pattern in self._patterns
        )

    def _level(self, fields: dict[str, Any]) -> str:
        level, close = fields["level"], fields.get("previous_close")
        change = f"{level / close - 1:+z.2%}" if close and isinstance(close, int | float) else ""
        self._name_width = max(self._name_width, len(fields["series"]))
        notes = [fields["type"], fields["status"]]
        notes += ["late"] if fields.get("late") else []
        notes += [f"{key}: {fields[key]}" for key in ("replaces", "reason") if key in fields]
        return (
            f"{fields['time']}  {fields['series']:<{self._name_width}}  {_figure(level):>14}  "
            f"{change:>7}  {'  '.join(notes)}"
        )


def _figure(level: float) -> str:
    """Every published digit, and at least two decimals."""
    whole, _, decimals = f"{Decimal(repr(level)):,f}".partition(".")
    return f"{whole}.{decimals:0<2}"


def _pairs(fields: dict[str, Any]) -> str:
    texts = ((k, v if isinstance(v, str) else orjson.dumps(v).decode()) for k, v in fields.items())
    return "  ".join(
        f"{key}={text[:_MOST_CHARACTERS]}{'…' * (len(text) > _MOST_CHARACTERS)}"
        for key, text in texts
    )
