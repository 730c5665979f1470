"""The answers to one MarketDataRequest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from streamer.gateway.fix.entries import entries
from streamer.gateway.fix.messages import FixFields, Outbound
from streamer.gateway.fix.standing import Standing
from streamer.gateway.fix.tags import EntryType, MsgType, Tag
from streamer.gateway.stream.frames import Heartbeat, Snapshot, StreamFrame, Streams, Update
from streamer.gateway.value import FINAL_VALUE, Value
from streamer.model.values import ValueType

_NEW, _CHANGE = "0", "1"  # MDUpdateAction


@dataclass
class Refreshes:
    """`wants_history` is for a snapshot of every settlement value that is kept."""

    streams: Streams
    request_id: str
    names: list[str]
    entry_types: set[str]
    incremental: bool
    wants_history: bool
    _standing: dict[str, Standing] = field(default_factory=dict)
    _last_sent: dict[str, list[FixFields]] = field(default_factory=dict)
    _told_retired: set[str] = field(default_factory=set)
    _told_final: dict[str, float] = field(default_factory=dict)

    def translate(self, frame: StreamFrame) -> Iterator[Outbound]:
        match frame:
            case Snapshot(values):
                yield from self._snapshots(values)
            case Update(values):
                for value in values:
                    yield from self._update(value)
            case Heartbeat(overdue=overdue):
                yield from self._overdue({*overdue})
                yield from self._retirements()

    def _update(self, value: Value) -> Iterator[Outbound]:
        """A notice goes as News, since an entry of any type would be read as a price."""
        name, standing = value.series, self._standing[value.series]
        if value.type == ValueType.REBASE:
            standing.is_rebased = True
            yield _news(name, "rebased", value.reason or value.type)
        elif value.type != ValueType.WITHHELD:
            stands = standing.add(value)
            yield from self._refresh(
                value, stands, self._corrected_final(value) if stands else None
            )
        elif EntryType.SETTLEMENT in self.entry_types:
            yield _news(name, "withheld", value.reason or value.type)

    def _corrected_final(self, value: Value) -> Value | None:
        """An expired future's last close is also its final value, so the two change together."""
        if value.type != ValueType.CORRECTION:
            return None
        final = self.streams.latest_values.final_value(value.series)
        if final is None or final.time != value.time:
            return None
        self._told_final[value.series] = value.level
        self._standing[value.series].add(final := value.changed(type=FINAL_VALUE))
        return final

    def _overdue(self, names: set[str]) -> Iterator[Outbound]:
        """FIX's own heartbeats go on when the calculator stops, so the client must be told."""
        for name, standing in self._standing.items():
            if standing.is_overdue != (name in names):
                standing.is_overdue = name in names
                if level := standing.level:
                    yield from self._refresh(level, stands=True)

    def _retirements(self) -> Iterator[Outbound]:
        latest_values = self.streams.latest_values
        retired = latest_values.retired
        self._told_retired &= retired.keys()  # one may come back
        for name in sorted(retired.keys() & self._standing.keys()):
            if name not in self._told_retired:
                self._told_retired.add(name)
                yield _news(name, "retired", f"its last day was {retired[name].last_day}")
            final = latest_values.final_value(name)
            if final and final.level != self._told_final.get(name):
                self._told_final[name] = final.level
                is_restated = final.replaces is not None
                yield from self._update(
                    final.changed(type=ValueType.CORRECTION) if is_restated else final
                )

    def _snapshots(self, values: list[Value]) -> Iterator[Outbound]:
        """One for each series, with no entries if it has no value yet."""
        by_series = defaultdict(list)
        for value in values:
            by_series[value.series].append(value)
        for name in self.names:
            settled = self._settlements(name, by_series[name])
            if self.wants_history:
                kept = [entry for value in settled for entry in self._entries(value, False, False)]
                yield self._full_refresh(name, kept)
                continue
            standing = self._standing[name] = Standing(self.streams.latest_values)
            for value in [*by_series[name], *settled]:
                standing.add(value)
                standing.is_rebased |= value.type == ValueType.REBASE
                if value.type == FINAL_VALUE:
                    self._told_final[name] = value.level
            standing.is_overdue = name in self.streams.latest_values.overdue
            self._last_sent[name] = self._standing_entries(name)
            yield self._full_refresh(name, self._last_sent[name])

    def _settlements(self, name: str, snapshot: list[Value]) -> list[Value]:
        """Any that is newer than the snapshot will come as an update."""
        if EntryType.SETTLEMENT not in self.entry_types:
            return []
        kept = [value for _, value in self.streams.settlements(name)]
        if self.wants_history or name in self.streams.latest_values.retired:
            return kept
        return [value for value in kept if snapshot and value.seq <= snapshot[-1].seq]

    def _refresh(
        self, value: Value, stands: bool, final: Value | None = None
    ) -> Iterator[Outbound]:
        """The first level after a rebase brings its previous close, or it would show a move."""
        standing = self._standing[value.series]
        in_full = stands and (standing.is_rebased or not self.incremental)
        if stands and value.type == ValueType.INTRADAY and not standing.is_overdue:
            standing.is_rebased = False
        chosen = self._entries(value, stands, in_full)
        chosen += self._entries(final, stands, in_full) if final else []
        if self.incremental:
            if chosen:
                yield self._incremental_refresh(value, chosen)
            return
        whole = self._standing_entries(value.series)
        if chosen or whole != self._last_sent[value.series]:
            self._last_sent[value.series] = whole
            yield self._full_refresh(value.series, whole if stands else whole + chosen)

    def _standing_entries(self, name: str) -> list[FixFields]:
        values = self._standing[name].values()
        return [entry for value in values for entry in self._entries(value, True, in_full=True)]

    def _entries(self, value: Value, is_current: bool, in_full: bool) -> list[FixFields]:
        return [
            {Tag.MD_ENTRY_TYPE: kind, **fields}
            for kind, fields in entries(value, is_current, in_full)
            if kind in self.entry_types
        ]

    def _full_refresh(self, name: str, chosen: list[FixFields]) -> Outbound:
        fields = {Tag.MD_REQ_ID: self.request_id, Tag.SYMBOL: name}
        return Outbound(MsgType.SNAPSHOT, fields, {Tag.NO_MD_ENTRIES: chosen})

    def _incremental_refresh(self, value: Value, chosen: list[FixFields]) -> Outbound:
        corrects = value.type == ValueType.CORRECTION or value.replaces is not None
        action = _CHANGE if corrects else _NEW
        rows: list[FixFields] = [
            {Tag.MD_UPDATE_ACTION: action, Tag.MD_ENTRY_TYPE: None, Tag.SYMBOL: value.series}
            | dict(entry)
            for entry in chosen
        ]
        fields = {Tag.MD_REQ_ID: self.request_id}
        return Outbound(MsgType.INCREMENTAL_REFRESH, fields, {Tag.NO_MD_ENTRIES: rows})


def _news(name: str, event: str, text: str) -> Outbound:
    groups: dict[Tag, list[FixFields]] = {
        Tag.NO_RELATED_SYM: [{Tag.SYMBOL: name}],
        Tag.LINES_OF_TEXT: [{Tag.TEXT: text}],
    }
    return Outbound(MsgType.NEWS, {Tag.HEADLINE: f"{name} {event}"}, groups)
