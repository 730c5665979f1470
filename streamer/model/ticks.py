"""Ticks as rows of an array, so that none needs a Python object."""

import struct
from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamer.model.limits import MAX_RECORD_BYTES

TICK = np.dtype(
    [
        ("offset", np.int64),  # in a file, the line
        ("ts_ns", np.int64),
        ("symbol", np.uint64),  # text_key of the symbol
        ("id", np.uint64),  # text_key of the trade id, or NO_ID
        ("price", np.float64),
        ("verdict", np.uint8),
        ("marks", np.uint8),
        ("venue", np.uint16),  # the sum of venue_code over what names it, or NO_VENUE
        ("row", np.uint32),  # among the ticks of one record
        ("size", np.float64),  # infinite if it is not given
        ("corrects", np.uint64),  # text_key of the id that is corrected, or of a mapped symbol
    ],
    align=True,
)
Ticks: TypeAlias = NDArray[np.void]

NO_ID = NO_VENUE = 0
SNAPSHOT = 1  # marks: of a feed that repeats its last trade as a matter of course
AUCTION = 2  # a closing auction's print
OFFICIAL = 4  # another calculator's value of a series, under a symbol that [official] names
VENUE_SHIFT = 48
KEY_SEED = 0x243F6A8885A308D3  # the fractions of pi, and of the golden ratio
KEY_FACTOR = 0x9E3779B97F4A7C15
_WORD, _WORDS = 2**64 - 1, struct.Struct("<Q")


class Verdict(IntEnum):
    """What became of a record. Readers write what it is or why not; the rules may overrule."""

    TRADE = 0
    CANCEL = 1
    CORRECTION = 2
    INELIGIBLE = 3  # a trade whose conditions bar it from setting a price
    MAPPING = 4  # the feed says which symbol an instrument stands for
    ACCEPTANCE = 5
    REJECTION = 6
    SET_PRICE = 7
    # Readable, but of no effect.
    NO_TRADE = 8
    UNKNOWN_SYMBOL = 9
    OUTSIDE_HOURS = 10
    OUT_OF_ORDER = 11
    SUSPENDED = 12
    # Set aside, and worth an operator's attention.
    HELD = 13
    DUPLICATE = 14
    TOO_SMALL = 15
    UNKNOWN_TRADE = 16
    TOO_LATE = 17
    FUTURE = 18
    STALE_ALIAS = 19
    FEED_ERROR = 20
    UNREADABLE = 21
    TOO_LARGE = 22
    BAD_SYMBOL = 23
    BAD_PRICE = 24
    BAD_SIZE = 25
    BAD_TS = 26
    BAD_ID = 27


LAST_OF_FEED = Verdict.MAPPING.value  # up to it, a tick has the feed's own time
LAST_EFFECTIVE = Verdict.SET_PRICE.value

# An operator's word on a price travels among its ticks, so that every reading meets it there.
ACCEPT_HELD = "accept_held"  # a key, whose value is true
OPERATOR = "streamer_operator"  # a key, whose value is one of these
OPENING_PRICE = "opening_price"  # that under which a price was set; its row has it as `size`
OPERATOR_VERDICTS = {"reject": Verdict.REJECTION, "set_price": Verdict.SET_PRICE}

REJECTION_CAUSES = {
    Verdict.HELD: "the price is more than max_move from the security's price",
    Verdict.DUPLICATE: "a recent trade of the security has the same id",
    Verdict.TOO_SMALL: "price × size is below min_amount",
    Verdict.UNKNOWN_TRADE: "it names no recent trade that still stands or is held",
    Verdict.TOO_LATE: "it came after the day's last value, or the wait for its auction",
    Verdict.FUTURE: "ts is too far in the future, or ahead of the ticks around it",
    Verdict.STALE_ALIAS: "the feed maps this instrument to another symbol than its alias does",
    Verdict.FEED_ERROR: "the feed reports an error",
    Verdict.UNREADABLE: "the record is not a well-formed tick",
    Verdict.TOO_LARGE: f"the record is over {MAX_RECORD_BYTES >> 20} MiB",
    Verdict.BAD_SYMBOL: "symbol is missing or is not text",
    Verdict.BAD_PRICE: "price is missing or is not a positive number such as 1234.5",
    Verdict.BAD_SIZE: "size is not a number of zero or more",
    Verdict.BAD_TS: "ts is neither an epoch time nor ISO 8601 with Z or a UTC offset",
    Verdict.BAD_ID: "id is neither text nor a whole number, or a cancel has none",
}


def text_key(text: str) -> int:
    """A 64-bit hash. Ticks carry keys, so they can be parsed before their state is known.

    It takes eight bytes at a time, and last the rest with their number. Each step can be undone,
    so no two texts of under eight bytes have the same key.
    """
    data, key = text.encode(), KEY_SEED
    whole = len(data) & ~7
    if whole:
        for (word,) in _WORDS.iter_unpack(data[:whole]):
            key = mix_key(key, word)
        data = data[whole:]
    return mix_key(key, int.from_bytes(data, "little") | len(data) << 56)


def mix_key(key: int, word: int) -> int:
    key = (key ^ word) * KEY_FACTOR & _WORD
    return key ^ key >> 32


def venue_code(text: str) -> int:
    return text_key(text) >> VENUE_SHIFT
