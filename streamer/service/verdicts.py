"""Counting what became of ticks, and reporting those set aside without flooding the log."""

import logging
from collections import Counter
from collections.abc import Callable

import numpy as np

from streamer.model.ticks import SET_ASIDE, Ticks, Verdict

logger = logging.getLogger(__name__)

_REPORTS_PER_REASON = 5
_FIRST_SET_ASIDE = min(SET_ASIDE).value


class Tally:
    """`locate` names a record's place from its partition and offset."""

    def __init__(self, locate: Callable[[int, int], str]) -> None:
        self.counts = np.zeros(len(Verdict), np.int64)
        self._locate = locate
        self._reported: Counter[Verdict] = Counter()

    def add(self, partition: int, ticks: Ticks) -> bool:
        """Returns whether any were set aside."""
        counts = np.bincount(ticks["verdict"], minlength=len(Verdict))
        self.counts += counts
        if not counts[_FIRST_SET_ASIDE:].any():
            return False
        for verdict, cause in SET_ASIDE.items():
            if counts[verdict] and (room := _REPORTS_PER_REASON - self._reported[verdict]):
                for offset in ticks["offset"][ticks["verdict"] == verdict][:room].tolist():
                    logger.warning("%s: set aside: %s", self._locate(partition, offset), cause)
                    self._reported[verdict] += 1
        return True

    def allow_more_reports(self) -> None:
        self._reported.clear()

    def by_name(self) -> dict[str, int]:
        return {verdict.name.lower(): int(self.counts[verdict]) for verdict in Verdict}


def any_set_aside(ticks: Ticks) -> bool:
    return bool(ticks["verdict"].max() >= _FIRST_SET_ASIDE)
