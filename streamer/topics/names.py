"""The topics of one market."""

import re

from streamer.broker.interface import Topic
from streamer.model.errors import InputError
from streamer.model.limits import MAX_MESSAGE_BYTES

DAY_MS = 86_400_000
_LARGE = {"max.message.bytes": str(MAX_MESSAGE_BYTES)}
_COMPACTED = {"cleanup.policy": "compact"}
_KEPT = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# Kafka never compacts the segment that is being written, which by default may last a week.
_NEWEST = {**_COMPACTED, "segment.bytes": str(64 << 20)}


class Topics:
    def __init__(self, prefix: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", prefix):
            raise InputError(f"prefix {prefix!r} may hold only letters, digits, '.', '_' and '-'")
        self.prefix = prefix
        self.ticks = f"{prefix}.ticks"
        self.levels = f"{prefix}.levels"
        self.live = f"{prefix}.live"
        self.prices = f"{prefix}.prices"
        self.states = f"{prefix}.states"
        self.ledger = f"{prefix}.ledger"
        self.checkpoints = f"{prefix}.checkpoints"
        self.commands = f"{prefix}.commands"
        self.rejected = f"{prefix}.rejected"
        self.group = f"{prefix}.calculators"

    def all(self, shards: int = 1) -> list[Topic]:
        return [
            Topic(self.ticks, partitions=4),
            Topic(self.levels),
            Topic(self.live, config=_NEWEST),
            Topic(self.prices, config=_NEWEST),
            Topic(self.states, config={**_KEPT, **_LARGE}),
            Topic(self.ledger, config={**_KEPT, **_LARGE}),
            # The newest checkpoint stays for good, and a week of those before it.
            Topic(
                self.checkpoints,
                partitions=shards,
                config={**_COMPACTED, "min.compaction.lag.ms": str(7 * DAY_MS), **_LARGE},
                grows=True,
            ),
            Topic(self.commands, config=_KEPT),
            Topic(self.rejected),
        ]
