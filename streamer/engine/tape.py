"""Cutting official values, and keeping enough of them to repair the high and low after a cancel."""

from typing import NamedTuple

import numpy as np

from streamer.engine.board import write_values
from streamer.engine.book import Limits
from streamer.engine.memory import mapped_zeros
from streamer.engine.pricing import NO_FLOOR, Matrix, price_series
from streamer.jit import kernel
from streamer.model.portfolio import Portfolio
from streamer.model.values import Floats, Integers, Table

_CELLS_KEPT = 4_000_000


class Tape(NamedTuple):
    """The newest slot's prices, and rings of the slots before it. A held level is kept as NaN."""

    trades: Floats
    traded_ns: Integers
    past_trades: Floats
    past_levels: Floats
    settled_high: Floats  # of the levels that have left the ring
    settled_low: Floats


def open_tape(portfolio: Portfolio, series: int, slots: int) -> Tape:
    """Its length follows from the whole portfolio, so that sharding changes no repair."""
    securities = len(portfolio.prices)
    kept = min(slots, _CELLS_KEPT // (securities + len(portfolio.published)))
    return Tape(
        trades=np.zeros(securities),
        traded_ns=np.zeros(securities, np.int64),
        past_trades=mapped_zeros((kept, securities)),
        past_levels=mapped_zeros((kept, series)),
        settled_high=np.full(series, np.nan),
        settled_low=np.full(series, np.nan),
    )


@kernel
def cut_slots(
    matrix: Matrix,
    board: Table,
    tape: Tape,
    pending: Table,
    limits: Limits,
    slots: tuple[int, int],
    status: int,
    rows: Table,
) -> None:
    """Move each slot's prices onto the tape and price every series. With no `rows`, silently."""
    for slot in range(slots[0], slots[1]):
        changes, place = pending[slot & len(pending) - 1], slot % len(tape.past_levels)
        levels = tape.past_levels[place]
        if slot >= len(tape.past_levels):
            for column in range(len(levels)):
                tape.settled_high[column] = np.fmax(tape.settled_high[column], levels[column])
                tape.settled_low[column] = np.fmin(tape.settled_low[column], levels[column])
        for number in range(len(changes)):
            change = changes[number]
            if change["price"]:
                tape.trades[number] = max(change["price"], 0.0)
                tape.traded_ns[number], change["price"] = change["ts_ns"], 0.0
            tape.past_trades[place, number] = tape.trades[number]
        # The close has a value even where the interval does not divide the day.
        time_ns = min(limits.open_ns + slot * limits.interval_ns, limits.close_ns)
        price_series(matrix, tape.trades, tape.traded_ns, time_ns, NO_FLOOR, levels)
        if len(rows):
            own = rows[(slot - slots[0]) * len(board) :]
            write_values(matrix, board, levels, time_ns, status, len(rows) > 0, own)


def repair(matrix: Matrix, tape: Tape, repairs: list[np.void], slot: int) -> None:
    """Price again the slots before `slot` that had a trade since cancelled or corrected."""
    kept, touched = len(tape.past_levels), set()
    for one in repairs:
        places = np.arange(max(one["first_slot"], slot - kept), one["end_slot"]) % kept
        tape.past_trades[places, one["security"]] = one["price"]
        touched.update(places.tolist())
    for place in touched:
        levels = tape.past_levels[place]
        held = np.isnan(levels)
        price_series(matrix, tape.past_trades[place], tape.traded_ns, 0, NO_FLOOR, levels)
        levels[held] = np.nan


def extremes(tape: Tape, slot: int) -> tuple[Floats, Floats]:
    """Each series' high and low in the slots before `slot`."""
    levels = tape.past_levels[:slot]
    high = np.fmax(tape.settled_high, np.fmax.reduce(levels))
    return high, np.fmin(tape.settled_low, np.fmin.reduce(levels))
