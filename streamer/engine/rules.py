"""The tick rules. A tick that passes them writes a price; nothing here computes a level."""

from typing import NamedTuple

import numpy as np

from streamer.engine.book import (
    UNTRADED,
    Book,
    Limits,
    expect_security,
    expect_symbol,
    expect_trade,
    find_security,
    slot_at,
)
from streamer.engine.trades import first_price, judge_acceptance, judge_amendment, judge_trade
from streamer.jit import inlined, kernel
from streamer.model.ticks import LAST_EFFECTIVE, Ticks, Verdict
from streamer.model.values import Table

NEVER_NS = 2**63 - 1
_TICKS_AHEAD = 4
_SECURITIES_IN_CACHE = 500


class Reading(NamedTuple):
    """Where one partition stands. Its clock is the latest time it has shown, up to a limit.

    If it `keeps_time`, a tick is due no earlier than that clock, so the tick's slot depends on the
    log alone and not on how it was fetched.
    """

    partition: int
    clock_ns: int
    clock_limit_ns: int
    horizon_ns: int
    keeps_time: bool


@kernel
def apply_ticks(
    ticks: Ticks, book: Book, limits: Limits, reading: Reading, next_slot: int, repairs: Table
) -> tuple[int, int, int, int, int]:
    """Judge one partition's ticks in order, up to the first that must wait.

    Returns the number judged and of `repairs` filled, the clock, the time of the latest change of
    price, and that of the earliest tick beyond the horizon.
    """
    clock_ns, changed_ns, future_ns = reading.clock_ns, 0, NEVER_NS
    judged = repaired = 0
    closed = next_slot > slot_at(limits.close_ns, limits)
    due_slot, slot_ns = 0, limits.open_ns  # kept from tick to tick, to spare a division
    for position in range(len(ticks)):
        tick, judged = ticks[position], position
        _look_ahead(ticks, position, book, due_slot)
        kind, ts_ns = tick["verdict"], tick["ts_ns"]
        if kind > LAST_EFFECTIVE:
            continue
        if ts_ns > reading.horizon_ns:
            tick["verdict"], future_ns = Verdict.FUTURE.value, min(future_ns, ts_ns)
            continue
        clock_ns = max(clock_ns, min(ts_ns, reading.clock_limit_ns))
        if ts_ns > limits.handover_ns:
            break
        due_ns = clock_ns if reading.keeps_time else ts_ns
        number = find_security(book.places, tick["symbol"])
        if number < 0:
            tick["verdict"] = Verdict.UNKNOWN_SYMBOL.value
            continue
        security = book.securities[np.uint64(number)]
        if not limits.open_ns <= ts_ns <= limits.close_ns:
            tick["verdict"] = Verdict.OUTSIDE_HOURS.value
            continue
        if security["suspended"]:
            tick["verdict"] = Verdict.SUSPENDED.value
            continue
        if closed or due_ns > limits.close_ns:
            tick["verdict"] = Verdict.TOO_LATE.value
            continue
        if not slot_ns - limits.interval_ns < due_ns <= slot_ns:
            due_slot = slot_at(due_ns, limits)
            slot_ns = limits.open_ns + due_slot * limits.interval_ns
        slot = max(due_slot, next_slot, security["slot"])
        if slot >= next_slot + len(book.pending):
            break
        may_be_first = len(book.first_trades) > 0 and _may_change_first(security, kind)
        if kind == Verdict.TRADE.value:
            verdict = judge_trade(book, number, tick, slot, limits)
            if verdict == Verdict.HELD.value:
                book.held_on[number] = reading.partition
        elif kind == Verdict.ACCEPTANCE.value:
            verdict = judge_acceptance(book, number, tick, slot, limits)
        elif repaired < len(repairs):
            repair = repairs[repaired]
            repair["slot"], repair["security"] = slot, number
            repair["first_slot"] = repair["end_slot"] = 0
            verdict = judge_amendment(book, number, tick, limits, repair)
            repaired += int(repair["first_slot"] < repair["end_slot"])
        else:
            break
        tick["verdict"] = verdict
        if verdict <= LAST_EFFECTIVE:
            change = book.pending[np.uint64(slot & len(book.pending) - 1), np.uint64(number)]
            change["price"], change["ts_ns"] = security["price"] or UNTRADED, security["ts_ns"]
            security["slot"] = slot
            changed_ns = max(changed_ns, ts_ns)
            if may_be_first:
                first = first_price(book, number) or UNTRADED
                book.first_trades[slot & len(book.pending) - 1, number] = first
    else:
        judged = len(ticks)
    return judged, repaired, clock_ns, changed_ns, future_ns


@inlined
def _may_change_first(security: np.void, kind: int) -> bool:
    """Once the first trade has left the ring, no cancel can reach it."""
    return not security["oldest_price"] and (kind != Verdict.TRADE.value or not security["price"])


@inlined
def _look_ahead(ticks: Ticks, position: int, book: Book, slot: int) -> None:
    """A large market's book is far bigger than the processor's caches."""
    if position + 3 * _TICKS_AHEAD >= len(ticks):
        return
    if len(book.securities) > _SECURITIES_IN_CACHE:
        expect_symbol(book, ticks[np.uint64(position + 3 * _TICKS_AHEAD)]["symbol"])
        symbol = ticks[np.uint64(position + 2 * _TICKS_AHEAD)]["symbol"]
        expect_security(book, find_security(book.places, symbol))
    number = find_security(book.places, ticks[np.uint64(position + _TICKS_AHEAD)]["symbol"])
    expect_trade(book, max(0, number), slot)
