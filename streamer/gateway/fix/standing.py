"""All that stands for one series, which is what a full refresh must hold."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from streamer.gateway.store.latest import LatestValues
from streamer.gateway.value import LEVEL_TYPES, SETTLING_TYPES, Value
from streamer.model.values import CLOSING_TYPES
from streamer.reports.formatting import level_figure


class Standing:
    """The newest level that a client has been sent, and the settlement values of its day."""

    def __init__(self, latest_values: LatestValues) -> None:
        self.is_overdue = False
        self.is_rebased = False  # and the client has yet to get a level in the new points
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
        if value.type in SETTLING_TYPES and self._is_of_the_day(value):
            self._settlements[value.time, value.type] = value
            return True
        if value.type in LEVEL_TYPES and (level is None or value.time >= level.time):
            self._level, self.is_overdue = value, False
            kept = filter(self._is_of_the_day, self._settlements.values())
            self._settlements = {(value.time, value.type): value for value in kept}
            return True
        if level and value.type in CLOSING_TYPES and self._is_of_the_day_before(value, level):
            self._level = replace(level, previous_close=self._in_points_of(level, value))
        return False

    def _in_points_of(self, level: Value, close: Value) -> float | None:
        """A close keeps the points of its own day, and its state has it in those of the next."""
        opened = self._latest_values.opened_for(level)
        if opened is None or opened.rebase_factor(level.series) == 1:
            return close.level
        if (state := self._latest_values.states.get(close.state_version)) and (
            series := state.portfolio.by_name.get(level.series)
        ):
            return float(level_figure(series.previous_close, series.decimals))
        return None

    def _is_of_the_day(self, value: Value) -> bool:
        if self._level is None or value.time >= self._level.time:
            return True
        day_of = self._latest_values.trading_hours.of
        return (day := day_of(value.time)) is not None and day == day_of(self._level.time)

    def _is_of_the_day_before(self, value: Value, level: Value) -> bool:
        day_of = self._latest_values.trading_hours.of
        opening = self._latest_values.opening(day_of(level.time))
        return opening is not None and opening.previous_day == day_of(value.time)
