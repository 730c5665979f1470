"""The calculator over a file of ticks."""

import logging
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.market.folder import Market
from streamer.market.tick_table import TickFile
from streamer.model.errors import InputError, Source
from streamer.model.instants import from_ns
from streamer.model.state import check_succession
from streamer.model.ticks import LAST_EFFECTIVE, SET_ASIDE, Ticks, Verdict
from streamer.model.values import Clock, Values
from streamer.overnight.history import fix_closes
from streamer.overnight.states import first_state, next_state
from streamer.service.verdicts import Tally
from streamer.wire.tick_file import read_tick_file
from streamer.wire.ticks import TickReader

logger = logging.getLogger(__name__)


def replay(market: Market, file: TickFile) -> Iterator[Values]:
    """Every official value from the open of the first tick's day to the close of the last's."""
    path, day_after = file.path, market.calendar.next_day(max(market.closes))
    reader = TickReader(market.settings.ticks, day_after)
    first_ts_ns, blocks = _first_time(read_tick_file(file, reader), path)
    first_day = from_ns(first_ts_ns).astimezone(market.calendar.timezone).date()
    state = first_state(market, first_day)
    check_succession(None, state)
    tally = Tally(lambda _, line: str(Source(path, line)))
    calculator = Calculator(TradingDay(state), Clock.TICKS, 0, tally.add)
    calculator.add_partition(0)
    for ticks in blocks:
        calculator.offer(0, ticks, 0)
        yield from _drain(calculator)
        while calculator.lacks_state(0):
            parent = calculator.day.state
            state = next_state(market, parent, _closes(market, calculator.day))
            check_succession(parent, state)
            calculator.queue(TradingDay(state))
            yield from _drain(calculator)
    reached = calculator.partitions[0].clock_ns >= calculator.day.limits.open_ns
    if state.parent is None and state.portfolio.day > first_day and not reached:
        raise InputError(f"the ticks are of {first_day}, which is not a trading day", Source(path))
    calculator.end_day()
    yield from _drain(calculator)
    yield calculator.day.closing(_closes(market, calculator.day))

    counts = ", ".join(f"{count} {name}" for name, count in tally.by_name().items() if count)
    logger.info("%s: %s", path, counts)
    if not tally.counts[Verdict.TRADE]:
        logger.warning("No trade was accepted, so every value is at the opening prices")


def _drain(calculator: Calculator) -> Iterator[Values]:
    while publication := calculator.advance(0):
        yield from publication.values


def _closes(market: Market, day: TradingDay) -> dict[str, float]:
    return fix_closes(market, day.state.portfolio, day.last_trades())


def _first_time(blocks: Iterator[Ticks], path: Path) -> tuple[int, Iterator[Ticks]]:
    """The time of the first readable tick, and all the blocks still."""
    read = []
    for ticks in blocks:
        read.append(ticks)
        if len(readable := np.flatnonzero(ticks["verdict"] <= LAST_EFFECTIVE)):
            return int(ticks[readable[0]]["ts_ns"]), chain(read, blocks)
    for first in chain.from_iterable(read):
        fault = SET_ASIDE.get(Verdict(first["verdict"]), "there is no trade that [ticks] admits")
        cause = f"no tick can be read; in the first, {fault}"
        raise InputError(cause, Source(path, int(first["offset"])))
    raise InputError("there are no ticks", Source(path))
