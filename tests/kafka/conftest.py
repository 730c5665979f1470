import os

import pytest

from tests.support.markets import write_market

TRACING = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}


@pytest.fixture
def folder(tmp_path):
    return write_market(tmp_path / "market", "interval = 60")


@pytest.fixture
def run(spawn, kafka, folder):
    """Any test that uses it also shows that no kernel is loaded or compiled once it runs."""
    started = []

    def start():
        options = [*kafka.options, "--clock", "ticks", "--http", ":0", "--session-timeout", "4"]
        started.append(service := spawn("run", folder, *options, env=os.environ | TRACING))
        service.wait_for("Running state")
        return service

    kafka.create("ticks", partitions=3)
    yield start
    for service in started:
        before, _, after = service.output.partition("Running state")
        assert ("[cache]" in before, "[cache]" in after) == (True, False)


@pytest.fixture
def eod(cli, kafka, folder):
    return lambda *options: cli("eod", folder, *kafka.options, *options)
