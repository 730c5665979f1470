"""An operator's holds: placing them and lifting them.

`held` has the reason for each series that an operator has named, in whichever shard. What follows
such a series is held with it.
"""

from collections.abc import Container, Mapping

from msgspec.structs import replace

from streamer.engine.trading_day import TradingDay
from streamer.model.checkpoint import Hold
from streamer.model.command import Command, CommandType
from streamer.model.time import from_ns


def apply_command(day: TradingDay, held: Mapping[str, str], command: Command) -> dict[str, str]:
    """From the next value on. Returns what is then held."""
    if command.type not in (CommandType.HOLD, CommandType.RELEASE):
        return dict(held)
    named = {name for name in command.series if name in day.state.portfolio.by_name}
    held = {name: reason for name, reason in held.items() if name not in named}
    if command.type is CommandType.HOLD:
        held |= dict.fromkeys(sorted(named), command.reason)
    place_holds(day, held, renewed=named)
    return held


def place_holds(day: TradingDay, held: Mapping[str, str], renewed: Container[str] = ()) -> None:
    """A held series repeats the last official level that it had."""
    now = from_ns(day.published_ns) if day.published_ns else None
    wanted: dict[str, tuple[str, str | None]] = {}
    for name, sources in day.sources.items():
        if source := next((earlier for earlier in sources if earlier in held), None):
            wanted[name] = f"{source} is held: {held[source]}", source
    wanted |= {
        name: (reason, None) for name, reason in held.items() if name in day.published.columns
    }
    holds = []
    for hold in day.holds:
        is_unchanged = wanted.get(hold.series) == (hold.reason, hold.follows)
        stands = is_unchanged and hold.series not in renewed
        if hold.until or stands:
            holds.append(hold)
        elif hold.since != now:
            holds.append(replace(hold, until=now))
    standing = {hold.series for hold in holds if hold.until is None}
    holds += (
        Hold(series=name, level=day.published.level(name), reason=reason, since=now, follows=source)
        for name, (reason, source) in sorted(wanted.items())
        if name not in standing
    )
    day.set_holds(holds)
