"""An operator's holds: placing them, lifting them, and carrying them into the next day."""

from collections.abc import Iterable

from msgspec.structs import replace

from streamer.engine.day import TradingDay
from streamer.model.checkpoint import Hold
from streamer.model.command import Command, CommandType
from streamer.model.instants import from_ns


def obey(day: TradingDay, command: Command) -> None:
    """From the next value on. A held series repeats the last official level that it had."""
    now = from_ns(day.published_ns) if day.published_ns else None
    named = {name for name in command.series if name in day.columns}
    lifted = [hold for hold in day.holds if hold.series in named and hold.until is None]
    holds = [hold for hold in day.holds if hold.series not in named or hold.until]
    holds += (replace(hold, until=now) for hold in lifted if hold.since != now)
    if command.type is CommandType.HOLD:
        holds += (
            Hold(series=name, level=_level(day, name), reason=command.reason, since=now)
            for name in sorted(named)
        )
    day.set_holds(holds)


def carry_holds(holds: Iterable[Hold], day: TradingDay) -> None:
    """Those still in force hold the new day at its previous close."""
    standing = (hold for hold in holds if hold.until is None and hold.series in day.columns)
    day.set_holds(replace(hold, level=_level(day, hold.series)) for hold in standing)


def _level(day: TradingDay, series: str) -> float:
    return float(day.board["level"][day.columns[series]])
