"""In event time, a partition that falls silent keeps every official value waiting."""

from streamer.engine.engine import Engine
from streamer.model.time import SECOND_NS, from_ns
from streamer.model.values import Clock

_PATIENCE_NS = 10 * SECOND_NS
_LEAST_LAG_NS = 600 * SECOND_NS


class StallWatch:
    def __init__(self) -> None:
        self._slowest = 0, 0  # the partition's number, and its clock
        self._since_ns = 0

    def warnings(self, engine: Engine, now_ns: int) -> tuple[str, ...]:
        """Once the slowest has stood still for a while, far behind the fastest."""
        started = [(p.clock_ns, n) for n, p in enumerate(engine.partitions) if p.holds_ticks]
        if engine.clock is not Clock.TICKS or engine.day.closed or not started:
            self._since_ns = now_ns
            return ()
        (clock_ns, number), (newest_ns, _) = min(started), max(started)
        slowest, parameters = engine.partitions[number], engine.day.parameters
        if self._slowest != (number, clock_ns) or slowest.behind or len(slowest.waiting):
            self._slowest, self._since_ns = (number, clock_ns), now_ns
        lag_ns = newest_ns - max(clock_ns, parameters.open_ns)
        if (
            now_ns - self._since_ns < _PATIENCE_NS
            or lag_ns < _LEAST_LAG_NS + parameters.interval_ns
        ):
            return ()
        since = f"since {from_ns(clock_ns):%F %T} UTC" if clock_ns else "today"
        return (
            f"values wait for partition {number} of the tick topic, which has had no tick {since}. "
            "In event time every partition must keep ticking, so send a later tick to that one",
        )
