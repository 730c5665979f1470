"""Carrying settlement values in the checkpoints, until a state says that the ledger has them."""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from streamer.engine.engine import Publication
from streamer.model.settled import SettledValue, settlement_day
from streamer.model.state import State
from streamer.model.time import from_ns
from streamer.model.values import SETTLEMENT_TYPES, Values
from streamer.wire.messages.levels import levels_of


class SettledValues:
    """It starts from those in the last leader's last checkpoint."""

    def __init__(self, inherited: tuple[SettledValue, ...]) -> None:
        self._values = inherited

    def attach(self, state: State, publication: Publication) -> Publication:
        """Each commits in one transaction with its message on `levels`."""
        in_ledger = state.settled_seqs or {}
        settlements = (values for values in publication.values if values.type in SETTLEMENT_TYPES)
        self._values = settled = (
            *(old for old in self._values if old.seq > in_ledger.get(old.series, 0)),
            *(new for values in settlements for new in _settled(values, state)),
        )
        if not settled:
            return publication
        write = publication.checkpoint
        return publication._replace(checkpoint=lambda: replace(write(), settled=settled))


def _settled(values: Values, state: State) -> Iterator[SettledValue]:
    for level, time_ns in zip(levels_of(values), values.rows["time_ns"].tolist(), strict=True):
        day = settlement_day(from_ns(time_ns), state.session)
        yield msgspec.convert(msgspec.to_builtins(level) | {"day": str(day)}, SettledValue)
