"""What the parts of one calculator process share."""

from collections.abc import Callable
from dataclasses import dataclass

from streamer.log.interface import Log
from streamer.log.topics import Topics
from streamer.model.values import Clock
from streamer.service.metrics import Metrics
from streamer.service.seat import Seat


@dataclass(frozen=True)
class Options:
    lateness_s: float = 0.5
    shards: int = 1
    session_s: float = 6
    skip_lost_ticks: bool = False


@dataclass(frozen=True)
class Context:
    log: Log
    topics: Topics
    clock: Clock
    options: Options
    now_ns: Callable[[], int]
    metrics: Metrics
    seat: Seat
