"""Each series as it was last published, and the kernels that write its next value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.engine.levels.exposure import weigh_doubts
from streamer.engine.levels.implied_rates import doubted_leg, imply_rates
from streamer.engine.levels.matrix import Matrix
from streamer.engine.levels.price_vector import PriceVector
from streamer.engine.levels.pricing import NO_FLOOR, price_series, rounded
from streamer.engine.levels.reasons import CAUSES
from streamer.engine.ticks.trade_store import TradeStore
from streamer.jit import inlined, kernel
from streamer.model.arrays import Floats, StructArray
from streamer.model.derived import Derived
from streamer.model.portfolio import Series
from streamer.model.state import State, Thresholds
from streamer.model.values import COVERAGE_DECIMALS, STATUSES, Status, StatusCause, round_half_up

STATUS_FIRM, STATUS_INDICATIVE, STATUS_CLOSED, STATUS_STALE, STATUS_HELD = map(
    STATUSES.index, (Status.FIRM, Status.INDICATIVE, Status.CLOSED, Status.STALE, Status.HELD)
)
_COVERAGE_SCALE = 10.0**COVERAGE_DECIMALS


class BestStatus(NamedTuple):
    """The best status that the day allows a value, and why it is not better."""

    status: int
    cause: int = StatusCause.NONE.value
    is_signed: bool = False  # an official close, which rests on no trades


_LAST_VALUE = np.dtype(
    [
        ("seq", np.int64),
        ("high", np.float64),  # NaN until there is one
        ("low", np.float64),
        ("level", np.float64),
        ("status", np.int32),
        ("decimals", np.int32),
        ("coverage", np.float64),
        ("previous_close", np.float64),
        ("held_level", np.float64),  # NaN unless an operator holds it
        ("opening_coverage", np.float64),
        ("fresh_coverage", np.float64),
        ("tolerance", np.float64),
        ("is_doubted", np.int64),
        ("live_reason", np.int64),
        ("live_level", np.float64),
        ("live_status", np.int64),
    ]
)


def new_last_values(state: State, series: Sequence[Series | Derived]) -> StructArray:
    last_values = np.zeros(len(series), _LAST_VALUE)
    for column, published in enumerate(series):
        index = state.portfolio.root_of(published.name).index
        last, thresholds = last_values[column], state.thresholds.get(index, Thresholds())
        last["decimals"], last["previous_close"] = published.decimals, published.previous_close
        last["opening_coverage"] = thresholds.opening_coverage
        last["fresh_coverage"] = thresholds.fresh_coverage
        last["tolerance"] = thresholds.tolerance if state.weighs_doubts else np.nan
    closes = round_half_up(last_values["previous_close"], last_values["decimals"])
    last_values["level"] = last_values["previous_close"] = closes
    for field in ("high", "low", "held_level", "live_level"):
        last_values[field] = np.nan
    last_values["status"] = STATUS_CLOSED
    return last_values


@kernel
def write_values(
    matrix: Matrix,
    last_values: StructArray,
    levels: Floats,
    doubts: StructArray,
    time_ns: int,
    best: BestStatus,
    official: bool,
    rows: StructArray,
) -> None:
    """A row for each series that has just been priced and had its doubts weighed.

    An official value takes the next `seq`, and counts toward the high and low.
    """
    for column in range(len(last_values)):
        last, row, level = last_values[column], rows[column], levels[column]
        basket, exposure = (
            matrix.baskets[matrix.formulas[column]["basket"]],
            matrix.exposures[column],
        )
        row["series"], row["time_ns"] = column, time_ns
        row["decimals"], row["previous_close"] = last["decimals"], last["previous_close"]
        row["coverage"] = rounded(basket["coverage"], _COVERAGE_SCALE)
        is_doubted = exposure["doubt"] > last["tolerance"] * abs(matrix.unrounded[column])
        if np.isnan(last["held_level"]):
            row["level"] = level
            row["high"], row["low"] = np.fmax(last["high"], level), np.fmin(last["low"], level)
            row["status"], row["reason"] = _lowered(best, last, basket, matrix.formulas[column])
            if np.isnan(last["tolerance"]):  # under the earlier rules, which gave no reasons
                row["reason"] = 0
            if is_doubted and not (best.cause or best.is_signed):
                doubted = doubted_leg(matrix.legs, exposure["doubted"])
                row["reason"] = doubts[doubted]["cause"] + CAUSES * doubted
                row["status"] = STATUS_INDICATIVE if row["status"] == STATUS_FIRM else row["status"]
        else:
            row["level"], row["high"], row["low"] = last["held_level"], last["high"], last["low"]
            row["status"], row["reason"] = STATUS_HELD, StatusCause.HOLD.value + CAUSES * column
        if official:
            last["seq"], last["is_doubted"] = last["seq"] + 1, is_doubted
            last["level"], last["high"], last["low"] = row["level"], row["high"], row["low"]
            last["status"], last["coverage"] = row["status"], row["coverage"]
        row["seq"] = last["seq"]


@inlined
def _lowered(best: BestStatus, last: np.void, basket: np.void, formula: np.void) -> tuple[int, int]:
    """The status and its cause, for want of trades. Only a firm one can be lowered."""
    if best.cause or best.is_signed:
        return best.status, best.cause
    is_firm = best.status == STATUS_FIRM
    if basket["fresh_coverage"] <= last["fresh_coverage"]:
        return STATUS_STALE if is_firm else best.status, StatusCause.STALE.value
    if formula["stale_leg"] >= 0:
        cause = StatusCause.STALE_LEG.value + CAUSES * formula["stale_leg"]
        return STATUS_STALE if is_firm else best.status, cause
    if rounded(basket["due_coverage"], _COVERAGE_SCALE) < last["opening_coverage"]:
        return STATUS_INDICATIVE if is_firm else best.status, StatusCause.COVERAGE.value
    return best.status, best.cause


@kernel
def write_close(
    matrix: Matrix,
    last_values: StructArray,
    prices: PriceVector,
    time_ns: int,
    best: BestStatus,
    levels: Floats,
    rows: StructArray,
) -> None:
    price_series(matrix, prices.trades, prices.traded_ns, time_ns, 0.0, levels)
    weigh_doubts(matrix, prices.trades, prices.doubts, prices.doubt_count[0])
    write_values(matrix, last_values, levels, prices.doubts, time_ns, best, np.bool_(True), rows)  # type: ignore[arg-type]


@kernel
def write_live(
    matrix: Matrix,
    last_values: StructArray,
    store: TradeStore,
    scratch: PriceVector,
    time_ns: int,
    best: BestStatus,
    levels: Floats,
    rows: StructArray,
) -> int:
    """A row for each series whose level, status or reason has changed. Returns their number."""
    trades, doubts, doubt_count = scratch.trades, scratch.doubts, 0
    for number in range(len(store.securities)):
        security, doubt = store.securities[number], doubts[number]
        trades[number], scratch.traded_ns[number] = security["price"], security["ts_ns"]
        doubt["cause"] = store.watches[number]["cause"] if security["watched"] else 0
        if doubt["cause"]:
            doubt["other"], doubt_count = store.watches[number]["other"], doubt_count + 1
    imply_rates(matrix.legs, trades, scratch.traded_ns)
    price_series(matrix, trades, scratch.traded_ns, time_ns, NO_FLOOR, levels)
    weigh_doubts(matrix, trades, doubts, doubt_count)
    write_values(matrix, last_values, levels, doubts, time_ns, best, np.bool_(False), rows)  # type: ignore[arg-type]
    count = 0
    for column in range(len(last_values)):
        last, row = last_values[column], rows[column]
        is_same = row["level"] == last["live_level"] and row["status"] == last["live_status"]
        if not is_same or row["reason"] != last["live_reason"]:
            last["live_level"], last["live_status"] = row["level"], row["status"]
            last["live_reason"], rows[count] = row["reason"], row
            count += 1
    return count
