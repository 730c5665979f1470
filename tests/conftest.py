import os
import shutil
import tempfile
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from deploy.kafka.broker import any_broker
from deploy.kafka.relay import relay_to
from streamer.cli.main import main
from tests.support.gateway import Exchange
from tests.support.kafka import Kafka
from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    read_csv,
    rows,
    write_actions,
    write_market,
)
from tests.support.process import Process

MARKER_OF_FIXTURE = {"servers": "kafka", "brokers": "kafka", "secured": "kafka", "spawn": "slow"}
PROGRAM_OF_MARKER = {"browser": "chromium", "prometheus": "promtool"}
NOTE = pytest.StashKey[Path]()
TRACING = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture in MARKER_OF_FIXTURE.keys() & item.fixturenames:
            item.add_marker(MARKER_OF_FIXTURE[fixture])
        if item.get_closest_marker("kafka"):
            item.add_marker("java")


def pytest_runtest_setup(item):
    for marker, program in PROGRAM_OF_MARKER.items():
        if item.get_closest_marker(marker) and not (shutil.which(program) or os.environ.get("CI")):
            pytest.skip(f"{program} is not on PATH")


# xdist's workers share one broker, and only they know whether the chosen tests need it. They ask
# with an empty file, in which the controller writes the address before it hands out any test.
def broker_note(config):
    return Path(config.workerinput["broker_note"]) if hasattr(config, "workerinput") else None


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    if NOTE not in node.config.stash:
        folder = tempfile.TemporaryDirectory()
        node.config.add_cleanup(folder.cleanup)
        node.config.stash[NOTE] = Path(folder.name, "broker")
    node.workerinput["broker_note"] = str(node.config.stash[NOTE])


@pytest.hookimpl(tryfirst=True)  # before the worker reports
def pytest_collection_finish(session):
    note = broker_note(session.config)
    if note and any("servers" in item.fixturenames for item in session.items):
        note.touch()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished(node):
    note = node.config.stash[NOTE]
    if note.exists() and not note.read_text():
        stack = ExitStack()
        node.config.add_cleanup(stack.close)
        note.write_text(stack.enter_context(any_broker()))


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
        table = read_csv(result.out)
        return {(r["date"], r["series"]): (float(r["level"]), float(r["divisor"])) for r in table}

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
        process.end()
        print(process.output)


@pytest.fixture(scope="session")
def servers(pytestconfig):
    if note := broker_note(pytestconfig):
        yield note.read_text()
    else:
        with any_broker() as address:
            yield address


@pytest.fixture
def kafka(servers):
    return Kafka(servers, f"test-{uuid.uuid4().hex[:8]}")


@pytest.fixture
def relay(servers):
    with relay_to(servers) as started:
        yield started


@pytest.fixture
def eventful_folder(tmp_path):
    """Closes up to Tuesday in two currencies, with actions on that day and the next two."""
    folder = write_market(
        tmp_path / "market",
        index='currencies = ["ARS", "USD"]',
        prices=rows(MONDAY, **CLOSES) + rows(TUESDAY, AAA=99, BBB=26),
        fx=rows(MONDAY, USDARS=800) + rows(TUESDAY, USDARS=880),
    )
    write_actions(
        folder,
        f"{TUESDAY} AAA special_dividend amount=10",
        f"{TUESDAY} BBB split ratio=2",
        f"{TUESDAY} CCC share_change ratio=1.05",
        f"{TUESDAY} CCC dividend amount=1",
        f"{WEDNESDAY} AAA delete",
        f"{THURSDAY} BBB split ratio=2",
    )
    return folder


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


@pytest.fixture
async def exchange(folder):
    async with Exchange(folder) as exchange:
        yield exchange


@pytest.fixture
def prompt_stand_in(monkeypatch):
    monkeypatch.setattr("streamer.calculator.shard._STAND_IN_GRACE_S", 0)


@pytest.fixture
async def client(exchange):
    await exchange.calculate()
    return await exchange.gateway()
