"""Reading the file of API keys. No error quotes a secret."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct, field

from streamer.model.errors import InputError, Source
from streamer.tables.toml import TomlFile

_SECRET = re.compile(r"[!-~]{16,200}")  # fit for an HTTP header and for a FIX field
_ORIGIN = re.compile(r"https?://([a-z0-9.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")
_USUAL_PORT = re.compile(r"http:.*:80|https:.*:443")
ORIGIN_FORM = "write it as a browser does, such as https://example.com, with no path or usual port"


class Key(Struct, frozen=True, forbid_unknown_fields=True):
    secret: str
    series: tuple[str, ...]
    members: bool = True
    delay_s: Annotated[int, Meta(ge=0, le=86_400)] = field(default=0, name="delay")
    requests_per_minute: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    origins: tuple[str, ...] | None = None
    operator: bool = False


class _KeysFile(Struct, forbid_unknown_fields=True):
    key: dict[str, Key]


def is_origin(text: str) -> bool:
    return bool(_ORIGIN.fullmatch(text)) and not _USUAL_PORT.fullmatch(text)


def read_keys(path: Path, may_be_empty: bool = False) -> dict[str, Key]:
    """It `may_be_empty` once the gateway runs, or the last key could not be revoked."""
    toml = TomlFile(path)
    try:
        keys = {} if may_be_empty and not toml.document() else toml.read(_KeysFile).key
    except InputError as error:
        # The reader quotes what it refuses, and that may be a secret.
        cause = str(error).removeprefix(f"{error.source}: ")
        cause = re.sub(r"(?s): .* will not do", ": the value will not do", cause)
        raise InputError(cause, error.source) from None
    if not (keys or may_be_empty):
        raise InputError("there is no [key.NAME] table", Source(path))
    secrets: set[str] = set()
    for name, key in keys.items():
        for setting, fault in _faults(name, key, secrets):
            raise InputError(fault, toml.source("key", name, setting))
        secrets.add(key.secret)
    return keys


def _faults(name: str, key: Key, other_secrets: set[str]) -> Iterator[tuple[str, str]]:
    if not _SECRET.fullmatch(key.secret):
        yield "secret", "a secret must be 16 to 200 ASCII characters, with no space"
    if key.secret in other_secrets:
        yield "secret", f"{name} has the same secret as another key"
    if not key.series:
        yield "series", f"{name} has no series"
    if not all(map(is_origin, key.origins or ())):
        yield "origins", f"{name} has an origin that will not do: {ORIGIN_FORM}"
    if key.operator and ("*" not in key.series or not key.members or key.delay_s):
        needs = 'series = ["*"], its members and no delay'
        yield "operator", f"the operator's page shows everything, so {name} needs {needs}"
