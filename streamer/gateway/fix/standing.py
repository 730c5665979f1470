"""All that stands for one series, which is what a full refresh must hold."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from streamer.gateway.store.latest import LatestValues
from streamer.gateway.value import LEVEL_TYPES, Value
from streamer.model.values import CLOSING_TYPES, SETTLEMENT_TYPES


class Standing:
    """The newest level that a client has been sent, and the settlement values of its day."""

    def __init__(self, latest_values: LatestValues) -> None:
        self.is_overdue = False
        self._latest_values = latest_values
        self._level: Value | None = None
        self._settlements: dict[tuple[datetime, str], Value] = {}

    @property
    def level(self) -> Value | None:
        return self._level.as_stale() if self._level and self.is_overdue else self._level

    def values(self) -> Iterator[Value]:
        if level := self.level:
            yield level
        yield from (self._settlements[key] for key in sorted(self._settlements))

    def add(self, value: Value) -> bool:
        """False if it has no place here, as with a correction of an earlier day."""
        level = self._level
        if value.type in SETTLEMENT_TYPES and self._is_of_the_day(value):
            self._settlements[value.time, value.type] = value
            return True
        if value.type in LEVEL_TYPES and (level is None or value.time >= level.time):
            self._level, self.is_overdue = value, False
            kept = filter(self._is_of_the_day, self._settlements.values())
            self._settlements = {(value.time, value.type): value for value in kept}
            return True
        if level and value.type in CLOSING_TYPES and self._is_of_the_day_before(value, level):
            self._level = replace(level, previous_close=value.level)
        return False

    def _is_of_the_day(self, value: Value) -> bool:
        if self._level is None or value.time >= self._level.time:
            return True
        day_of = self._latest_values.trading_hours.of
        return (day := day_of(value.time)) is not None and day == day_of(self._level.time)

    def _is_of_the_day_before(self, value: Value, level: Value) -> bool:
        day_of = self._latest_values.trading_hours.of
        opening = self._latest_values.opening(day_of(level.time))
        return opening is not None and opening.previous_day == day_of(value.time)
