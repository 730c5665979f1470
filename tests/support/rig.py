import json

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.model.ticks import Verdict
from streamer.model.values import Clock
from streamer.wire.levels import encode_levels
from streamer.wire.records import Records
from streamer.wire.ticks import parse_ticks

LATENESS_MS = 500


def messages(values):
    return [json.loads(message) for _, message in encode_levels(values)] if values else []


class Rig:
    """The calculator with no log and no clock around it. Times are in milliseconds."""

    def __init__(self, state, partitions=1, clock=Clock.TICKS, checkpoint=None):
        self.published, self.checkpoints, self.verdicts = [], [], []
        self.calculator = Calculator(TradingDay(state), clock, LATENESS_MS * 10**6, self._judged)
        if checkpoint:
            self.calculator.resume(checkpoint)
        for _ in range(partitions - len(self.calculator.partitions)):
            self.calculator.add_partition(0)

    def offer(self, ticks, partition=0, now=0, behind=False):
        """Offer ticks as a fetch at `now` would, and return what that publishes."""
        offset = self.calculator.partitions[partition].end_offset
        parsed, _ = parse_ticks(Records.of([json.dumps(tick).encode() for tick in ticks], offset))
        caught_up_ns = 0 if behind else now * 10**6
        self.calculator.offer(partition, parsed, offset + len(ticks), behind, caught_up_ns)
        return self.advance(now)

    def advance(self, now=0):
        before = len(self.published)
        while publication := self.calculator.advance(now * 10**6):
            self.published += [m for values in publication.values for m in messages(values)]
            self.checkpoints.append((len(self.published), publication.checkpoint))
        return self.published[before:]

    def live(self):
        return messages(self.calculator.live())

    def _judged(self, _, ticks):
        self.verdicts += [Verdict(verdict).name for verdict in ticks["verdict"]]
