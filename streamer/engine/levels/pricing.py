"""From one vector of prices to every series. Levels are summed afresh, so nothing can drift."""

import numpy as np

from streamer.engine.levels.implied_rates import find_stale_legs
from streamer.engine.levels.matrix import Matrix
from streamer.jit import helper, inlined, kernel
from streamer.model.arrays import Floats, Integers

NO_FLOOR = -np.inf  # only a close stops at zero


@kernel
def price_series(
    matrix: Matrix, trades: Floats, traded_ns: Integers, time_ns: int, floor: float, levels: Floats
) -> None:
    """Fill in rounded `levels`, and each basket's coverage. What has not traded has zeros."""
    for row in range(len(matrix.baskets)):
        basket = matrix.baskets[row]
        fresh_from_ns = time_ns - basket["stale_after_ns"]
        traded = carried = fresh = 0.0
        for entry in range(np.uint64(basket["start"]), np.uint64(basket["end"])):
            member = matrix.members[entry]
            if trades[member] > 0:
                worth = matrix.shares[entry] * trades[member]
                traded += worth
                fresh += worth if traded_ns[member] >= fresh_from_ns else 0.0
            else:
                carried += matrix.shares[entry] * matrix.opening_prices[entry]
        due = trading = traded + carried  # of those whose exchange has opened, and is still open
        due_traded = traded
        for place in range(basket["foreign_start"], basket["foreign_end"]):
            foreign = matrix.foreign[place]
            price = trades[foreign["member"]]
            worth = foreign["shares"] * (price or foreign["opening_price"])
            worth *= conversion_factor(foreign, trades)
            traded, carried = (traded + worth, carried) if price else (traded, carried + worth)
            if time_ns >= foreign["open_ns"]:
                due, due_traded = due + worth, due_traded + (worth if price else 0.0)
                if price and traded_ns[foreign["member"]] >= fresh_from_ns:
                    trading, fresh = trading + worth, fresh + worth
                elif foreign["open_ns"] < fresh_from_ns and time_ns <= foreign["close_ns"]:
                    trading += worth
        value = basket["value"] = traded + carried
        basket["coverage"] = traded / value if traded else 0.0
        basket["due_coverage"] = due_traded / due if due else 1.0 * (value > 0)
        just_opened = matrix.open_ns >= fresh_from_ns
        basket["fresh_coverage"] = 1.0 if just_opened or not trading else fresh / trading
    find_stale_legs(matrix, traded_ns, time_ns)
    for column in range(len(matrix.formulas)):
        formula = matrix.formulas[column]
        value = matrix.baskets[formula["basket"]]["value"] + formula["cash"]
        if formula["pair"] >= 0:
            rate = trades[formula["pair"]] or formula["opening_rate"]
            value = value / rate if formula["divides_by_rate"] else value * rate
        matrix.unrounded[column] = value / formula["divisor"]
    for place in range(len(matrix.derivations)):
        derivation = matrix.derivations[place]
        level = (
            derivation["constant"] + derivation["slope"] * matrix.unrounded[derivation["source"]]
        )
        level -= _liability(derivation, trades) if derivation["pair"] >= 0 else 0.0
        matrix.unrounded[derivation["formula"]] = floor if level < floor else level
    for column in range(len(levels)):
        levels[column] = rounded(matrix.unrounded[column], matrix.formulas[column]["scale"])


@inlined
def conversion_factor(foreign: np.void, trades: Floats) -> float:
    """As `Conversion.rate`."""
    if foreign["pair"] < 0:
        return 1.0
    rate: float = trades[foreign["pair"]] or foreign["opening_rate"]
    return 1 / rate if foreign["divides_by_rate"] else rate


@helper
def _liability(derivation: np.void, trades: Floats) -> float:
    """As `Hedge.liability`."""
    quote = trades[derivation["pair"]] or derivation["opening_rate"]
    spot = hedge_rate(derivation, quote)
    premium = derivation["premium"]
    if derivation["forward"] >= 0 and trades[derivation["forward"]] > 0:
        premium = hedge_rate(derivation, trades[derivation["forward"]]) - spot
    liability: float = derivation["sold"] * (spot + derivation["remaining"] * premium)
    return liability


@helper
def hedge_rate(derivation: np.void, quote: float) -> float:
    return 1 / quote if derivation["inverts"] else quote


@helper
def rounded(number: float, scale: float) -> float:
    """As `round_half_up`."""
    scaled = number * scale
    return float(np.floor(scaled + min(scaled * 1e-15, 1e-3) + 0.5) / scale)
