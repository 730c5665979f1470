"""All that happens between one close and the next open."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from streamer.market.files.holdings import Holdings
from streamer.model.actions import Action, LateDividend
from streamer.model.portfolio import Portfolio

# The portfolio at the last close before a day, if there was one.
Past = Callable[[date], Portfolio | None]


class LateDividendAmounts(NamedTuple):
    """A late dividend, with what each basket was due, over its price divisor on the ex-date."""

    late: LateDividend
    by_basket: Mapping[str, float]


@dataclass(frozen=True)
class OvernightEvents:
    """`suspension_check` is set on the night of a quarterly update, to the day of its check.

    `timed_out` has each index's members that have been suspended for too many trading days.
    `rebases` go by index, and published `divisors` by series.
    `future_dividends` are those on which each future was priced, if the day has already traded.
    """

    day: date
    actions: Sequence[Action] = ()
    late_dividends: Sequence[LateDividendAmounts] = ()
    suspension_check: date | None = None
    timed_out: Mapping[str, Collection[str]] = field(default_factory=dict)
    reclassify: bool = False
    holdings: Mapping[str, Holdings] = field(default_factory=dict)
    breach_days: dict[str, int] = field(default_factory=dict)
    rebases: Mapping[str, float] = field(default_factory=dict)
    divisors: Mapping[str, float] = field(default_factory=dict)
    future_dividends: Mapping[str, float] = field(default_factory=dict)
