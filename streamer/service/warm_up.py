"""Compiling every kernel before it is needed, so that none compiles during trading hours."""

from datetime import UTC, datetime

import numpy as np

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.model.portfolio import Basket, Portfolio, ReturnType, Series
from streamer.model.state import Session, State, StateKind
from streamer.model.values import Clock
from streamer.service.verdicts import any_set_aside
from streamer.wire import batches, states
from streamer.wire.framing import frame_all
from streamer.wire.level_writer import LevelWriter
from streamer.wire.records import Records
from streamer.wire.ticks import parse_ticks

_TICKS = (
    b'{"symbol":"A","price":1.1,"ts":946684800,"id":1}',
    b'{"symbol":"A","price":"9","ts":946684801.5,"id":null}',  # held, and left to orjson
    b'{"symbol":"A","cancel":true,"ts":946684802,"id":1}',
    b'{"symbol":"A","price":9,"ts":946684803}',
)


def warm_up() -> None:
    """Take a made-up market through a day."""
    batches.warm_up()
    states.warm_up()
    day = TradingDay(_state())
    calculator = Calculator(day, Clock.TICKS, 0, lambda _, ticks: any_set_aside(ticks))
    calculator.add_partition(0)
    calculator.offer(0, parse_ticks(Records.of(_TICKS))[0], len(_TICKS))
    for _ in range(2):
        while publication := calculator.advance(0):
            for values in publication.values:
                keyed = LevelWriter(day.series).write(values)
                next(frame_all(keyed, np.arange(1), 0))
        calculator.live()
        calculator.end_day()


def _state() -> State:
    opens = datetime(2000, 1, 1, tzinfo=UTC)
    closes, day = opens.replace(second=5), opens.date()
    series = Series(
        index="I",
        returns=ReturnType.PR,
        currency="USD",
        pair=None,
        basket="I",
        decimals=2,
        divisor=1,
        previous_close=1,
    )
    return State(
        version=1,
        parent=None,
        kind=StateKind.ROLL,
        session=Session(day, opens, closes, closes),
        upcoming=(),
        interval_ms=1000,
        max_move=0.2,
        closes={},
        portfolio=Portfolio(day, None, {"A": 1}, {"I": Basket({"A": 1})}, (series,)),
    )
