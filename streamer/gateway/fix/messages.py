"""A message that has come in, and one that is to go out."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from streamer.gateway.fix.tags import MsgType, Tag

SOH = "\x01"  # it ends each field
FixFields = Mapping[Tag, str | float | None]

_UNPRINTABLE = re.compile(r"[^ -~\xa0-\xff]")  # a field is Latin-1
_UNSENDABLE = re.compile(r"[^\x00\x02-\xff]")
_TIMESTAMP = re.compile(r"([0-9]{8}-[0-9]{2}:[0-9]{2}):((?:[0-5][0-9]|60)(?:\.(?:[0-9]{3}){1,4})?)")
_ROUTE = {
    Tag.ON_BEHALF_OF_COMP_ID: Tag.DELIVER_TO_COMP_ID,
    Tag.ON_BEHALF_OF_SUB_ID: Tag.DELIVER_TO_SUB_ID,
    Tag.ON_BEHALF_OF_LOCATION_ID: Tag.DELIVER_TO_LOCATION_ID,
}
_REVERSE_ROUTE = _ROUTE | {to: sender for sender, to in _ROUTE.items()}


class FixField(NamedTuple):
    tag: int
    text: str


@dataclass(frozen=True)
class Inbound:
    """Its fields in the order sent, and not yet validated."""

    fields: Sequence[FixField] = field(repr=False)  # a Logon holds an API key

    @property
    def kind(self) -> str:
        return self.get(Tag.MSG_TYPE)

    def get(self, tag: Tag) -> str:
        """Empty if it is absent."""
        return next((text for number, text in self.fields if number == tag), "")

    def distinct(self, tag: Tag) -> list[str]:
        """This field of each member of a group, without repeats."""
        return list(dict.fromkeys(text for number, text in self.fields if number == tag))

    def flag(self, tag: Tag) -> bool:
        return self.get(tag) == "Y"

    def count(self, tag: Tag) -> int | None:
        """None unless it is a whole number, and not negative."""
        return int(text) if re.fullmatch(r"[0-9]{1,18}", text := self.get(tag)) else None

    def time(self, tag: Tag) -> datetime | None:
        return read_timestamp(self.get(tag))


@dataclass(frozen=True)
class Outbound:
    """Fields go out in the order given, and then the groups. None and empty text are left out."""

    kind: MsgType
    fields: FixFields = field(default_factory=dict)
    groups: Mapping[Tag, Sequence[FixFields]] = field(default_factory=dict)

    def encode(self, version: str, header: FixFields) -> bytes:
        parts: list[FixFields] = [{Tag.MSG_TYPE: self.kind}, header, self.fields]
        for tag, members in self.groups.items():
            parts += [{tag: len(members)}, *members]
        body = "".join(
            f"{tag:d}={_text(tag, content)}{SOH}"
            for part in parts
            for tag, content in part.items()
            if content not in (None, "")
        )
        message = f"8={version}{SOH}9={len(body)}{SOH}{body}".encode("latin-1")
        return message + trailer(message)


def about(message: Inbound) -> dict[Tag, str]:
    """How a reject begins. It goes back to any third party that the message came from."""
    return {
        **{back: message.get(tag) for tag, back in _REVERSE_ROUTE.items()},
        Tag.REF_SEQ_NUM: message.get(Tag.MSG_SEQ_NUM),
        Tag.REF_MSG_TYPE: message.kind,
    }


def trailer(message: bytes) -> bytes:
    return b"10=%03d\x01" % (sum(message) % 256)


def is_printable(text: str) -> bool:
    return not _UNPRINTABLE.search(text)


def timestamp(time: datetime) -> str:
    return f"{time:%Y%m%d-%H:%M:%S.%f}"[:-3]


def read_timestamp(text: str) -> datetime | None:
    """It may fall in a leap second, and be finer than the milliseconds of FIX 4.4."""
    if found := _TIMESTAMP.fullmatch(text):
        with suppress(ValueError, OverflowError):
            minute = datetime.strptime(found[1], "%Y%m%d-%H:%M").replace(tzinfo=UTC)
            return minute + timedelta(seconds=float(found[2]))
    return None


def _text(tag: Tag, content: str | float | None) -> str:
    if not isinstance(content, str):
        return f"{Decimal(repr(content)):f}"  # FIX has no exponents
    # A client's own identifiers must go back to it byte for byte.
    return (_UNPRINTABLE if tag in (Tag.TEXT, Tag.HEADLINE) else _UNSENDABLE).sub("?", content)
