"""The service's Prometheus metrics. No label names a symbol or a series, so they stay few."""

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

from streamer.engine.calculator import Calculator
from streamer.engine.day import TradingDay
from streamer.model.instants import SECOND_NS, to_ns
from streamer.model.state import StateKind
from streamer.model.values import STATUSES, Clock
from streamer.service.verdicts import Tally

_LATENCIES_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)


class ShardView(NamedTuple):
    calculator: Calculator | None
    leading: bool


class Metrics:
    def __init__(
        self, tally: Tally, shards: Callable[[], Iterator[ShardView]], now_ns: Callable[[], int]
    ) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.registry.register(_Scraped(tally, shards, now_ns))
        ProcessCollector("streamer", registry=self.registry)
        self.slow_ticks = self._counter("slow_ticks", "Records that the scanner left to orjson.")
        values = self._counter("values", "Messages published, by topic.", "topic")
        self.official_values, self.live_values = values.labels("levels"), values.labels("live")
        self.late_values = self._counter("late_values", "Official values marked late.")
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
        self, tally: Tally, shards: Callable[[], Iterator[ShardView]], now_ns: Callable[[], int]
    ) -> None:
        self._tally = tally
        self._shards = shards
        self._now_ns = now_ns

    def collect(self) -> Iterator[Metric]:
        meaning = "Records read from the tick topic, by what became of them."
        ticks = CounterMetricFamily("streamer_ticks", meaning, labels=["verdict"])
        for verdict, count in self._tally.by_name().items():
            ticks.add_metric([verdict], count)
        yield ticks
        views = list(self._shards())
        yield _by("shard", "leader", "1 if this process leads it.", [v.leading for v in views])
        epochs = [calculator.epoch if calculator and leads else 0 for calculator, leads in views]
        yield _by("shard", "epoch", "That of this process's term, or 0.", epochs)
        yield self._delays(views)
        yield from self._of_days([view.calculator for view in views if view.calculator])
        if led := [calculator.day.board for calculator, leads in views if calculator and leads]:
            board = np.concatenate(led)
            family = GaugeMetricFamily("streamer_series", "Series, by status.", labels=["status"])
            for place, status in enumerate(STATUSES):
                family.add_metric([status], int((board["status"] == place).sum()))
            yield family
            least = board["coverage"].min(initial=1)
            yield _one("min_coverage_ratio", "The lowest coverage of any series.", least)

    def _delays(self, views: list[ShardView]) -> Metric:
        meaning = "How long the next official value has been due, on the wall clock."
        family = GaugeMetricFamily("streamer_value_delay_seconds", meaning, labels=["shard"])
        for number, (calculator, leads) in enumerate(views):
            if calculator and leads and calculator.clock is Clock.WALL:
                delay_ns = max(0, self._now_ns() - _next_value_ns(calculator.day))
                family.add_metric([str(number)], delay_ns / SECOND_NS)
        return family

    def _of_days(self, calculators: list[Calculator]) -> Iterator[Metric]:
        days = [calculator.day for calculator in calculators]
        version = min((day.state.version for day in days), default=0)
        yield _one("state_version", "Version of the running state.", version)
        standing_in = any(day.state.kind is StateKind.STAND_IN for day in days)
        yield _one("standing_in", "1 while no state is signed for the day.", standing_in)
        lost = any(day.lost_ticks for day in days)
        yield _one("ticks_lost", "1 while values are indicative for want of lost ticks.", lost)
        awaiting = any(one.day.closed and not one.next_days for one in calculators)
        yield _one("awaiting_state", "1 from the close until the next state comes.", awaiting)
        if not days:
            return
        day, now_ns = days[0], self._now_ns()
        on_the_wall = calculators[0].clock is Clock.WALL
        in_hours = day.limits.open_ns <= now_ns <= day.limits.close_ns
        is_open = in_hours if on_the_wall else 0 < day.slots_cut < day.slots
        yield _one("market_open", "1 in the running state's trading hours.", is_open)
        if on_the_wall:
            open_s = _next_open_ns(day) / SECOND_NS
            yield _one("next_open_timestamp_seconds", "Of the day after the running one.", open_s)
        tick_s = day.newest_tick_ns / SECOND_NS
        yield _one("last_tick_timestamp_seconds", "Time of the day's newest trade, or 0.", tick_s)
        yield _one("held_prices", "Securities whose newest trade is held.", len(day.held_prices()))


def _next_value_ns(day: TradingDay) -> int:
    if day.closed:
        return _next_open_ns(day)
    limits = day.limits
    return min(limits.open_ns + day.slots_cut * limits.interval_ns, limits.close_ns)


def _next_open_ns(day: TradingDay) -> int:
    """The last stand-in knows no more hours, but no day can open before its handover."""
    upcoming = day.state.upcoming
    return to_ns(upcoming[0].open) if upcoming else day.limits.handover_ns


def _one(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"streamer_{name}", meaning, value=float(value))


def _by(label: str, name: str, meaning: str, values: list[int] | list[bool]) -> Metric:
    family = GaugeMetricFamily(f"streamer_{name}", meaning, labels=[label])
    for number, value in enumerate(values):
        family.add_metric([str(number)], float(value))
    return family
