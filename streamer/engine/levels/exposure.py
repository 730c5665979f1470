"""How far the prices in doubt could move each level. Doubts are taken never to offset."""

import numpy as np

from streamer.engine.levels.implied_rates import doubt_rates
from streamer.engine.levels.matrix import Matrix
from streamer.engine.levels.pricing import conversion_factor, hedge_rate
from streamer.jit import helper
from streamer.model.arrays import Floats, StructArray


@helper
def weigh_doubts(matrix: Matrix, trades: Floats, doubts: StructArray, count: int) -> None:
    """Fill in the matrix's exposures, once it has been priced. `count` securities are in doubt."""
    for column in range(len(matrix.exposures)):
        matrix.exposures[column]["doubt"] = 0.0
    if not count:
        return
    doubt_rates(matrix.legs, trades, doubts)
    for row in range(len(matrix.baskets)):
        _weigh_basket(matrix, matrix.baskets[row], trades, doubts)
    for column in range(len(matrix.formulas)):
        _weigh_series(matrix, column, trades, doubts)
    for place in range(len(matrix.derivations)):
        _weigh_derived(matrix, matrix.derivations[place], trades, doubts)


@helper
def _weigh_basket(matrix: Matrix, basket: np.void, trades: Floats, doubts: StructArray) -> None:
    basket["doubt"] = largest = 0.0
    for entry in range(np.uint64(basket["start"]), np.uint64(basket["end"])):
        member = matrix.members[entry]
        if doubts[member]["cause"]:
            price = trades[member] or matrix.opening_prices[entry]
            amount = matrix.shares[entry] * abs(doubts[member]["other"] - price)
            basket["doubt"] += amount
            if amount > largest:
                basket["doubted"], largest = member, amount
    for place in range(basket["foreign_start"], basket["foreign_end"]):
        foreign = matrix.foreign[place]
        security, pair = foreign["member"], foreign["pair"]
        price, factor = (
            trades[security] or foreign["opening_price"],
            conversion_factor(foreign, trades),
        )
        if doubts[security]["cause"]:
            _add(
                basket,
                foreign["shares"] * abs(doubts[security]["other"] - price) * factor,
                security,
            )
        if pair >= 0 and doubts[pair]["cause"]:
            change = abs(_factor(foreign, float(doubts[pair]["other"])) - factor)
            _add(basket, foreign["shares"] * price * change, pair)


@helper
def _weigh_series(matrix: Matrix, column: int, trades: Floats, doubts: StructArray) -> None:
    formula, exposure = matrix.formulas[column], matrix.exposures[column]
    basket, pair, factor = matrix.baskets[formula["basket"]], formula["pair"], 1.0
    if pair >= 0:
        factor = _factor(formula, trades[pair] or formula["opening_rate"])
    exposure["doubt"] = basket["doubt"] * factor / formula["divisor"]
    exposure["doubted"] = basket["doubted"]
    if pair >= 0 and doubts[pair]["cause"]:
        value = basket["value"] + formula["cash"] + basket["doubt"]
        change = abs(_factor(formula, float(doubts[pair]["other"])) - factor)
        _add(exposure, value * change / formula["divisor"], pair)


@helper
def _weigh_derived(
    matrix: Matrix, derivation: np.void, trades: Floats, doubts: StructArray
) -> None:
    exposure, source = (
        matrix.exposures[derivation["formula"]],
        matrix.exposures[derivation["source"]],
    )
    exposure["doubt"] = abs(derivation["slope"]) * source["doubt"]
    exposure["doubted"] = source["doubted"]
    for quoted in (derivation["pair"], derivation["forward"]):
        if quoted >= 0 and doubts[quoted]["cause"]:
            rate = hedge_rate(derivation, trades[quoted] or derivation["opening_rate"])
            other = hedge_rate(derivation, float(doubts[quoted]["other"]))
            _add(exposure, abs(derivation["sold"] * (other - rate)), quoted)


@helper
def _factor(formula: np.void, rate: float) -> float:
    return 1 / rate if formula["divides_by_rate"] else rate


@helper
def _add(exposure: np.void, points: float, security: int) -> None:
    if points > exposure["doubt"]:
        exposure["doubted"] = security
    exposure["doubt"] += points
