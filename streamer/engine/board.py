"""Each series as it was last published, and the kernels that write its next value."""

from collections.abc import Sequence

import numpy as np

from streamer.engine.pricing import NO_FLOOR, Matrix, price_series, rounded
from streamer.jit import kernel
from streamer.model.derived import Derived
from streamer.model.portfolio import Series
from streamer.model.state import State, Thresholds
from streamer.model.values import (
    COVERAGE_DECIMALS,
    STATUSES,
    Floats,
    Integers,
    Status,
    Table,
    round_half_up,
)

FIRM, INDICATIVE, CLOSED, STALE, HELD = map(
    STATUSES.index, (Status.FIRM, Status.INDICATIVE, Status.CLOSED, Status.STALE, Status.HELD)
)
_COVERAGE_SCALE = 10.0**COVERAGE_DECIMALS
_LINE = np.dtype(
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
        ("live_level", np.float64),
        ("live_status", np.int64),
    ]
)


def open_board(state: State, series: Sequence[Series | Derived]) -> Table:
    board = np.zeros(len(series), _LINE)
    for column, one in enumerate(series):
        index = state.portfolio.root_of(one.name).index
        line, thresholds = board[column], state.thresholds.get(index, Thresholds())
        line["decimals"], line["previous_close"] = one.decimals, one.previous_close
        line["opening_coverage"] = thresholds.opening_coverage
        line["fresh_coverage"] = thresholds.fresh_coverage
    closes = round_half_up(board["previous_close"], board["decimals"])
    board["level"] = board["previous_close"] = closes
    board["high"] = board["low"] = board["held_level"] = board["live_level"] = np.nan
    board["status"] = CLOSED
    return board


@kernel
def write_values(
    matrix: Matrix,
    board: Table,
    levels: Floats,
    time_ns: int,
    status: int,
    official: bool,
    rows: Table,
) -> None:
    """A row for each series that has just been priced. Only a firm `status` can be lowered.

    An official value takes the next `seq`, and counts toward the high and low.
    """
    for column in range(len(board)):
        line, row, level = board[column], rows[column], levels[column]
        basket = matrix.baskets[matrix.formulas[column]["basket"]]
        row["series"], row["time_ns"], row["status"] = column, time_ns, status
        row["decimals"], row["previous_close"] = line["decimals"], line["previous_close"]
        row["coverage"] = rounded(basket["coverage"], _COVERAGE_SCALE)
        if np.isnan(line["held_level"]):
            row["level"] = level
            row["high"], row["low"] = np.fmax(line["high"], level), np.fmin(line["low"], level)
            if status == FIRM and basket["fresh_coverage"] <= line["fresh_coverage"]:
                row["status"] = STALE
            elif status == FIRM and row["coverage"] < line["opening_coverage"]:
                row["status"] = INDICATIVE
        else:
            row["level"], row["status"] = line["held_level"], HELD
            row["high"], row["low"] = line["high"], line["low"]
        if official:
            line["seq"] += 1
            line["level"], line["high"], line["low"] = row["level"], row["high"], row["low"]
            line["status"], line["coverage"] = row["status"], row["coverage"]
        row["seq"] = line["seq"]


@kernel
def write_live(
    matrix: Matrix,
    board: Table,
    securities: Table,
    scratch: tuple[Floats, Integers, Floats],
    time_ns: int,
    status: int,
    rows: Table,
) -> int:
    """A row for each series whose level or status has changed. Returns their number."""
    trades, traded_ns, levels = scratch
    for number in range(len(securities)):
        trades[number], traded_ns[number] = securities[number]["price"], securities[number]["ts_ns"]
    price_series(matrix, trades, traded_ns, time_ns, NO_FLOOR, levels)
    write_values(matrix, board, levels, time_ns, status, np.bool_(False), rows)  # type: ignore[arg-type]
    count = 0
    for column in range(len(board)):
        line, row = board[column], rows[column]
        if row["level"] != line["live_level"] or row["status"] != line["live_status"]:
            line["live_level"], line["live_status"] = row["level"], row["status"]
            rows[count] = row
            count += 1
    return count
