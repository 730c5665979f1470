"""One state's trading day: its arrays, and the values cut from them."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from msgspec.structs import replace

from streamer.engine.levels.cuts import cut_slots, extremes, new_slot_history, repair, take_changes
from streamer.engine.levels.implied_rates import imply_rates
from streamer.engine.levels.last_values import (
    STATUS_CLOSED,
    STATUS_FIRM,
    STATUS_INDICATIVE,
    BestStatus,
    write_close,
    write_live,
)
from streamer.engine.levels.matrix import build_matrix
from streamer.engine.levels.price_vector import PriceVector, new_price_vector
from streamer.engine.levels.published import PublishedSeries
from streamer.engine.levels.reasons import word_reasons
from streamer.engine.levels.settlement import Settlements
from streamer.engine.name_lookup import NameLookup
from streamer.engine.parameters import parameters_of, slot_at
from streamer.engine.shadow import Shadow
from streamer.engine.ticks.closing_prices import write_closing_prices
from streamer.engine.ticks.trade_store import new_trade_store
from streamer.engine.ticks.validation import PartitionTiming
from streamer.engine.ticks.validator import TickValidator
from streamer.model.arrays import Floats, StructArray
from streamer.model.checkpoint import Checkpoint, HeldPrice, Hold, SeriesProgress, Shard
from streamer.model.command import ManualSettlement
from streamer.model.doubts import Doubt, Evidence
from streamer.model.errors import StreamerError
from streamer.model.revision import changed_series, rebasing
from streamer.model.state import State, StateKind
from streamer.model.ticks import Ticks
from streamer.model.time import MILLISECOND_NS, to_ns
from streamer.model.trade_arrays import TradeArrays
from streamer.model.values import SETTLEMENT_TYPES, VALUE, StatusCause, Values, ValueType

_VALUES_PER_CUT = 10_000  # keeps each step of catching up short, and its transaction small
_ENTRIES_PER_CUT = 4_000_000


class TradingDay:
    """Costly to build, so it is built ahead of the swap. `offset` is its state's on its topic.

    Slots up to `published_ns` are cut in silence, since their values are already out. Others read
    its attributes, but only its own methods change them.
    """

    def __init__(self, state: State, offset: int = 0, shard: Shard = Shard()) -> None:  # noqa: B008
        portfolio = state.portfolio
        series = [series for series in portfolio.published if shard.has(series.name)]

        # Fixed by the state.
        self.state, self.offset, self.shard = state, offset, shard
        self.parameters = parameters_of(state)
        self.earliest_open_ns = to_ns(state.earliest_open)
        self.value_slots = slot_at(self.parameters.close_ns, self.parameters) + 1
        self.slots = self.value_slots + state.close_rule.weighs_trades
        self.symbols = list(portfolio.prices)
        self.sources = {
            derived.name: [source.name for source in portfolio.lineage(derived.of)]
            for derived in portfolio.derived
            if shard.has(derived.name)
        }
        self._matrix = build_matrix(state, series)
        self._symbol_lookup = NameLookup(self.symbols)
        # The last is for what has no close.
        self._parent_closes = NameLookup(state.closes), np.array([*state.closes.values(), 0.0])

        # The tick side.
        quoted = (
            rule.series for rule in state.settlements if rule.type is ValueType.OPENING_QUOTATION
        )
        store = new_trade_store(state, any(map(shard.has, quoted)))
        self._validator = TickValidator(store, self.parameters)
        self.newest_tick_ns = 0
        self.lost_ticks = self.closed_on_lost_ticks = False
        self._closing_evidence: Evidence | None = None  # of a day that was over before it was read

        # The published side.
        self.published = PublishedSeries(state, series)
        self.slots_cut = self.published_ns = 0
        self.repaired = False
        self.holds: tuple[Hold, ...] = ()
        self._hold_reasons: dict[int, str] = {}
        self._slot_history = history = new_slot_history(portfolio, len(series), self.value_slots)
        self._settlements = Settlements(
            state, self.published.columns, self.parameters, store, history.newest
        )
        self.shadow = Shadow(state, self.parameters, self.published.columns, history.past_levels)
        self._live_scratch = new_price_vector(len(self.symbols))
        self._levels = np.zeros(len(series))
        self._live_is_due, self._live_ns = False, 0
        work = max(1, len(self._matrix.members), len(self.symbols))
        most = min(_VALUES_PER_CUT // max(1, len(series)), _ENTRIES_PER_CUT // work)
        self._slots_per_cut = max(1, min(most, len(store.pending), len(history.past_levels)))

    @property
    def series(self) -> list[str]:
        return self.published.names

    @property
    def closed(self) -> bool:
        """Whether the closing prices have been cut."""
        return self.slots_cut >= self.slots

    @property
    def trades(self) -> Floats:
        """The prices behind the newest official value; zero for what has not traded."""
        return self._slot_history.newest.trades

    @property
    def slots_published(self) -> int:
        """More than have been cut, while a day is validated again."""
        return min(self.slots_before(self.published_ns + 1), self.value_slots)

    def slots_before(self, time_ns: int) -> int:
        if time_ns > self.parameters.close_ns:
            return self.slots if time_ns > self.parameters.end_ns else self.value_slots
        return slot_at(time_ns, self.parameters) if time_ns > self.parameters.open_ns else 0

    def last_trades(self) -> dict[str, float]:
        prices = zip(self.symbols, self.trades.tolist(), strict=True)
        return {symbol: price for symbol, price in prices if price}

    def trade_arrays(self) -> tuple[TradeArrays, TradeArrays | None]:
        """Copies of those behind the newest official value, and behind any newer live one."""
        official, live = (
            TradeArrays(time_ns, prices.trades.copy(), prices.traded_ns.copy())
            for time_ns, prices in (
                (self.published_ns, self._slot_history.newest),
                (self._live_ns, self._live_scratch),
            )
        )
        return official, live if live.time_ns > official.time_ns and not self.closed else None

    def held_prices(self) -> dict[str, HeldPrice]:
        return {} if self.closed else self._validator.held_prices(self.symbols)

    def doubts(self) -> dict[str, Doubt]:
        saved = self._closing_evidence
        return saved.doubts if saved else self._validator.doubts(self.symbols)

    def traded_ms(self) -> dict[str, int]:
        """The time of each of the last trades."""
        if self._closing_evidence:
            return self._closing_evidence.traded_ms
        times_ms = (self._slot_history.newest.traded_ns // MILLISECOND_NS).tolist()
        return {symbol: ms for symbol, ms in zip(self.symbols, times_ms, strict=True) if ms}

    def evidence(self) -> Evidence:
        found = self._closing_evidence or Evidence(
            doubts=self.doubts(),
            traded_ms=self.traded_ms(),
            set_by_operator=self._validator.set_by_operator(self.symbols),
            by_close_rule=self._validator.by_close_rule(self.symbols),
        )
        return replace(found, lost_ticks=self.closed_on_lost_ticks, warnings=())

    def set_holds(self, holds: Iterable[Hold]) -> None:
        self.holds = tuple(hold for hold in holds if hold.series in self.published.columns)
        standing = [hold for hold in self.holds if hold.until is None]
        self._hold_reasons = {self.published.columns[hold.series]: hold.reason for hold in standing}
        self.published.hold_at({hold.series: hold.level for hold in standing})
        self._live_is_due = True

    def carry_on_from(self, old: "TradingDay", holds: Iterable[Hold]) -> None:
        """At a swap. `holds` are those that the old day had until its official close."""
        same_day = self.state.session.day == old.state.session.day
        has_begun = old.published_ns >= old.parameters.open_ns
        was_signed = old.state.kind is not StateKind.STAND_IN
        factors = {n: f for n, f in rebasing(old.state, self.state).items() if n in self.series}
        goes_on = same_day and has_begun and was_signed
        self.published.carry_on_from(old.published, goes_on, factors)
        self.published_ns, self.lost_ticks = old.published_ns, old.lost_ticks
        if same_day and has_begun:
            rebased = self.published.rebased
            self.set_holds(
                replace(hold, level=rebased(hold.series, hold.level, factors.get(hold.series, 1)))
                for hold in holds
            )
        else:  # those still in force hold the day at its previous close, which may be restated
            self.set_holds(
                replace(hold, level=self.published.level(hold.series))
                for hold in holds
                if hold.until is None and hold.series in self.published.columns
            )
        if same_day:
            self.closed_on_lost_ticks = old.closed_on_lost_ticks
            self._settlements.carry_on_from(old._settlements)
            if has_begun and self.state.weighs_doubts:
                self.published.blank_extremes(changed_series(old.state, self.state, self.series))

    def restore(self, checkpoint: Checkpoint, is_first: bool, with_values: bool) -> None:
        """The day's part of `Engine.restore`. A day that was over at first needs no ticks."""
        if is_first and checkpoint.last_trades is not None:
            self.trades[:] = self._vector(checkpoint.last_trades)
            self.slots_cut, self._closing_evidence = self.slots, checkpoint.evidence
            self.shadow.restore(checkpoint.official_gaps or {})
        self.closed_on_lost_ticks |= checkpoint.closed_on_lost_ticks
        if not with_values:
            self.lost_ticks |= checkpoint.lost_ticks
            return
        self.lost_ticks = checkpoint.lost_ticks
        self.published_ns = to_ns(checkpoint.time) if checkpoint.time else 0
        saved = {
            name: progress for name, progress in checkpoint.series.items() if self.shard.has(name)
        }
        self.published.restore(saved)
        self._settlements.restore(saved)
        if self.holds != checkpoint.holds:
            self.set_holds(checkpoint.holds)

    def progress(self) -> Callable[[], dict[str, SeriesProgress]]:
        """For a checkpoint. The slow part is left until the result is called."""
        published, settlements = self.published.progress(), self._settlements.progress()

        def by_name() -> dict[str, SeriesProgress]:
            series = published()
            for name, settling in settlements.items():
                series[name] = replace(series[name], settling=settling)
            return series

        return by_name

    def large_parts(self) -> list[object]:
        """Whoever keeps these can free a day bit by bit, from the end of the list."""
        portfolio, arrays = self.state.portfolio, (*self._validator.store, *self._slot_history)
        inner = [*arrays, *self._matrix, *portfolio.series, *portfolio.baskets.values()]
        return [*inner, *vars(self.published).values(), *vars(self).values()]

    def apply(self, ticks: Ticks, timing: PartitionTiming) -> tuple[int, int, int]:
        """Returns how many were validated, the clock, and the earliest time beyond the horizon."""
        count, clock_ns, changed_ns, future_ns = self._validator.apply(
            ticks, timing, self.slots_cut
        )
        self.shadow.add(ticks[:count])
        if changed_ns:
            self.newest_tick_ns, self._live_is_due = max(self.newest_tick_ns, changed_ns), True
        return count, clock_ns, future_ns

    def cut(self, end_slot: int) -> list[Values]:
        """Cut at least one slot, and none from `end_slot` on. The last closes the day."""
        if self.slots_cut < self.value_slots:
            values = self._cut_slots(min(end_slot, self.value_slots))
        else:
            values = self._cut_closing_prices()
        if self.closed:
            if self.state.weighs_doubts:
                missing = self._settlements.withhold_the_rest(
                    self.published.last_values, self.lost_ticks
                )
                version, time_ns = self.state.version, self._notice_ns()
                values += (self.published.withheld(version, time_ns, *item) for item in missing)
            prices, best = self._slot_history.newest, self._best(STATUS_CLOSED)
            values.append(self._close(ValueType.PROVISIONAL_CLOSE, prices, best))
            self.closed_on_lost_ticks |= self.lost_ticks
            self.lost_ticks &= not self.trades.any()  # else the gap runs on into tomorrow
        return values

    def closing(self, closes: Mapping[str, float]) -> Values:
        """The official closing values. They are signed, so no hold or doubt applies."""
        return self._official_close(self._vector(closes))

    def closing_before(self, following: "TradingDay") -> Values:
        """The same, at the closes that the next day's state has, and quick enough for a swap."""
        lookup, closes = following._parent_closes
        return self._official_close(closes[self._symbol_lookup.places_in(lookup)])

    def notices(self, old: State) -> list[Values]:
        """What the state gives notice of: late closes, corrections, rebasing, what is withheld."""
        return self.published.notices(self.state, old, self.shard, self._notice_ns())

    def settle(self, series: str, given: ManualSettlement, reason: str) -> list[Values]:
        """Publish an operator's settlement value, if the series is this shard's."""
        is_known = series in self.published.columns or given.decimals is not None
        if not (is_known and self.shard.has(series) and given.type in SETTLEMENT_TYPES):
            return []
        if self.state.session.open <= given.time <= self.state.session.close:
            self._settlements.note_published(series, given.type)
        return [self.published.manual_settlement(self.state.version, series, given, reason)]

    def live(self) -> Values | None:
        """The newest value of each series that has changed since the last call."""
        time_ns = self._live_is_due and max(self.newest_tick_ns, self._newest_slot_ns())
        if not self.parameters.open_ns <= time_ns <= self.parameters.close_ns:
            return None
        self._live_is_due, rows = False, np.empty(len(self.series), VALUE)
        arrays = self._matrix, self.published.last_values, self._validator.store, self._live_scratch
        self._live_ns = time_ns
        count = write_live(*arrays, time_ns, self._best(STATUS_FIRM), self._levels, rows)
        return self._values(ValueType.INTRADAY, rows[:count]) if count else None

    def _cut_slots(self, end_slot: int) -> list[Values]:
        history, last_values = self._slot_history, self.published.last_values
        first, published = self.slots_cut, self.slots_published
        silent = first < published
        self._repair(silent)
        end = self._validator.next_repair_slot(min(end_slot, first + self._slots_per_cut))
        if settles := bool(self._settlements) and not (silent or self.lost_ticks):
            end = self._settlements.end_of_cut(first, end, last_values)
        end = self.slots_cut = min(end, published) if silent else end
        rows = np.empty(0 if silent else (end - first) * len(self.series), VALUE)
        arrays = self._matrix, last_values, history, self._validator.store
        cut_slots(*arrays, self.parameters, (first, end), self._best(STATUS_FIRM), rows)
        self._blank_held_levels(first, end)
        self.shadow.note_cut(end)
        self._settlements.note_first_trades(first, end)
        self._live_is_due = True
        if silent:
            if end == published and self.state.weighs_doubts:  # a revision may have blanked some
                self.published.set_extremes(*extremes(history, end), only_if_blank=True)
            return []
        self.published_ns = self._newest_slot_ns()
        settled = (
            [*self._settlements.settle(self._matrix, last_values, rows, end - 1)] if settles else []
        )
        return [
            self._values(kind, kind_rows)
            for kind, kind_rows in ((ValueType.INTRADAY, rows), *settled)
        ]

    def _cut_closing_prices(self) -> list[Values]:
        store, prices = self._validator.store, self._slot_history.newest
        self._repair(silent=False)
        take_changes(store, self.slots_cut, prices)
        write_closing_prices(store, self.parameters.has_auction, prices.trades)
        imply_rates(self._matrix.legs, prices.trades, prices.traded_ns)
        self.slots_cut += 1
        return []

    def _repair(self, silent: bool) -> None:
        """Of the high and low, for the cancels and corrections that count from the next slot."""
        if repairs := self._validator.take_repairs(self.slots_cut):
            repair(self._matrix, self._slot_history, repairs, self.slots_cut)
            self.repaired = True
            if not silent:
                self.published.set_extremes(*extremes(self._slot_history, self.slots_cut))

    def _newest_slot_ns(self) -> int:
        open_ns, close_ns, _, interval_ns, *_ = self.parameters
        return min(open_ns + (self.slots_cut - 1) * interval_ns, close_ns) if self.slots_cut else 0

    def _vector(self, prices: Mapping[str, float]) -> Floats:
        return np.array([prices.get(symbol, 0.0) for symbol in self.symbols], np.float64)

    def _best(self, usual: int) -> BestStatus:
        if self.state.kind is StateKind.STAND_IN:
            return BestStatus(STATUS_INDICATIVE, StatusCause.STAND_IN.value)
        if self.lost_ticks:
            status = STATUS_INDICATIVE if usual == STATUS_FIRM else usual
            return BestStatus(status, StatusCause.LOST_TICKS.value)
        return BestStatus(usual)

    def _notice_ns(self) -> int:
        return max(self.published_ns, self.parameters.open_ns)

    def _blank_held_levels(self, first: int, end: int) -> None:
        """What was not published cannot become the high or the low in a repair."""
        levels = self._slot_history.past_levels
        for hold in self.holds:
            since = self.slots_before(to_ns(hold.since) + 1) if hold.since else 0
            until = self.slots_before(to_ns(hold.until) + 1) if hold.until else end
            places = np.arange(max(first, since), min(end, until)) % len(levels)
            levels[places, self.published.columns[hold.series]] = np.nan

    def _official_close(self, closes: Floats) -> Values:
        self.set_holds(())
        prices = self._slot_history.newest._replace(trades=closes)
        return self._close(ValueType.CLOSE, prices, BestStatus(STATUS_CLOSED, is_signed=True))

    def _close(self, kind: ValueType, prices: PriceVector, best: BestStatus) -> Values:
        rows = np.empty(len(self.series), VALUE)
        arrays = self._matrix, self.published.last_values, prices
        write_close(*arrays, self.parameters.close_ns, best, self._levels, rows)
        return self._values(kind, rows)

    def _values(self, kind: ValueType, rows: StructArray) -> Values:
        if not (finite := np.isfinite(rows["level"])).all():
            name = self.series[rows["series"][~finite][0]]
            raise StreamerError(f"{name} has no finite level, so nothing more is published")
        reasons = word_reasons(rows, self.symbols, self._hold_reasons)
        return Values(kind, self.state.version, self.series, rows, reasons)
