"""Quix Streams. Its own state is by key, so prices are in a dict, which is also quicker."""

import sys
import uuid
from typing import Any

from quixstreams import Application, message_context  # type: ignore[import-not-found]

from benchmarks.peers.confluent_loop import TUNING
from benchmarks.peers.index import Index


def main(servers: str, prefix: str, job_file: str) -> None:
    index, started = Index(job_file), False
    pending, reached, before_open_ms = index.pending, index.reached, index.before_open_ms

    def take(tick: dict[str, Any]) -> list[dict[str, float]]:
        nonlocal started
        if not started:  # joining its group is not held against it
            print("Running", file=sys.stderr, flush=(started := True))
        second, partition = (tick["ts"] - before_open_ms) // 1000, message_context().partition
        pending[second][tick["symbol"]] = tick["price"]
        if second == reached[partition]:
            return []
        reached[partition] = second
        return [*index.cut()]

    app = Application(
        broker_address=servers,
        consumer_group=str(uuid.uuid4()),
        auto_offset_reset="earliest",
        consumer_extra_config=TUNING,
        loglevel="ERROR",
    )
    ticks, levels = app.topic(f"{prefix}.ticks"), app.topic(f"{prefix}.levels")
    app.dataframe(ticks).apply(take, expand=True).to_topic(levels)
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
