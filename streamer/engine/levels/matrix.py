"""A state's baskets, series and implied rates, as the arrays that kernels price."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.model.arrays import Floats, StructArray
from streamer.model.derived import Derived, forward_symbol
from streamer.model.portfolio import Basket, Portfolio, Series
from streamer.model.state import Session, State, Thresholds
from streamer.model.time import SECOND_NS, to_ns

# How far doubts could move a basket or a level, and the security whose doubt counts most.
EXPOSURE = np.dtype([("doubt", np.float64), ("doubted", np.int64)])
_BASKET = np.dtype(
    [
        ("start", np.int64),  # of its members at home
        ("end", np.int64),
        ("foreign_start", np.int64),  # and of the rest
        ("foreign_end", np.int64),
        ("stale_after_ns", np.int64),
        ("value", np.float64),  # from here on are results
        ("coverage", np.float64),
        ("due_coverage", np.float64),  # of the members whose exchange has opened
        ("fresh_coverage", np.float64),
        *EXPOSURE.descr,
    ]
)
_RATE = [
    ("pair", np.int64),  # -1 in the market's own currency
    ("opening_rate", np.float64),
    ("divides_by_rate", np.int64),
]
# A member that has another currency than the market's, or other hours.
_FOREIGN = np.dtype(
    [
        ("member", np.int64),
        ("shares", np.float64),
        ("opening_price", np.float64),
        *_RATE,
        ("open_ns", np.int64),
        ("close_ns", np.int64),
    ]
)
_FORMULA = np.dtype(
    [
        ("basket", np.int64),
        ("divisor", np.float64),
        ("cash", np.float64),
        *_RATE,
        ("scale", np.float64),  # ten to its decimals
        ("stale_leg", np.int64),  # a result: -1, or a leg of an implied rate that it needs
    ]
)
_DERIVATION = np.dtype(
    [
        ("formula", np.int64),
        ("source", np.int64),
        ("constant", np.float64),
        ("slope", np.float64),
        ("pair", np.int64),  # -1 with no hedge, of which the rest tell
        ("forward", np.int64),
        ("opening_rate", np.float64),
        ("inverts", np.int64),
        ("sold", np.float64),
        ("premium", np.float64),
        ("remaining", np.float64),
    ]
)
# The legs of one implied rate are together, and each row names them all.
_LEGS = np.dtype(
    [
        ("pair", np.int64),
        ("end", np.int64),
        ("local", np.int64),
        ("foreign", np.int64),
        ("ratio", np.float64),
        ("local_opening", np.float64),
        ("foreign_opening", np.float64),
        ("rate", np.float64),  # these two are results
        ("doubted", np.int64),
    ]
)
_LEG_USE = np.dtype([("formula", np.int64), ("leg", np.int64)])
_NO_RATE = (-1, 1.0, False)
_NEVER_NS = 2**63 - 1


class Matrix(NamedTuple):
    """Index shares as compressed sparse rows, a row for each basket, and the series on top.

    A derived series has the formula of its root, for that basket's coverage, and a derivation
    for its level. After the shard's formulas come those of other shards' series that it follows.
    """

    baskets: StructArray
    members: NDArray[np.uint32]
    shares: Floats
    opening_prices: Floats  # of each member in its basket
    foreign: StructArray
    formulas: StructArray
    derivations: StructArray  # each after that of its source
    legs: StructArray  # of every implied rate, so that all shards have the same last trades
    leg_uses: StructArray
    unrounded: Floats  # the result of each formula
    exposures: StructArray  # and its doubt, in points
    open_ns: int


def build_matrix(state: State, shard_series: Sequence[Series | Derived]) -> Matrix:
    portfolio, prices = state.portfolio, state.portfolio.prices
    needed = {published.name: published for published in shard_series}
    needed |= {
        source.name: source
        for published in shard_series
        for source in portfolio.lineage(published.name)
    }
    series = [portfolio.root_of(name) for name in needed]
    numbers = {symbol: number for number, symbol in enumerate(prices)}
    stale_after_s = (
        state.thresholds.get(root.index, Thresholds()).stale_after_s for root in series
    )
    keys = [(root.basket, after_s) for root, after_s in zip(series, stale_after_s, strict=True)]
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    entries = sum(len(portfolio.baskets[name].shares) for name, _ in rows)
    columns = {name: place for place, name in enumerate(needed)}
    matrix = Matrix(
        baskets=np.zeros(len(rows), _BASKET),
        members=np.zeros(entries, np.uint32),
        shares=np.zeros(entries),
        opening_prices=np.zeros(entries),
        foreign=np.zeros(0, _FOREIGN),
        formulas=np.zeros(len(series), _FORMULA),
        derivations=_derivations(portfolio, columns, numbers),
        legs=np.array([*_legs(portfolio, numbers)], _LEGS),
        leg_uses=np.array([*_leg_uses(portfolio, columns, numbers)], _LEG_USE),
        unrounded=np.zeros(len(series)),
        exposures=np.zeros(len(series), EXPOSURE),
        open_ns=to_ns(state.session.open),
    )
    end, foreign, hours = 0, list[tuple[float, ...]](), state.other_hours()
    for (name, after_s), row in rows.items():
        basket, foreign_start = portfolio.baskets[name], len(foreign)
        symbols = sorted(basket.shares)  # so that the order of a file's rows cannot move a sum
        if apart := basket.shares.keys() & {*hours, *(basket.conversions or ())}:
            symbols = [symbol for symbol in symbols if symbol not in apart]
            foreign += (_foreign(state, basket, s, hours.get(s), numbers) for s in sorted(apart))
        start, end = end, end + len(symbols)
        places = start, end, foreign_start, len(foreign)
        matrix.baskets[row] = *places, round(after_s * SECOND_NS), 0, 0, 0, 0, 0, 0
        matrix.members[start:end] = [numbers[symbol] for symbol in symbols]
        matrix.shares[start:end] = [basket.shares[symbol] for symbol in symbols]
        matrix.opening_prices[start:end] = [basket.price(symbol, prices) for symbol in symbols]
    for column, (shown, root, key) in enumerate(zip(needed.values(), series, keys, strict=True)):
        pair = root.pair
        rate = (numbers[pair], prices[pair], root.divides_by_rate) if pair else _NO_RATE
        matrix.formulas[column] = (
            rows[key],
            root.divisor,
            root.cash,
            *rate,
            10.0**shown.decimals,
            -1,
        )
    return matrix._replace(foreign=np.array(foreign, _FOREIGN))


def _foreign(
    state: State,
    basket: Basket,
    symbol: str,
    sessions: Sequence[Session] | None,
    numbers: Mapping[str, int],
) -> tuple[float, ...]:
    prices, rate = state.portfolio.prices, _NO_RATE
    if conversion := basket.conversion(symbol):
        rate = numbers[conversion.pair], prices[conversion.pair], conversion.divides_by_rate
    today = state.session if sessions is None else sessions[-1] if sessions else None
    is_open = today and today.day == state.session.day
    hours_ns = (to_ns(today.open), to_ns(today.close)) if today and is_open else (_NEVER_NS,) * 2
    return numbers[symbol], basket.shares[symbol], basket.price(symbol, prices), *rate, *hours_ns


def _derivations(
    portfolio: Portfolio, formulas: Mapping[str, int], numbers: Mapping[str, int]
) -> StructArray:
    def derivation(derived: Derived) -> tuple[float, ...]:
        line = formulas[derived.name], formulas[derived.of], derived.constant, derived.slope
        if (hedge := derived.hedge) is None:
            return *line, -1, -1, 0, 0, 0, 0, 0
        quoted = numbers[hedge.pair], numbers.get(forward_symbol(hedge.pair), -1)
        figures = hedge.inverts, hedge.sold, hedge.premium, hedge.remaining
        return *line, *quoted, portfolio.prices[hedge.pair], *figures

    return np.array(
        [derivation(derived) for derived in portfolio.derived if derived.name in formulas],
        _DERIVATION,
    )


def _legs(portfolio: Portfolio, numbers: Mapping[str, int]) -> Iterator[tuple[float, ...]]:
    end = 0
    for pair, pairs in (portfolio.implied or {}).items():
        end += len(pairs)
        for legs in pairs:
            places = [numbers[symbol] for symbol in legs.symbols]
            opening = [portfolio.prices[symbol] for symbol in legs.symbols]
            yield numbers[pair], end, *places, legs.ratio, *opening, 0, 0


def _leg_uses(
    portfolio: Portfolio, formulas: Mapping[str, int], numbers: Mapping[str, int]
) -> Iterator[tuple[int, int]]:
    """A rate that has no pair left must be kept fresh by ticks of its own."""
    unpaired = {rate for rate, pairs in (portfolio.implied or {}).items() if not pairs}
    for name, column in formulas.items() if portfolio.implied else ():
        rates = portfolio.rates_of(name)
        for symbol in sorted(portfolio.legs(rates) | (unpaired & rates), reverse=True):
            yield column, numbers[symbol]
