"""What the tick rules remember of each security.

The day is divided into slots, one for each official value. An accepted trade goes at once into its
security's row, for live values, and into the row of `pending` for the first value that may use it.
So a partition can run ahead of the others without waiting for the cut.
"""

from collections.abc import Mapping
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from streamer.engine.memory import mapped_zeros
from streamer.jit import inlined, kernel, prefetch
from streamer.model.portfolio import Portfolio
from streamer.model.ticks import text_key
from streamer.model.values import Floats, Table

IDS_KEPT = 256  # for each security, to know a duplicate
UNTRADED = -1.0  # in `pending`: every trade of the day was cancelled. Zero means no change.
STANDING, HELD, VOID = range(3)

_PLACE = np.dtype([("key", np.uint64), ("number", np.int64)])
_QUOTE = np.dtype([("price", np.float64), ("ts_ns", np.int64)])
_TRADE = np.dtype([*_QUOTE.descr, ("id", np.uint64), ("slot", np.int32), ("fate", np.int32)])
_SECURITY = np.dtype(
    [
        *_QUOTE.descr,  # the latest trade that stands; zeros until there is one
        ("opening_price", np.float64),
        ("held_price", np.float64),
        ("trades", np.int64),  # how many have gone into its ring
        ("slot", np.int32),  # of the latest change of price
        ("held_run", np.int16),
        ("suspended", np.int16),
        ("oldest_price", np.float64),  # the latest trade that stood when it left the ring
        ("oldest_ts_ns", np.int64),
    ]
)
_LINE_BYTES = _SECURITY.itemsize  # which is that of a cache line
_PLACE_BYTES, _QUOTE_BYTES, _TRADE_BYTES = _PLACE.itemsize, _QUOTE.itemsize, _TRADE.itemsize
_MARK_LINES = 2 * IDS_KEPT // _LINE_BYTES


class Limits(NamedTuple):
    open_ns: int
    close_ns: int
    handover_ns: int
    interval_ns: int
    max_move: float
    min_amount: float


class Book(NamedTuple):
    """Securities are numbered in the order of the state's prices. Rings are a power of two long."""

    places: Table  # an open-addressed table from a symbol's key to its number, or -1
    securities: Table
    trades: Table  # a ring for each security, for cancels and corrections
    marks: NDArray[np.uint16]  # and one of short hashes of their ids, which is quick to search
    held_on: NDArray[np.int32]  # the partition of its newest held trade
    pending: Table  # a ring of slots; a tick due beyond it waits
    first_trades: Floats  # the like, of changes in the day's first price; no rows if none is needed


def open_book(portfolio: Portfolio, aliases: Mapping[str, str], with_first_trades: bool) -> Book:
    count = len(portfolio.prices)
    slots = _ring_length(count, 1 << 19, 128)
    securities = mapped_zeros((count,), _SECURITY)
    numbers = {}
    for number, (symbol, price) in enumerate(portfolio.prices.items()):
        securities[number]["opening_price"], numbers[symbol] = price, number
        securities[number]["suspended"] = symbol in portfolio.suspended
    # An alias for what is not in the market takes the feed's name out of use.
    numbers |= {alias: numbers.get(symbol, -1) for alias, symbol in aliases.items()}
    # A Mac may write Ñ as an N and a tilde.
    numbers = {normalize("NFD", symbol): number for symbol, number in numbers.items()} | numbers
    places = np.zeros(1 << (3 * len(numbers)).bit_length(), _PLACE)
    places["number"] = -1
    for symbol, number in numbers.items():
        key = text_key(symbol)
        place = key % len(places)
        while places[place]["number"] >= 0:
            place = (place + 1) % len(places)
        places[place] = key, number
    return Book(
        places=places,
        securities=securities,
        trades=mapped_zeros((count, _ring_length(count, 1 << 19, IDS_KEPT)), _TRADE),
        marks=mapped_zeros((count, IDS_KEPT), np.uint16),
        held_on=np.zeros(count, np.int32),
        pending=mapped_zeros((slots, count), _QUOTE),
        first_trades=np.zeros((slots * with_first_trades, count)),
    )


def _ring_length(securities: int, cells: int, least: int) -> int:
    """As long as a budget of cells allows, so that a small market has a long memory."""
    return max(least, min(4096, cells >> securities.bit_length()))


@inlined
def find_security(places: Table, key: np.uint64) -> int:
    mask = len(places) - 1
    place = np.int64(key) & mask
    while places[np.uint64(place)]["key"] != key and places[np.uint64(place)]["number"] >= 0:
        place = (place + 1) & mask
    return int(places[np.uint64(place)]["number"])


@inlined
def expect_symbol(book: Book, key: np.uint64) -> None:
    """The first of three hints, each of which lets the next find its way without waiting."""
    prefetch(book.places, int(np.int64(key) & len(book.places) - 1) * _PLACE_BYTES)


@inlined
def expect_security(book: Book, number: int) -> None:
    prefetch(book.securities, number * _LINE_BYTES)
    for line in range(_MARK_LINES):
        prefetch(book.marks, (number * _MARK_LINES + line) * _LINE_BYTES)


@inlined
def expect_trade(book: Book, number: int, slot: int) -> None:
    kept, slots = book.trades.shape[1], len(book.pending)
    serial = book.securities[np.uint64(number)]["trades"]
    prefetch(book.trades, (number * kept + (serial & kept - 1)) * _TRADE_BYTES)
    prefetch(book.pending, ((slot & slots - 1) * len(book.securities) + number) * _QUOTE_BYTES)


@kernel
def slot_at(time_ns: int, limits: Limits) -> int:
    """The first slot whose time is at or after `time_ns`."""
    return (time_ns - limits.open_ns + limits.interval_ns - 1) // limits.interval_ns
