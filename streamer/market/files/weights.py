"""Weights as people write them: fractions or percentages that add up, or nearly do."""

from collections.abc import Collection, Mapping
from math import fsum
from typing import NamedTuple

from streamer.model.errors import InputError, Source
from streamer.tables.numbers import parse_numeral
from streamer.tables.reader import Row

_TOLERANCE = 0.01  # three times 33% passes


class WrittenWeight(NamedTuple):
    """With a percent sign, `number` is a fraction already. Without, only the sum can tell."""

    number: float
    has_percent_sign: bool

    def fraction(self, unit: float) -> float:
        return self.number if self.has_percent_sign else self.number * unit


def written_weight(text: str) -> WrittenWeight | None:
    """No weight runs to thousands, so its point or comma is always a decimal mark."""
    numeral = parse_numeral(text)
    if numeral is None or numeral.currency or numeral.unit not in "%":
        return None
    return WrittenWeight(min(numeral.readings.values(), key=abs), bool(numeral.unit))


def weight_in(row: Row) -> WrittenWeight:
    if not (text := row.cell("weight")):
        raise row.error("weight is empty")
    if (weight := written_weight(text)) is None:
        raise row.error(f"weight {text!r} is not a number; write it as 0.25 or 25%")
    if weight.number < 0:
        raise row.error(f"weight {text} is negative")
    return weight


def unit_of(weights: Collection[WrittenWeight], basket: str, source: Source) -> float:
    """1 if bare numbers are fractions, and 0.01 if percentages. `basket` names them in an error."""
    sums = {unit: fsum(weight.fraction(unit) for weight in weights) for unit in (1.0, 0.01)}
    fitting = [unit for unit, total in sums.items() if round(abs(total - 1), 12) <= _TOLERANCE]
    if not fitting:
        total = sums[1.0 if sums[1.0] < 10 else 0.01]
        cause = f"add up to {100 * total:.6g}%, and must come within {_TOLERANCE:.0%} of 100%"
        raise InputError(f"the weights of {basket} {cause}", source)
    if len({sums[unit] for unit in fitting}) > 1:
        cause = "have a percent sign in some rows only; write them all in one way"
        raise InputError(f"the weights of {basket} {cause}", source)
    return fitting[0]


def as_fractions(weights: Mapping[str, WrittenWeight], unit: float) -> dict[str, float]:
    """Rescaled to add up to one, and without those of zero."""
    total = fsum(weight.fraction(unit) for weight in weights.values())
    return {symbol: w.fraction(unit) / total for symbol, w in weights.items() if w.number}
