"""Implied rates, worked out from their legs and put among the prices as if they had ticked."""

import numpy as np

from streamer.engine.levels.matrix import Matrix
from streamer.jit import helper, kernel
from streamer.model.arrays import Floats, Integers, StructArray


@kernel
def imply_rates(legs: StructArray, trades: Floats, traded_ns: Integers) -> None:
    """As `implied_closes`. A rate stays at its previous close until one of its legs trades."""
    start = 0
    while start < len(legs):
        pair, end, has_traded = legs[start]["pair"], legs[start]["end"], False
        traded_ns[pair] = 0
        for row in range(start, end):
            for leg in (legs[row]["local"], legs[row]["foreign"]):
                has_traded |= trades[leg] > 0
                traded_ns[pair] = max(traded_ns[pair], traded_ns[leg])
        trades[pair] = _median_rate(legs, start, trades, np.int64(-1), 0.0) if has_traded else 0.0
        start = end


@helper
def doubt_rates(legs: StructArray, trades: Floats, doubts: StructArray) -> None:
    """A rate is in doubt by as much as the doubt about one of its legs could move it."""
    start = 0
    while start < len(legs):
        doubt, end, largest = doubts[legs[start]["pair"]], legs[start]["end"], 0.0
        rate, doubt["cause"] = _median_rate(legs, start, trades, np.int64(-1), 0.0), 0
        for row in range(start, end):
            for leg in (legs[row]["local"], legs[row]["foreign"]):
                if doubts[leg]["cause"]:
                    other = _median_rate(legs, start, trades, leg, np.float64(doubts[leg]["other"]))
                    if abs(other - rate) > largest:
                        largest, legs[start]["doubted"] = abs(other - rate), leg
                        doubt["cause"], doubt["other"] = doubts[leg]["cause"], other
        start = end


@helper
def doubted_leg(legs: StructArray, security: int) -> int:
    """The leg behind a doubt, if that is about an implied rate."""
    for row in range(len(legs)):
        if legs[row]["pair"] == security:
            return int(legs[row]["doubted"])
    return security


@helper
def find_stale_legs(matrix: Matrix, traded_ns: Integers, time_ns: int) -> None:
    """A leg is stale even while its own exchange is shut, as the other leg moves without it."""
    for row in range(len(matrix.leg_uses)):
        matrix.formulas[matrix.leg_uses[row]["formula"]]["stale_leg"] = -1
    for row in range(len(matrix.leg_uses)):
        leg, formula = matrix.leg_uses[row]["leg"], matrix.formulas[matrix.leg_uses[row]["formula"]]
        fresh_from_ns = time_ns - matrix.baskets[formula["basket"]]["stale_after_ns"]
        if max(matrix.open_ns, traded_ns[leg]) < fresh_from_ns:
            formula["stale_leg"] = leg


@helper
def _median_rate(
    legs: StructArray, start: int, trades: Floats, replaced: np.int64, price: float
) -> float:
    """With that price for the `replaced` leg, if there is one. There are too few to sort."""
    end = legs[start]["end"]
    for row in range(start, end):
        pair = legs[row]
        local = price if pair["local"] == replaced else trades[pair["local"]]
        foreign = price if pair["foreign"] == replaced else trades[pair["foreign"]]
        at_home = (local or pair["local_opening"]) * pair["ratio"]
        pair["rate"] = at_home / (foreign or pair["foreign_opening"])
    lower = upper = 0.0
    for row in range(start, end):
        rate, rank = legs[row]["rate"], 0
        for other in range(start, end):
            rank += int(legs[other]["rate"] < rate or (legs[other]["rate"] == rate and other < row))
        lower = rate if rank == (end - start - 1) // 2 else lower
        upper = rate if rank == (end - start) // 2 else upper
    return (lower + upper) / 2
