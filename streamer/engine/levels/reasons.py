"""Putting into words why values are not firm."""

from collections.abc import Mapping, Sequence

import numpy as np

from streamer.model.arrays import StructArray
from streamer.model.values import StatusCause

CAUSES = len(StatusCause)  # a kernel writes a reason as its cause + CAUSES × what it is about
_WORDS = {
    StatusCause.HELD_PRICE: "a trade of {} is held",
    StatusCause.SPLIT: "{} has a gap that looks like a split",
    StatusCause.DECIMAL_POINT: "{} has a gap that looks like a slipped decimal point",
    StatusCause.WRONG_ACTION: "{} has a gap that looks like a mistake in its corporate action",
    StatusCause.STAND_IN: "no state has been signed for the day",
    StatusCause.LOST_TICKS: "some of the day's ticks are lost",
    StatusCause.STALE: "too little of the basket has traded lately",
    StatusCause.COVERAGE: "too little of the basket has traded today",
    StatusCause.STALE_LEG: "its exchange rate is stale, as {} has not traded lately",
    StatusCause.WINDOW: "some of the values in its window were not firm",
}


def word_reasons(rows: StructArray, symbols: Sequence[str], holds: Mapping[int, str]) -> list[str]:
    """Number the rows' reasons as `Values` has them. `holds` has operators' reasons by column."""
    if not np.count_nonzero(codes := rows["reason"]):
        return []
    found = np.unique(codes[codes != 0])
    rows["reason"] = np.searchsorted(found, codes, side="right")
    return [
        holds[subject] if cause == StatusCause.HOLD else _WORDS[cause].format(symbols[subject])
        for subject, cause in (divmod(code, CAUSES) for code in found.tolist())
    ]
