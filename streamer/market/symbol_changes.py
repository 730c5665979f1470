"""Following a security through renames, where its old symbol may be given to another."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from streamer.model.actions import CHANGES_OF_MEMBER, Action, ActionType

_DAY = timedelta(days=1)


class Tenure(NamedTuple):
    """The days on which one security had a symbol."""

    first_day: date
    last_day: date


def symbol_on(renames: Sequence[Action], symbol: str, known: date, day: date) -> str:
    """What the security that had this symbol on the `known` day is called on another."""
    due = [a for a in renames if min(known, day) < a.ex_date <= max(known, day)]
    for _, together in groupby(due if known < day else reversed(due), lambda a: a.ex_date):
        changes = ((a.symbol, a.target) if known < day else (a.target, a.symbol) for a in together)
        symbol = dict(changes).get(symbol, symbol)
    return symbol


def tenures(actions: Sequence[Action], symbol: str) -> Iterator[Tenure]:
    """Those that an action begins or ends. One that is both comes twice."""
    starts = [a.ex_date for a in actions if a.type is ActionType.RENAME and a.target == symbol]
    ends = [a.ex_date - _DAY for a in actions if a.type in CHANGES_OF_MEMBER and a.symbol == symbol]
    for start in starts:
        yield Tenure(start, min((end for end in ends if end >= start), default=date.max))
    for end in ends:
        yield Tenure(max((start for start in starts if start <= end), default=date.min), end)
