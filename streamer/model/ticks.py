"""Ticks as rows of an array, so that none needs a Python object."""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

TICK = np.dtype(
    [
        ("offset", np.int64),  # in a file, the line
        ("ts_ns", np.int64),
        ("symbol", np.uint64),  # text_key of the symbol
        ("id", np.uint64),  # text_key of the trade id, or NO_ID
        ("price", np.float64),
        ("verdict", np.uint8),
    ],
    align=True,
)
Ticks: TypeAlias = NDArray[np.void]

NO_ID = 0
FNV_BASIS = 0xCBF29CE484222325
FNV_PRIME = 0x100000001B3


class Verdict(IntEnum):
    """What became of a record. Readers write TRADE, CANCEL or why not; the rules may overrule."""

    TRADE = 0
    CANCEL = 1
    # Readable, but of no effect.
    UNKNOWN_SYMBOL = 2
    OUTSIDE_HOURS = 3
    OUT_OF_ORDER = 4
    SUSPENDED = 5
    # Set aside, and worth an operator's attention.
    HELD = 6
    UNKNOWN_TRADE = 7
    TOO_LATE = 8
    FUTURE = 9
    UNREADABLE = 10
    BAD_SYMBOL = 11
    BAD_PRICE = 12
    BAD_SIZE = 13
    BAD_TS = 14
    BAD_ID = 15


SET_ASIDE = {
    Verdict.HELD: "the price is more than max_move from the security's price",
    Verdict.UNKNOWN_TRADE: "the cancel names no recent accepted trade",
    Verdict.TOO_LATE: "it came after the day's last value was due",
    Verdict.FUTURE: "ts is too far in the future",
    Verdict.UNREADABLE: "the record is not a well-formed tick",
    Verdict.BAD_SYMBOL: "symbol is missing or is not text",
    Verdict.BAD_PRICE: "price is missing or is not a positive number such as 1234.5",
    Verdict.BAD_SIZE: "size is not a number of zero or more",
    Verdict.BAD_TS: "ts is neither an epoch time nor ISO 8601 with Z or a UTC offset",
    Verdict.BAD_ID: "id is neither text nor a whole number, or a cancel has none",
}


def text_key(text: str) -> int:
    """FNV-1a, 64 bits. Ticks carry keys, so they can be parsed before their state is known."""
    key = FNV_BASIS
    for byte in text.encode():
        key = ((key ^ byte) * FNV_PRIME) & 0xFFFFFFFFFFFFFFFF
    return key
