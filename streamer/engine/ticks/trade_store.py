"""What the tick rules remember of each security.

The day is divided into slots, one for each official value. An accepted trade goes at once into its
security's row, for live values, and into the row of `pending` for the first value that may use it.
So a partition can run ahead of the others without waiting for the cut.
"""

from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from streamer.engine.memory import mapped_zeros
from streamer.jit import inlined, prefetch
from streamer.model.arrays import Floats, Integers, StructArray
from streamer.model.key_table import insert
from streamer.model.state import State
from streamer.model.ticks import text_key
from streamer.model.time import to_ns

IDS_KEPT = 256  # for each security, to know a duplicate
UNTRADED = -1.0  # in `pending`: every trade of the day was cancelled. Zero means no change.
TRADE_STANDS, TRADE_HELD, TRADE_VOID = range(3)

NO_SECURITY = -1
SUSPENDED, OTHER_HOURS = 1, 2  # limits
_SPARE_PLACES = 4  # for each security, where a feed maps instruments to it

# A place with no key is empty. One that `is_given` comes from the market folder, not from the feed.
_PLACE = np.dtype([("key", np.uint64), ("number", np.int32), ("is_given", np.int32)])
_QUOTE = np.dtype([("price", np.float64), ("ts_ns", np.int64)])
_TRADE = np.dtype(
    [
        *_QUOTE.descr,
        ("id", np.uint64),
        ("slot", np.int32),
        ("status", np.int16),
        ("venue", np.uint16),
    ]
)
_SECURITY = np.dtype(
    [
        *_QUOTE.descr,  # the latest trade that stands; zeros until there is one
        ("opening_price", np.float64),
        ("held_price", np.float64),
        ("trades", np.int64),  # how many have gone into its ring
        ("slot", np.int32),  # of the latest change of price
        ("held_run", np.int8),
        ("has_weights", np.int8),  # some trade of its ring has borne on the close
        ("limits", np.int8),  # on when its trades count
        ("watched", np.int8),  # its row of `watches` has something to say
        ("oldest_price", np.float64),  # the latest trade that stood when it left the ring
        ("oldest_ts_ns", np.int64),
    ]
)
_WATCH = np.dtype(
    [
        ("lowest_first", np.float64),  # where an action leads one to expect its first trade
        ("highest_first", np.float64),
        ("open_ns", np.int64),  # these four are its two sessions, if it has other hours
        ("close_ns", np.int64),
        ("earlier_open_ns", np.int64),
        ("earlier_close_ns", np.int64),
        ("set_price", np.float64),  # the last that an operator gave it
        ("left_price", np.float64),  # what the trades that have left the ring give the close
        ("left_weight", np.float64),
        ("gap_from", np.float64),  # the price before a gap, until it returns there; else zero
        ("gap_serial", np.int64),  # of the trade that confirmed the gap
        ("gap_ts_ns", np.int64),
        ("gap_slot", np.int32),
        ("gap_cause", np.int32),  # what the gap looks like, if that is suspect
        ("other", np.float64),  # the rest is its doubt: the price that may be the true one
        ("ts_ns", np.int64),
        ("cause", np.int32),
        ("slot", np.int32),
        ("partition", np.int32),
        ("is_rate", np.int16),
        ("is_by_close_rule", np.int16),  # it has closed at an auction's print or an average
    ]
)
DOUBT = np.dtype([("other", np.float32), ("cause", np.int32)])
RESOLVED = -1  # a cause in `pending_doubts`, where zero means no change
_LINE_BYTES = _SECURITY.itemsize  # which is that of a cache line
_PLACE_BYTES, _QUOTE_BYTES, _TRADE_BYTES = _PLACE.itemsize, _QUOTE.itemsize, _TRADE.itemsize
_ID_HASH_LINES = 2 * IDS_KEPT // _LINE_BYTES


class TradeStore(NamedTuple):
    """Securities are numbered in the order of the state's prices. Rings are a power of two long."""

    places: StructArray  # an open-addressed table from a symbol's key to its number
    spare_places: Integers  # one number: how many more keys it can take
    securities: StructArray
    trades: StructArray  # a ring for each security, for cancels and corrections
    weights: Floats  # beside it, for a closing price; no rows if that is the last trade
    id_hashes: NDArray[np.uint16]  # and one of short hashes of their ids, which is quick to search
    watches: StructArray  # for each security, but seldom read
    pending: StructArray  # a ring of slots; a tick due beyond it waits
    first_trades: Floats  # the like, of changes in the day's first price; no rows if none is needed
    pending_doubts: StructArray  # the like, of changes in doubts
    has_doubts: NDArray[np.bool_]  # whether each of those slots has any


def new_trade_store(state: State, with_first_trades: bool) -> TradeStore:
    portfolio, aliases = state.portfolio, state.tick_format.aliases
    count = len(portfolio.prices)
    slots = _ring_length(count, 1 << 19, 128)
    securities = mapped_zeros((count,), _SECURITY)
    numbers = {}
    for number, (symbol, price) in enumerate(portfolio.prices.items()):
        securities[number]["opening_price"], numbers[symbol] = price, number
        securities[number]["limits"] = SUSPENDED * (symbol in portfolio.suspended)
    watches = np.zeros(count, _WATCH)
    watches["is_rate"][[numbers[symbol] for symbol in portfolio.rates() & numbers.keys()]] = True
    for symbol in state.first_prints.keys() & numbers.keys():
        watch, securities[numbers[symbol]]["watched"] = watches[numbers[symbol]], True
        watch["lowest_first"], watch["highest_first"] = state.first_prints[symbol]
    for symbol, sessions in state.other_hours().items():
        watch = watches[numbers[symbol]]
        securities[numbers[symbol]]["limits"] |= OTHER_HOURS
        for session, prefix in zip(reversed(sessions), ("", "earlier_"), strict=False):
            watch[f"{prefix}open_ns"] = to_ns(session.open)
            watch[f"{prefix}close_ns"] = to_ns(session.close)
    # Only its legs move an implied rate, while it has any.
    numbers |= {rate: NO_SECURITY for rate, pairs in (portfolio.implied or {}).items() if pairs}
    # An alias for what is not in the market takes the feed's name out of use.
    numbers |= {alias: numbers.get(symbol, NO_SECURITY) for alias, symbol in aliases.items()}
    # A Mac may write Ñ as an N and a tilde.
    numbers = {normalize("NFD", symbol): number for symbol, number in numbers.items()} | numbers
    spare = _SPARE_PLACES * count if state.tick_format.mappings else 0
    places = np.zeros(1 << (3 * (len(numbers) + spare)).bit_length(), _PLACE)
    places["number"] = NO_SECURITY
    for symbol, number in numbers.items():
        insert(places, text_key(symbol), number, True)
    depth = _ring_length(count, 1 << 19, IDS_KEPT)
    is_weighed = state.close_rule.weighs_trades
    return TradeStore(
        places=places,
        securities=securities,
        spare_places=np.array([spare]),
        trades=mapped_zeros((count, depth), _TRADE),
        weights=mapped_zeros((count, depth)) if is_weighed else np.zeros((0, depth)),
        id_hashes=mapped_zeros((count, IDS_KEPT), np.uint16),
        watches=watches,
        pending=mapped_zeros((slots, count), _QUOTE),
        first_trades=np.zeros((slots * with_first_trades, count)),
        pending_doubts=np.zeros((slots, count), DOUBT),
        has_doubts=np.zeros(slots, bool),
    )


def _ring_length(securities: int, cells: int, least: int) -> int:
    """As long as a budget of cells allows, so that a small market has a long memory."""
    return max(least, min(4096, cells >> securities.bit_length()))


@inlined
def find_place(places: StructArray, key: np.uint64) -> np.uint64:
    """Its own, or else the empty one that it would take."""
    mask = np.uint64(len(places) - 1)
    place = key & mask
    while places[place]["key"] != key and places[place]["key"]:
        place = place + np.uint64(1) & mask
    return place


@inlined
def find_security(places: StructArray, key: np.uint64) -> int:
    return int(np.int64(places[find_place(places, key)]["number"]))


@inlined
def ring_place(store: TradeStore, serial: int) -> int:
    """Where `trades` and `weights` have a security's trade of that serial."""
    return int(serial & store.trades.shape[1] - 1)


@inlined
def prefetch_symbol(store: TradeStore, key: np.uint64) -> None:
    """The first of three hints, each of which lets the next find its way without waiting."""
    prefetch(store.places, int(np.int64(key) & len(store.places) - 1) * _PLACE_BYTES)


@inlined
def prefetch_security(store: TradeStore, number: int) -> None:
    prefetch(store.securities, number * _LINE_BYTES)
    for line in range(_ID_HASH_LINES):
        prefetch(store.id_hashes, (number * _ID_HASH_LINES + line) * _LINE_BYTES)


@inlined
def prefetch_ring(store: TradeStore, number: int, serial: int) -> None:
    place = number * store.trades.shape[1] + ring_place(store, serial)
    prefetch(store.trades, place * _TRADE_BYTES)


@inlined
def prefetch_trade(store: TradeStore, number: int, slot: int) -> None:
    slots = len(store.pending)
    prefetch_ring(store, number, store.securities[np.uint64(number)]["trades"])
    prefetch(store.pending, ((slot & slots - 1) * len(store.securities) + number) * _QUOTE_BYTES)


# From `slot` on, the high and low are as if the security had stood at `price` in the slots named.
REPAIR = np.dtype(
    [
        ("slot", np.int64),
        ("security", np.int64),
        ("first_slot", np.int64),
        ("end_slot", np.int64),
        ("price", np.float64),
    ]
)
