"""The calculator over a file of ticks."""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import numpy as np
import orjson

from streamer.calculator.feed_watch.watch import FeedWatch
from streamer.calculator.tick_counts import TickCounts
from streamer.engine.engine import Engine
from streamer.engine.ticks.leaps import LEAP_NS, TICKS_SEARCHED, WITNESSES
from streamer.engine.trading_day import TradingDay
from streamer.market.folder import Market
from streamer.model.errors import InputError, Source
from streamer.model.state_checks import check_succession
from streamer.model.ticks import LAST_EFFECTIVE, REJECTION_CAUSES, SNAPSHOT, TICK, Ticks, Verdict
from streamer.model.time import SECOND_NS, from_ns, to_ns
from streamer.model.values import Clock, Values
from streamer.overnight.backfill import fix_closes
from streamer.overnight.build_state import first_state, next_state
from streamer.tables.encoding import is_stream
from streamer.tables.ticks import TickFile, TickTable
from streamer.wire.ticks.file import open_ticks, read_tick_file
from streamer.wire.ticks.paths import value_at
from streamer.wire.ticks.reader import TickReader
from streamer.wire.ticks.rows import time_in

logger = logging.getLogger(__name__)

# A mapping may be sent the evening before.
_OF_THE_DAY = [kind for kind in Verdict if kind <= LAST_EFFECTIVE and kind is not Verdict.MAPPING]
_TIMED = [Verdict.TRADE, Verdict.OUT_OF_ORDER, Verdict.OUTSIDE_HOURS, Verdict.TOO_LATE]
_FAR_BEHIND_NS = 60 * SECOND_NS
_USUAL_LATE_SHARE = 0.1


class _Disorder:
    """Counts ticks that come far behind a trade before them, as in a file grouped by symbol."""

    def __init__(self) -> None:
        self.timed = self.behind = self._latest_ns = 0

    def add(self, ticks: Ticks) -> None:
        is_trade = ticks["verdict"] == Verdict.TRADE
        latest_ns = np.maximum.accumulate(np.where(is_trade, ticks["ts_ns"], self._latest_ns))
        latest_ns = np.maximum(latest_ns, self._latest_ns)
        is_timed = np.isin(ticks["verdict"], _TIMED) & (ticks["marks"] & SNAPSHOT == 0)
        self.timed += int(is_timed.sum())
        self.behind += int((is_timed & (ticks["ts_ns"] < latest_ns - _FAR_BEHIND_NS)).sum())
        self._latest_ns = int(latest_ns.max(initial=self._latest_ns))


def replay(market: Market, file: TickFile) -> Iterator[Values]:
    """Every official value from the open of the first tick's day to the close of the last's."""
    path, day_after = file.path, market.calendar.next_day(max(market.closes))
    reader = TickReader(market.settings.ticks, day_after)
    first_ts_ns, blocks = _first_time(file, reader)
    first_day = from_ns(first_ts_ns).astimezone(market.calendar.timezone).date()
    state = first_state(market, first_day)
    if state.other_exchanges and first_ts_ns > to_ns(state.session.handover):  # Asia's morning
        state = first_state(market, state.upcoming[0].day)
    check_succession(None, state)
    tick_counts = TickCounts(lambda _, line: str(Source(path, line)))
    watch, warnings = FeedWatch(lambda _, line: partial(_record_at, file, line)), {}
    disorder = _Disorder()

    def cause(verdict: Verdict, _: int, line: int) -> str:
        return reader.cause(verdict, partial(_record_at, file, line))

    def validated(partition: int, ticks: Ticks) -> None:
        tick_counts.add(partition, ticks, cause)
        watch.add(engine.day.state, partition, ticks)
        disorder.add(ticks)

    engine = Engine(TradingDay(state), Clock.TICKS, 0, validated)
    engine.add_partition(0)
    for ticks in _decided(engine, blocks):
        engine.offer(0, ticks, 0)
        yield from _drain(engine)
        while engine.lacks_state(0):
            parent = engine.day.state
            warnings[parent.session.day] = watch.warnings(engine.day)
            state = next_state(market, parent, _closes(market, engine.day))
            check_succession(parent, state)
            engine.queue(TradingDay(state))
            yield from _drain(engine)
    reached = engine.partitions[0].clock_ns >= engine.day.parameters.open_ns
    if state.parent is None and state.portfolio.day > first_day and not reached:
        raise InputError(f"the ticks are of {first_day}, which is not a trading day", Source(path))
    engine.end_day()
    yield from _drain(engine)
    yield engine.day.closing(_closes(market, engine.day))

    counts = ", ".join(f"{count} {name}" for name, count in tick_counts.by_name().items() if count)
    logger.info("%s: %s", path, counts)
    for day, of_the_day in (warnings | {state.session.day: watch.warnings(engine.day)}).items():
        for warning in of_the_day:
            logger.warning("%s: %s", day, warning)
    if disorder.behind > _USUAL_LATE_SHARE * disorder.timed:
        logger.warning(
            "%s: %d ticks are out of order by over a minute, so they count late or not at all; "
            "--sort puts them in order",
            *(path, disorder.behind),
        )
    if not tick_counts.counts[Verdict.TRADE]:
        logger.warning("No trade was accepted, so every value is at the opening prices")


def _decided(engine: Engine, blocks: Iterator[Ticks]) -> Iterator[Ticks]:
    """A leap in time at the end of a block goes with the next, whose ticks decide it."""
    undecided = np.empty(0, TICK)
    for block in blocks:
        ticks = np.concatenate([undecided, block]) if len(undecided) else block
        decided, undecided = np.split(ticks, [engine.undecided_from(0, ticks, 0)])
        yield decided
    yield undecided


def _drain(engine: Engine) -> Iterator[Values]:
    while publication := engine.advance(0):
        yield from publication.values


def _record_at(file: TickFile, line: int) -> bytes:
    """Nothing, if the file can be read only once."""
    if is_stream(file.path):
        return b""
    with open_ticks(file) as ticks:
        if isinstance(ticks, TickTable):
            return next((orjson.dumps(row) for at, row in ticks if at == line), b"")
        return next(islice(ticks, line - 1, None), b"")


def _closes(market: Market, day: TradingDay) -> dict[str, float]:
    return fix_closes(market, day.state.portfolio, day.last_trades())


def _first_time(file: TickFile, reader: TickReader) -> tuple[int, Iterator[Ticks]]:
    """The time of the first tick that can be believed, and all the blocks still."""
    read, blocks = [], read_tick_file(file, reader)
    for ticks in blocks:
        read.append(ticks)
        if len(readable := ticks[np.isin(ticks["verdict"], _OF_THE_DAY)]):
            if readable[0]["marks"] & SNAPSHOT:
                return _first_snapshot_time(readable, file, reader), chain(read, blocks)
            first_ns, *later_ns = readable["ts_ns"][: 1 + TICKS_SEARCHED].tolist()
            is_leap = len(later_ns) >= WITNESSES and max(later_ns) < first_ns - LEAP_NS
            return later_ns[0] if is_leap else first_ns, chain(read, blocks)
    for first in chain.from_iterable(read):
        verdict, line = Verdict(first["verdict"]), int(first["offset"])
        fault = "there is no trade that [ticks] admits"
        if verdict in REJECTION_CAUSES:
            fault = reader.cause(verdict, partial(_record_at, file, line))
        raise InputError(f"no tick can be read; in the first, {fault}", Source(file.path, line))
    raise InputError("there are no ticks", Source(file.path))


def _first_snapshot_time(ticks: Ticks, file: TickFile, reader: TickReader) -> int:
    """A symbol's first snapshot has its last trade, however many days ago that was.

    So it is the time at which the first was sent, or else that of the first news of a symbol.
    """
    message = reader.decode(_record_at(file, int(ticks[0]["offset"])))
    path, zone = reader.feed.fields.sent, reader.feed.zone
    if path and isinstance(message, dict) and (sent_ns := time_in(value_at(message, path), zone)):
        return sent_ns
    first_ids: dict[int, int] = {}
    for symbol, trade_id, ts_ns in ticks[["symbol", "id", "ts_ns"]].tolist():
        if first_ids.setdefault(symbol, trade_id) != trade_id:
            return int(ts_ns)
    return int(ticks["ts_ns"].max())
