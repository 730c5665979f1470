"""The fast path from JSON to ticks. It never rejects a record: it reads it or declines it."""

import numpy as np

from streamer.jit import kernel
from streamer.model.ticks import FNV_BASIS, NO_ID, Ticks, Verdict, text_key
from streamer.model.values import Integers
from streamer.wire.json_tokens import (
    CLOSE_OBJECT,
    COMMA,
    DECLINED,
    OPEN_OBJECT,
    QUOTE,
    TRUE,
    byte_at,
    mix,
    read_integer,
    read_literal,
    read_name,
    read_number,
    read_text,
    skip_spaces,
    skip_value,
)
from streamer.wire.records import Bytes
from streamer.wire.timestamps import read_epoch, read_iso

_SYMBOL, _PRICE, _SIZE, _TS, _ID, _CANCEL = (
    np.uint64(text_key(name)) for name in ("symbol", "price", "size", "ts", "id", "cancel")
)
_EMPTY_TEXT = np.uint64(FNV_BASIS)
# Doubles hold these and any mantissa up to 2^53 exactly, so one operation rounds correctly.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
_EXACT_MANTISSA = np.uint64(2**53)


@kernel
def scan(data: Bytes, starts: Integers, ends: Integers, ticks: Ticks) -> int:
    """Fill in a tick for each record. Returns how many it declined, which it marks UNREADABLE."""
    declined = 0
    for position in range(len(ticks)):
        tick = ticks[position]
        if not _scan_tick(data[starts[position] : ends[position]], tick):
            tick["verdict"] = Verdict.UNREADABLE.value
            declined += 1
    return declined


@kernel
def _scan_tick(record: Bytes, tick: np.void) -> bool:
    symbol, trade_id, price, ts_ns, cancel = _EMPTY_TEXT, np.uint64(NO_ID), 0.0, 0, False
    position = skip_spaces(record, 0)
    separator = OPEN_OBJECT
    while byte_at(record, position) == separator:
        name, position = read_name(record, skip_spaces(record, position + 1))
        if name == _SYMBOL:
            symbol, position = read_text(record, position, False)
        elif name == _PRICE:
            price, position = _read_price(record, position)
        elif name == _SIZE:
            position = read_number(record, position)[2]
        elif name == _TS:
            quoted = byte_at(record, position) == QUOTE
            ts_ns, position = read_iso(record, position) if quoted else read_epoch(record, position)
        elif name == _ID:
            trade_id, position = _read_id(record, position)
        elif name == _CANCEL:
            word, position = read_literal(record, position)
            cancel = word == TRUE
        else:
            position = skip_value(record, position)
        position, separator = skip_spaces(record, position), COMMA
    if byte_at(record, position) != CLOSE_OBJECT or skip_spaces(record, position + 1) < len(record):
        return False
    if symbol == _EMPTY_TEXT or not ts_ns or (trade_id == NO_ID if cancel else not price):
        return False
    tick["symbol"], tick["id"], tick["ts_ns"] = symbol, trade_id, ts_ns
    tick["price"] = 0.0 if cancel else price
    tick["verdict"] = Verdict.CANCEL.value if cancel else Verdict.TRADE.value
    return True


@kernel
def _read_price(record: Bytes, position: int) -> tuple[float, int]:
    mantissa, power, position = read_number(record, position)
    if mantissa > _EXACT_MANTISSA or abs(power) >= len(_POWERS_OF_TEN):
        return 0.0, DECLINED
    scale = _POWERS_OF_TEN[abs(power)]
    return float(mantissa) / scale if power < 0 else float(mantissa) * scale, position


@kernel
def _read_id(record: Bytes, start: int) -> tuple[np.uint64, int]:
    """The ids 17 and "17" are the same."""
    if byte_at(record, start) == QUOTE:
        key, end = read_text(record, start, False)
    else:
        key, end = _EMPTY_TEXT, read_integer(record, start)[1]
        for position in range(start, end):
            key = mix(key, byte_at(record, position))
    return np.uint64(NO_ID) if key == _EMPTY_TEXT else key, end
