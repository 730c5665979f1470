"""Failures that users are told about in a sentence, with no traceback."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple


class Source(NamedTuple):
    """Where a fact was read."""

    path: Path
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}" if self.line else str(self.path)


class StreamerError(Exception):
    """The work cannot go on, for a reason that the message gives in full."""


class InputError(StreamerError):
    """Something that the user supplied is wrong."""

    def __init__(self, cause: str, source: Source | None = None) -> None:
        super().__init__(f"{source}: {cause}" if source else cause)
        self.source = source


class StateError(StreamerError):
    """A state or a checkpoint is corrupt, or does not follow from the one before it."""


Report = Callable[[InputError], None]


def stop(error: InputError) -> None:
    """The Report that gives up at the first problem."""
    raise error


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the nearest known word, or else all of them."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean {by_folded[nearest[0]]!r}?"
    return f"expected one of {', '.join(sorted(by_folded.values()))}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
