"""Each security's ring of recent trades. A serial counts all that have gone into it."""

import numpy as np

from streamer.engine.parameters import DayParameters
from streamer.engine.ticks.closing_prices import closing_weight, weigh
from streamer.engine.ticks.trade_store import (
    IDS_KEPT,
    TRADE_HELD,
    TRADE_STANDS,
    TRADE_VOID,
    TradeStore,
    prefetch_ring,
    ring_place,
)
from streamer.jit import helper, inlined, kernel
from streamer.model.ticks import NO_ID, NO_VENUE


@kernel
def newest_held(store: TradeStore, number: int) -> int:
    """The serial of the held trade that ends the security's run of them, or -1."""
    security = store.securities[number]
    if security["held_run"]:
        for serial in range(security["trades"] - 1, oldest_serial(store, number, IDS_KEPT) - 1, -1):
            if trade_at(store, number, serial)["status"] != TRADE_VOID:
                return serial if trade_at(store, number, serial)["status"] == TRADE_HELD else -1
    return -1


@helper
def first_price(store: TradeStore, number: int, since_ns: int) -> float:
    """That of the earliest trade that stands, or zero. At most one may have left the ring."""
    security = store.securities[number]
    if security["oldest_price"] and security["oldest_ts_ns"] >= since_ns:
        return float(security["oldest_price"])
    for serial in range(oldest_serial(store, number, store.trades.shape[1]), security["trades"]):
        trade = trade_at(store, number, serial)
        if trade["status"] == TRADE_STANDS and trade["ts_ns"] >= since_ns:
            return float(trade["price"])
    return 0.0


@inlined
def trade_at(store: TradeStore, number: int, serial: int) -> np.void:
    trade: np.void = store.trades[np.uint64(number), np.uint64(ring_place(store, serial))]
    return trade


@inlined
def oldest_serial(store: TradeStore, number: int, depth: int) -> int:
    return max(0, int(store.securities[number]["trades"]) - depth)


@inlined
def _id_hash(trade_id: np.uint64) -> np.uint16:
    return np.uint16(trade_id)


@inlined
def keep(
    store: TradeStore, number: int, tick: np.void, slot: int, status: int, parameters: DayParameters
) -> None:
    if len(store.weights):
        place = ring_place(store, store.securities[number]["trades"])
        weigh(store, number, place, closing_weight(tick, parameters), parameters.has_auction)
    put_in_ring(store, number, tick, slot, status)


@inlined
def put_in_ring(store: TradeStore, number: int, tick: np.void, slot: int, status: int) -> None:
    """Of a trade that has no weight, in a ring where none has."""
    security = store.securities[np.uint64(number)]
    serial = security["trades"]
    kept = trade_at(store, number, serial)
    if kept["status"] == TRADE_STANDS:
        security["oldest_price"], security["oldest_ts_ns"] = kept["price"], kept["ts_ns"]
    kept["price"], kept["ts_ns"], kept["id"] = tick["price"], tick["ts_ns"], tick["id"]
    kept["slot"], kept["status"], kept["venue"] = slot, status, tick["venue"]
    store.id_hashes[np.uint64(number), np.uint64(serial & IDS_KEPT - 1)] = _id_hash(tick["id"])
    security["trades"] = serial + 1
    prefetch_ring(store, number, serial + 2)


@helper
def rename_trade(
    store: TradeStore, number: int, serial: int, correction: np.void, parameters: DayParameters
) -> None:
    """The old id stays behind as a void trade, so that a repeat of the original is known."""
    trade = trade_at(store, number, serial)
    old_id, trade["id"] = trade["id"], correction["id"]
    if serial >= oldest_serial(store, number, IDS_KEPT):
        store.id_hashes[number, serial & IDS_KEPT - 1] = _id_hash(trade["id"])
    new_id, correction["id"] = correction["id"], old_id
    keep(store, number, correction, 0, TRADE_VOID, parameters)
    correction["id"] = new_id


@inlined
def is_known(store: TradeStore, number: int, trade_id: np.uint64, venue: int) -> bool:
    is_alike = may_be_known(store, number, trade_id)
    return is_alike and find_trade(store, number, trade_id, venue, IDS_KEPT) >= 0


@inlined
def may_be_known(store: TradeStore, number: int, trade_id: np.uint64) -> bool:
    if trade_id == NO_ID:
        return False
    id_hashes, id_hash, alike = store.id_hashes[np.uint64(number)], _id_hash(trade_id), False
    for place in range(IDS_KEPT):  # with no early exit, so that it is vectorised
        alike |= id_hashes[place] == id_hash
    return alike


@helper
def find_trade(store: TradeStore, number: int, trade_id: np.uint64, venue: int, depth: int) -> int:
    """An id is unique only within its venue. With no venue, one of any will do."""
    for serial in range(
        store.securities[number]["trades"] - 1, oldest_serial(store, number, depth) - 1, -1
    ):
        trade = trade_at(store, number, serial)
        if trade["id"] == trade_id and (venue == NO_VENUE or venue == trade["venue"]):
            return serial
    return -1


@helper
def standing_before(store: TradeStore, number: int, serial: int) -> tuple[float, int]:
    for earlier in range(serial - 1, oldest_serial(store, number, store.trades.shape[1]) - 1, -1):
        trade = trade_at(store, number, earlier)
        if trade["status"] == TRADE_STANDS:
            return trade["price"], trade["ts_ns"]
    return store.securities[number]["oldest_price"], store.securities[number]["oldest_ts_ns"]


@helper
def standing_after(store: TradeStore, number: int, serial: int) -> int:
    for later in range(serial + 1, store.securities[number]["trades"]):
        if trade_at(store, number, later)["status"] == TRADE_STANDS:
            return later
    return -1
