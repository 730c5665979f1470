"""A limit on how often one key may ask."""

import time
from collections.abc import Callable

_MINUTE_S = 60


class RateLimit:
    """A token bucket: a minute's requests may come at once, and are then earned back evenly."""

    def __init__(self, per_minute: int, now_s: Callable[[], float] = time.monotonic) -> None:
        self._per_minute = per_minute
        self._now_s = now_s
        self._left, self._counted_s = float(per_minute), now_s()

    def take(self) -> float:
        """Zero if a request may be made now, and otherwise the seconds until one may."""
        now_s, per_s = self._now_s(), self._per_minute / _MINUTE_S
        self._left = min(self._per_minute, self._left + (now_s - self._counted_s) * per_s)
        self._counted_s = now_s
        if self._left < 1:
            return (1 - self._left) / per_s
        self._left -= 1
        return 0
