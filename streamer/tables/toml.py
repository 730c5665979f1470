"""Reading TOML into typed settings, with the line of each mistake."""

import re
import tomllib
from collections.abc import Callable, Iterator
from enum import EnumType
from math import isfinite
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

import msgspec

from streamer.model.errors import InputError, Report, Source, stop, suggest
from streamer.tables.encoding import is_unicode, read_text
from streamer.tables.limits import MAX_SETTINGS_CHARACTERS, QUOTED, check_nesting

Parsed = TypeVar("Parsed", bound=msgspec.Struct)
KeyPath = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)([^\]=]+)\]")
_ASSIGNMENT = re.compile(r"([^#=]+)=")
_PASTED_SPACE = re.compile(rf"({QUOTED})|[\xa0\u2009\u202f]", re.DOTALL)  # outside any string


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path, MAX_SETTINGS_CHARACTERS)
        check_nesting(text, path)
        self._text = _PASTED_SPACE.sub(lambda match: match[1] or " ", text)

    def read(
        self,
        kind: type[Parsed],
        report: Report = stop,
        prepare: Callable[[dict[str, Any]], None] | None = None,
    ) -> Parsed:
        """`prepare` may add to the document. The last problem is raised, any other reported."""
        document = self.document()
        if prepare:
            prepare(document)
        if problems := self._problems(document, kind, ()):
            for problem in problems[:-1]:
                report(problem)
            raise problems[-1]
        return msgspec.convert(document, kind)

    def document(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            cause = str(error).replace(place[0], "") if place else str(error)
            line = int(place[1]) if place else self._text.count("\n") + 1
            raise InputError(f"not valid TOML: {cause}", Source(self.path, line)) from error

    def check(self, table: dict[str, Any], kind: type[msgspec.Struct], *keys: str | int) -> None:
        """Raise for a key or a value that `kind` does not allow. The table need not be whole."""
        for problem in self._part_problems(table, kind, keys):
            raise problem

    def source(self, *keys: str | int) -> Source:
        """The line that sets `keys`, or else that of the nearest table around them."""
        lines = dict(reversed(list(self._key_lines())))  # the first mention wins
        known = (lines[keys[:depth]] for depth in range(len(keys), 0, -1) if keys[:depth] in lines)
        return Source(self.path, next(known, None))

    def _problems(self, value: Any, kind: Any, keys: KeyPath) -> list[InputError]:
        """Convert piece by piece, as msgspec's own errors neither locate nor suggest a key."""
        if isinstance(value, dict) and (unknown := _unknown_tag(value, kind)):
            return [InputError(unknown[1], self.source(*keys, unknown[0]))]
        problems = self._part_problems(value, kind, keys)
        if not problems and (fault := _fault(value, kind)):
            name = ".".join(key for key in keys if isinstance(key, str))
            problems.append(InputError(f"{name}: {fault}" if name else fault, self.source(*keys)))
        return problems

    def _part_problems(self, value: Any, kind: Any, keys: KeyPath) -> list[InputError]:
        problems = []
        for key, item, item_kind in _parts(value, kind):
            if isinstance(item_kind, _Unknown):
                cause = f"unknown key {key!r}; {suggest(str(key), item_kind.known)}"
                problems.append(InputError(cause, self.source(*keys, key)))
            else:
                problems += self._problems(item, item_kind, (*keys, key))
        return problems

    def _key_lines(self) -> Iterator[tuple[KeyPath, int]]:
        table: KeyPath = ()
        repeats: dict[KeyPath, int] = {}
        for line, text in enumerate(self._text.split("\n"), start=1):
            if header := _HEADER.match(text):
                table = _split_key(header[2])
                if header[1] == "[[":
                    repeats[table] = repeats.get(table, -1) + 1
                    table = (*table, repeats[table])
                yield from ((table[:depth], line) for depth in range(1, len(table) + 1))
            elif assignment := _ASSIGNMENT.match(text):
                yield (*table, *_split_key(assignment[1])), line


class _Unknown(NamedTuple):
    known: list[str]


def _parts(value: Any, kind: Any) -> Iterator[tuple[str | int, Any, Any]]:
    """The key, value and expected type of each thing in a table or an array."""
    for option in _options(kind):
        container = get_origin(option)
        if isinstance(value, dict) and isinstance(option, type(msgspec.Struct)):
            fields = {field.encode_name: field.type for field in msgspec.structs.fields(option)}
            config = option.__struct_config__
            if config.tag_field:
                if value.get(config.tag_field) != config.tag:
                    continue
                fields[config.tag_field] = str
            unknown = _Unknown([*fields])
            yield from ((key, item, fields.get(key, unknown)) for key, item in value.items())
        elif isinstance(value, dict) and container is dict:
            key_kind, item_kind = get_args(option)
            known = [*map(str, key_kind)] if isinstance(key_kind, EnumType) else [*value]
            yield from (
                (key, item, item_kind if key in known else _Unknown(known))
                for key, item in value.items()
            )
        elif isinstance(value, list) and container is tuple:
            yield from ((place, item, get_args(option)[0]) for place, item in enumerate(value))


def _options(kind: Any) -> list[Any]:
    """The plain types that a type allows."""
    if get_origin(kind) is Annotated:
        return _options(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [option for member in get_args(kind) for option in _options(member)]
    return [kind]


def _unknown_tag(table: dict[str, Any], kind: Any) -> tuple[str, str] | None:
    """The key that should say which sort of table this is, and what is wrong with it."""
    configs = [
        option.__struct_config__
        for option in _options(kind)
        if isinstance(option, type(msgspec.Struct))
    ]
    tags = [str(config.tag) for config in configs if config.tag_field]
    if not tags or (key := configs[0].tag_field) not in table or table[key] in tags:
        return None
    return key, f"unknown {key} {table[key]!r}; {suggest(str(table[key]), tags)}"


def _split_key(dotted: str) -> KeyPath:
    return tuple(part.strip().strip("\"'") for part in dotted.split("."))


def _fault(value: Any, kind: Any) -> str | None:
    if isinstance(value, float) and not isfinite(value):
        return f"{value} is not a finite number"
    if isinstance(value, str) and not is_unicode(value):
        return "the text is neither UTF-8 nor Windows-1252; save the file as UTF-8"
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        options = [option for option in _options(kind) if option is not type(None)]
        if len(options) == 1 and isinstance(options[0], EnumType):
            known = map(str, options[0])
            return f"{value!r} is not known; {suggest(str(value), known)}"
        cause = str(error).replace("Object missing required field", "missing key")
        return cause if isinstance(value, dict) else f"{value!r} will not do. {cause}"
    return None
