"""The gateway's Prometheus metrics. None names a series or a key, as /metrics asks for no key."""

from collections import Counter
from collections.abc import Iterator, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streamer.gateway.views import Views

_PREFIX = "streamer_gateway_"


class GatewayMetrics(Collector):
    """Read when scraped, so that serving counts nothing but plain integers."""

    def __init__(self, views: Views) -> None:
        self._views = views

    def collect(self) -> Iterator[Metric]:
        views = self._views
        latest_values, consumer = views.whole.latest_values, views.whole.consumer
        fanouts = [view.streams.fanout for view in views.all()]
        gauges = {
            "ready": ("1 while /readyz answers 200.", views.why_unready() is None),
            "state_version": ("Version of the newest state.", latest_values.state_version),
            "overdue_series": (
                "Series whose next value has not come in time.",
                len(latest_values.overdue),
            ),
            "keys_outdated": (
                "1 while the keys file cannot be read, and the keys stay as they were.",
                views.keys.is_outdated,
            ),
        }
        counters = {
            "dropped": ("Subscriptions cut off for being slow.", sum(f.dropped for f in fanouts)),
            "unreadable": ("Records passed over.", consumer.unreadable),
        }
        subscriptions: Counter[str] = Counter()
        for fanout in fanouts:
            subscriptions.update(fanout.counts())
        for name, (meaning, number) in gauges.items():
            yield GaugeMetricFamily(_PREFIX + name, meaning, number)
        for name, (meaning, number) in counters.items():
            yield CounterMetricFamily(_PREFIX + name, meaning, number)
        open_now = GaugeMetricFamily(f"{_PREFIX}subscriptions", "Now open.", labels=["feed"])
        yield _labelled(open_now, subscriptions)
        records = CounterMetricFamily(f"{_PREFIX}records", "Records read.", labels=["topic"])
        yield _labelled(records, consumer.read)


def _labelled(family: GaugeMetricFamily | CounterMetricFamily, counts: Mapping[str, int]) -> Metric:
    for label, count in counts.items():
        family.add_metric([label], count)
    return family
