"""From one vector of prices to every series. Levels are summed afresh, so nothing can drift."""

from typing import NamedTuple

import numpy as np

from streamer.engine.rules import SLOTS_AHEAD
from streamer.jit import kernel
from streamer.model.portfolio import Portfolio
from streamer.model.values import Floats, Integers


class Matrix(NamedTuple):
    """Index shares as compressed sparse rows, a row for each basket, and the series on top."""

    row_starts: Integers
    members: Integers
    shares: Floats
    opening_prices: Floats  # of each member in its basket
    basket_values: Floats  # scratch
    basket_coverage: Floats  # scratch
    rows: Integers  # from here on, one for each series
    divisors: Floats
    cash: Floats
    pairs: Integers  # -1 in the market's own currency
    opening_rates: Floats
    divides_by_rate: Integers


def build_matrix(portfolio: Portfolio) -> Matrix:
    prices, series = portfolio.prices, portfolio.series
    numbers = {symbol: number for number, symbol in enumerate(prices)}
    rows = {name: row for row, name in enumerate(portfolio.baskets)}
    members: list[int] = []
    shares: list[float] = []
    opening_prices: list[float] = []
    row_starts = [0]
    for basket in portfolio.baskets.values():
        symbols = sorted(basket.shares)  # so that the order of a file's rows cannot move a sum
        members += (numbers[symbol] for symbol in symbols)
        shares += (basket.shares[symbol] for symbol in symbols)
        opening_prices += (basket.price(symbol, prices) for symbol in symbols)
        row_starts.append(len(members))
    return Matrix(
        row_starts=np.array(row_starts, np.int64),
        members=np.array(members, np.int64),
        shares=np.array(shares, np.float64),
        opening_prices=np.array(opening_prices, np.float64),
        basket_values=np.zeros(len(rows)),
        basket_coverage=np.zeros(len(rows)),
        rows=np.array([rows[one.basket] for one in series], np.int64),
        divisors=np.array([one.divisor for one in series], np.float64),
        cash=np.array([one.cash for one in series], np.float64),
        pairs=np.array([numbers[one.pair] if one.pair else -1 for one in series], np.int64),
        opening_rates=np.array([prices[one.pair] if one.pair else 1 for one in series], np.float64),
        divides_by_rate=np.array([one.divides_by_rate for one in series], np.int64),
    )


@kernel
def price_series(matrix: Matrix, trades: Floats, levels: Floats, coverage: Floats) -> None:
    """Fill `levels` and `coverage`. `trades` is zero for what has not traded today."""
    for row in range(len(matrix.basket_values)):
        traded = carried = 0.0
        for entry in range(matrix.row_starts[row], matrix.row_starts[row + 1]):
            price = trades[matrix.members[entry]]
            if price > 0:
                traded += matrix.shares[entry] * price
            else:
                carried += matrix.shares[entry] * matrix.opening_prices[entry]
        matrix.basket_values[row] = traded + carried
        matrix.basket_coverage[row] = traded / (traded + carried) if traded else 0.0
    for series in range(len(levels)):
        row, pair = matrix.rows[series], matrix.pairs[series]
        value = matrix.basket_values[row] + matrix.cash[series]
        if pair >= 0:
            rate = trades[pair] if trades[pair] > 0 else matrix.opening_rates[series]
            value = value / rate if matrix.divides_by_rate[series] else value * rate
        levels[series] = value / matrix.divisors[series]
        coverage[series] = matrix.basket_coverage[row]


@kernel
def cut_slots(
    matrix: Matrix,
    pending: Floats,
    official: Floats,
    first_slot: int,
    levels: Floats,
    coverage: Floats,
) -> None:
    """For each row of `levels`, move one slot's prices into `official` and price every series."""
    for cut in range(len(levels)):
        changes = pending[(first_slot + cut) % SLOTS_AHEAD]
        for number in range(len(official)):
            if changes[number]:
                official[number] = max(changes[number], 0.0)
                changes[number] = 0.0
        price_series(matrix, official, levels[cut], coverage[cut])
