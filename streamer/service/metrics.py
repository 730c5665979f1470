"""The service's Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics
from prometheus_client.core import CounterMetricFamily, Metric
from prometheus_client.registry import Collector

from streamer.service.verdicts import Tally


class Metrics:
    def __init__(self, tally: Tally) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.registry.register(_TickCounts(tally))
        self.slow_ticks = self._counter("slow_ticks", "Records that the scanner left to orjson.")
        self.values = self._counter("values", "Messages published, by topic.", "topic")
        self.swaps = self._counter("swaps", "States installed.")
        self.states_refused = self._counter("states_refused", "States refused.")
        self.ready = self._gauge("ready", "1 while /readyz answers 200.")
        self.state_version = self._gauge("state_version", "Version of the running state.")
        self.standing_in = self._gauge("standing_in", "1 while no state is signed for the day.")
        self.lag = self._gauge("lag_offsets", "Offsets not yet fetched, by partition.", "partition")
        self.value_time = self._gauge(
            "last_value_timestamp_seconds", "Time stamped on the newest official value."
        )
        self.commit_time = Histogram(
            "streamer_commit_seconds",
            "Time taken to commit official values with their checkpoint.",
            registry=self.registry,
        )

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"streamer_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"streamer_{name}", meaning, labels, registry=self.registry)


class _TickCounts(Collector):
    """Read when scraped, so that counting costs the hot path one array addition."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally

    def collect(self) -> Iterator[Metric]:
        meaning = "Records read from the tick topic, by what became of them."
        family = CounterMetricFamily("streamer_ticks", meaning, labels=["verdict"])
        for verdict, count in self._tally.by_name().items():
            family.add_metric([verdict], count)
        yield family
