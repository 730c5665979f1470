"""What is counted of a day's ticks: when they fall, and which symbols outside the indices trade."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.jit import inlined, kernel
from streamer.model.arrays import Integers, StructArray
from streamer.model.state import State
from streamer.model.ticks import Ticks, Verdict, text_key
from streamer.model.time import DAY_NS, SECOND_NS, to_ns

BUCKET_NS = 300 * SECOND_NS
DAYS_TALLIED = 5  # either side of the state's, which is enough to span a long weekend
OPEN_BUCKET = DAYS_TALLIED * DAY_NS // BUCKET_NS
# The verdicts of a trade in a known symbol, whose time is the feed's word on the time of day.
TIMED = np.zeros(256, np.bool_)
TIMED[[Verdict.TRADE, Verdict.INELIGIBLE, Verdict.HELD, Verdict.OUTSIDE_HOURS]] = True
TIMED[[Verdict.OUT_OF_ORDER, Verdict.TOO_LATE, Verdict.FUTURE]] = True

_MOST_OUTSIDERS = 1 << 14
_TIMES_SAMPLED = 256  # of each run of ticks
_FILTER_SHIFT = np.uint64(48)
_OUTSIDER = np.dtype(
    [
        ("key", np.uint64),
        ("trades", np.int64),
        ("price", np.float64),  # this and the rest are of its first trade in trading hours
        ("ts_ns", np.int64),
        ("partition", np.int64),
        ("offset", np.int64),
    ]
)


class Tally(NamedTuple):
    """An outsider is a symbol with no part in any index, whether the market knows it or not."""

    open_ns: int
    close_ns: int
    times: Integers  # about how many trades of known securities each bucket has
    untimed_keys: NDArray[np.uint64]  # rates and other exchanges keep hours of their own
    outsiders: StructArray  # in the order in which they first traded
    places: NDArray[np.int32]  # an open-addressed table from a key to its place there, or -1
    may_be_outsider: NDArray[np.bool_]  # by a key's top bits, so that members need no search


def new_tally(state: State, known_outsiders: set[str]) -> tuple[Tally, dict[int, str]]:
    """With the symbols by their keys."""
    names = {text_key(symbol): symbol for symbol in known_outsiders}
    may_be_outsider = np.zeros(1 << 64 - int(_FILTER_SHIFT), np.bool_)
    may_be_outsider[np.array([*names], np.uint64) >> _FILTER_SHIFT] = True
    tally = Tally(
        open_ns=to_ns(state.session.open),
        close_ns=to_ns(state.session.close),
        times=np.zeros(2 * OPEN_BUCKET + DAY_NS // BUCKET_NS, np.int64),
        untimed_keys=np.array(
            [*map(text_key, {*state.portfolio.rates(), *state.other_hours()})], np.uint64
        ),
        outsiders=np.zeros(_MOST_OUTSIDERS, _OUTSIDER),
        places=np.full(2 * _MOST_OUTSIDERS, -1, np.int32),
        may_be_outsider=may_be_outsider,
    )
    return tally, names


@kernel
def add_ticks(
    ticks: Ticks,
    partition: int,
    seen: int,
    hours_ns: tuple[int, int],
    times: Integers,
    untimed_keys: NDArray[np.uint64],
    outsiders: StructArray,
    places: NDArray[np.int32],
    may_be_outsider: NDArray[np.bool_],
) -> int:
    """`seen` is the number of outsiders so far, and the result is the number now."""
    open_ns, close_ns = hours_ns
    stride = len(ticks) // _TIMES_SAMPLED + 1
    for position in range(0, len(ticks), stride):
        tick = ticks[position]
        bucket = (tick["ts_ns"] - open_ns) // BUCKET_NS + OPEN_BUCKET
        if (
            TIMED[tick["verdict"]]
            and 0 <= bucket < len(times)
            and tick["symbol"] not in untimed_keys
        ):
            times[bucket] += stride
    for position in range(len(ticks)):
        tick = ticks[position]
        is_outsider = tick["verdict"] == Verdict.UNKNOWN_SYMBOL.value or (
            may_be_outsider[tick["symbol"] >> _FILTER_SHIFT] and TIMED[tick["verdict"]]
        )
        if is_outsider and tick["price"] > 0 and open_ns <= tick["ts_ns"] <= close_ns:
            seen = _count_trade(tick, partition, seen, outsiders, places)
    return seen


@inlined
def _count_trade(
    tick: np.void, partition: int, seen: int, outsiders: StructArray, places: NDArray[np.int32]
) -> int:
    mask = len(places) - 1
    place = np.int64(tick["symbol"]) & mask
    while places[place] >= 0:
        if outsiders[places[place]]["key"] == tick["symbol"]:
            outsiders[places[place]]["trades"] += 1
            return seen
        place = (place + 1) & mask
    if seen == len(outsiders):
        return seen
    places[place], first = seen, outsiders[seen]
    first["key"], first["trades"], first["price"] = tick["symbol"], 1, tick["price"]
    first["ts_ns"], first["partition"], first["offset"] = tick["ts_ns"], partition, tick["offset"]
    return seen + 1
