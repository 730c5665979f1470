"""What is remembered of a series that no longer runs, such as a future that has expired."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, Self

from streamer.gateway.value import Value
from streamer.ledger.sqlite import RecordedClose
from streamer.model.derived import Derived
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Portfolio, Series
from streamer.model.values import Status, ValueType
from streamer.reports.closes import last_restated
from streamer.reports.formatting import level_figure


class RetiredSeries(NamedTuple):
    """As it was on its last day. It has a `close` once that day is signed."""

    series: Series | Derived
    currency: str
    last_day: date
    close: Value | None = None

    @classmethod
    def after(cls, opened: Portfolio, name: str) -> Self:
        return cls(opened.by_name[name], opened.root_of(name).currency, opened.day)

    def closed(self, entry: Entry, level: float, state_version: int) -> Self:
        """The ledger does not have the close's seq."""
        level, previous_close = (
            float(level_figure(figure, self.series.decimals))
            for figure in (level, self.series.previous_close)
        )
        kind, name = ValueType.CLOSE.value, self.series.name
        figures = (entry.close_time, level, 0, kind, Status.CLOSED.value, state_version)
        return self._replace(close=Value(name, *figures, previous_close))

    def correction(self, versions: Sequence[RecordedClose]) -> Value | None:
        """Its close, if that was restated. The message itself may be too old to have been read."""
        if not (self.close and (restated := last_restated(versions, self.series.decimals))):
            return None
        return self.close.changed(type=ValueType.CORRECTION, **restated._asdict())

    @property
    def has_expired(self) -> bool:
        carry = self.series.carry if isinstance(self.series, Derived) else None
        return carry is not None and carry.expiry == self.last_day
