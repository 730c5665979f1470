"""The rules, the dashboard and the manual, read as data."""

import json
import re
from pathlib import Path

import yaml

from tests.support.docs import page_text

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
PROMETHEUS = DEPLOY / "prometheus"
MANUAL = page_text("monitoring.md")
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboards" / "streamer.json").read_text())


def read_yaml(path):
    return yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def rules(name):
    return [rule for group in read_yaml(PROMETHEUS / name)["groups"] for rule in group["rules"]]


def documented_metrics():
    """Each name in the manual's table, with its label if it has one."""
    cells = re.findall(r"^\| (`streamer_.*?) \|", MANUAL, re.MULTILINE)
    return dict(re.findall(r"`(streamer_\w+)(?:\{(\w+)\})?`", " ".join(cells)))
