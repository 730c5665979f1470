"""Settlement values: opening quotations and time-weighted averages, each published once."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
from msgspec.structs import replace

from streamer.engine.levels.last_values import STATUS_FIRM, STATUS_HELD
from streamer.engine.levels.matrix import Matrix
from streamer.engine.levels.price_vector import PriceVector
from streamer.engine.levels.pricing import price_series
from streamer.engine.parameters import DayParameters, slot_at
from streamer.engine.ticks.trade_store import TradeStore
from streamer.model.arrays import Floats, StructArray
from streamer.model.checkpoint import SeriesProgress, Settling
from streamer.model.portfolio import Portfolio
from streamer.model.state import Settlement, State
from streamer.model.time import MILLISECOND_NS, to_ns
from streamer.model.values import STATUSES, Status, StatusCause, ValueType

SettlementProgress = dict[tuple[str, ValueType], Settling]


class _Due:
    """One settlement value, in the terms of the day's arrays."""

    def __init__(
        self, rule: Settlement, column: int, portfolio: Portfolio, parameters: DayParameters
    ) -> None:
        self.key, self.column = (rule.series, rule.type), column
        self.is_average = rule.type is ValueType.AVERAGE
        self.start_ns, self.end_ns = to_ns(rule.start), to_ns(rule.end)
        self.last_slot = slot_at(self.end_ns, parameters)
        self.inputs = rule.start, portfolio.pricing_inputs(rule.series)
        shares = portfolio.baskets[portfolio.root_of(rule.series).basket].shares
        numbers = {s: number for number, s in enumerate(portfolio.prices) if s in shares}
        self.members = np.array([*numbers.values()], np.int64)
        self.awaited = self.members[[symbol not in portfolio.suspended for symbol in numbers]]


class Settlements:
    """Those of one shard's day.

    First trades are found again by any reading of the ticks. An average is of the values that
    were published, which a later reading may not repeat, so its progress goes into checkpoints.
    """

    def __init__(
        self,
        state: State,
        columns: Mapping[str, int],
        parameters: DayParameters,
        store: TradeStore,
        prices: PriceVector,
    ) -> None:
        self._progress: SettlementProgress = {}
        self._parameters, self._changes, self._prices = parameters, store.first_trades, prices
        self._first_trades = np.zeros(len(prices.trades))
        self._opened_in = np.zeros(len(prices.trades), np.int64)  # the slot of each first trade
        self._all = [
            _Due(rule, columns[rule.series], state.portfolio, parameters)
            for rule in state.settlements
            if rule.series in columns
        ]

    def __bool__(self) -> bool:
        return bool(self._all)

    def carry_on_from(self, old: "Settlements") -> None:
        """On a revision. Values so far count toward an average only if they were right."""
        before, kept = {due.key: due for due in old._all}, {}
        for due in self._all:
            earlier, progress = before.get(due.key), old._progress.get(due.key)
            if not (earlier and progress):
                continue
            if earlier.inputs != due.inputs:
                if progress.published and earlier.inputs[1] != due.inputs[1]:
                    reason = f"its {progress.type} went out before a revision changed the series"
                    kept[due.key] = replace(progress, withheld=reason)
                continue
            is_inside = due.start_ns + progress.covered_ms * MILLISECOND_NS <= due.end_ns
            if earlier.end_ns == due.end_ns or (is_inside and self._parameters.weighs_doubts):
                kept[due.key] = progress
        # What has gone out, a value or the notice of none, does not go out again.
        done = {
            key: progress if progress.published else Settling(key[1], withheld=progress.withheld)
            for key, progress in old._progress.items()
            if progress.published or progress.withheld
        }
        self._progress = done | kept

    def restore(self, saved: Mapping[str, SeriesProgress]) -> None:
        self._progress = {
            (name, settling.type): settling
            for name, progress in saved.items()
            for settling in progress.settling or ()
        }

    def progress(self) -> dict[str, tuple[Settling, ...]]:
        """By series, for a checkpoint."""
        by_series: dict[str, tuple[Settling, ...]] = {}
        for (name, _), settling in sorted(self._progress.items()):
            by_series[name] = (*by_series.get(name, ()), settling)
        return by_series

    def end_of_cut(self, first: int, end: int, last_values: StructArray) -> int:
        """A cut stops wherever a value may fall due, so that batching cannot move its seq."""
        outstanding = self._outstanding()
        ends = [due.last_slot + 1 for due in outstanding if due.last_slot >= first]
        ends += [first + 1 for due in outstanding if self._is_complete(due, first, last_values)]
        if not all(due.is_average for due in outstanding):
            ends.append(next(self._slots_with_changes(first, end), end) + 1)
        return min([end, *ends])

    def note_first_trades(self, first: int, end: int) -> None:
        for slot in self._slots_with_changes(first, end):
            changes = self._changes[slot % len(self._changes)]
            self._opened_in[(changes > 0) & (self._first_trades == 0)] = slot
            np.copyto(self._first_trades, changes.clip(min=0), where=changes != 0)
            changes[:] = 0

    def settle(
        self, matrix: Matrix, last_values: StructArray, rows: StructArray, slot: int
    ) -> Iterator[tuple[ValueType, StructArray]]:
        """Take in the official `rows` of a cut that ended with `slot`, and give what is now due."""
        for due in self._outstanding():
            series_rows = rows[due.column :: len(last_values)]
            if due.is_average:
                self._accumulate(due, series_rows)
            # A doubt puts an opening quotation off. An average shows it in its status.
            is_doubted = not due.is_average and last_values["is_doubted"][due.column]
            if not is_doubted and self._is_complete(due, slot, last_values):
                progress, row = self._progress_of(due), series_rows[-1:].copy()
                self.note_published(*due.key, progress.status)
                last_values["seq"][due.column] += 1
                row["seq"] = last_values["seq"][due.column]
                if due.is_average:
                    row["level"] = _average(progress, int(row["decimals"][0]))
                else:
                    row["level"] = self._opening_levels(due, matrix, len(last_values))[due.column]
                row["status"], row["high"], row["low"] = (
                    STATUSES.index(progress.status),
                    np.nan,
                    np.nan,
                )
                is_lowered = progress.status is not Status.FIRM and self._parameters.weighs_doubts
                row["reason"] = StatusCause.WINDOW if is_lowered else StatusCause.NONE
                yield progress.type, row

    def note_published(self, series: str, kind: ValueType, status: Status = Status.FIRM) -> None:
        self._progress[series, kind] = Settling(kind, published=True, status=status)

    def withhold_the_rest(
        self, last_values: StructArray, lost_ticks: bool
    ) -> Iterator[tuple[str, str]]:
        """At the close. Gives each series whose value has not come, with the reason, once."""
        for due in self._outstanding():
            if (progress := self._progress_of(due)).withheld:
                continue
            if lost_ticks:
                cause = "some of the day's ticks are lost"
            elif not np.isnan(last_values["held_level"][due.column]):
                cause = "the series is held"
            elif due.is_average:
                cause = "values in its window were held, or came from a state since replaced"
            elif last_values["is_doubted"][due.column]:
                cause = "a price is still in doubt"
            else:
                cause = "the day was over before its state was signed"
            reason = f"there is no {progress.type}, because {cause}"
            self._progress[due.key] = replace(progress, withheld=reason)
            yield due.key[0], reason

    def _outstanding(self) -> list[_Due]:
        return [due for due in self._all if not self._progress_of(due).published]

    def _progress_of(self, due: _Due) -> Settling:
        return self._progress.get(due.key) or Settling(due.key[1])

    def _slots_with_changes(self, first: int, end: int) -> Iterator[int]:
        if len(ring := self._changes):
            yield from (slot for slot in range(first, end) if ring[slot % len(ring)].any())

    def _is_complete(self, due: _Due, slot: int, last_values: StructArray) -> bool:
        """A hold puts it off, so that a bad first trade can be cancelled meanwhile."""
        if due.is_average:
            is_whole = (
                self._progress_of(due).covered_ms * MILLISECOND_NS == due.end_ns - due.start_ns
            )
            is_complete = is_whole and slot >= due.last_slot
        else:
            is_complete = slot >= due.last_slot or bool(self._first_trades[due.awaited].all())
        return bool(is_complete and np.isnan(last_values["held_level"][due.column]))

    def _opening_levels(self, due: _Due, matrix: Matrix, columns: int) -> Floats:
        trades, levels = self._prices.trades.copy(), np.empty(columns)  # for the rates of exchange
        in_time = self._opened_in[due.members] <= due.last_slot  # a hold does not move the deadline
        trades[due.members] = self._first_trades[due.members] * in_time
        price_series(matrix, trades, self._prices.traded_ns, 0, 0.0, levels)
        return levels

    def _accumulate(self, due: _Due, rows: StructArray) -> None:
        """Each value counts for as long as it stood. A held one leaves a hole, and no average."""
        progress, times_ns = self._progress_of(due), rows["time_ns"]
        until_ns = np.minimum(times_ns + self._parameters.interval_ns, due.end_ns)
        stood_ms = (until_ns - np.maximum(times_ns, due.start_ns)) // MILLISECOND_NS
        counts = (stood_ms > 0) & (rows["status"] != STATUS_HELD)
        if counts.any():
            pairs = zip(rows["level"][counts].tolist(), stood_ms[counts].tolist(), strict=True)
            statuses = rows["status"][counts & (rows["status"] != STATUS_FIRM)].tolist()
            self._progress[due.key] = replace(
                progress,
                level_ms=progress.level_ms + sum(Decimal(repr(level)) * ms for level, ms in pairs),
                covered_ms=progress.covered_ms + int(stood_ms[counts].sum()),
                status=max(
                    [progress.status, *(STATUSES[code] for code in statuses)], key=_severity
                ),
            )


def _average(progress: Settling, decimals: int) -> float:
    exact = progress.level_ms / progress.covered_ms
    return float(exact.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP))


def _severity(status: Status) -> int:
    return (Status.FIRM, Status.INDICATIVE, Status.STALE).index(status)
