"""The service's Prometheus metrics. Only those of [official] name a series, so they stay few."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streamer.calculator.tick_counts import TickCounts
from streamer.engine.engine import Engine
from streamer.engine.levels.last_values import STATUS_INDICATIVE
from streamer.engine.trading_day import TradingDay
from streamer.model.checkpoint import GapStatus
from streamer.model.state import StateKind
from streamer.model.time import SECOND_NS, to_ns
from streamer.model.values import STATUSES, Clock

_LATENCIES_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)


class ShardView(NamedTuple):
    engine: Engine | None
    leading: bool
    withheld: int = 0  # settlement values that no operator has given since
    feed_warnings: int = 0


class Metrics:
    def __init__(
        self,
        tick_counts: TickCounts,
        shards: Callable[[], Iterator[ShardView]],
        now_ns: Callable[[], int],
    ) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.registry.register(_Scraped(tick_counts, shards, now_ns))
        ProcessCollector("streamer", registry=self.registry)
        self.slow_ticks = self._counter("slow_ticks", "Records that the scanner left to orjson.")
        values = self._counter("values", "Messages published, by topic.", "topic")
        self.official_values, self.live_values = values.labels("levels"), values.labels("live")
        self.late_values = self._counter("late_values", "Official values marked late.")
        self.withheld_values = self._counter("withheld_values", "Messages of the type withheld.")
        self.commit_failures = self._counter("commit_failures", "Commits that failed.")
        self.swaps = self._counter("swaps", "States installed.")
        self.states_refused = self._counter("states_refused", "States refused.")
        self.ready = self._gauge("ready", "1 while /readyz answers 200.")
        self.lag = self._gauge("lag_offsets", "Offsets not yet fetched, by partition.", "partition")
        self.value_time = self._gauge(
            "last_value_timestamp_seconds", "Time stamped on the newest official value."
        )
        self.eod_time = self._gauge("last_eod_timestamp_seconds", "When a state was last signed.")
        self.commit_time = self._histogram("commit", "To commit values with their checkpoint.")
        self.tick_to_publish = self._histogram("tick_to_publish", "From a tick's ts to `live`.")

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"streamer_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"streamer_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str) -> Histogram:
        buckets = sorted({*_LATENCIES_S, *Histogram.DEFAULT_BUCKETS})
        return Histogram(
            f"streamer_{name}_seconds", meaning, buckets=buckets, registry=self.registry
        )


class _Scraped(Collector):
    """Read when scraped, so that they cost the hot path nothing."""

    def __init__(
        self,
        tick_counts: TickCounts,
        shards: Callable[[], Iterator[ShardView]],
        now_ns: Callable[[], int],
    ) -> None:
        self._tick_counts = tick_counts
        self._shards = shards
        self._now_ns = now_ns

    def collect(self) -> Iterator[Metric]:
        meaning = "Records read from the tick topic, by what became of them."
        ticks = CounterMetricFamily("streamer_ticks", meaning, labels=["verdict"])
        for verdict, count in self._tick_counts.by_name().items():
            ticks.add_metric([verdict], count)
        yield ticks
        views = list(self._shards())
        yield _by("shard", "leader", "1 if this process leads it.", [v.leading for v in views])
        epochs = [engine.epoch if engine and leads else 0 for engine, leads, *_ in views]
        yield _by("shard", "epoch", "That under which this process leads it, or 0.", epochs)
        yield self._delays(views)
        yield from self._of_days([view.engine for view in views if view.engine])
        withheld = sum(view.withheld for view in views)
        yield _gauge_of("settlements_withheld", "Withheld, and not given since.", withheld)
        warnings = sum(view.feed_warnings for view in views)
        yield _gauge_of("feed_warnings", "Warnings about the feed that stand.", warnings)
        if led := [view.engine.day for view in views if view.engine and view.leading]:
            last_values = np.concatenate([day.published.last_values for day in led])
            doubted = (last_values["is_doubted"] > 0) & (last_values["status"] == STATUS_INDICATIVE)
            yield _gauge_of("doubted_series", "Indicative for prices in doubt.", doubted.sum())
            family = GaugeMetricFamily("streamer_series", "Series, by status.", labels=["status"])
            for place, status in enumerate(STATUSES):
                family.add_metric([status], int((last_values["status"] == place).sum()))
            yield family
            least = last_values["coverage"].min(initial=1)
            yield _gauge_of("min_coverage_ratio", "The lowest coverage of any series.", least)
            yield from _official_gaps(led)

    def _delays(self, views: list[ShardView]) -> Metric:
        meaning = "How long the next official value has been due, on the wall clock."
        family = GaugeMetricFamily("streamer_value_delay_seconds", meaning, labels=["shard"])
        for number, (engine, leads, *_) in enumerate(views):
            if engine and leads and engine.clock is Clock.WALL:
                delay_ns = max(0, self._now_ns() - _next_value_ns(engine.day))
                family.add_metric([str(number)], delay_ns / SECOND_NS)
        return family

    def _of_days(self, engines: list[Engine]) -> Iterator[Metric]:
        days = [engine.day for engine in engines]
        version = min((day.state.version for day in days), default=0)
        yield _gauge_of("state_version", "Version of the running state.", version)
        standing_in = any(day.state.kind is StateKind.STAND_IN for day in days)
        yield _gauge_of("standing_in", "1 while no state is signed for the day.", standing_in)
        lost = any(day.lost_ticks for day in days)
        yield _gauge_of("ticks_lost", "1 while values are indicative for want of lost ticks.", lost)
        awaiting = any(engine.day.closed and not engine.next_days for engine in engines)
        yield _gauge_of("awaiting_state", "1 from the close until the next state comes.", awaiting)
        if not days:
            return
        day, now_ns = days[0], self._now_ns()
        on_the_wall = engines[0].clock is Clock.WALL
        in_hours = day.parameters.open_ns <= now_ns <= day.parameters.close_ns
        is_open = in_hours if on_the_wall else 0 < day.slots_cut < day.value_slots
        yield _gauge_of("market_open", "1 in the running state's trading hours.", is_open)
        if on_the_wall:
            open_s = _next_open_ns(day) / SECOND_NS
            yield _gauge_of(
                "next_open_timestamp_seconds", "Of the day after the running one.", open_s
            )
        tick_s = day.newest_tick_ns / SECOND_NS
        yield _gauge_of(
            "last_tick_timestamp_seconds", "Time of the day's newest trade, or 0.", tick_s
        )
        yield _gauge_of(
            "held_prices", "Securities whose newest trade is held.", len(day.held_prices())
        )
        yield _gauge_of("doubted_prices", "Held prices, and gaps in doubt.", len(day.doubts()))


def _official_gaps(days: list[TradingDay]) -> Iterator[Metric]:
    """A gap that is out of date has no sample, since it would pass for agreement."""
    meaning = "Our level over the owner's for the same time, in basis points."
    gaps = GaugeMetricFamily("streamer_official_gap_bp", meaning, labels=["series"])
    meaning = "1 while the owner's values have stopped, or cannot be compared."
    silences = GaugeMetricFamily("streamer_official_silent", meaning, labels=["series"])
    for day in days:
        for name, gap in day.shadow.gaps().items():
            silences.add_metric([name], float(gap.status is GapStatus.SILENT))
            if gap.newest and gap.status is GapStatus.COMPARED:
                gaps.add_metric([name], gap.newest.gap_bp)
    return (family for family in (gaps, silences) if family.samples)


def _next_value_ns(day: TradingDay) -> int:
    if day.closed:
        return _next_open_ns(day)
    parameters = day.parameters
    if day.slots_cut == day.value_slots:
        return parameters.end_ns
    return min(parameters.open_ns + day.slots_cut * parameters.interval_ns, parameters.close_ns)


def _next_open_ns(day: TradingDay) -> int:
    """The last stand-in knows no more hours, but no day can open before its handover."""
    upcoming = day.state.upcoming
    return to_ns(upcoming[0].open) if upcoming else day.parameters.handover_ns


def _gauge_of(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"streamer_{name}", meaning, value=float(value))


def _by(label: str, name: str, meaning: str, values: list[int] | list[bool]) -> Metric:
    family = GaugeMetricFamily(f"streamer_{name}", meaning, labels=[label])
    for number, value in enumerate(values):
        family.add_metric([str(number)], float(value))
    return family
