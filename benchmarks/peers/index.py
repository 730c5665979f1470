"""The job that the Python peers share: one index, valued for each second of tick time."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path


class Index:
    """A loop writes each tick into `pending`, and each partition's newest second into `reached`."""

    def __init__(self, job_file: str) -> None:
        job = json.loads(Path(job_file).read_text())
        self.before_open_ms: int = job["open_ms"] - 999  # so that a floor gives a tick's second
        self.pending: dict[int, dict[str, float]] = defaultdict(dict)
        self.reached = [0] * job["partitions"]
        self._prices, self._shares, self._divisor = job["prices"], job["shares"], job["divisor"]
        self._next_second = 0

    def cut(self) -> Iterator[dict[str, float]]:
        while self._next_second < min(self.reached):
            self._prices.update(self.pending.pop(self._next_second, ()))
            value = sum(shares * self._prices[symbol] for symbol, shares in self._shares.items())
            yield {"second": self._next_second, "level": value / self._divisor}
            self._next_second += 1
