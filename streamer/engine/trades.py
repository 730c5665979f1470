"""One security's trades: accepting, holding, cancelling and correcting them."""

import numpy as np

from streamer.engine.book import HELD, IDS_KEPT, STANDING, VOID, Book, Limits
from streamer.jit import helper, inlined, kernel
from streamer.model.ticks import NO_ID, VENUE_SHIFT, Verdict

HELD_RUN_ACCEPTED = 3
_ALL_BUT_VENUE = np.uint64((1 << VENUE_SHIFT) - 1)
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


@inlined
def judge_trade(book: Book, number: int, tick: np.void, slot: int, limits: Limits) -> int:
    security, price = book.securities[number], tick["price"]
    if _is_known(book, number, tick["id"]):
        return Verdict.NO_TRADE.value if tick["snapshot"] else Verdict.DUPLICATE.value
    if tick["ts_ns"] < security["ts_ns"]:
        return Verdict.OUT_OF_ORDER.value
    if _is_small(tick, limits):
        return Verdict.TOO_SMALL.value
    reference = security["price"] or security["opening_price"]
    if reference and not _within(price, reference, limits):
        in_a_row = security["held_run"] > 0 and _within(price, security["held_price"], limits)
        security["held_run"] = security["held_run"] + 1 if in_a_row else 1
        security["held_price"] = price
        if security["held_run"] < HELD_RUN_ACCEPTED:
            _keep(book, number, tick, tick["id"], slot, HELD)
            return Verdict.HELD.value
    _keep(book, number, tick, tick["id"], slot, STANDING)
    security["price"], security["ts_ns"], security["held_run"] = price, tick["ts_ns"], 0
    return Verdict.TRADE.value


@helper
def judge_acceptance(book: Book, number: int, tick: np.void, slot: int, limits: Limits) -> int:
    """An operator vouches for a held price, which a trade near it may have followed since."""
    security, serial = book.securities[number], newest_held(book, number)
    if serial < 0 or not _within(_trade(book, number, serial)["price"], tick["price"], limits):
        return Verdict.UNKNOWN_TRADE.value
    held = _trade(book, number, serial)
    held["fate"], held["slot"] = STANDING, slot
    security["price"], security["ts_ns"], security["held_run"] = held["price"], held["ts_ns"], 0
    return Verdict.ACCEPTANCE.value


@helper
def judge_amendment(book: Book, number: int, tick: np.void, limits: Limits, repair: np.void) -> int:
    """A cancel or a correction. It fills in the slots and the price of `repair`."""
    security, verdict = book.securities[number], int(tick["verdict"])
    correcting = verdict == Verdict.CORRECTION.value
    named = tick["corrects"] if correcting else tick["id"]
    renames = tick["id"] not in (named, np.uint64(NO_ID))
    if renames and _is_known(book, number, tick["id"]):
        return Verdict.DUPLICATE.value
    serial = _find(book, number, named, book.trades.shape[1])
    if serial < 0 or _trade(book, number, serial)["fate"] == VOID:
        return Verdict.UNKNOWN_TRADE.value
    trade = _trade(book, number, serial)
    stood = trade["fate"] == STANDING
    price, ts_ns = _standing_before(book, number, serial)
    if correcting and not _is_small(tick, limits):
        new, reference = tick["price"], price or security["opening_price"]
        near_old = stood and _within(new, trade["price"], limits)
        if reference and not (near_old or _within(new, reference, limits)):
            return Verdict.HELD.value
        if serial == newest_held(book, number):
            security["held_run"] = 0
        price, ts_ns = new, trade["ts_ns"]
        trade["price"], trade["fate"] = new, STANDING
    else:
        trade["fate"] = VOID
    if stood or trade["fate"] == STANDING:
        following = _standing_after(book, number, serial)
        repair["first_slot"], repair["price"] = trade["slot"], price
        if following < 0:
            security["price"], security["ts_ns"], repair["end_slot"] = price, ts_ns, repair["slot"]
        else:
            repair["end_slot"] = _trade(book, number, following)["slot"]
    if renames:
        _rename(book, number, serial, tick)
    return verdict


@kernel
def newest_held(book: Book, number: int) -> int:
    """The serial of the held trade that ends the security's run of them, or -1."""
    security = book.securities[number]
    if security["held_run"]:
        for serial in range(security["trades"] - 1, _oldest(book, number, IDS_KEPT) - 1, -1):
            if _trade(book, number, serial)["fate"] != VOID:
                return serial if _trade(book, number, serial)["fate"] == HELD else -1
    return -1


@helper
def first_price(book: Book, number: int) -> float:
    """That of the earliest trade that stands, or zero. At most one may have left the ring."""
    security = book.securities[number]
    if not security["oldest_price"]:
        for serial in range(_oldest(book, number, book.trades.shape[1]), security["trades"]):
            if _trade(book, number, serial)["fate"] == STANDING:
                return float(_trade(book, number, serial)["price"])
    return float(security["oldest_price"])


@inlined
def _within(price: float, reference: float, limits: Limits) -> bool:
    # The margin lets a move of exactly max_move pass, whichever way its doubles round.
    return abs(price - reference) <= reference * (limits.max_move + 1e-12)


@inlined
def _is_small(tick: np.void, limits: Limits) -> bool:
    return bool(tick["price"] * tick["size"] < limits.min_amount * (1 - 1e-12))


@inlined
def _trade(book: Book, number: int, serial: int) -> np.void:
    trade: np.void = book.trades[np.uint64(number), np.uint64(serial & book.trades.shape[1] - 1)]
    return trade


@inlined
def _oldest(book: Book, number: int, depth: int) -> int:
    return max(0, int(book.securities[number]["trades"]) - depth)


@inlined
def _mark(trade_id: np.uint64) -> np.uint16:
    return np.uint16(trade_id)


@inlined
def _keep(
    book: Book, number: int, tick: np.void, trade_id: np.uint64, slot: int, fate: int
) -> None:
    security = book.securities[number]
    kept = _trade(book, number, security["trades"])
    if kept["fate"] == STANDING:
        security["oldest_price"], security["oldest_ts_ns"] = kept["price"], kept["ts_ns"]
    kept["price"], kept["ts_ns"], kept["id"] = tick["price"], tick["ts_ns"], trade_id
    kept["slot"], kept["fate"] = slot, fate
    book.marks[number, security["trades"] & IDS_KEPT - 1] = _mark(trade_id)
    security["trades"] += 1


@helper
def _rename(book: Book, number: int, serial: int, correction: np.void) -> None:
    """The old id stays behind as a void trade, so that a repeat of the original is known."""
    trade = _trade(book, number, serial)
    old_id, trade["id"] = trade["id"], correction["id"]
    if serial >= _oldest(book, number, IDS_KEPT):
        book.marks[number, serial & IDS_KEPT - 1] = _mark(trade["id"])
    _keep(book, number, correction, old_id, 0, VOID)


@inlined
def _is_known(book: Book, number: int, trade_id: np.uint64) -> bool:
    if trade_id == NO_ID:
        return False
    marks, mark, alike = book.marks[number], _mark(trade_id), False
    for place in range(IDS_KEPT):  # with no early exit, so that it is vectorised
        alike |= marks[place] == mark
    return alike and _find(book, number, trade_id, IDS_KEPT) >= 0


@helper
def _find(book: Book, number: int, trade_id: np.uint64, depth: int) -> int:
    compared = ~np.uint64(0) if trade_id >> np.uint64(VENUE_SHIFT) else _ALL_BUT_VENUE
    for serial in range(
        book.securities[number]["trades"] - 1, _oldest(book, number, depth) - 1, -1
    ):
        if _trade(book, number, serial)["id"] & compared == trade_id:
            return serial
    return -1


@helper
def _standing_before(book: Book, number: int, serial: int) -> tuple[float, int]:
    for earlier in range(serial - 1, _oldest(book, number, book.trades.shape[1]) - 1, -1):
        trade = _trade(book, number, earlier)
        if trade["fate"] == STANDING:
            return trade["price"], trade["ts_ns"]
    return book.securities[number]["oldest_price"], book.securities[number]["oldest_ts_ns"]


@helper
def _standing_after(book: Book, number: int, serial: int) -> int:
    for later in range(serial + 1, book.securities[number]["trades"]):
        if _trade(book, number, later)["fate"] == STANDING:
            return later
    return -1
