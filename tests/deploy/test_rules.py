import re
import subprocess

import pytest

from streamer.model.ticks import REJECTION_CAUSES, Verdict
from tests.deploy.monitoring import PROMETHEUS, read_yaml, rules
from tests.support.docs import page_text

ALERTS = {rule["alert"]: rule for rule in rules("alerts.yml")}


@pytest.mark.prometheus
@pytest.mark.parametrize(
    "command", ["check config prometheus.yml kubernetes.yml", "test rules alerts_test.yml"]
)
def test_promtool_is_content(command):
    subprocess.run(["promtool", *command.split()], cwd=PROMETHEUS, check=True)


def test_each_alert_is_seen_both_to_fire_and_to_stay_quiet():
    tests = read_yaml(PROMETHEUS / "alerts_test.yml")["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    seen = {(case["alertname"], bool(case["exp_alerts"])) for case in cases}
    assert seen == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_each_alert_has_a_runbook_entry_that_gives_its_severity():
    entries = re.findall(
        r"^## (Streamer\w+)\n\n(\w+)\. .{40}", page_text("runbook.md"), re.MULTILINE
    )
    severities = {name: rule["labels"]["severity"].title() for name, rule in ALERTS.items()}
    assert dict(entries) == severities
    for name, rule in ALERTS.items():
        assert rule["annotations"]["runbook"] == f"docs/operator/runbook.md#{name.lower()}"


def test_the_rules_and_the_engine_agree_on_what_is_set_aside():
    (rule,) = (rule for rule in rules("recording.yml") if "set_aside" in rule["record"])
    (pattern,) = re.findall(r'verdict=~"(.*)"', rule["expr"])
    assert {verdict for verdict in Verdict if re.fullmatch(pattern, verdict.name.lower())} == set(
        REJECTION_CAUSES
    )
