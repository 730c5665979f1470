"""Running in the shadow of another calculator, whose values of our series come among the ticks.

They are marked as no trades before the tick rules see them. So they set no price and move no clock,
and a feed of them that is early, late or dead can change nothing that is published.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isnan
from typing import NamedTuple

import numpy as np

from streamer.engine.parameters import DayParameters
from streamer.model.arrays import Floats
from streamer.model.checkpoint import Comparison, GapStatus, OfficialGap
from streamer.model.state import State
from streamer.model.ticks import LAST_OF_FEED, OFFICIAL, Ticks, Verdict, text_key
from streamer.model.time import SECOND_NS, from_ns

_SILENCE_NS = 300 * SECOND_NS
_WIDEST_BP = 1e9  # so that a wild value still gives a number that JSON can carry


class _TheirValue(NamedTuple):
    slot: int
    ts_ns: int
    level: float


@dataclass(slots=True)
class _Shadowed:
    column: int
    waiting: dict[int, _TheirValue] = field(default_factory=dict)  # for their slots to be cut
    theirs: _TheirValue | None = None  # the newest whose slot has been cut
    our_level: float = np.nan  # in that slot; NaN if it was held
    heard_slot: int = 0  # our own newest, when theirs last moved on


class Shadow:
    """One day's. `past_levels` is the ring of our levels, and `columns` has this shard's series."""

    def __init__(
        self,
        state: State,
        parameters: DayParameters,
        columns: Mapping[str, int],
        past_levels: Floats,
    ) -> None:
        named = state.official or {}
        self._parameters = parameters
        self._past_levels = past_levels
        self._slots_cut = 0
        self._saved: dict[str, OfficialGap] | None = None
        self._shadowed = {name: _Shadowed(columns[name]) for name in named if name in columns}
        # Every shard marks them all, or shards would keep different clocks.
        names = {symbol: name for name, symbol in named.items()}
        aliases = state.tick_format.aliases.items()
        names |= {alias: names[symbol] for alias, symbol in aliases if symbol in names}
        self._names = {text_key(symbol): name for symbol, name in names.items()}
        self._keys = np.array([*self._names], np.uint64)

    def mark(self, ticks: Ticks) -> None:
        """Before anything else looks at them. It may be called twice."""
        if not self._names:
            return
        places = np.flatnonzero(np.isin(ticks["symbol"], self._keys))
        kinds = ticks["verdict"][places]
        ticks["marks"][places[(kinds == Verdict.TRADE) | (kinds == Verdict.INELIGIBLE)]] |= OFFICIAL
        ticks["verdict"][places[kinds <= LAST_OF_FEED]] = Verdict.NO_TRADE

    def add(self, ticks: Ticks) -> None:
        """Once they are validated. Of several values in one slot, the earliest is nearest ours."""
        if not self._shadowed:
            return
        open_ns, close_ns, _, interval_ns, *_ = self._parameters
        marked = ticks[ticks["marks"] & OFFICIAL != 0]
        for key, ts_ns, level in marked[["symbol", "ts_ns", "price"]].tolist():
            shadowed = self._shadowed.get(self._names.get(key, ""))
            if not shadowed or not open_ns <= ts_ns <= close_ns:
                continue
            slot, rest_ns = divmod(ts_ns - open_ns, interval_ns)
            slot += bool(rest_ns) and ts_ns == close_ns  # the close has a value of its own
            theirs = _TheirValue(slot, ts_ns, level)
            if slot < self._slots_cut:
                self._compare(shadowed, theirs, self._slots_cut - 1)
            elif ts_ns <= shadowed.waiting.get(slot, theirs).ts_ns:
                shadowed.waiting[slot] = theirs

    def note_cut(self, end_slot: int) -> None:
        slots, self._slots_cut = range(self._slots_cut, end_slot), end_slot
        for shadowed in self._shadowed.values():
            if due := [shadowed.waiting.pop(slot) for slot in slots if slot in shadowed.waiting]:
                self._compare(shadowed, due[-1], due[-1].slot)

    def restore(self, gaps: dict[str, OfficialGap]) -> None:
        """For a day that is over, whose ticks are not read again."""
        self._saved = {name: gap for name, gap in gaps.items() if name in self._shadowed}

    def gaps(self) -> dict[str, OfficialGap]:
        if self._saved is not None:
            return self._saved
        return {name: self._gap(shadowed) for name, shadowed in self._shadowed.items()}

    def _compare(self, shadowed: _Shadowed, theirs: _TheirValue, heard_slot: int) -> None:
        before, levels = shadowed.theirs, self._past_levels
        is_news = not before or theirs.slot > before.slot
        is_nearer = before and theirs.slot == before.slot and theirs.ts_ns <= before.ts_ns
        if (is_news or is_nearer) and theirs.slot >= self._slots_cut - len(levels):
            shadowed.theirs = theirs
            shadowed.our_level = float(levels[theirs.slot % len(levels), shadowed.column])
            if is_news:  # a feed that only repeats itself is silent
                shadowed.heard_slot = heard_slot

    def _gap(self, shadowed: _Shadowed) -> OfficialGap:
        theirs, level = shadowed.theirs, shadowed.our_level
        # Our newest value does not count, as theirs for it may be on its way.
        quiet_ns = (self._slots_cut - 2 - shadowed.heard_slot) * self._parameters.interval_ns
        is_silent = quiet_ns >= _SILENCE_NS
        if theirs is None or isnan(level):
            status = GapStatus.HELD if theirs else GapStatus.AWAITED
            return OfficialGap(GapStatus.SILENT if is_silent else status)
        gap_bp = min(max((level / theirs.level - 1) * 1e4, -_WIDEST_BP), _WIDEST_BP)
        newest = Comparison(from_ns(theirs.ts_ns), level, theirs.level, round(gap_bp, 4))
        return OfficialGap(GapStatus.SILENT if is_silent else GapStatus.COMPARED, newest)
