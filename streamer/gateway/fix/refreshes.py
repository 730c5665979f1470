"""The answers to one MarketDataRequest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from streamer.gateway.fix.entries import entries
from streamer.gateway.fix.messages import FixFields, Outbound
from streamer.gateway.fix.standing import Standing
from streamer.gateway.fix.tags import EntryType, MsgType, Tag
from streamer.gateway.stream.frames import Heartbeat, Snapshot, StreamFrame, Streams, Update
from streamer.gateway.value import Value
from streamer.model.values import ValueType

_NEW, _CHANGE = "0", "1"  # MDUpdateAction


@dataclass
class Refreshes:
    streams: Streams
    request_id: str
    names: list[str]
    entry_types: set[str]
    incremental: bool
    _standing: dict[str, Standing] = field(default_factory=dict)
    _last_sent: dict[str, list[FixFields]] = field(default_factory=dict)

    def translate(self, frame: StreamFrame) -> Iterator[Outbound]:
        match frame:
            case Snapshot(values):
                yield from self._snapshots(values)
            case Update(values):
                for value in values:
                    if value.type == ValueType.WITHHELD:
                        yield from self._news(value)
                    else:
                        yield from self._refresh(value, self._standing[value.series].add(value))
            case Heartbeat(overdue=overdue):
                # FIX's own heartbeats go on when the calculator stops, so the client must be told.
                overdue_names = set(overdue)
                for name, standing in self._standing.items():
                    if standing.is_overdue != (name in overdue_names):
                        standing.is_overdue = name in overdue_names
                        if level := standing.level:
                            yield from self._refresh(level, stands=True)

    def _snapshots(self, values: list[Value]) -> Iterator[Outbound]:
        """One for each series, with no entries if it has no value yet."""
        by_series = defaultdict(list)
        for value in values:
            by_series[value.series].append(value)
        for name in self.names:
            standing = self._standing[name] = Standing(self.streams.latest_values)
            for value in [*by_series[name], *self._settlements(name, by_series[name])]:
                standing.add(value)
            standing.is_overdue = name in self.streams.latest_values.overdue
            self._last_sent[name] = self._standing_entries(name)
            yield self._full_refresh(name, self._last_sent[name])

    def _settlements(self, name: str, snapshot: list[Value]) -> list[Value]:
        """Any that is newer than the snapshot will come as an update."""
        if not snapshot or EntryType.SETTLEMENT not in self.entry_types:
            return []
        stored = self.streams.intraday_store.settlements(name)
        return [value for value in stored if value.seq <= snapshot[-1].seq]

    def _refresh(self, value: Value, stands: bool) -> Iterator[Outbound]:
        chosen = self._entries(value, stands, in_full=stands and not self.incremental)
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

    def _news(self, withheld: Value) -> Iterator[Outbound]:
        """An entry of any type would be read as a price."""
        if EntryType.SETTLEMENT in self.entry_types:
            groups: dict[Tag, list[FixFields]] = {
                Tag.NO_RELATED_SYM: [{Tag.SYMBOL: withheld.series}],
                Tag.LINES_OF_TEXT: [{Tag.TEXT: withheld.reason or withheld.type}],
            }
            yield Outbound(MsgType.NEWS, {Tag.HEADLINE: f"{withheld.series} withheld"}, groups)
