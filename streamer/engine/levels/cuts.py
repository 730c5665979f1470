"""Cutting official values, and keeping enough of them to repair the high and low after a cancel."""

from typing import NamedTuple

import numpy as np

from streamer.engine.levels.exposure import weigh_doubts
from streamer.engine.levels.implied_rates import imply_rates
from streamer.engine.levels.last_values import BestStatus, write_values
from streamer.engine.levels.matrix import Matrix
from streamer.engine.levels.price_vector import PriceVector, new_price_vector
from streamer.engine.levels.pricing import NO_FLOOR, price_series
from streamer.engine.memory import mapped_zeros
from streamer.engine.parameters import DayParameters
from streamer.engine.ticks.trade_store import TradeStore
from streamer.jit import kernel
from streamer.model.arrays import Floats, StructArray
from streamer.model.portfolio import Portfolio

_CELLS_KEPT = 4_000_000


class SlotHistory(NamedTuple):
    """The newest slot's prices, and rings of the slots before it. A held level is kept as NaN."""

    newest: PriceVector
    past_trades: Floats
    past_levels: Floats
    evicted_high: Floats  # of the levels that have left the ring
    evicted_low: Floats


def new_slot_history(portfolio: Portfolio, series: int, slots: int) -> SlotHistory:
    """Its length follows from the whole portfolio, so that sharding changes no repair."""
    securities = len(portfolio.prices)
    kept = min(slots, _CELLS_KEPT // (securities + len(portfolio.published)))
    return SlotHistory(
        newest=new_price_vector(securities),
        past_trades=mapped_zeros((kept, securities)),
        past_levels=mapped_zeros((kept, series)),
        evicted_high=np.full(series, np.nan),
        evicted_low=np.full(series, np.nan),
    )


@kernel
def cut_slots(
    matrix: Matrix,
    last_values: StructArray,
    history: SlotHistory,
    store: TradeStore,
    parameters: DayParameters,
    slots: tuple[int, int],
    best: BestStatus,
    rows: StructArray,
) -> None:
    """Move each slot's prices into the history and price every series. With no `rows`, silently."""
    prices, official = history.newest, len(rows) > 0
    for slot in range(slots[0], slots[1]):
        place = slot % len(history.past_levels)
        levels, high, low = history.past_levels[place], history.evicted_high, history.evicted_low
        if slot >= len(history.past_levels):
            for column in range(len(levels)):
                high[column] = np.fmax(high[column], levels[column])
                low[column] = np.fmin(low[column], levels[column])
        take_changes(store, slot, prices)
        imply_rates(matrix.legs, prices.trades, prices.traded_ns)
        for number in range(len(prices.trades)):
            history.past_trades[place, number] = prices.trades[number]
        # The close has a value even where the interval does not divide the day.
        time_ns = min(parameters.open_ns + slot * parameters.interval_ns, parameters.close_ns)
        price_series(matrix, prices.trades, prices.traded_ns, time_ns, NO_FLOOR, levels)
        if official:
            weigh_doubts(matrix, prices.trades, prices.doubts, prices.doubt_count[0])
            slot_rows = rows[(slot - slots[0]) * len(last_values) :]
            write_values(
                matrix, last_values, levels, prices.doubts, time_ns, best, official, slot_rows
            )


@kernel
def take_changes(store: TradeStore, slot: int, prices: PriceVector) -> None:
    place = slot & len(store.pending) - 1
    for number in range(len(prices.trades)):
        change = store.pending[place, number]
        if change["price"]:
            prices.trades[number] = max(change["price"], 0.0)
            prices.traded_ns[number], change["price"] = change["ts_ns"], 0.0
    if not store.has_doubts[place]:
        return
    store.has_doubts[place] = False
    for number in range(len(prices.trades)):
        change, doubt = store.pending_doubts[place, number], prices.doubts[number]
        if change["cause"]:
            prices.doubt_count[0] += int(change["cause"] > 0) - int(doubt["cause"] > 0)
            doubt["cause"], doubt["other"] = max(change["cause"], 0), change["other"]
            change["cause"] = 0


def repair(matrix: Matrix, history: SlotHistory, repairs: list[np.void], slot: int) -> None:
    """Price again the slots before `slot` that had a trade since cancelled or corrected."""
    kept, touched = len(history.past_levels), set()
    for wanted in repairs:
        places = np.arange(max(wanted["first_slot"], slot - kept), wanted["end_slot"]) % kept
        history.past_trades[places, wanted["security"]] = wanted["price"]
        touched.update(places.tolist())
    for place in touched:
        levels = history.past_levels[place]
        held = np.isnan(levels)
        imply_rates(matrix.legs, history.past_trades[place], history.newest.traded_ns)
        price_series(
            matrix, history.past_trades[place], history.newest.traded_ns, 0, NO_FLOOR, levels
        )
        levels[held] = np.nan


def extremes(history: SlotHistory, slot: int) -> tuple[Floats, Floats]:
    """Each series' high and low in the slots before `slot`."""
    levels = history.past_levels[:slot]
    high = np.fmax(history.evicted_high, np.fmax.reduce(levels))
    return high, np.fmin(history.evicted_low, np.fmin.reduce(levels))
