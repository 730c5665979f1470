import pytest

from tests.support.markets import write_market


@pytest.fixture
def folder(tmp_path):
    return write_market(tmp_path / "market", "interval = 60")


@pytest.fixture
def run(spawn, kafka, folder):
    def start():
        service = spawn("run", folder, *kafka.options, "--clock", "ticks", "--http", ":0")
        service.wait_for("Running state")
        return service

    kafka.create("ticks", partitions=3)
    return start


@pytest.fixture
def eod(cli, kafka, folder):
    return lambda *options: cli("eod", folder, *kafka.options, *options)
