"""The tick rules cut down to their commonest case, for speed: a trade about which all is in order.

It changes nothing unless the full rules would accept the trade without a second look. It is apart
from them so that the compiler can keep its few values in registers.
"""

import numpy as np

from streamer.engine.parameters import DayParameters
from streamer.engine.ticks.gaps import is_within
from streamer.engine.ticks.trade_ring import may_be_known, put_in_ring
from streamer.engine.ticks.trade_store import (
    TRADE_STANDS,
    TradeStore,
    find_security,
    prefetch_security,
    prefetch_symbol,
    prefetch_trade,
)
from streamer.engine.ticks.trades import is_small
from streamer.jit import helper, inlined
from streamer.model.ticks import LAST_EFFECTIVE, Ticks, Verdict

_TICKS_AHEAD = 4
_SECURITIES_IN_CACHE = 500


@helper
def apply_usual_trades(
    ticks: Ticks,
    first: int,
    store: TradeStore,
    parameters: DayParameters,
    slot: int,
    span_ns: tuple[int, int],
) -> tuple[int, int, int]:
    """Those from `first` on, while they are within `span_ns`, and so due in that slot.

    It passes over what has no effect, as most of a whole market's feed has none. Returns the
    position of the first tick that it leaves, and the latest time of a tick and of a trade.
    """
    (from_ns, until_ns), seen_ns, traded_ns = span_ns, 0, 0
    changes = store.pending[np.uint64(slot & len(store.pending) - 1)]
    is_large = len(store.securities) > _SECURITIES_IN_CACHE
    for position in range(first, len(ticks)):
        tick = ticks[np.uint64(position)]
        kind, ts_ns, price = tick["verdict"], tick["ts_ns"], tick["price"]
        if is_large:
            _look_ahead(ticks, position, store, slot)
        if kind > LAST_EFFECTIVE:
            continue
        is_trade = kind == Verdict.TRADE.value
        if not ((is_trade or kind == Verdict.INELIGIBLE.value) and from_ns <= ts_ns <= until_ns):
            return position, seen_ns, traded_ns
        number, seen_ns = find_security(store.places, tick["symbol"]), max(seen_ns, ts_ns)
        if number < 0:
            tick["verdict"] = Verdict.UNKNOWN_SYMBOL.value
        if number < 0 or not is_trade:
            continue
        security = store.securities[np.uint64(number)]
        if (
            security["watched"] | security["limits"] | security["has_weights"]
            or ts_ns < security["ts_ns"]
            or security["slot"] > slot
            or not is_within(price, security["price"], parameters.usual_move)
            or is_small(tick, parameters)
            or may_be_known(store, number, tick["id"])
        ):
            return position, seen_ns, traded_ns
        put_in_ring(store, number, tick, slot, TRADE_STANDS)
        change = changes[np.uint64(number)]
        security["price"] = change["price"] = price
        security["ts_ns"] = change["ts_ns"] = ts_ns
        security["slot"], security["held_run"], traded_ns = slot, 0, max(traded_ns, ts_ns)
    return len(ticks), seen_ns, traded_ns


@inlined
def _look_ahead(ticks: Ticks, position: int, store: TradeStore, slot: int) -> None:
    """A large market's store is far bigger than the processor's caches."""
    if position + 3 * _TICKS_AHEAD >= len(ticks):
        return
    prefetch_symbol(store, ticks[np.uint64(position + 3 * _TICKS_AHEAD)]["symbol"])
    symbol = ticks[np.uint64(position + 2 * _TICKS_AHEAD)]["symbol"]
    prefetch_security(store, find_security(store.places, symbol))
    number = find_security(store.places, ticks[np.uint64(position + _TICKS_AHEAD)]["symbol"])
    prefetch_trade(store, max(0, number), slot)
