"""What a shard has published of each series, across swaps and restarts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isnan

import numpy as np
from msgspec import UNSET

from streamer.engine.levels.last_values import (
    STATUS_CLOSED,
    STATUS_FIRM,
    STATUS_INDICATIVE,
    new_last_values,
)
from streamer.engine.name_lookup import NameLookup
from streamer.model.arrays import Floats, StructArray
from streamer.model.checkpoint import SeriesProgress, Shard
from streamer.model.command import ManualSettlement
from streamer.model.derived import Derived
from streamer.model.portfolio import Series
from streamer.model.revision import rebasing
from streamer.model.state import Notice, State
from streamer.model.time import to_ns
from streamer.model.values import STATUSES, VALUE, Status, Values, ValueType, round_half_up

_PROGRESS = ("seq", "high", "low", "level")
_NOTED = [UNSET if status in (Status.FIRM, Status.CLOSED) else status for status in STATUSES]
_UNPUBLISHED = SeriesProgress(0)


class PublishedSeries:
    """A series' column is its place in `names`, and in `last_values`, which kernels write."""

    def __init__(self, state: State, series: Sequence[Series | Derived]) -> None:
        self.names = [published.name for published in series]
        self.columns = {name: column for column, name in enumerate(self.names)}
        self.last_values = new_last_values(state, series)
        self._lookup = NameLookup(self.names)
        # So that `seq` never restarts for a name. It is replaced and never changed, so that a
        # checkpoint need not copy it.
        self._retired_seqs: dict[str, int] = {}

    def level(self, name: str) -> float:
        return float(self.last_values["level"][self.columns[name]])

    def hold_at(self, levels: Mapping[str, float]) -> None:
        """These series repeat these levels, and every other moves."""
        self.last_values["held_level"] = np.nan
        for name, level in levels.items():
            self.last_values["held_level"][self.columns[name]] = level

    def rebased(self, name: str, level: float, factor: float) -> float:
        if factor == 1:
            return level
        decimals = self.last_values["decimals"][self.columns[name]]
        return float(round_half_up(np.array([level * factor]), decimals)[0])

    def set_extremes(self, high: Floats, low: Floats, only_if_blank: bool = False) -> None:
        chosen = np.isnan(self.last_values["high"]) | (not only_if_blank)
        np.copyto(self.last_values["high"], high, where=chosen)
        np.copyto(self.last_values["low"], low, where=chosen)

    def blank_extremes(self, names: Iterable[str]) -> None:
        columns = [self.columns[name] for name in names]
        self.last_values["high"][columns] = self.last_values["low"][columns] = np.nan

    def carry_on_from(
        self, old: "PublishedSeries", with_levels: bool, factors: Mapping[str, float]
    ) -> None:
        """At a swap. Within one day, the level, the high and the low go on too."""
        columns = self._lookup.places_in(old._lookup)
        kept = columns >= 0
        for field in _PROGRESS if with_levels else ("seq",):
            self.last_values[field][kept] = old.last_values[field][columns[kept]]
        for name in factors.keys() & old.columns.keys() if with_levels else ():
            level = self.rebased(name, self.level(name), factors[name])
            self.last_values["level"][self.columns[name]] = level
        self._retired_seqs = old._retired_seqs
        if kept.all() and len(self.names) == len(old.names):
            return
        seqs = self._retired_seqs = dict(old._retired_seqs)
        for column in np.flatnonzero(~kept).tolist():
            self.last_values["seq"][column] = seqs.pop(self.names[column], 0)
        is_retired = np.ones(len(old.names), bool)
        is_retired[columns[kept]] = False
        for column in np.flatnonzero(is_retired).tolist():
            seqs[old.names[column]] = int(old.last_values["seq"][column])

    def restore(self, saved: Mapping[str, SeriesProgress]) -> None:
        self._retired_seqs = {name: saved[name].seq for name in saved if name not in self.columns}
        running = [saved.get(name, _UNPUBLISHED) for name in self.names]
        for field in _PROGRESS:
            self.last_values[field] = [getattr(progress, field) for progress in running]
        for column, progress in enumerate(running):
            if progress.status is not UNSET:
                self.last_values["status"][column] = STATUSES.index(progress.status)
        unknown = np.isnan(self.last_values["level"])
        self.last_values["level"][unknown] = self.last_values["previous_close"][unknown]

    def progress(self) -> Callable[[], dict[str, SeriesProgress]]:
        """As it stands now, though the slow part is left until the result is called."""
        names, retired = self.names, self._retired_seqs
        columns = [self.last_values[field].copy() for field in (*_PROGRESS, "status")]

        def by_name() -> dict[str, SeriesProgress]:
            series = {name: SeriesProgress(seq) for name, seq in sorted(retired.items())}
            rows = zip(names, *(column.tolist() for column in columns), strict=True)
            for name, seq, high, low, level, status in rows:
                high, low = (None, None) if isnan(high) else (high, low)
                series[name] = SeriesProgress(seq, high, low, level, UNSET, _NOTED[status])
            return series

        return by_name

    def notices(self, state: State, old: State, shard: Shard, time_ns: int) -> list[Values]:
        published = [
            values
            for notice in state.notices
            for values in self.earlier_closes(state, notice, shard)
        ]
        published += (
            self._rebase_notice(state, time_ns, name, factor)
            for name, factor in rebasing(old, state).items()
            if name in self.columns
        )
        return published + [
            self.withheld(state.version, time_ns, item.series, item.reason)
            for item in state.withheld
            if item not in old.withheld and item.series in self.columns
        ]

    def earlier_closes(self, state: State, notice: Notice, shard: Shard) -> list[Values]:
        """An earlier day's closes: those that are late, and those that correct others."""
        retired = [
            name
            for name, closing in notice.levels.items()
            if closing.decimals is not UNSET and shard.has(name)
        ]
        closes = (
            self._closes_of(state, notice, kind, names)
            for names in (self.names, retired)
            for kind in (ValueType.CLOSE, ValueType.CORRECTION)
        )
        return [values for values in closes if len(values.rows)]

    def _closes_of(
        self, state: State, notice: Notice, kind: ValueType, names: Sequence[str]
    ) -> Values:
        correcting = kind is ValueType.CORRECTION
        chosen = {
            name: closing
            for name in names
            if (closing := notice.levels.get(name)) and correcting == (closing.replaces is not None)
        }
        figures = np.array(
            [(c.level, c.previous_close, c.replaces) for c in chosen.values()], float
        )
        if names is self.names:
            columns = [self.columns[name] for name in chosen]
            rows = self._next_rows(columns, STATUS_CLOSED, to_ns(notice.time))
        else:
            names = list(chosen)
            rows = self._next_retired_rows(names, STATUS_CLOSED, to_ns(notice.time))
            rows["decimals"] = [closing.decimals for closing in chosen.values()]
        rounded = round_half_up(np.reshape(figures, (-1, 3)).T, rows["decimals"])
        rows["level"], rows["previous_close"], replaced = rounded
        if not correcting:
            return Values(kind, state.version, names, rows)
        reasons = [state.signature.reason] if state.signature and state.signature.reason else []
        rows["reason"] = len(reasons)
        replaced_by_name = dict(zip(chosen, replaced.tolist(), strict=True))
        return Values(kind, state.version, names, rows, reasons, replaced_by_name)

    def withheld(self, version: int, time_ns: int, name: str, reason: str) -> Values:
        """Notice that something due of a series will not come. It repeats the series' level."""
        rows = self._next_rows([self.columns[name]], STATUS_INDICATIVE, time_ns)
        rows["reason"] = 1
        return Values(ValueType.WITHHELD, version, self.names, rows, [reason])

    def manual_settlement(
        self, version: int, name: str, given: ManualSettlement, reason: str
    ) -> Values:
        names, time_ns = self.names, to_ns(given.time)
        if name in self.columns:
            rows = self._next_rows([self.columns[name]], STATUS_FIRM, time_ns)
        else:
            rows = self._next_retired_rows(names := [name], STATUS_FIRM, time_ns)
        if given.previous_close is not None:
            rows["previous_close"], rows["decimals"] = given.previous_close, given.decimals
        for field, figure in (("level", given.level), ("previous_close", rows["previous_close"])):
            rows[field] = round_half_up(np.array(figure, ndmin=1), rows["decimals"])
        rows["reason"] = 1
        replaced = {} if given.replaces is None else {name: given.replaces}
        return Values(given.type, version, names, rows, [reason], replaced)

    def _rebase_notice(self, state: State, time_ns: int, name: str, factor: float) -> Values:
        """The previous close in the new points, in place of the one that readers have."""
        rows = self._next_rows([self.columns[name]], STATUS_CLOSED, time_ns)
        rows["level"], rows["reason"] = rows["previous_close"], 1
        before = np.array([state.portfolio.by_name[name].previous_close / factor])
        replaced = {name: float(round_half_up(before, rows["decimals"])[0])}
        reason = f"levels are multiplied by {factor:.12g} from {state.session.day}"
        return Values(ValueType.REBASE, state.version, self.names, rows, [reason], replaced)

    def _next_rows(self, columns: Sequence[int], status: int, time_ns: int) -> StructArray:
        """Rows with the next `seq` of these series, and their last figures."""
        self.last_values["seq"][columns] += 1
        last, rows = self.last_values[columns], _uncut_rows(columns, status, time_ns)
        for field in ("seq", "decimals", "level", "previous_close"):
            rows[field] = last[field]
        return rows

    def _next_retired_rows(self, names: Sequence[str], status: int, time_ns: int) -> StructArray:
        """The same, for series that no longer run. Their columns are their places in `names`."""
        rows = _uncut_rows(range(len(names)), status, time_ns)
        if seqs := {name: self._retired_seqs.get(name, 0) + 1 for name in names}:
            self._retired_seqs, rows["seq"] = self._retired_seqs | seqs, list(seqs.values())
        return rows


def _uncut_rows(columns: Sequence[int], status: int, time_ns: int) -> StructArray:
    """For messages that do not come from a cut, and so have no high, low or coverage."""
    rows = np.zeros(len(columns), VALUE)
    rows["series"], rows["status"], rows["time_ns"] = columns, status, time_ns
    rows["high"] = rows["low"] = rows["coverage"] = np.nan
    return rows
