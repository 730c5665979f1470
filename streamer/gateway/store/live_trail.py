"""An index's recent live values, against which the trades of its futures are set."""

from bisect import bisect_right, insort
from collections.abc import Iterable
from datetime import datetime
from operator import attrgetter

from streamer.gateway.value import Value

_VALUES_KEPT = 2000  # enough to last until `prices` tells of a trade
_TIME = attrgetter("time")


class LiveTrail:
    def __init__(self) -> None:
        self._values: list[Value] = []

    def add(self, value: Value, trade_times: Iterable[datetime]) -> None:
        """Old values are let go, except those that stood at `trade_times`."""
        insort(self._values, value, key=_TIME)
        if len(self._values) > 2 * _VALUES_KEPT:
            first_recent = len(self._values) - _VALUES_KEPT
            places = sorted({self._place_at(time) for time in trade_times})
            needed = [self._values[place] for place in places if 0 <= place < first_recent]
            self._values[:first_recent] = needed

    def last_until(self, time: datetime) -> Value | None:
        place = self._place_at(time)
        return self._values[place] if place >= 0 else None

    def _place_at(self, time: datetime) -> int:
        return bisect_right(self._values, time, key=_TIME) - 1
