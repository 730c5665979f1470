"""The few distributions by which causes are weighed. Each works on a number or on an array."""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from streamer.model.arrays import Floats

_NOT_ROUND = 0.3


def near(miss: ArrayLike, spread: ArrayLike) -> Floats:
    """The density of a figure that should be exact, with room for a second, smaller fault."""
    return np.asarray(1 / (pi * np.asarray(spread) * (1 + np.divide(miss, spread) ** 2)))


def of_size(size: ArrayLike, usual: float, spread: float) -> Floats:
    """The density of the logarithm of a size, which is about `usual`. Zero unless it is above 0."""
    sizes = np.asarray(size, float)
    logs = np.log(np.where(sizes > 0, sizes, np.nan) / usual)
    return np.nan_to_num(_normal(logs, spread))


def of_return(excess: ArrayLike, volatility: ArrayLike) -> Floats:
    """The density of a day's return: Student's t, with 3 degrees of freedom."""
    spread = sqrt(3) * np.asarray(volatility)
    return np.asarray(2 / (pi * spread) * (1 + np.divide(excess, spread) ** 2) ** -2)


def roundness(figures: Floats, errors: Floats, increments: Sequence[float]) -> Floats:
    """How much likelier figures are for being round. It is 1 where the error is too big to say."""
    odds = []
    for increment in increments:
        misses = figures - np.maximum(1, np.round(figures / increment)) * increment
        odds.append(np.where(3 * errors < increment, increment * _normal(misses, errors), 1))
    return np.asarray(_NOT_ROUND + (1 - _NOT_ROUND) * np.mean(odds, axis=0))


def _normal(misses: Floats, spread: Floats | float) -> Floats:
    return np.asarray(np.exp(-0.5 * (misses / spread) ** 2) / (spread * sqrt(2 * pi)))
