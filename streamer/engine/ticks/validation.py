"""The tick rules. A tick that passes them writes a price; nothing here computes a level."""

from typing import NamedTuple

import numpy as np

from streamer.engine.parameters import DayParameters, slot_at
from streamer.engine.ticks.amendments import apply_amendment
from streamer.engine.ticks.doubts import note_doubt
from streamer.engine.ticks.mappings import apply_mapping
from streamer.engine.ticks.operator_prices import apply_operator_price
from streamer.engine.ticks.trade_ring import first_price
from streamer.engine.ticks.trade_store import (
    OTHER_HOURS,
    SUSPENDED,
    UNTRADED,
    TradeStore,
    find_security,
)
from streamer.engine.ticks.trades import apply_trade
from streamer.engine.ticks.usual_trades import apply_usual_trades
from streamer.jit import helper, inlined, kernel
from streamer.model.arrays import StructArray
from streamer.model.ticks import AUCTION, LAST_EFFECTIVE, Ticks, Verdict

NEVER_NS = 2**63 - 1


class PartitionTiming(NamedTuple):
    """Where one partition stands. Its clock is the latest time it has shown, up to a limit.

    If it `keeps_time`, a tick is due no earlier than that clock, so the tick's slot depends on the
    topic alone and not on how it was fetched.
    """

    partition: int
    clock_ns: int
    clock_limit_ns: int
    horizon_ns: int
    keeps_time: bool


@kernel
def apply_ticks(
    ticks: Ticks,
    store: TradeStore,
    parameters: DayParameters,
    timing: PartitionTiming,
    next_slot: int,
    repairs: StructArray,
) -> tuple[int, int, int, int, int]:
    """Validate one partition's ticks in order, up to the first that must wait.

    Returns the number validated and of `repairs` filled, the clock, the time of the latest change
    of price or of doubt, and that of the earliest tick beyond the horizon. `repairs` must be blank.
    """
    clock_ns, changed_ns, future_ns = timing.clock_ns, 0, NEVER_NS
    position, repaired = -1, 0
    # A day whose closes are not its last trades has one more slot, which has no value of its own.
    last_slot = slot_at(parameters.close_ns, parameters) + (len(store.weights) > 0)
    due_slot, slot_ns = 0, parameters.open_ns  # kept from tick to tick, to spare a division
    end_slot = min(next_slot + len(store.pending), last_slot + 1)
    usual_until_ns = min(parameters.close_ns, timing.horizon_ns, timing.clock_limit_ns)
    if len(store.weights):
        usual_until_ns = min(usual_until_ns, parameters.weighs_from_ns - 1)
    while True:
        position, slot = position + 1, max(due_slot, next_slot)
        from_ns = max(parameters.open_ns, slot_ns - parameters.interval_ns + 1)
        until_ns = min(slot_ns, usual_until_ns)
        is_in_slot = not timing.keeps_time or clock_ns <= until_ns
        if is_in_slot and slot < end_slot and repaired < len(repairs):
            position, seen_ns, traded_ns = apply_usual_trades(
                ticks, position, store, parameters, slot, (from_ns, until_ns)
            )
            clock_ns, changed_ns = max(clock_ns, seen_ns), max(changed_ns, traded_ns)
        if position == len(ticks):
            break
        tick = ticks[position]
        kind, ts_ns = tick["verdict"], tick["ts_ns"]
        if kind > LAST_EFFECTIVE:
            continue
        if ts_ns > timing.horizon_ns:
            tick["verdict"], future_ns = Verdict.FUTURE.value, min(future_ns, ts_ns)
            continue
        clock_ns = max(clock_ns, min(ts_ns, timing.clock_limit_ns))
        # A mapping that comes in the evening is about the next day.
        if ts_ns > (parameters.end_ns if kind == Verdict.MAPPING.value else parameters.handover_ns):
            break
        if kind == Verdict.MAPPING.value:
            tick["verdict"] = apply_mapping(store, tick)
            continue
        due_ns = clock_ns if timing.keeps_time else ts_ns
        number = find_security(store.places, tick["symbol"])
        if number < 0:
            tick["verdict"] = Verdict.UNKNOWN_SYMBOL.value
            continue
        security = store.securities[np.uint64(number)]
        session_ns = 0  # abroad, trades of an earlier session count, but none is the day's first
        if security["limits"] & OTHER_HOURS:
            session_ns = store.watches[np.uint64(number)]["open_ns"]
            if not _is_in_other_hours(tick, store.watches[np.uint64(number)], parameters):
                tick["verdict"] = Verdict.OUTSIDE_HOURS.value
                continue
            due_ns = max(due_ns, parameters.open_ns)
        elif not parameters.open_ns <= ts_ns <= parameters.close_ns:
            verdict = _outside_hours(tick, parameters)
            if verdict != kind:
                tick["verdict"] = verdict
                continue
        if kind == Verdict.INELIGIBLE.value:
            continue
        if security["limits"] & SUSPENDED:
            tick["verdict"] = Verdict.SUSPENDED.value
            continue
        if next_slot > last_slot or due_ns > parameters.end_ns:
            tick["verdict"] = Verdict.TOO_LATE.value
            continue
        if not slot_ns - parameters.interval_ns < due_ns <= slot_ns:
            due_slot = slot_at(due_ns, parameters)
            slot_ns = parameters.open_ns + due_slot * parameters.interval_ns
        slot = last_slot if due_ns > parameters.close_ns else due_slot
        slot = max(slot, next_slot, security["slot"])
        if slot >= end_slot or repaired == len(repairs):
            break
        may_be_first = len(store.first_trades) > 0 and _may_change_first(security, tick, session_ns)
        repair = repairs[np.uint64(repaired)]
        if kind == Verdict.TRADE.value:
            verdict = apply_trade(store, number, tick, slot, parameters, repair)
        elif kind <= Verdict.CORRECTION.value:
            verdict = apply_amendment(store, number, tick, slot, parameters, repair)
        else:
            verdict = apply_operator_price(store, number, tick, slot, parameters, repair)
        if kind != Verdict.TRADE.value or security["watched"]:
            repair["slot"], repair["security"] = slot, number
            repaired += int(repair["first_slot"] < repair["end_slot"])
            if note_doubt(store, number, slot, timing.partition):
                changed_ns = max(changed_ns, ts_ns)
        tick["verdict"] = verdict
        if verdict <= LAST_EFFECTIVE:
            change = store.pending[np.uint64(slot & len(store.pending) - 1), np.uint64(number)]
            change["price"], change["ts_ns"] = security["price"] or UNTRADED, security["ts_ns"]
            security["slot"] = slot
            changed_ns = max(changed_ns, ts_ns)
            if may_be_first:
                first = first_price(store, number, session_ns) or UNTRADED
                store.first_trades[slot & len(store.pending) - 1, number] = first
    return position, repaired, clock_ns, changed_ns, future_ns


@inlined
def _outside_hours(tick: np.void, parameters: DayParameters) -> int:
    """Its own kind if it still bears on the closing auction."""
    kind, is_marked = int(tick["verdict"]), tick["marks"] & AUCTION
    is_plain = kind == Verdict.TRADE.value and parameters.marks_auctions and not is_marked
    if tick["ts_ns"] < parameters.open_ns or is_plain or kind == Verdict.INELIGIBLE.value:
        return Verdict.OUTSIDE_HOURS.value
    if tick["ts_ns"] <= parameters.end_ns:
        return kind
    return (
        Verdict.TOO_LATE.value
        if is_marked and parameters.has_auction
        else Verdict.OUTSIDE_HOURS.value
    )


@helper
def _is_in_other_hours(tick: np.void, watch: np.void, parameters: DayParameters) -> bool:
    """Its own exchange's, up to the market's close. Only a trade need be within a session."""
    ts_ns = tick["ts_ns"]
    wait_ns = parameters.end_ns - parameters.close_ns if tick["marks"] & AUCTION else 0
    if tick["verdict"] != Verdict.TRADE.value and tick["verdict"] != Verdict.INELIGIBLE.value:
        first_ns = watch["earlier_open_ns"] or watch["open_ns"] or parameters.open_ns
        return bool(min(first_ns, parameters.open_ns) <= ts_ns <= parameters.end_ns)
    is_in_session = (
        watch["open_ns"] <= ts_ns <= watch["close_ns"] + wait_ns
        or watch["earlier_open_ns"] <= ts_ns <= watch["earlier_close_ns"] + wait_ns
    )
    return bool(is_in_session and ts_ns <= parameters.close_ns + wait_ns)


@inlined
def _may_change_first(security: np.void, tick: np.void, session_ns: int) -> bool:
    """Once the first trade has left the ring, no cancel can reach it."""
    if security["oldest_price"] and security["oldest_ts_ns"] >= session_ns:
        return False
    if tick["verdict"] != Verdict.TRADE.value or security["watched"]:
        return True
    has_traded = security["price"] and security["ts_ns"] >= session_ns
    return bool(tick["ts_ns"] >= session_ns and not has_traded)
