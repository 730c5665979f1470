"""The fast path from JSON to ticks. It never rejects a record: it reads it or declines it.

A producer writes its records alike, so the scanner remembers the bytes that led up to each value
of the record before, and mostly has only to compare them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.jit import helper, inlined, kernel
from streamer.model.limits import MAX_RECORD_BYTES
from streamer.model.tick_format import Fields, TickFormat, Vendor
from streamer.model.ticks import NO_ID, Ticks, Verdict, text_key
from streamer.model.values import Integers, Table
from streamer.wire.json_tokens import (
    CLOSE_OBJECT,
    COMMA,
    DECLINED,
    OPEN_OBJECT,
    QUOTE,
    TRUE,
    byte_at,
    key_of,
    read_float,
    read_integer,
    read_literal,
    read_name,
    read_text,
    skip_spaces,
    skip_value,
)
from streamer.wire.records import Bytes, Records
from streamer.wire.timestamps import read_time
from streamer.wire.words import WORD_BYTES, first_lanes, word_at

ACCEPT_HELD = "accept_held"

# What a member means: its place among a mapping's names.
_SYMBOL, _PRICE, _SIZE, _TS, _ID, _CANCEL, _CORRECTS, _ACCEPT_HELD, _ONLY, _OTHER = range(10)
_EMPTY_TEXT = np.uint64(text_key(""))
_LEAD = np.dtype(
    [
        ("low", np.uint64),  # up to sixteen bytes, such as `,"price":`
        ("high", np.uint64),
        ("low_mask", np.uint64),
        ("high_mask", np.uint64),
        ("length", np.int64),  # zero until it is learnt
        ("meaning", np.int64),
    ]
)
_LEADS_KEPT = 32


class Mapping(NamedTuple):
    names: NDArray[np.uint64]
    only: np.uint64  # the key of the one value that marks a trade, or zero
    price_divisor: float


def mapping_of(shape: TickFormat) -> Mapping | None:
    """None unless the feed's records are flat objects."""
    names = [getattr(shape.fields, part) for part in Fields.__struct_fields__]
    names += (ACCEPT_HELD, *shape.only)
    is_flat = shape.format in (Vendor.STREAMER, Vendor.MAPPED) and "." not in "".join(names)
    if not is_flat or len(shape.only) > 1:
        return None
    only = np.uint64(sum(map(text_key, shape.only.values())))
    return Mapping(np.array([*map(text_key, names)], np.uint64), only, float(shape.price_divisor))


def scan(records: Records, mapping: Mapping, ticks: Ticks) -> int:
    """Fill in a tick for each record. Returns how many it declined, which it marks UNREADABLE."""
    return _scan(*records, *mapping, np.zeros(_LEADS_KEPT, _LEAD), ticks)


@kernel
def _scan(
    data: Bytes,
    offsets: Integers,
    starts: Integers,
    ends: Integers,
    names: NDArray[np.uint64],
    only: np.uint64,
    price_divisor: float,
    leads: Table,
    ticks: Ticks,
) -> int:
    declined = 0
    for place in range(len(ticks)):
        tick, record = ticks[place], data[starts[place] : ends[place]]
        tick["offset"] = offsets[place]
        fits = WORD_BYTES <= len(record) <= MAX_RECORD_BYTES
        if fits and _scan_tick(record, names, only, leads, tick):
            if price_divisor != 1:
                tick["price"] /= price_divisor
        else:
            tick["verdict"] = Verdict.UNREADABLE.value
            declined += 1
    return declined


@inlined
def _scan_tick(
    record: Bytes, names: NDArray[np.uint64], only: np.uint64, leads: Table, tick: np.void
) -> bool:
    symbol, trade_id, kind = _EMPTY_TEXT, np.uint64(NO_ID), np.uint64(0)
    price, size, ts_ns, cancel = 0.0, np.inf, 0, False
    position = member = 0
    while position != DECLINED:
        lead = leads[np.uint64(min(member, _LEADS_KEPT - 1))]
        if position == len(record) - 1 and member:
            break
        if (
            lead["length"]
            and word_at(record, position) & lead["low_mask"] == lead["low"]
            and (lead["length"] <= 8 or _goes_on(record, position + 8, lead))
        ):
            position = skip_spaces(record, position + lead["length"])
        else:
            start = position
            position = skip_spaces(record, position)
            if member and byte_at(record, position) == CLOSE_OBJECT:
                break
            position = _learn(record, start, COMMA if member else OPEN_OBJECT, names, lead)
        member, meaning = member + 1, lead["meaning"]
        if meaning == _SYMBOL:
            symbol, position = read_text(record, position, False)
        elif meaning == _PRICE or meaning == _SIZE:  # noqa: SIM109
            number, position = _read_amount(record, position)
            price, size = (number, size) if meaning == _PRICE else (price, number)
        elif meaning == _TS:
            ts_ns, position = read_time(record, position)
        elif meaning == _ID:
            trade_id, position = _read_id(record, position)
        elif meaning == _OTHER:
            position = skip_value(record, position)
        elif meaning == _CANCEL:
            word, position = read_literal(record, position)
            cancel = word == TRUE
        elif meaning == _ONLY:
            kind, position = read_text(record, position, False)
        else:
            return False
    if byte_at(record, position) != CLOSE_OBJECT or skip_spaces(record, position + 1) < len(record):
        return False
    if symbol == _EMPTY_TEXT or not ts_ns or (trade_id == NO_ID if cancel else not price):
        return False
    tick["symbol"], tick["id"], tick["ts_ns"], tick["size"] = symbol, trade_id, ts_ns, size
    tick["price"], tick["snapshot"], tick["row"] = 0.0 if cancel else price, False, 0
    tick["verdict"] = Verdict.CANCEL.value if cancel else Verdict.TRADE.value
    tick["corrects"] = NO_ID
    return bool(kind == only)


@inlined
def _goes_on(record: Bytes, position: int, lead: np.void) -> bool:
    return bool(word_at(record, position) & lead["high_mask"] == lead["high"])


@helper
def _learn(
    record: Bytes, start: int, separator: int, names: NDArray[np.uint64], lead: np.void
) -> int:
    """Read up to a member's value the slow way, and note how that looked."""
    position, lead["length"], lead["meaning"] = skip_spaces(record, start), 0, _OTHER
    if byte_at(record, position) != separator:
        return DECLINED
    name, position = read_name(record, skip_spaces(record, position + 1))
    for meaning in range(len(names)):
        if names[meaning] == name:
            lead["meaning"] = meaning
    if position != DECLINED and position - start <= 16:
        lead["length"] = position - start
        lead["low_mask"], lead["high_mask"] = _mask(position - start), _mask(position - start - 8)
        lead["low"] = word_at(record, start) & lead["low_mask"]
        lead["high"] = word_at(record, start + 8) & lead["high_mask"]
    return position


@helper
def _mask(length: int) -> np.uint64:
    return first_lanes(max(0, length)) if length < WORD_BYTES else ~np.uint64(0)


@inlined
def _read_amount(record: Bytes, position: int) -> tuple[float, int]:
    quoted = byte_at(record, position) == QUOTE
    number, position = read_float(record, position + quoted)
    if quoted:
        position = position + 1 if byte_at(record, position) == QUOTE else DECLINED
    return number, position


@inlined
def _read_id(record: Bytes, start: int) -> tuple[np.uint64, int]:
    """The ids 17 and "17" are the same."""
    if byte_at(record, start) == QUOTE:
        key, end = read_text(record, start, False)
    else:
        end = read_integer(record, start)[1]
        key = key_of(record, start, end)
    return np.uint64(NO_ID) if key == _EMPTY_TEXT else key, end
