"""One state's trading day: its arrays, and the values cut from them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from streamer.engine.pricing import build_matrix, cut_slots, price_series
from streamer.engine.rules import SLOTS_AHEAD, Limits, apply_ticks, open_book, slot_at
from streamer.model.errors import StreamerError
from streamer.model.instants import MILLISECOND_NS, to_ns
from streamer.model.state import Notice, State, StateKind
from streamer.model.ticks import Ticks
from streamer.model.values import (
    Floats,
    Integers,
    SeriesProgress,
    Status,
    Values,
    ValueType,
    round_half_up,
)

_VALUES_PER_CUT = 10_000  # keeps each step of catching up short, and its transaction small
_COVERAGE_DECIMALS = 4


class TradingDay:
    """Costly to build, so it is built ahead of the swap. `offset` is its state's in the log."""

    def __init__(self, state: State, offset: int = 0) -> None:
        self.state = state
        self.offset = offset
        session, portfolio = state.session, state.portfolio
        self.limits = Limits(
            open_ns=to_ns(session.open),
            close_ns=to_ns(session.close),
            handover_ns=to_ns(session.handover),
            interval_ns=state.interval_ms * MILLISECOND_NS,
            max_move=float(state.max_move),
        )
        self._symbols = list(portfolio.prices)
        self._book = open_book(portfolio)
        self._matrix = build_matrix(portfolio)
        self._official = np.zeros(len(self._symbols))
        self._next_slot = 0
        self._slots = slot_at(self.limits.close_ns, self.limits) + 1
        self._changed_ns = 0
        self._muted = False

        self.series = [series.name for series in portfolio.series]
        self._decimals = np.array([series.decimals for series in portfolio.series])
        closes = np.array([series.previous_close for series in portfolio.series])
        self._previous_close = round_half_up(closes, self._decimals)
        self._seq = np.zeros(len(self.series), np.int64)
        self._high = np.full(len(self.series), -np.inf)
        self._low = np.full(len(self.series), np.inf)
        self._live = np.full(len(self.series), np.nan)

    @property
    def closed(self) -> bool:
        """Whether the value at the close has been cut."""
        return self._next_slot >= self._slots

    def carry_on(
        self,
        progress: Mapping[str, SeriesProgress],
        after_ns: int,
        last_trades: Mapping[str, float] | None = None,
    ) -> None:
        """Continue from values published up to `after_ns`, and `last_trades` if this day ended."""
        for column, name in enumerate(self.series):
            if series := progress.get(name):
                self._seq[column] = series.seq
                if series.high is not None and series.low is not None:
                    self._high[column], self._low[column] = series.high, series.low
        if after_ns >= self.limits.open_ns:
            self._next_slot = self._slots_before(after_ns + 1)
        if last_trades is not None:
            self._official = self._vector(last_trades)
        elif self.closed:  # every value is out, but the last trades are yet to be found again
            self._next_slot, self._muted = self._slots - 1, True

    def progress(self) -> dict[str, SeriesProgress]:
        columns = zip(self._seq.tolist(), self._high.tolist(), self._low.tolist(), strict=True)
        return {
            name: SeriesProgress(seq, high, low) if high >= low else SeriesProgress(seq)
            for name, (seq, high, low) in zip(self.series, columns, strict=True)
        }

    def last_trades(self) -> dict[str, float]:
        """The prices behind the newest official value, for what has traded."""
        prices = zip(self._symbols, self._official.tolist(), strict=True)
        return {symbol: price for symbol, price in prices if price}

    def apply(
        self, ticks: Ticks, clock_ns: int, clock_limit_ns: int, future_ns: int
    ) -> tuple[int, int]:
        """Returns how many ticks were judged, and their partition's clock."""
        judged, clock_ns, changed_ns = apply_ticks(
            ticks, self._book, self.limits, self._next_slot, clock_ns, clock_limit_ns, future_ns
        )
        self._changed_ns = max(self._changed_ns, changed_ns)
        return judged, clock_ns

    def cut(self, watermark_ns: int) -> Values | None:
        """The next official values stamped before the watermark."""
        most = min(SLOTS_AHEAD, max(1, _VALUES_PER_CUT // len(self.series)))
        count = min(self._slots_before(watermark_ns) - self._next_slot, most)
        if count <= 0:
            return None
        levels, coverage = np.empty((2, count, len(self.series)))
        cut_slots(
            self._matrix, self._book.pending, self._official, self._next_slot, levels, coverage
        )
        times_ns = self._times_ns(self._next_slot, count)
        self._next_slot += count
        if self._muted:
            return None
        self._changed_ns = max(self._changed_ns, int(times_ns[-1]))
        return self._number(self._values(ValueType.INTRADAY, times_ns, levels, coverage))

    def provisional_close(self) -> Values:
        """The closing values at the last trades."""
        kind = ValueType.PROVISIONAL_CLOSE
        return self._number(self._price(kind, self.limits.close_ns, self._official))

    def closing(self, closes: Mapping[str, float]) -> Values:
        """The official closing values."""
        return self._number(
            self._price(ValueType.CLOSE, self.limits.close_ns, self._vector(closes))
        )

    def announce(self, notice: Notice, kind: ValueType) -> Values:
        """An earlier day's closes: those that are late, or else those that correct others."""
        correcting, unknown = kind is ValueType.CORRECTION, np.full((1, len(self.series)), np.nan)
        figures = np.full((3, len(self.series)), np.nan)
        for column, name in enumerate(self.series):
            if (one := notice.levels.get(name)) and correcting == (one.replaces is not None):
                figures[:, column] = one.level, one.previous_close, one.replaces or np.nan
        level, previous_close, replaces = round_half_up(figures, self._decimals)
        self._seq = self._seq + (chosen := ~np.isnan(level))
        signature = self.state.signature
        return Values(
            type=kind,
            status=Status.CLOSED,
            state_version=self.state.version,
            series=self.series,
            previous_close=previous_close,
            times_ns=np.array([to_ns(notice.time)]),
            seq=self._seq[np.newaxis],
            level=level[np.newaxis],
            high=unknown,
            low=unknown,
            coverage=unknown,
            replaces=replaces if correcting else None,
            reason=signature.reason if correcting and signature else None,
        ).only(chosen)

    def live(self) -> Values | None:
        """The newest value of each series that has changed since the last call."""
        if self._muted or not self._changed_ns:
            return None
        values = self._price(ValueType.INTRADAY, self._changed_ns, self._book.latest)
        changed = values.level[0] != self._live
        if not changed.any():
            return None
        self._live = values.level[0]
        return values if changed.all() else values.only(changed)

    def _vector(self, prices: Mapping[str, float]) -> Floats:
        return np.array([prices.get(symbol, 0.0) for symbol in self._symbols])

    def _slots_before(self, time_ns: int) -> int:
        return self._slots if time_ns > self.limits.close_ns else slot_at(time_ns, self.limits)

    def _times_ns(self, first_slot: int, count: int) -> Integers:
        """The close has a value even where the interval does not divide the day."""
        slots = np.arange(first_slot, first_slot + count)
        return np.minimum(
            self.limits.open_ns + slots * self.limits.interval_ns, self.limits.close_ns
        )

    def _price(self, kind: ValueType, time_ns: int, trades: Floats) -> Values:
        levels, coverage = np.empty((2, 1, len(self.series)))
        price_series(self._matrix, trades, levels[0], coverage[0])
        return self._values(kind, np.array([time_ns]), levels, coverage)

    def _values(
        self, kind: ValueType, times_ns: Integers, levels: Floats, coverage: Floats
    ) -> Values:
        levels = round_half_up(levels, self._decimals)
        if not np.isfinite(levels).all():
            name = self.series[np.argwhere(~np.isfinite(levels))[0][1]]
            raise StreamerError(f"{name} has no finite level, so nothing more is published")
        status = Status.FIRM if kind is ValueType.INTRADAY else Status.CLOSED
        return Values(
            type=kind,
            status=Status.INDICATIVE if self.state.kind is StateKind.STAND_IN else status,
            state_version=self.state.version,
            series=self.series,
            previous_close=self._previous_close,
            times_ns=times_ns,
            seq=self._seq[np.newaxis],
            level=levels,
            high=np.maximum(np.maximum.accumulate(levels), self._high),
            low=np.minimum(np.minimum.accumulate(levels), self._low),
            coverage=round_half_up(coverage, _COVERAGE_DECIMALS),
        )

    def _number(self, values: Values) -> Values:
        """Make values official: each takes the next `seq`, and counts toward the high and low."""
        seq = values.seq + np.arange(1, len(values.times_ns) + 1)[:, np.newaxis]
        self._seq, self._high, self._low = seq[-1], values.high[-1], values.low[-1]
        return replace(values, seq=seq)
