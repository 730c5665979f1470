"""Reading ticks. `read_fields` defines what a tick is; the scanner only does it faster."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

import numpy as np
import orjson

from streamer.model.ticks import NO_ID, TICK, Ticks, Verdict, text_key
from streamer.wire.records import Records
from streamer.wire.scanner import scan
from streamer.wire.timestamps import epoch_to_ns, iso_to_ns

_DECIMAL = re.compile(r"\d{1,30}(\.\d{1,30})?([eE][-+]?\d{1,3})?", re.ASCII)
_symbol_key = lru_cache(maxsize=1 << 16)(text_key)


class TickRow(NamedTuple):
    """One row of TICK."""

    offset: int
    ts_ns: int = 0
    symbol: int = 0
    id: int = NO_ID
    price: float = 0.0
    verdict: int = Verdict.UNREADABLE


def parse_ticks(records: Records) -> tuple[Ticks, int]:
    """A tick for each record, and the number that the scanner left to orjson."""
    ticks = np.empty(len(records.offsets), TICK)
    ticks["offset"] = records.offsets
    declined = scan(np.frombuffer(records.buffer, np.uint8), records.starts, records.ends, ticks)
    if declined:
        for position in np.flatnonzero(ticks["verdict"] == Verdict.UNREADABLE).tolist():
            ticks[position] = read_json(int(records.offsets[position]), records.value(position))
    return ticks, declined


def read_json(offset: int, value: bytes) -> TickRow:
    try:
        fields = orjson.loads(value)
    except orjson.JSONDecodeError:
        return TickRow(offset)
    return read_fields(offset, fields) if isinstance(fields, dict) else TickRow(offset)


def read_fields(offset: int, fields: Mapping[str, object]) -> TickRow:
    """A null counts as absent, and a number may come as text."""
    symbol, cancel, size = fields.get("symbol"), fields.get("cancel"), fields.get("size")
    trade_id = _id_key(fields.get("id"))
    price = 0.0 if cancel else _number(fields.get("price"))
    if not isinstance(cancel, bool | None):
        fault = Verdict.UNREADABLE
    elif not isinstance(symbol, str) or not symbol:
        fault = Verdict.BAD_SYMBOL
    elif price is None or not (price or cancel):
        fault = Verdict.BAD_PRICE
    elif size is not None and _number(size) is None:
        fault = Verdict.BAD_SIZE
    elif (ts_ns := _ts_ns(fields.get("ts"))) is None:
        fault = Verdict.BAD_TS
    elif trade_id is None or (cancel and trade_id == NO_ID):
        fault = Verdict.BAD_ID
    else:
        verdict = Verdict.CANCEL if cancel else Verdict.TRADE
        return TickRow(offset, ts_ns, _symbol_key(symbol), trade_id, price, verdict)
    return TickRow(offset, verdict=fault)


def _number(value: object) -> float | None:
    """A finite number of zero or more."""
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if value >= 0 and isfinite(value) else None


def _ts_ns(ts: object) -> int | None:
    if isinstance(ts, str):
        return epoch_to_ns(Decimal(ts)) if _DECIMAL.fullmatch(ts) else iso_to_ns(ts)
    if isinstance(ts, float):
        return epoch_to_ns(Decimal(repr(ts)))  # as it was written, not as its double
    return epoch_to_ns(ts) if type(ts) is int else None


def _id_key(trade_id: object) -> int | None:
    if trade_id is None or trade_id == "":
        return NO_ID
    return text_key(str(trade_id)) if type(trade_id) in (str, int) else None
