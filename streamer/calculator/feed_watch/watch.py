"""The feed's warnings, for the calculator and for a replay. It does no I/O and reads no clock."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from streamer.calculator.feed_watch.clock import (
    CLOCK_WARNING,
    WallComparison,
    describe_error,
    error_from_hours,
)
from streamer.calculator.feed_watch.closures import traded_closures
from streamer.calculator.feed_watch.renames import (
    MemberPrices,
    find_renames,
    short_symbol,
    symbol_in,
)
from streamer.calculator.feed_watch.tally import Tally, add_ticks, new_tally
from streamer.engine.trading_day import TradingDay
from streamer.model.arrays import Floats, Integers, StructArray
from streamer.model.state import CloseMethod, State
from streamer.model.ticks import Ticks, text_key
from streamer.model.time import MILLISECOND_NS, from_ns

_MOST_RENAMES = 10
_MOST_UNKNOWN = 20

# From a partition and an offset that are being validated, a way to read that record later.
KeepRecord = Callable[[int, int], Callable[[], bytes]]


@dataclass
class _WatchedState:
    version: int
    tally: Tally
    names: dict[int, str]  # of the outsiders, by key, as far as they are known
    members: Integers  # their places among the state's symbols
    keys_in_use: NDArray[np.uint64]
    listed_keys: NDArray[np.uint64]  # of the outsiders that the market knows
    opening_prices: Floats
    seen: int = 0
    records: dict[int, Callable[[], bytes]] = field(default_factory=dict)
    suspects: set[int] = field(default_factory=set)


class FeedWatch:
    """Tell it of every run of validated ticks, and ask for its `warnings` now and then."""

    def __init__(self, keep_record: KeepRecord) -> None:
        self._keep_record = keep_record
        self._prepared: dict[int, _WatchedState] = {}
        self._watched: _WatchedState | None = None
        self._regulars = np.empty(0, np.uint64)  # outsiders that traded on an earlier day
        self._wall: dict[int, WallComparison] = defaultdict(WallComparison)
        self._inherited: Sequence[str] = ()

    def prepare(self, state: State) -> None:
        """It is slow for a large market, and safe in a thread."""
        portfolio = state.portfolio
        members, aliases = portfolio.members(), state.tick_format.aliases
        at_home = members - state.other_hours().keys()  # the rest are silent for hours on end
        futures = {derived.carry.symbol for derived in portfolio.derived if derived.carry}
        in_use = members | portfolio.rates() | portfolio.legs() | futures
        names = portfolio.prices.keys() | aliases.keys()
        outsiders = {name for name in names if aliases.get(name, name) not in in_use}
        places = [
            place
            for place, (symbol, price) in enumerate(portfolio.prices.items())
            if symbol in at_home and symbol not in portfolio.suspended and price
        ]
        self._prepared[state.version] = _WatchedState(
            state.version,
            *new_tally(state, outsiders),
            members=np.array(places, np.int64),
            keys_in_use=np.array([*map(text_key, names - outsiders)], np.uint64),
            listed_keys=np.array([*map(text_key, outsiders)], np.uint64),
            opening_prices=np.array([*portfolio.prices.values()], np.float64),
        )

    def add(self, state: State, partition: int, ticks: Ticks, wall_ns: int | None = None) -> None:
        """`wall_ns` is the time now, if the ticks should be of about that time."""
        watched = self._watch(state)
        tally, before = watched.tally, watched.seen
        watched.seen = add_ticks(ticks, partition, before, tally[:2], *tally[2:])
        if watched.seen > before:
            for key, *_, offset in tally.outsiders[before : watched.seen].tolist():
                if key not in watched.names:
                    watched.records[key] = self._keep_record(partition, offset)
        if wall_ns is not None:
            self._wall[partition].add(ticks, wall_ns)

    def inherit(self, state: State, warnings: Sequence[str]) -> None:
        """The last leader's. It may have seen more, so each stands until ticks disprove it."""
        self._watch(state)
        self._inherited = warnings

    def warnings(self, day: TradingDay, is_quiet: bool = False) -> tuple[str, ...]:
        """`is_quiet` says that no more ticks seem to be coming, though the day has not closed."""
        watched = self._watch(day.state)
        return (
            *self._of_the_clock(watched, day, is_quiet),
            *traded_closures(day.state, watched.tally),
            *_of_the_close(day),
            *self._of_renames(watched, day),
        )

    def unknown_symbols(self, state: State) -> dict[str, int]:
        """The busiest of those that the state does not know, each with its number of trades."""
        watched = self._watch(state)
        unknown = watched.tally.outsiders[: watched.seen]
        for keys in (watched.listed_keys, watched.keys_in_use):
            unknown = unknown[~np.isin(unknown["key"], keys)]
        busiest = unknown[np.argsort(-unknown["trades"], kind="stable")[:_MOST_UNKNOWN]]
        return {_name(watched, key, offset): trades for key, trades, *_, offset in busiest.tolist()}

    def _watch(self, state: State) -> _WatchedState:
        old = self._watched
        if old and old.version == state.version:
            return old
        if state.version not in self._prepared:
            self.prepare(state)
        self._watched = new = self._prepared.pop(state.version)
        for version in [version for version in [*self._prepared] if version < state.version]:
            del self._prepared[version]
        self._inherited = ()
        if old and old.tally.close_ns <= new.tally.open_ns:
            # One that was reported stays new, so that it is reported until it is mended.
            keys = old.tally.outsiders["key"][: old.seen]
            usual = np.setdiff1d(keys, np.array([*old.suspects], np.uint64))
            self._regulars = np.union1d(self._regulars, usual)
            self._wall.clear()
        return new

    def _of_the_clock(self, watched: _WatchedState, day: TradingDay, is_quiet: bool) -> list[str]:
        errors_ns = [wall.error_ns for wall in self._wall.values() if wall.error_ns is not None]
        if errors_ns:
            return [describe_error(max(errors_ns, key=abs))] if any(errors_ns) else []
        if (day.closed or is_quiet) and (
            error_ns := error_from_hours(watched.tally, day.closed, bool(day.trades.any()))
        ):
            return [describe_error(error_ns)]
        return [warning for warning in self._inherited if warning.startswith(CLOCK_WARNING)]

    def _of_renames(self, watched: _WatchedState, day: TradingDay) -> list[str]:
        newcomers = watched.tally.outsiders[: watched.seen]
        for keys in (self._regulars, watched.keys_in_use):
            newcomers = newcomers[~np.isin(newcomers["key"], keys)]
        # While a revised day is validated again, its prices are not yet those of its values.
        is_behind = day.slots_cut < day.slots_published
        if is_behind or not len(watched.members) or not (len(newcomers) or self._inherited):
            return []
        traded_ms = day.traded_ms()
        found = dict(_renames(watched, day, newcomers, traded_ms))
        for warning in self._inherited:
            symbol = warning.partition(" has not traded ")[0]
            if warning.startswith(_silence(symbol, traded_ms)):
                found.setdefault(symbol, warning)
        return [found[symbol] for symbol in sorted(found)[:_MOST_RENAMES]]


def _of_the_close(day: TradingDay) -> list[str]:
    rule, has_traded = day.state.close_rule, day.closed and day.trades.any()
    if not rule.weighs_trades or not has_traded or day.evidence().by_close_rule:
        return []
    is_auction = rule.method is CloseMethod.AUCTION
    cause = "no auction's print came" if is_auction else "no trade of the last minutes had a size"
    return [f"{cause}, so every security closes on its last trade: check [ticks] and [close]"]


def _renames(
    watched: _WatchedState, day: TradingDay, newcomers: StructArray, traded_ms: Mapping[str, int]
) -> Iterator[tuple[str, str]]:
    symbols = [day.symbols[place] for place in watched.members.tolist()]
    trades = day.trades[watched.members]
    prices = np.where(trades > 0, trades, watched.opening_prices[watched.members])
    traded_ns = np.array([traded_ms.get(symbol, 0) for symbol in symbols]) * MILLISECOND_NS
    members = MemberPrices(prices, traded_ns)
    found = find_renames(members, newcomers, watched.listed_keys, day.published_ns, day.closed)
    watched.suspects.clear()
    for number, newcomer in islice(found, _MOST_RENAMES):
        watched.suspects.add(key := int(newcomer["key"]))
        member, name = symbols[number], _name(watched, key, int(newcomer["offset"]))
        warning = (
            f"{_silence(member, traded_ms)}, while {name} is new and began at "
            f"{newcomer['price']:.15g} against its {prices[number]:.15g}: if they are one "
            f"security, enter a `rename` action from {member} to {name}, or an alias under [ticks]"
        )
        yield member, warning


def _silence(symbol: str, traded_ms: Mapping[str, int]) -> str:
    if symbol not in traded_ms:
        return f"{symbol} has not traded today"
    return f"{symbol} has not traded since {from_ns(traded_ms[symbol] * MILLISECOND_NS):%R} UTC"


def _name(watched: _WatchedState, key: int, offset: int) -> str:
    """A feed may send any text, and a terminal obeys control characters."""
    if key not in watched.names:
        name = short_symbol(key) or symbol_in(watched.records.pop(key)(), key)
        name = name or f"the symbol of record {offset}"
        watched.names[key] = name[:100] if name.isprintable() else repr(name[:100])
    return watched.names[key]
