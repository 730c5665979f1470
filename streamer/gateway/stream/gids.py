"""Messages for market-data vendors, after Nasdaq's Global Index Data Service."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta
from msgspec.structs import asdict

from streamer.gateway.auth import SeriesFilter
from streamer.gateway.directory import listing
from streamer.gateway.responses import Listing
from streamer.gateway.stream.frames import Frame, Gap, Heartbeat, Snapshot, StreamFrame, Streams
from streamer.gateway.value import Value
from streamer.model.constraints import Instant
from streamer.model.derived import Derived
from streamer.model.portfolio import Portfolio, Series
from streamer.model.state import State, StateKind
from streamer.model.values import ValueType
from streamer.reports.formatting import level_figure

_UNSIGNED = (ValueType.INTRADAY, ValueType.PROVISIONAL_CLOSE)

StartValue = Annotated[float | None, Meta(description="The previous close, adjusted for events")]


class IndexDirectory(Listing, tag_field="kind", tag="directory", kw_only=True):
    """A series, before its first value and again when it changes."""

    active: Annotated[bool, Meta(description="False once the series is retired")]
    interval_ms: int


class StartOfDay(Frame, tag="start_of_day"):
    """How a day opens. It comes again if the day is revised."""

    series: str
    day: date
    open: Instant
    close: Instant
    previous_close: float | None
    start_value: StartValue
    divisor: float | None
    indicative: Annotated[bool, Meta(description="No state has been signed for the day")]
    state_version: int


class _Numbered(Frame):
    series: str
    seq: int
    day: date | None
    time: Instant
    level: float
    net_change: Annotated[float | None, Meta(description="From the previous close")]
    status: str
    reason: str | None
    late: bool


class IntradayValue(_Numbered, tag="intraday"):
    """An official value, one for each interval."""


class Close(_Numbered, tag="close"):
    """A day's closing value."""

    final: Annotated[bool, Meta(description="False at the last trades, true once signed")]


class Correction(_Numbered, tag="correction"):
    """A close that has been restated."""

    replaces: float | None


class OtherValue(_Numbered, tag="other"):
    """A value of a type that has no message of its own."""

    type: str
    replaces: Annotated[float | None, Meta(description="The value that it corrects")] = None


class KeptSettlement(_Numbered, tag="settlement"):
    """One that `settled_from` asked for. It is history, so its seq is not to resume from."""

    type: str
    replaces: float | None


class Summary(Frame, tag="summary"):
    """The whole day. It follows the final close, and has its seq."""

    series: str
    seq: int
    day: date | None
    previous_close: float | None
    start_value: StartValue
    high: float | None
    low: float | None
    close: float
    net_change: float | None


VendorMessage = (
    IndexDirectory
    | StartOfDay
    | IntradayValue
    | Close
    | Summary
    | Correction
    | OtherValue
    | KeptSettlement
)


class GidsTranslator:
    """Turns one client's official feed into vendor messages."""

    def __init__(
        self, streams: Streams, series_filter: SeriesFilter, settled_from: date | None
    ) -> None:
        self._streams, self._settled_from = streams, settled_from
        self._latest_values = latest_values = streams.latest_values
        self._series_filter = series_filter
        self._listed: dict[str, IndexDirectory] = {}
        self._started: dict[str, int] = {}  # by series, the state of its last start of day
        self._open_days: dict[str, date] = {}  # and that day, until the client has had its close
        # Those whose final close the client has yet to get.
        self._trading = {
            name for name, last in latest_values.official.items() if last.type in _UNSIGNED
        }

    def translate(self, frame: StreamFrame) -> Iterator[VendorMessage | Gap | Heartbeat]:
        if isinstance(frame, Gap):
            yield frame
        elif isinstance(frame, Heartbeat):
            yield from self._directory()
            yield from self._coming_day()
            yield frame
        else:
            if isinstance(frame, Snapshot):
                yield from self._directory()
                yield from self._kept_settlements()
            for value in frame.values:
                is_retired = value.series in self._latest_values.retired
                if value.series not in self._listed:
                    yield from self._list(value.series, active=not is_retired)
                if is_retired and isinstance(frame, Snapshot):
                    yield from self._restated_last_day(value)
                yield from self._messages(value)

    def _directory(self) -> Iterator[IndexDirectory]:
        names = self._series_filter.among(self._latest_values.names())
        for name in names:
            yield from self._list(name, active=True)
        for name in sorted({*self._listed, *self._streams.names(self._series_filter)} - {*names}):
            yield from self._list(name, active=False)

    def _kept_settlements(self) -> Iterator[KeptSettlement]:
        if (first_day := self._settled_from) is None:
            return
        for name in self._series_filter.among(self._latest_values.names_ever()):
            for day, value in self._streams.settlements(name):
                if day >= first_day:
                    yield KeptSettlement(*_numbered(value, day), value.type, value.replaces)

    def _restated_last_day(self, value: Value) -> Iterator[VendorMessage]:
        """No later close will come, so a new client gets this one as it now stands."""
        close = self._latest_values.shown(value.series)
        if value.type == ValueType.CORRECTION and close and close.time == value.time:
            yield from self._messages(value.changed(type=ValueType.CLOSE))

    def _list(self, name: str, active: bool) -> Iterator[IndexDirectory]:
        facts, interval_ms = (
            asdict(listing(self._latest_values, name)),
            self._latest_values.state.interval_ms,
        )
        entry = IndexDirectory(**facts, active=active, interval_ms=interval_ms)
        if entry != self._listed.get(name):
            self._listed[name] = entry
            yield entry

    def _coming_day(self) -> Iterator[StartOfDay]:
        """Vendors hear of the next open overnight, but not before they have had the close."""
        state = self._latest_values.state
        for name, entry in self._listed.items():
            # The next state may be read before any value of the day that it closes.
            awaits_close = self._open_days.get(name, date.min) == state.portfolio.previous_day
            if entry.active and name not in self._trading and not awaits_close:
                yield from self._start(name, state)

    def _start(self, name: str, state: State) -> Iterator[StartOfDay]:
        if state.version <= self._started.get(name, 0):
            return
        self._started[name], self._open_days[name] = state.version, state.session.day
        series = state.portfolio.by_name.get(name)
        yield StartOfDay(
            series=name,
            day=state.session.day,
            open=state.session.open,
            close=state.session.close,
            previous_close=_rounded(series.previous_close, series) if series else None,
            start_value=_start_value(state.portfolio, name),
            divisor=series.divisor if series else None,
            indicative=state.kind is StateKind.STAND_IN,
            state_version=state.version,
        )

    def _messages(self, value: Value) -> Iterator[VendorMessage]:
        name, day = value.series, self._latest_values.trading_hours.of(value.time)
        numbered = _numbered(value, day)
        match value.type:
            case ValueType.INTRADAY:
                self._trading.add(name)
                if state := self._latest_values.states.get(value.state_version):
                    yield from self._start(name, state)
                yield IntradayValue(*numbered)
            case ValueType.PROVISIONAL_CLOSE:
                self._trading.add(name)
                yield Close(*numbered, final=False)
            case ValueType.CLOSE:
                self._trading.discard(name)
                if self._open_days.get(name) == day:
                    del self._open_days[name]
                yield Close(*numbered, final=True)
                yield Summary(
                    series=name,
                    seq=value.seq,
                    day=day,
                    previous_close=value.previous_close,
                    start_value=_start_value(self._latest_values.opening(day), name),
                    high=value.high,
                    low=value.low,
                    close=value.level,
                    net_change=_difference(value.level, value.previous_close),
                )
            case ValueType.CORRECTION:
                yield Correction(*numbered, replaces=value.replaces)
            case other:
                yield OtherValue(*numbered, type=other, replaces=value.replaces)


def _numbered(
    value: Value, day: date | None
) -> tuple[str, int, date | None, Instant, float, float | None, str, str | None, bool]:
    change = _difference(value.level, value.previous_close)
    figures = (value.series, value.seq, day, value.time, value.level, change)
    return *figures, value.status, value.reason, value.late


def _start_value(opened: Portfolio | None, name: str) -> float | None:
    series = opened.by_name.get(name) if opened else None
    return _rounded(series.previous_close + series.opening_gap, series) if series else None


def _rounded(level: float, series: Series | Derived) -> float:
    return float(level_figure(level, series.decimals))


def _difference(level: float, before: float | None) -> float | None:
    """Of two published figures, without the noise of binary arithmetic."""
    return None if before is None else float(Decimal(repr(level)) - Decimal(repr(before)))
