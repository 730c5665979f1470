"""The messages on `levels` and `live`."""

from collections.abc import Iterator
from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from streamer.model.instants import MILLISECOND_NS, SECOND_NS, from_ns
from streamer.model.state import Version
from streamer.model.values import Count, Status, Values, ValueType

Coverage = Annotated[
    float, Meta(ge=0, le=1, description="The share of the basket's value that traded today")
]


class Level(msgspec.Struct, gc=False):
    """One value of one series. Readers should ignore fields and types that they do not know."""

    series: Annotated[str, Meta(description="INDEX.RETURN.CURRENCY; also the record's key")]
    time: Annotated[str, Meta(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{3})?Z$")]
    level: float
    seq: Annotated[Count, Meta(description="On live, that of the newest official value")]
    type: ValueType
    status: Status
    state_version: Version
    previous_close: float
    high: float | None
    low: float | None
    coverage: Coverage | None
    replaces: Annotated[float, Meta(description="The close that is corrected")] | UnsetType = UNSET
    reason: Annotated[str, Meta(description="Why it is corrected or held")] | UnsetType = UNSET
    late: Annotated[bool, Meta(description="Published well after its time")] | UnsetType = UNSET
    epoch: Annotated[Count, Meta(description="On live: the highest is right")] | UnsetType = UNSET


_encode = msgspec.json.Encoder().encode


def encode_levels(values: Values) -> Iterator[tuple[str, bytes]]:
    """Each series with its message, in order of time. NaN goes out as null."""
    kind, status, version = values.type, values.status, values.state_version
    closes = values.previous_close.tolist()
    replaced = [UNSET] * len(closes) if values.replaces is None else values.replaces.tolist()
    reason = values.reason or UNSET
    tables = (values.level, values.seq, values.high, values.low, values.coverage)
    for row, time_ns in enumerate(values.times_ns.tolist()):
        time = _format_time(time_ns)
        cells = (table[row].tolist() for table in tables)
        for name, close, old, level, seq, high, low, coverage in zip(
            values.series, closes, replaced, *cells, strict=True
        ):
            message = Level(
                name,
                time,
                level,
                seq,
                kind,
                status,
                version,
                close,
                high,
                low,
                coverage,
                old,
                reason,
            )
            yield name, _encode(message)


def _format_time(time_ns: int) -> str:
    precision = "milliseconds" if time_ns % SECOND_NS >= MILLISECOND_NS else "seconds"
    return from_ns(time_ns).isoformat(timespec=precision).replace("+00:00", "Z")
