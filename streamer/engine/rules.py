"""The tick rules. A tick that passes them writes a price; nothing here computes a level.

The day is divided into slots, one for each official value. An accepted trade goes at once into
`latest`, for live values, and into the row of `pending` for the first value that may use it. So a
partition can run ahead of the others without waiting for the cut.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.jit import kernel
from streamer.model.portfolio import Portfolio
from streamer.model.ticks import NO_ID, Ticks, Verdict, text_key
from streamer.model.values import Floats, Integers

SLOTS_AHEAD = 256  # a tick due later than this waits, which bounds memory
TRADES_KEPT = 256  # for each security, so that a cancel can step back
HELD_RUN_ACCEPTED = 3
UNTRADED = -1.0  # in `pending`: every trade of the day was cancelled. Zero means no change.

_TRADE = np.dtype([("price", np.float64), ("ts_ns", np.int64), ("id", np.uint64)])
_SECURITY = np.dtype(
    [
        ("opening_price", np.float64),
        ("suspended", np.int64),
        ("ts_ns", np.int64),  # of the latest surviving trade
        ("slot", np.int64),  # of the latest change of price
        ("held_price", np.float64),
        ("held_run", np.int64),
        ("oldest", np.int64),  # `trades` is a ring, live from `oldest` up to `end`
        ("end", np.int64),
    ]
)


class Limits(NamedTuple):
    open_ns: int
    close_ns: int
    handover_ns: int
    interval_ns: int
    max_move: float


class Book(NamedTuple):
    """What the rules remember. Securities are numbered in the order of the state's prices."""

    keys: NDArray[np.uint64]  # an open-addressed table from a symbol's key...
    numbers: Integers  # ...to its number, or -1
    securities: NDArray[np.void]
    trades: NDArray[np.void]
    latest: Floats  # zero until the security trades
    pending: Floats


def open_book(portfolio: Portfolio) -> Book:
    symbols = portfolio.prices
    count = len(symbols)
    size = 1 << (4 * count).bit_length()
    keys, numbers = [0] * size, [-1] * size
    for number, symbol in enumerate(symbols):
        key = text_key(symbol)
        place = key % size
        while numbers[place] >= 0:
            place = (place + 1) % size
        keys[place], numbers[place] = key, number
    securities = np.zeros(count, _SECURITY)
    securities["opening_price"] = list(portfolio.prices.values())
    securities["suspended"] = [symbol in portfolio.suspended for symbol in symbols]
    return Book(
        keys=np.array(keys, np.uint64),
        numbers=np.array(numbers, np.int64),
        securities=securities,
        trades=np.zeros((count, TRADES_KEPT), _TRADE),
        latest=np.zeros(count),
        pending=np.zeros((SLOTS_AHEAD, count)),
    )


@kernel
def apply_ticks(
    ticks: Ticks,
    book: Book,
    limits: Limits,
    next_slot: int,
    clock_ns: int,
    clock_limit_ns: int,
    future_ns: int,
) -> tuple[int, int, int]:
    """Judge one partition's ticks in order, up to the first that must wait.

    The partition's clock is the latest time it has shown, up to `clock_limit_ns`. A tick is due no
    earlier than that clock, so its slot depends on the log alone and not on how it was fetched.
    Returns the number judged, the clock, and the time of the latest change of price.
    """
    changed_ns = 0
    closed = next_slot > slot_at(limits.close_ns, limits)
    for position in range(len(ticks)):
        tick = ticks[position]
        if tick["verdict"] > Verdict.CANCEL.value:
            continue
        ts_ns = tick["ts_ns"]
        if ts_ns > future_ns:
            tick["verdict"] = Verdict.FUTURE.value
            continue
        clock_ns = max(clock_ns, min(ts_ns, clock_limit_ns))
        if ts_ns > limits.handover_ns:
            return position, clock_ns, changed_ns
        number = _find(book, tick["symbol"])
        if number < 0:
            tick["verdict"] = Verdict.UNKNOWN_SYMBOL.value
        elif not limits.open_ns <= ts_ns <= limits.close_ns:
            tick["verdict"] = Verdict.OUTSIDE_HOURS.value
        elif book.securities[number]["suspended"]:
            tick["verdict"] = Verdict.SUSPENDED.value
        elif closed or clock_ns > limits.close_ns:
            tick["verdict"] = Verdict.TOO_LATE.value
        else:
            security = book.securities[number]
            slot = max(slot_at(max(ts_ns, clock_ns), limits), next_slot, security["slot"])
            if slot >= next_slot + SLOTS_AHEAD:
                return position, clock_ns, changed_ns
            if tick["verdict"] == Verdict.TRADE.value:
                tick["verdict"] = _trade(book, number, tick, limits.max_move)
            else:
                tick["verdict"] = _cancel(book, number, tick["id"])
            if tick["verdict"] <= Verdict.CANCEL.value:
                book.pending[slot % SLOTS_AHEAD, number] = book.latest[number] or UNTRADED
                security["slot"] = slot
                changed_ns = max(changed_ns, ts_ns)
    return len(ticks), clock_ns, changed_ns


@kernel
def slot_at(time_ns: int, limits: Limits) -> int:
    """The first slot whose time is at or after `time_ns`."""
    return (time_ns - limits.open_ns + limits.interval_ns - 1) // limits.interval_ns


@kernel
def _find(book: Book, key: np.uint64) -> int:
    mask = len(book.keys) - 1
    place = np.int64(key) & mask
    while book.numbers[place] >= 0 and book.keys[place] != key:
        place = (place + 1) & mask
    return int(book.numbers[place])


@kernel
def _within(price: float, reference: float, max_move: float) -> bool:
    # The margin lets a move of exactly max_move pass, whichever way its doubles round.
    return abs(price - reference) <= reference * (max_move + 1e-12)


@kernel
def _trade(book: Book, number: int, tick: np.void, max_move: float) -> int:
    security, price = book.securities[number], tick["price"]
    if tick["ts_ns"] < security["ts_ns"]:
        return Verdict.OUT_OF_ORDER.value
    reference = book.latest[number] or security["opening_price"]
    if reference and not _within(price, reference, max_move):
        in_a_row = security["held_run"] > 0 and _within(price, security["held_price"], max_move)
        security["held_run"] = security["held_run"] + 1 if in_a_row else 1
        security["held_price"] = price
        if security["held_run"] < HELD_RUN_ACCEPTED:
            return Verdict.HELD.value
    kept = book.trades[number, security["end"] % TRADES_KEPT]
    kept["price"], kept["ts_ns"], kept["id"] = price, tick["ts_ns"], tick["id"]
    security["end"] += 1
    security["oldest"] = max(security["oldest"], security["end"] - TRADES_KEPT)
    security["ts_ns"] = tick["ts_ns"]
    security["held_run"] = 0
    book.latest[number] = price
    return Verdict.TRADE.value


@kernel
def _cancel(book: Book, number: int, trade_id: np.uint64) -> int:
    security, trades = book.securities[number], book.trades[number]
    oldest, end = security["oldest"], security["end"]
    found = end - 1
    while found >= oldest and trades[found % TRADES_KEPT]["id"] != trade_id:
        found -= 1
    # With older trades forgotten, cancelling the only one kept would leave no price to go back to.
    if found < oldest or trade_id == NO_ID or (oldest > 0 and end - oldest == 1):
        return Verdict.UNKNOWN_TRADE.value
    for later in range(found + 1, end):
        trades[(later - 1) % TRADES_KEPT] = trades[later % TRADES_KEPT]
    security["end"] = end - 1
    survivor = trades[(end - 2) % TRADES_KEPT]
    book.latest[number] = survivor["price"] if end > 1 else 0.0
    security["ts_ns"] = survivor["ts_ns"] if end > 1 else 0
    return Verdict.CANCEL.value
