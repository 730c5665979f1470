"""Every security's last trade at one moment, in the order of a state's prices."""

from typing import NamedTuple

from streamer.model.arrays import Floats, Integers


class TradeArrays(NamedTuple):
    """What has not traded has zeros."""

    time_ns: int
    prices: Floats
    traded_ns: Integers
