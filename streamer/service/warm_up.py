"""Compiling every kernel before it is needed, so that none compiles during trading hours."""

from streamer.engine.day import TradingDay
from streamer.model.state import State
from streamer.wire import batches
from streamer.wire.records import Records
from streamer.wire.ticks import parse_ticks


def warm_up(state: State) -> None:
    batches.warm_up()
    day = TradingDay(state)
    ticks, _ = parse_ticks(Records.of([b"{}"], 0))
    day.apply(ticks, 0, 0, 0)
    day.cut(day.limits.open_ns + 1)
    day.live()
