"""What is true now: the states, each series' newest value, and which of those are overdue."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta

from streamer.gateway.store.live_trail import LiveTrail
from streamer.gateway.store.prices import RecentPrices
from streamer.gateway.store.retired import RetiredSeries
from streamer.gateway.store.trading_hours import TradingHours
from streamer.gateway.value import FINAL_VALUE, LEVEL_TYPES, Value
from streamer.model.derived import Derived
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Portfolio, Series
from streamer.model.state import State
from streamer.model.time import MILLISECOND_NS, from_ns
from streamer.model.values import Status, ValueType
from streamer.wire.messages.prices import LastTrades, PricesMessage

_STATES_KEPT = 8  # a day's own, the next day's, and their revisions


class LatestValues:
    """It does no I/O and reads no clock.

    `held_until` has the end of each series' last hold, so far. `symbols` has every one yet seen.
    """

    def __init__(self) -> None:
        self.states: dict[int, State] = {}
        self.trading_hours = TradingHours()
        self.last_signed: Entry | None = None
        self.official: dict[str, Value] = {}
        self.overdue: set[str] = set()
        self.retired: dict[str, RetiredSeries] = {}
        self.held_until: dict[str, datetime] = {}
        self.symbols: set[str] = set()
        self._held: set[str] = set()
        self._series: Mapping[str, Series | Derived] = {}
        self._live: dict[str, Value] = {}
        self._trails: dict[str, LiveTrail] = defaultdict(LiveTrail)
        self._futures: dict[str, set[str]] = {}  # by series, the symbols of the futures on it
        self._prices: dict[int, RecentPrices] = defaultdict(RecentPrices)

    @property
    def state(self) -> State:
        """The newest. After a close it is the next day's."""
        return self.states[self.state_version]

    @property
    def state_version(self) -> int:
        return max(self.states, default=0)

    def add_state(self, state: State) -> None:
        series = state.portfolio.by_name
        for name in self._series.keys() - series.keys():
            self.retired[name] = RetiredSeries.after(self.state.portfolio, name)
        for name in self.retired.keys() & series.keys():
            del self.retired[name]
        self.states[state.version], self._series = state, series
        self.symbols.update(state.portfolio.prices)
        for derived in state.portfolio.derived:
            if derived.carry and derived.carry.symbol:
                self._futures.setdefault(derived.of, set()).add(derived.carry.symbol)
        for by_version in (self.states, self._prices):
            for version in [old for old in by_version if old <= state.version - _STATES_KEPT]:
                del by_version[version]
        self.trading_hours.add_state(state)

    def add_entry(self, entry: Entry) -> None:
        self.trading_hours.add_close(entry.opened.day, entry.close_time)
        self.symbols.update(entry.opened.prices)
        if gone := entry.opened.by_name.keys() - self._series.keys():
            self._note_last_closes(entry, gone)
        if not self.last_signed or self.last_signed.opened.day <= entry.opened.day:
            self.last_signed = entry

    def add_official(self, value: Value) -> None:
        """A correction of an earlier day, for one, does not displace today's level."""
        self._note_hold(value)
        newest = self.official.get(value.series)
        if value.type != ValueType.WITHHELD and (newest is None or _rank(value) > _rank(newest)):
            self.official[value.series] = value

    def add_live(self, value: Value) -> None:
        """One from a lower epoch is a fenced leader's, and is dropped."""
        newest = self._live.get(value.series)
        if newest is None or value.epoch >= newest.epoch:
            self._live[value.series] = value
            self._note_hold(value)
            if value.series in self._futures and value.type == ValueType.INTRADAY:
                self._trails[value.series].add(value, self._futures_traded(value.series))

    def live_until(self, name: str, time: datetime) -> Value | None:
        """The live value that stood when a future on this series last traded."""
        return self._trails[name].last_until(time)

    def add_prices(self, part: PricesMessage) -> None:
        if part.state_version > self.state_version - _STATES_KEPT:
            self._prices[part.state_version].add(part)

    def snapshots(self, state_version: int) -> Sequence[LastTrades]:
        """The last trades under a state, newest first. They may be of a series that is held."""
        prices = self._prices.get(state_version)
        return prices.snapshots if prices else ()

    def names(self) -> list[str]:
        """The newest state's series, then any others that had a value today or the day before."""
        others = (self.official.keys() | self._live.keys()) - self._series.keys()
        others -= self.retired.keys()
        if others and self.states:
            previous_day = self.state.portfolio.previous_day or self.state.session.day
            since = self.trading_hours.bounds[previous_day].start
            others = {name for name in others if self._newest(name).time >= since}
        return [*self._series, *sorted(others)]

    def names_ever(self) -> list[str]:
        """With the retired series."""
        return [*self.names(), *self.retired]

    def series(self, name: str) -> Series | Derived | None:
        """None for a series that the newest state does not describe."""
        return self._series.get(name)

    def shown(self, name: str) -> Value | None:
        """The value for a screen, official or not."""
        value = self._newest(name) if name in self.official or name in self._live else None
        if name in self.retired:
            return self.last_close(name, value)
        return value.as_stale() if value and name in self.overdue else value

    def last_close(self, name: str, published: Value | None) -> Value | None:
        """Of a retired series. Either the ledger or `levels` may be first with a restatement."""
        if (signed := self.retired[name].close) is None:
            return published
        if published is None or published.time != signed.time:
            return published if published and published.time > signed.time else signed
        is_right = published.is_final and published.level == signed.level
        return published if is_right or published.type == ValueType.CORRECTION else signed

    def final_value(self, name: str) -> Value | None:
        """An expired future's last close, as a settlement value."""
        retired = self.retired.get(name)
        close = self.shown(name) if retired and retired.close and retired.has_expired else None
        return close and close.changed(type=FINAL_VALUE)

    def opened_for(self, value: Value) -> Portfolio | None:
        """The portfolio from which a recent value was worked out."""
        if value.is_final and self.last_signed and value.time == self.last_signed.close_time:
            return self.last_signed.opened
        state = self.states.get(value.state_version)
        return state.portfolio if state else None

    @property
    def has_hold(self) -> bool:
        return not self._held.isdisjoint(self._series)

    def opening(self, day: date | None) -> Portfolio | None:
        """The portfolio with which a recent day opened."""
        known = [state.portfolio for state in self.states.values()]
        known += [self.last_signed.opened] if self.last_signed else []
        return next((portfolio for portfolio in reversed(known) if portfolio.day == day), None)

    def unpublished(self, time: datetime) -> set[str]:
        """The series that lack an official value which the trading hours call for by this time."""
        due, names = self._last_due(time), self.names()
        official = filter(None, map(self.official.get, names))
        late = {value.series for value in official if due and value.time < due}
        # One that is only on `live` is as alive as the rest.
        return late and late | (self._live.keys() - self.official.keys()).intersection(names)

    def trading(self) -> set[str]:
        """The series whose day has begun and has not closed."""
        valued = (name for name in self.names() if name in self.official or name in self._live)
        return {name for name in valued if self._newest(name).status != Status.CLOSED}

    def _futures_traded(self, name: str) -> Iterator[datetime]:
        for prices in self._prices.values():
            for trades in prices.snapshots:
                for symbol in trades.traded_ms.keys() & self._futures[name]:
                    yield from_ns(trades.traded_ms[symbol] * MILLISECOND_NS)

    def _note_hold(self, value: Value) -> None:
        """A hold lasts until the first level that is not held."""
        name, is_held = value.series, value.status == Status.HELD
        if not (is_held or name in self._held) or value.type not in LEVEL_TYPES:
            return
        if value.time >= self.held_until.get(name, value.time):
            self.held_until[name] = value.time
            (self._held.add if is_held else self._held.discard)(name)

    def _note_last_closes(self, entry: Entry, names: set[str]) -> None:
        levels = entry.closed.levels()
        for name in names:
            known = self.retired.get(name)
            if not (known and known.close and known.last_day > entry.opened.day):
                retired = RetiredSeries.after(entry.opened, name)
                self.retired[name] = retired.closed(entry, levels[name], self.state_version)

    def _newest(self, name: str) -> Value:
        live, official = self._live.get(name), self.official.get(name)
        if live is None or official is None:
            return live or self.official[name]
        # `live` speaks only of changes in level, so a hold may show on `levels` alone.
        status_changed = official.seq > live.seq and official.status != live.status
        is_newer = (official.time, official.seq) >= (live.time, live.seq)
        return official if is_newer or status_changed else live

    def _last_due(self, time: datetime) -> datetime | None:
        newest = self.state
        days = [(hours, newest) for hours in reversed((newest.session, *newest.upcoming))]
        days += [
            (state.session, state)
            for state in reversed(self.states.values())
            if state.session.day == newest.portfolio.previous_day
        ]
        for session, state in days:
            if time >= session.close:
                return session.close
            if time >= session.open:
                return time - (time - session.open) % timedelta(milliseconds=state.interval_ms)
        return None


def _rank(value: Value) -> tuple[bool, datetime, int]:
    return value.type in LEVEL_TYPES, value.time, value.seq
