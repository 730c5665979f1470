"""A settlement value that has gone out, on its way from a checkpoint to the ledger."""

from datetime import date, datetime, timedelta

from msgspec import Struct

from streamer.model.constraints import Count, Instant, StateVersion
from streamer.model.state import Session
from streamer.model.values import Status, ValueType


class SettledValue(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Its message on `levels`, and the day that it is for.

    Of those with one series, type and time, that with the highest `seq` stands.
    """

    series: str
    day: date
    time: Instant
    level: float
    seq: Count
    type: ValueType
    status: Status
    state_version: StateVersion
    previous_close: float
    coverage: float | None = None
    replaces: float | None = None
    reason: str | None = None


def settlement_day(time: datetime, session: Session) -> date:
    """Given any day's hours. Another's may differ, so a day is the 24 hours around its trading."""
    middle = session.open + (session.close - session.open) / 2
    return session.day + timedelta(days=round((time - middle) / timedelta(days=1)))
