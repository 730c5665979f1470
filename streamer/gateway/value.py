"""A message from `levels` or `live`, read loosely so that a newer calculator's passes through."""

from functools import cached_property
from typing import Annotated, Self

import msgspec
from msgspec import Meta

from streamer.model.constraints import Count, Instant, StateVersion
from streamer.model.settled import SettledValue
from streamer.model.values import CLOSING_TYPES, SETTLEMENT_TYPES, Status, ValueType

# Any other type may be something else than the index's level, such as a settlement price.
LEVEL_TYPES = (ValueType.INTRADAY, *CLOSING_TYPES)
FINAL_VALUE = "final"  # the type that the gateway gives to an expired future's last close
SETTLING_TYPES = (*SETTLEMENT_TYPES, FINAL_VALUE)


class Value(msgspec.Struct, dict=True):
    """One value of one series, as on the topics. Ignore what you do not know of it."""

    series: Annotated[str, Meta(min_length=1)]
    time: Instant
    level: float
    seq: Annotated[Count, Meta(description="Of an unofficial value, that of the last official")]
    type: Annotated[str, Meta(examples=[*map(str, LEVEL_TYPES)])]
    status: Annotated[str, Meta(examples=[*map(str, Status)])]
    state_version: StateVersion
    previous_close: float | None = None
    high: float | None = None
    low: float | None = None
    coverage: float | None = None
    replaces: float | None = None
    reason: str | None = None
    late: bool = False
    epoch: Count = 0

    @classmethod
    def read(cls, message: bytes) -> Self:
        """Raises ValueError for what is not a value."""
        try:
            value = msgspec.json.decode(message.decode(), type=cls)
        except (msgspec.DecodeError, RecursionError) as error:
            raise ValueError(error) from error
        value.message = message
        return value

    @classmethod
    def of_settled(cls, settled: SettledValue) -> Self:
        """The message as it went out."""
        fields = msgspec.to_builtins(settled)
        fields |= {"high": None, "low": None, "coverage": settled.coverage}
        del fields["day"]
        return cls.read(msgspec.json.encode(fields))

    @property
    def is_final(self) -> bool:
        return self.type in (ValueType.CLOSE, ValueType.CORRECTION)

    @cached_property
    def message(self) -> bytes:
        """What clients get: the calculator's own bytes, with any fields not declared here."""
        return msgspec.json.encode(self)

    def as_stale(self) -> Self:
        """A held value stays held, so that its reason stays in sight and nothing is let out."""
        if self.status == Status.HELD:
            return self
        return self.changed(status=Status.STALE, reason="the calculator's next value is overdue")

    def changed(self, **fields: object) -> Self:
        return self.read(msgspec.json.encode(msgspec.json.decode(self.message) | fields))


def with_values(fields: bytes, values: list[Value]) -> bytes:
    """A JSON object of these fields and `values`, with no value encoded anew."""
    return b'{%s"values":[%s]}' % (fields, b",".join([value.message for value in values]))
