"""A closing price that is not the last trade: an auction's print, or an average by volume.

Each trade in the ring has a weight, which is its size if it bears on the close and else zero. Only
trades that stand count, so a cancel needs no care here; a correction changes the weight in place.
What leaves the ring is first folded into the security's `left_price` and `left_weight`.
"""

import numpy as np

from streamer.engine.parameters import DayParameters
from streamer.engine.ticks.trade_store import OTHER_HOURS, TRADE_STANDS, TradeStore, ring_place
from streamer.jit import helper, inlined, kernel
from streamer.model.arrays import Floats
from streamer.model.ticks import AUCTION, Verdict


@inlined
def closing_weight(tick: np.void, parameters: DayParameters) -> float:
    if tick["verdict"] == Verdict.SET_PRICE.value or tick["ts_ns"] < parameters.weighs_from_ns:
        return 0.0
    if parameters.has_auction:
        is_weighed = bool(tick["marks"] & AUCTION) or not parameters.marks_auctions
    else:
        is_weighed = tick["size"] < np.inf
    return float(tick["size"]) if is_weighed else 0.0


@helper
def weigh(store: TradeStore, number: int, place: int, weight: float, has_auction: bool) -> None:
    """Call before a new trade takes that place in the ring."""
    old, watch = store.trades[number, place], store.watches[number]
    if old["status"] == TRADE_STANDS:
        watch["left_price"], watch["left_weight"] = _combined(
            (watch["left_price"], watch["left_weight"]),
            (old["price"], store.weights[number, place]),
            has_auction,
        )
    store.weights[number, place] = weight
    store.securities[number]["has_weights"] |= weight > 0


@kernel
def write_closing_prices(store: TradeStore, has_auction: bool, prices: Floats) -> None:
    """The last tick stands for a rate, on another exchange, or if it is an operator's."""
    depth = store.trades.shape[1]
    for number in range(len(prices)):
        security, watch = store.securities[number], store.watches[number]
        closing = watch["left_price"], watch["left_weight"]
        for serial in range(max(0, security["trades"] - depth), security["trades"]):
            place = ring_place(store, serial)
            trade, weight = store.trades[number, place], store.weights[number, place]
            if trade["status"] == TRADE_STANDS:
                closing = _combined(closing, (trade["price"], weight), has_auction)
        follows_rule = not (watch["is_rate"] or security["limits"] & OTHER_HOURS)
        if closing[1] and follows_rule and watch["set_price"] != security["price"]:
            prices[number], watch["is_by_close_rule"] = closing[0], True


@inlined
def _combined(
    earlier: tuple[float, float], later: tuple[float, float], has_auction: bool
) -> tuple[float, float]:
    """Each is a price and its weight. Other venues hold small auctions beside the listing one's."""
    (price, weight), (new_price, new_weight) = earlier, later
    if not new_weight:
        return earlier
    if has_auction or not weight:
        return later if new_weight >= weight else earlier
    return price + (new_price - price) * (new_weight / (weight + new_weight)), weight + new_weight
