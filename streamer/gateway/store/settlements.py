"""Every settlement value that stands, of any day."""

from collections import defaultdict
from datetime import date, datetime

from streamer.gateway.value import Value


class SettlementStore:
    def __init__(self) -> None:
        self._by_series: dict[str, dict[tuple[datetime, str], tuple[date, Value]]] = defaultdict(
            dict
        )

    def add(self, day: date, value: Value) -> None:
        """A correction has the time of the value that it replaces."""
        standing, place = self._by_series[value.series], (value.time, value.type)
        if place not in standing or standing[place][1].seq < value.seq:
            standing[place] = day, value

    def of(self, series: str) -> list[tuple[date, Value]]:
        """Each with its day, oldest first."""
        standing = self._by_series.get(series, {}).values()
        return sorted(standing, key=lambda dated: (dated[1].time, dated[1].seq))
