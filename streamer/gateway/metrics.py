"""The gateway's Prometheus metrics. None names a series or a key, as /metrics asks for no key."""

from collections.abc import Iterator, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streamer.gateway.feeds import Feeds
from streamer.gateway.follower import Follower

_PREFIX = "streamer_gateway_"


class GatewayMetrics(Collector):
    """Read when scraped, so that serving counts nothing but plain integers."""

    def __init__(self, feeds: Feeds, follower: Follower) -> None:
        self._feeds = feeds
        self._follower = follower

    def collect(self) -> Iterator[Metric]:
        board, hub, follower = self._feeds.board, self._feeds.hub, self._follower
        gauges = {
            "ready": ("1 while /readyz answers 200.", follower.why_unready() is None),
            "state_version": ("Version of the newest state.", board.state_version),
            "overdue_series": ("Series whose next value has not come in time.", len(board.overdue)),
        }
        counters = {
            "dropped": ("Subscriptions cut off for being slow.", hub.dropped),
            "unreadable": ("Records passed over.", follower.unreadable),
        }
        for name, (meaning, number) in gauges.items():
            yield GaugeMetricFamily(_PREFIX + name, meaning, number)
        for name, (meaning, number) in counters.items():
            yield CounterMetricFamily(_PREFIX + name, meaning, number)
        open_now = GaugeMetricFamily(f"{_PREFIX}subscriptions", "Now open.", labels=["feed"])
        yield _labelled(open_now, hub.counts())
        records = CounterMetricFamily(f"{_PREFIX}records", "Records read.", labels=["topic"])
        yield _labelled(records, follower.read)


def _labelled(family: GaugeMetricFamily | CounterMetricFamily, counts: Mapping[str, int]) -> Metric:
    for label, count in counts.items():
        family.add_metric([label], count)
    return family
