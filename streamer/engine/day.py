"""One state's trading day: its arrays, and the values cut from them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from streamer.engine.board import CLOSED, FIRM, INDICATIVE, open_board, write_live, write_values
from streamer.engine.book import Limits, open_book, slot_at
from streamer.engine.lookup import Lookup
from streamer.engine.pricing import build_matrix, price_series
from streamer.engine.rules import NEVER_NS, Reading, apply_ticks
from streamer.engine.settlement import Settlements
from streamer.engine.tape import cut_slots, extremes, open_tape, repair
from streamer.engine.trades import REPAIR, newest_held
from streamer.model.checkpoint import HeldPrice, Hold, Shard
from streamer.model.errors import StreamerError
from streamer.model.instants import MILLISECOND_NS, from_ns, to_ns
from streamer.model.state import Notice, State, StateKind
from streamer.model.ticks import Ticks
from streamer.model.values import VALUE, Floats, Table, Values, ValueType, round_half_up

_VALUES_PER_CUT = 10_000  # keeps each step of catching up short, and its transaction small
_ENTRIES_PER_CUT = 4_000_000
_REPAIRS_AT_ONCE = 1024


class TradingDay:
    """Costly to build, so it is built ahead of the swap. `offset` is its state's in the log.

    Slots up to `published_ns` are cut in silence, since their values are already out.
    """

    def __init__(self, state: State, offset: int = 0, shard: Shard = Shard()) -> None:  # noqa: B008
        self.state, self.offset, self.shard = state, offset, shard
        session, portfolio = state.session, state.portfolio
        self.limits = Limits(
            open_ns=to_ns(session.open),
            close_ns=to_ns(session.close),
            handover_ns=to_ns(session.handover),
            interval_ns=state.interval_ms * MILLISECOND_NS,
            max_move=float(state.max_move),
            min_amount=float(state.min_amount),
        )
        series = [one for one in portfolio.published if shard.has(one.name)]
        self.symbols = list(portfolio.prices)
        self.series = [one.name for one in series]
        self.columns = {name: column for column, name in enumerate(self.series)}
        self.sources = {
            one.name: [source.name for source in portfolio.lineage(one.of)]
            for one in portfolio.derived
            if one.name in self.columns
        }
        self.series_lookup, self._symbol_lookup = Lookup(self.series), Lookup(self.symbols)
        # The last is for what has no close.
        self._parent_closes = Lookup(state.closes), np.array([*state.closes.values(), 0.0])
        self.slots = slot_at(self.limits.close_ns, self.limits) + 1
        self.slots_cut = 0
        self.published_ns = 0
        self.newest_tick_ns = 0
        self.lost_ticks = self.repaired = False
        self.holds: tuple[Hold, ...] = ()
        self.board = open_board(state, series)
        quoted = (
            rule.series for rule in state.settlements if rule.type is ValueType.OPENING_QUOTATION
        )
        self._book = open_book(portfolio, state.tick_format.aliases, any(map(shard.has, quoted)))
        self._matrix = build_matrix(state, series)
        self._tape = open_tape(portfolio, len(series), self.slots)
        self.settlements = Settlements(state, self.columns, self.limits, self._book, self._tape)
        self._scratch = (self._tape.trades * 0, self._tape.traded_ns * 0, np.zeros(len(series)))
        self._new_repairs = np.zeros(_REPAIRS_AT_ONCE, REPAIR)
        self._repairs: dict[int, list[np.void]] = defaultdict(list)
        self._reasons: dict[str, str] = {}
        self._live_is_due = False
        work = max(1, len(self._matrix.members), len(self.symbols))
        most = min(_VALUES_PER_CUT // max(1, len(series)), _ENTRIES_PER_CUT // work)
        self._slots_per_cut = max(
            1, min(most, len(self._book.pending), len(self._tape.past_levels))
        )

    @property
    def closed(self) -> bool:
        """Whether the value at the close has been cut."""
        return self.slots_cut >= self.slots

    @property
    def trades(self) -> Floats:
        """The prices behind the newest official value; zero for what has not traded."""
        return self._tape.trades

    def slots_before(self, time_ns: int) -> int:
        if time_ns > self.limits.close_ns:
            return self.slots
        return slot_at(time_ns, self.limits) if time_ns > self.limits.open_ns else 0

    def end_at(self, last_trades: Mapping[str, float]) -> None:
        """Take the day as over, without its ticks."""
        self._tape.trades[:], self.slots_cut = self._vector(last_trades), self.slots

    def last_trades(self) -> dict[str, float]:
        return traded(self.symbols, self.trades)

    def held_prices(self) -> dict[str, HeldPrice]:
        book, found = self._book, {}
        for number in np.flatnonzero(book.securities["held_run"]).tolist():
            if not self.closed and (serial := newest_held(book, number)) >= 0:
                price, ts_ns, *_ = book.trades[number, serial % book.trades.shape[1]].tolist()
                partition = int(book.held_on[number])
                found[self.symbols[number]] = HeldPrice(price, from_ns(ts_ns), partition)
        return found

    def set_holds(self, holds: Iterable[Hold]) -> None:
        self.holds = tuple(hold for hold in holds if hold.series in self.columns)
        standing = [hold for hold in self.holds if hold.until is None]
        self._reasons = {hold.series: hold.reason for hold in standing}
        self.board["held_level"] = np.nan
        for hold in standing:
            self.board["held_level"][self.columns[hold.series]] = hold.level
        self._live_is_due = True

    def apply(self, ticks: Ticks, reading: Reading) -> tuple[int, int, int]:
        """Returns how many were judged, the clock, and the earliest time beyond the horizon."""
        judged, repaired, future_ns = 0, _REPAIRS_AT_ONCE, NEVER_NS
        while repaired == _REPAIRS_AT_ONCE:
            count, repaired, clock_ns, changed_ns, earliest_ns = apply_ticks(
                ticks[judged:], self._book, self.limits, reading, self.slots_cut, self._new_repairs
            )
            judged, future_ns = judged + count, min(future_ns, earliest_ns)
            if changed_ns:
                self.newest_tick_ns, self._live_is_due = max(self.newest_tick_ns, changed_ns), True
            if repaired:
                reading = reading._replace(clock_ns=clock_ns)
                for one in self._new_repairs[:repaired].copy():
                    self._repairs[int(one["slot"])].append(one)
        return judged, clock_ns, future_ns

    def cut(self, end_slot: int) -> list[Values]:
        """Cut at least one slot, and none from `end_slot` on."""
        first, published = self.slots_cut, self.slots_before(self.published_ns + 1)
        silent = first < published
        if repairs := self._repairs.pop(first, None):
            repair(self._matrix, self._tape, repairs, first)
            self.repaired = True
            if not silent:
                self.board["high"], self.board["low"] = extremes(self._tape, first)
        end = min(end_slot, first + self._slots_per_cut, *self._repairs)
        if settles := bool(self.settlements) and not (silent or self.lost_ticks):
            end = self.settlements.end_of_cut(first, end, self.board)
        end = self.slots_cut = min(end, published) if silent else end
        rows = np.empty(0 if silent else (end - first) * len(self.series), VALUE)
        arrays = self._matrix, self.board, self._tape, self._book.pending
        cut_slots(*arrays, self.limits, (first, end), self._status(FIRM), rows)
        self._blank_held_levels(first, end)
        self.settlements.note_first_trades(first, end)
        self._live_is_due = True
        if silent:
            return []
        self.published_ns = self._newest_slot_ns()
        values = [self._values(ValueType.INTRADAY, rows)]
        if settles:
            settled = self.settlements.settle(self._matrix, self.board, rows, end - 1)
            values += (self._values(kind, row) for kind, row in settled)
        return values

    def provisional_close(self) -> Values:
        """The closing values at the last trades."""
        return self._close(ValueType.PROVISIONAL_CLOSE, self.trades)

    def closing(self, closes: Mapping[str, float]) -> Values:
        """The official closing values. They are signed, so no hold applies."""
        self.set_holds(())
        return self._close(ValueType.CLOSE, self._vector(closes))

    def closing_before(self, following: "TradingDay") -> Values:
        """The same, at the closes that the next day's state has, and quick enough for a swap."""
        lookup, closes = following._parent_closes
        self.set_holds(())
        return self._close(ValueType.CLOSE, closes[self._symbol_lookup.places_in(lookup)])

    def announce(self, notice: Notice, kind: ValueType) -> Values:
        """An earlier day's closes: those that are late, or else those that correct others."""
        correcting = kind is ValueType.CORRECTION
        chosen = {
            name: one
            for name in self.series
            if (one := notice.levels.get(name)) and correcting == (one.replaces is not None)
        }
        columns = np.array([self.columns[name] for name in chosen], np.int64)
        figures = np.array(
            [(c.level, c.previous_close, c.replaces) for c in chosen.values()], float
        )
        self.board["seq"][columns] += 1
        lines, rows = self.board[columns], np.zeros(len(chosen), VALUE)
        rounded = round_half_up(np.reshape(figures, (-1, 3)).T, lines["decimals"])
        rows["level"], rows["previous_close"], replaced = rounded
        rows["series"], rows["seq"], rows["decimals"] = columns, lines["seq"], lines["decimals"]
        rows["status"], rows["time_ns"] = CLOSED, to_ns(notice.time)
        rows["high"] = rows["low"] = rows["coverage"] = np.nan
        values = Values(kind, self.state.version, self.series, rows)
        if not correcting:
            return values
        reason = self.state.signature and self.state.signature.reason
        return values._replace(
            reasons=dict.fromkeys(chosen, reason) if reason else {},
            replaced=dict(zip(chosen, replaced.tolist(), strict=True)),
        )

    def live(self) -> Values | None:
        """The newest value of each series that has changed since the last call."""
        if not (
            self._live_is_due and (time_ns := max(self.newest_tick_ns, self._newest_slot_ns()))
        ):
            return None
        self._live_is_due, rows = False, np.empty(len(self.series), VALUE)
        arrays = self._matrix, self.board, self._book.securities, self._scratch
        count = write_live(*arrays, time_ns, self._status(FIRM), rows)
        return self._values(ValueType.INTRADAY, rows[:count]) if count else None

    def _newest_slot_ns(self) -> int:
        open_ns, close_ns, _, interval_ns, *_ = self.limits
        return min(open_ns + (self.slots_cut - 1) * interval_ns, close_ns) if self.slots_cut else 0

    def _vector(self, prices: Mapping[str, float]) -> Floats:
        return np.array([prices.get(symbol, 0.0) for symbol in self.symbols], np.float64)

    def _status(self, usual: int) -> int:
        doubtful = self.state.kind is StateKind.STAND_IN or (self.lost_ticks and usual == FIRM)
        return INDICATIVE if doubtful else usual

    def _blank_held_levels(self, first: int, end: int) -> None:
        """What was not published cannot become the high or the low in a repair."""
        levels = self._tape.past_levels
        for hold in self.holds:
            since = self.slots_before(to_ns(hold.since) + 1) if hold.since else 0
            until = self.slots_before(to_ns(hold.until) + 1) if hold.until else end
            places = np.arange(max(first, since), min(end, until)) % len(levels)
            levels[places, self.columns[hold.series]] = np.nan

    def _close(self, kind: ValueType, trades: Floats) -> Values:
        levels, rows = np.empty(len(self.series)), np.empty(len(self.series), VALUE)
        close_ns = self.limits.close_ns
        price_series(self._matrix, trades, self._tape.traded_ns, close_ns, 0.0, levels)
        write_values(self._matrix, self.board, levels, close_ns, self._status(CLOSED), True, rows)
        return self._values(kind, rows)

    def _values(self, kind: ValueType, rows: Table) -> Values:
        if not (finite := np.isfinite(rows["level"])).all():
            name = self.series[rows["series"][~finite][0]]
            raise StreamerError(f"{name} has no finite level, so nothing more is published")
        return Values(kind, self.state.version, self.series, rows, self._reasons)


def traded(symbols: Iterable[str], trades: Floats) -> dict[str, float]:
    return {symbol: price for symbol, price in zip(symbols, trades.tolist(), strict=True) if price}
