"""The description of a feed: where its messages keep each part of a tick, and what they mean."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct, structs

from streamer.model.constraints import Positive

OWN_FORMAT, MAPPED_FORMAT = "streamer", "mapped"
ANY_SCHEMA_ID = "*"
_OWN_KEYS = {
    "aliases",
    "timezone",
    "settlement",
    "ignore_conditions",
    "auction_conditions",
    "avro",
    "avro_framing",
}

Name = Annotated[str, Meta(min_length=1)]
Plain: TypeAlias = str | int | bool
# A message passes if it has, at each path, that value or one of those.
Tests: TypeAlias = dict[Name, Plain | tuple[Plain, ...]]


class _Description(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Fields(_Description, frozen=True):
    """Where a message keeps each part of a tick. A dot leads into a nested object.

    `instrument` is the feed's own number for the security, and serves if there is no symbol.
    `sent` is the time of the message, where that is not the time of its trade.
    """

    symbol: Name = "symbol"
    price: Name = "price"
    size: Name = "size"
    ts: Name = "ts"
    id: Name = "id"
    cancel: Name = "cancel"
    corrects: Name = "corrects"
    venue: Name | tuple[Name, ...] = ()
    conditions: Name | None = None
    instrument: Name | None = None
    sent: Name | None = None

    def paths(self) -> Iterator[tuple[str, str]]:
        """Each part with its path. A venue may have several."""
        for part in self.__struct_fields__:
            given = getattr(self, part) or ()
            yield from ((part, path) for path in ([given] if isinstance(given, str) else given))


class Kind(_Description, frozen=True):
    """Messages that are no plain trades. `fields` has the paths in which they differ from one."""

    when: Annotated[Tests, Meta(min_length=1)]
    fields: dict[Name, Name] = {}

    def __post_init__(self) -> None:
        if unknown := self.fields.keys() - {*Fields.__struct_fields__}:
            raise ValueError(f"a tick has no part named {min(unknown)!r}")


class Condition(_Description, frozen=True):
    """A code that means something else in the messages that pass `unless`."""

    code: str | int
    unless: Annotated[Tests, Meta(min_length=1)]


class TickFormat(_Description, frozen=True):
    """`format` only names where the rest came from. docs/operator/feeds.md explains each key.

    `avro` has the text of the writer's schema, by its id in the registry.
    """

    format: Name = OWN_FORMAT
    aliases: dict[Name, Name] = {}
    timezone: str | None = None
    settlement: Literal["CI", "24hs", "48hs"] = "24hs"
    fields: Fields = Fields()
    only: Tests = {}
    price_divisor: Positive = 1
    whole_price_divisor: Annotated[int, Meta(ge=1, le=10**15)] | None = None
    items: Name | None = None
    symbol_pattern: Name | None = None
    skip_symbols: Name | None = None
    snapshots: bool = False
    time_of_day: bool = False
    trade_needs: tuple[Literal["price", "ts"], ...] = ()
    ignore_conditions: tuple[str | int | Condition, ...] = ()
    auction_conditions: tuple[str | int | Condition, ...] = ()
    cancels: Kind | None = None
    corrections: Kind | None = None
    mappings: Kind | None = None
    errors: Kind | None = None
    avro: dict[Name, Name] = {}
    avro_framing: Literal["registry", "none"] = "registry"

    def __post_init__(self) -> None:
        for key in structs.fields(self) if self.format == OWN_FORMAT else ():
            if key.name not in _OWN_KEYS and getattr(self, key.name) not in (key.default, {}):
                raise ValueError(f'keys such as {key.name} need format = "mapped"')
        names = [*(path for _, path in self.fields.paths()), *self.only]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the field {twice[0]!r} has two meanings")
        has_conditions = self.format == OWN_FORMAT or self.fields.conditions
        if (self.ignore_conditions or self.auction_conditions) and not has_conditions:
            raise ValueError("conditions are listed, but fields.conditions does not say where")
        if both := {*map(str, self.ignore_conditions)} & {*map(str, self.auction_conditions)}:
            raise ValueError(f"the condition {min(both)!r} is both ignored and an auction's")
        if self.mappings and not self.fields.instrument:
            raise ValueError("mappings need fields.instrument")
        if self.avro_framing == "none" and self.avro.keys() != {ANY_SCHEMA_ID}:
            raise ValueError('avro_framing = "none" needs one schema, as in avro = "trade.avsc"')
        self._check_patterns()
        try:
            ZoneInfo(self.timezone or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown timezone {self.timezone!r}") from None
        if self.time_of_day and not self.timezone:
            raise ValueError("time_of_day needs a timezone")

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    def _check_patterns(self) -> None:
        try:
            re.compile(self.skip_symbols or "")
            groups = re.compile(self.symbol_pattern or "()").groups
        except re.error as error:
            raise ValueError(f"{error.pattern!r} is no regular expression: {error}") from None
        if groups != 1:
            raise ValueError("symbol_pattern needs one group in brackets, which is the symbol")
