"""Every query, asked of a real Prometheus that scrapes a leader, a standby and a gateway."""

import json
import os
import re
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest

from deploy.kafka.broker import free_port
from tests.deploy.monitoring import (
    DASHBOARD,
    PROMETHEUS,
    documented_metrics,
    read_yaml,
    rules,
)
from tests.support.markets import trade, write_market
from tests.support.process import eventually, get

LABEL_LIST = r"\b(?:by|on) \(([^)]*)\)"
TARGET_LABELS = {"__name__", "job", "instance", "market"}


class Prometheus:
    """On the shipped settings and rules, but with these addresses and at a quicker pace."""

    def __init__(self, spawn, folder, addresses):
        settings = read_yaml(PROMETHEUS / "prometheus.yml")
        settings["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        settings["rule_files"] = [str(PROMETHEUS / name) for name in settings["rule_files"]]
        for job in settings["scrape_configs"]:
            (group,) = job["static_configs"]
            group["targets"] = [addresses[name.partition(":")[0]] for name in group["targets"]]
        (folder / "prometheus.yml").write_text(json.dumps(settings))
        self._market, self._address = group["labels"]["market"], f"127.0.0.1:{free_port()}"
        options = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
        spawn(*options, f"--web.listen-address={self._address}", program=["prometheus"])

    def wait_until_ready(self):
        eventually(lambda: get(f"http://{self._address}/-/ready")[0] == 200, "Prometheus")

    def ask(self, path, **parameters):
        status, body = get(f"http://{self._address}/api/v1/{path}?{urlencode(parameters)}")
        assert status == 200, (parameters, body)
        return json.loads(body)["data"]

    def query(self, expression):
        """Grafana's variables are filled in, and a result that is not a number is left out."""
        filled = expression.replace("$market", self._market).replace("$__rate_interval", "1m")
        results = self.ask("query", query=filled)["result"]
        return [
            (result["metric"], float(result["value"][1]))
            for result in results
            if "NaN" not in result["value"]
        ]

    def values(self, expression):
        return sorted(value for _, value in self.query(expression))


def selectors(expression):
    """Each metric that a query names, with its matchers."""
    bare = re.sub(rf"{LABEL_LIST}|\[.*?\]|\b(?:and|or|unless)\b", " ", expression)
    words = re.findall(r"\b([A-Za-z_][\w:]*)(\{.*?\})?(\s*\()?", bare, re.DOTALL)
    return [name + matchers for name, matchers, is_call in words if not is_call]


def market_open_now(folder):
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+}"  # where it is about noon
    local = datetime.now(UTC) - timedelta(hours=int(zone[7:]))
    hours = f'[[calendar.hours]]\nopen = {local:%X}\nclose = 14:00:00\ntimezone = "{zone}"'
    more = f'{hours}\n[official]\n"IDX.PR.ARS" = "I.IDX"'
    return write_market(folder, more=more, base=local.date() - timedelta(1), calendar="24/7")


@pytest.mark.prometheus
def test_the_dashboard_the_rules_and_the_manual_fit_the_running_system(spawn, cli, kafka, tmp_path):
    addresses = {name: f"127.0.0.1:{free_port()}" for name in ("calculator", "standby", "gateway")}
    prometheus = Prometheus(spawn, tmp_path, addresses)
    folder, producer = market_open_now(tmp_path / "market"), kafka.producer()
    assert cli("eod", folder, *kafka.options).code == 0  # so that the first state is signed
    json_logs = os.environ | {"STREAMER_LOG_FORMAT": "json"}
    services = [
        spawn(command, folder, *kafka.options, "--http", address, env=json_logs)
        for command, address in zip(("run", "run", "gateway"), addresses.values(), strict=True)
    ]
    for service in services:
        service.wait_for("http://")
    prometheus.wait_until_ready()
    ready = "streamer_ready or streamer_gateway_ready"
    eventually(lambda: prometheus.values(ready) == [1, 1, 1], "all three to be ready")
    kafka.send("states", [b"no state"], producer)

    panels = {panel["title"]: panel.get("targets", []) for panel in DASHBOARD["panels"]}
    targets = [target for panel in panels.values() for target in panel]
    blank = list(targets)

    def every_line_is_drawn():
        now_ms = time.time_ns() // 10**6
        ticks = [trade("AAA", 100 + now_ms % 997 / 100, now_ms), b"no tick"]
        ticks.append({"symbol": "I.IDX", "price": 100, "ts": now_ms})  # rebased, and we are not
        kafka.send("ticks", ticks, producer)
        blank[:] = [target for target in blank if not prometheus.query(target["expr"])]
        return not blank

    try:
        eventually(every_line_is_drawn)
    finally:
        assert not blank

    check_names(prometheus, targets)
    check_the_manuals_table(prometheus)
    for title in ("Market", "Shards", "Standbys", "State version"):
        eventually(lambda: prometheus.values(panels[title][0]["expr"]) == [1], title)  # noqa: B023

    def firing():
        return [alert["alertname"] for alert, _ in prometheus.query('ALERTS{alertstate="firing"}')]

    eventually(lambda: "StreamerStateRefused" in firing(), "the bad state to raise its alert")
    gap_alert = 'ALERTS{alertname="StreamerOfficialGap", series="IDX.PR.ARS"}'
    eventually(lambda: prometheus.query(gap_alert), "the gap's alert to be pending")
    (gap_bp,) = prometheus.values("streamer_official_gap_bp")  # the leader's alone
    assert 90_000 <= gap_bp <= 92_000  # AAA is a fifth of the index, and up by 10% at most
    groups = prometheus.ask("rules")["groups"]
    assert {rule["health"] for group in groups for rule in group["rules"]} == {"ok"}
    for service in services:
        assert service.stop() == 0
        assert "info" in {json.loads(line)["level"] for line in service.output.splitlines()}


def check_names(prometheus, targets):
    """A misspelt metric, label or value is no error to Prometheus. It only matches nothing."""
    for query in [*rules("recording.yml"), *rules("alerts.yml"), *targets]:
        expression, labels = query["expr"], set()
        prometheus.query(expression)
        assert selectors(expression)
        for selector in selectors(expression):
            found = prometheus.query(selector)
            assert found, f"nothing matches {selector}"
            labels.update(*(series for series, _ in found))
        assert set(re.findall(r"\w+", " ".join(re.findall(LABEL_LIST, expression)))) <= labels
        for name in re.findall(r"{{(\w+)}}", query.get("legendFormat", "")):
            assert all(name in series for series, _ in prometheus.query(expression)), expression
    market = DASHBOARD["templating"]["list"][-1]["query"]
    selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", market).groups()
    assert len(prometheus.ask(f"label/{label}/values", **{"match[]": selector})) == 1


def check_the_manuals_table(prometheus):
    exposed = {}
    for series, _ in prometheus.query('{__name__=~"streamer_.*"}'):
        name = re.sub("_(bucket|count|sum)$", "", series["__name__"])
        exposed[name] = ",".join(series.keys() - TARGET_LABELS - {"le"})
    assert exposed == documented_metrics()
    assert max(prometheus.values("scrape_samples_scraped")) < 150
