"""Who may see what: API keys, and what each one grants."""

import asyncio
import logging
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from http import HTTPStatus
from math import ceil
from pathlib import Path
from typing import NamedTuple, NoReturn, Self

from aiohttp import BasicAuth, web

from streamer.gateway.keys_file import Key, read_keys
from streamer.gateway.rate_limit import RateLimit
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import index_of

logger = logging.getLogger(__name__)

KEY_ENDED = "the API key has been revoked or changed"


class RefusedError(Exception):
    """A client's request cannot be met, for the reason that the message gives."""

    def __init__(self, status: HTTPStatus, cause: str, retry_after_s: int | None = None) -> None:
        super().__init__(cause)
        self.status = status
        self.retry_after_s = retry_after_s


@dataclass(frozen=True)
class SeriesFilter:
    """The series that a key allows, or those among them that a client has `named`."""

    allowed: re.Pattern[str]
    named: frozenset[str] | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.named if self.named else bool(self.allowed.fullmatch(name))

    def among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self]

    def narrowed(self, wanted: Iterable[str], names: Iterable[str]) -> Self:
        """To a key, a series that it may not see is as one that does not exist."""
        named, known = frozenset(wanted), self.among(names)
        if unknown := named.difference(known):
            name = min(unknown)[:200]
            hint = suggest(name, known) if known else "none is on offer"
            raise RefusedError(HTTPStatus.NOT_FOUND, f"there is no series {name!r}; {hint}")
        return type(self)(self.allowed, named or None)


def _matching(patterns: Iterable[str]) -> SeriesFilter:
    choices = (".*".join(map(re.escape, pattern.split("*"))) for pattern in patterns)
    return SeriesFilter(re.compile("|".join(choices), re.DOTALL))


EVERYTHING = _matching(["*"])


class Terms(NamedTuple):
    """How much of the market is seen, and how late. Keys on the same terms share a view of it."""

    members: bool = True
    delay_s: int = 0


class Grant:
    """What one key allows, for as long as the key stays as it is."""

    def __init__(self, key: Key) -> None:
        self.key = key
        self.series = _matching(key.series)
        self.terms = Terms(key.members, key.delay_s)
        self.ended = asyncio.Event()
        self._limit = RateLimit(key.requests_per_minute) if key.requests_per_minute else None

    def count_request(self) -> None:
        if self._limit and (wait_s := ceil(self._limit.take())):
            limit = f"{self.key.requests_per_minute} requests a minute"
            cause = f"this key may make {limit}; try again in {wait_s} s"
            raise RefusedError(HTTPStatus.TOO_MANY_REQUESTS, cause, wait_s)

    async def refuse_when_ended(self) -> NoReturn:
        await self.ended.wait()
        raise RefusedError(HTTPStatus.UNAUTHORIZED, KEY_ENDED)


class Keys:
    """With no file, everybody sees every series, and with `operator` the operator's page too."""

    def __init__(self, path: Path | None = None, operator: bool = False) -> None:
        self.is_outdated = False
        self._path = path
        self._anybody = None if path else Grant(Key(secret="", series=("*",), operator=operator))
        self._by_digest: dict[bytes, Grant] = {}
        self._unchecked: Mapping[str, Key] = {}
        self._loaded = self._seen = self._contents()
        if path:
            self._install(read_keys(path))

    @property
    def required(self) -> bool:
        return self._anybody is None

    def grants(self) -> Iterable[Grant]:
        return self._by_digest.values()

    def admit(self, secret: str | None) -> Grant:
        if grant := self._anybody or self._by_digest.get(_digest(secret or "")):
            return grant
        cause = "the API key is not known" if secret else "an API key is needed"
        raise RefusedError(HTTPStatus.UNAUTHORIZED, cause)

    def reload(self) -> None:
        """A change counts when two calls in a row find it, so that none is read half written."""
        before, self._seen = self._seen, self._contents()
        if self._path is None or self._seen != before or self._seen == self._loaded:
            return
        self._loaded = self._seen
        try:
            self._install(read_keys(self._path, may_be_empty=True))
        except InputError as error:
            self.is_outdated = True
            logger.error("The keys stay as they were: %s", error)
        else:
            self.is_outdated = False
            logger.info("Read %s again: it has %d keys", self._path, len(self._by_digest))

    @property
    def is_checked(self) -> bool:
        return not self._unchecked

    def check_patterns(self, names: Collection[str]) -> None:
        """One that matches no series is no error, as it may be for a series that is to come."""
        keys, self._unchecked = self._unchecked, {}
        indices = {index_of(name) for name in names}
        for key_name, key in keys.items():
            for pattern in key.series:
                if not _matching([pattern]).among(names):
                    hint = f"; did you mean '{pattern}.*'?" if pattern in indices else ""
                    logger.warning("In the key %s, %r matches no series%s", key_name, pattern, hint)

    def _contents(self) -> bytes | None:
        try:
            return self._path.read_bytes() if self._path and self._path.is_file() else None
        except OSError:
            return None

    def _install(self, keys: Mapping[str, Key]) -> None:
        self._unchecked = keys
        old = {grant.key: grant for grant in self.grants()}
        self._by_digest = {
            _digest(key.secret): old.pop(key) if key in old else Grant(key) for key in keys.values()
        }
        for grant in old.values():
            grant.ended.set()


def _digest(secret: str) -> bytes:
    """Keys are looked up by digest, so the time that a look-up takes says nothing of them."""
    return sha256(secret.encode(errors="replace")).digest()


def secret_of(request: web.Request) -> str | None:
    """A bearer token, or a password: a spreadsheet can ask its user for that."""
    header = request.headers.get("Authorization", "")
    scheme, _, secret = header.partition(" ")
    if scheme.lower() == "bearer":
        return secret.strip()
    try:
        return str(BasicAuth.decode(header).password)
    except ValueError:
        return None
