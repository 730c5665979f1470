"""Whether the market trades on a day that the calendar has as closed."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from streamer.calculator.feed_watch.tally import BUCKET_NS, DAYS_TALLIED, OPEN_BUCKET, Tally
from streamer.model.state import State
from streamer.model.time import DAY_NS

_LEAST_BUCKETS = 3  # a few ticks with a wrong date fill fewer


def traded_closures(state: State, tally: Tally) -> Iterator[str]:
    """Of the closures next to the state's day. Each is taken to have that day's hours."""
    session, previous_day = state.session, state.portfolio.previous_day
    length = (tally.close_ns - tally.open_ns) // BUCKET_NS
    for distance in range(-DAYS_TALLIED, DAYS_TALLIED + 1):
        shift = timedelta(days=distance)
        day, start = session.day + shift, OPEN_BUCKET + distance * DAY_NS // BUCKET_NS
        is_before = (previous_day or session.day) < day < session.day
        is_after = distance > 0 and session.close + shift <= session.handover
        busy = np.count_nonzero(tally.times[start : start + length])
        if (is_before or is_after) and busy >= _LEAST_BUCKETS:
            yield (
                f"the feed has trades on {day}, when the calendar has the market closed: if it is "
                "open, fix [calendar] and run `streamer eod`"
            )
