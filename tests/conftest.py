import os
import uuid
from contextlib import ExitStack
from typing import NamedTuple

import pytest
from hypothesis import settings

from deploy.kafka.broker import any_broker
from streamer.cli.main import main
from tests.support.kafka import Kafka
from tests.support.markets import read_csv
from tests.support.process import Process

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Workers share one broker, which they find in their environment."""
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        stack = ExitStack()
        config.add_cleanup(stack.close)
        os.environ["STREAMER_TEST_KAFKA"] = stack.enter_context(any_broker())


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, caplog):
    """Run a command in this process. Its log lines count as standard error."""

    def run(*arguments):
        caplog.clear()
        code = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return Result(code, captured.out, "\n".join([*caplog.messages, captured.err]).strip())

    return run


@pytest.fixture
def closes(cli):
    """Backfill a folder: the level and divisor for each date and series."""

    def backfill(folder):
        result = cli("backfill", folder)
        assert result.code == 0, result.err
        rows = read_csv(result.out)
        return {(r["date"], r["series"]): (float(r["level"]), float(r["divisor"])) for r in rows}

    return backfill


@pytest.fixture
def spawn(tmp_path):
    """Start commands as processes of their own, which end with the test."""
    started = []

    def start(*arguments, **options):
        started.append(Process(arguments, tmp_path / f"output-{len(started)}.txt", **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        print(process.output)


@pytest.fixture(scope="session")
def servers():
    with any_broker() as address:
        yield address


@pytest.fixture
def kafka(servers):
    return Kafka(servers, f"test-{uuid.uuid4().hex[:8]}")
