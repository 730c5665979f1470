import json
import os
import pty
import re
import select
import signal
import socket

import pytest

from deploy.kafka.broker import free_port
from streamer.eod.job import EndOfDayJob
from streamer.eod.plan import Plan
from streamer.gateway.auth import Keys
from streamer.overnight.build_state import first_state
from streamer.simulation.demo import trading
from streamer.simulation.demo.scenario import write_scenario
from tests.support.gateway import until
from tests.support.process import eventually, get


def test_it_crosses_the_close_and_the_dividend_and_ends_cleanly(spawn):
    demo = spawn("demo")
    page = demo.wait_for("The page is at ").split()[0]
    demo.wait_for("to 51,127,283.55")
    assert "<title>Streamer</title>" in get(page)[1]
    assert "ALUA dividend" in eventually(
        lambda: get(f"{page}v1/series/RFX20.TR.ARS/divisors")[1].partition('"event"')[2]
    )
    closes = json.loads(get(f"{page}v1/series/RFX20.TR.ARS/daily?until=2017-10-30")[1])["closes"]
    assert (len(closes), closes[-1]["level"]) == (121, 28_768.14)
    assert demo.stop(signal.SIGINT) == 0
    assert "SIMULATED" in demo.output.splitlines()[0]
    assert "closed 2017-10-30 at 28,768.14" in demo.output
    assert "2017-10-31: ALUA dividend (amount 0.3715)" in demo.output
    assert "from 51,137,685.66 to 51,127,283.55" in demo.output
    assert not re.search("Traceback|error|warning", demo.output)


@pytest.mark.usefixtures("prompt_stand_in")
async def test_each_incident_shows_on_the_operators_page(exchange, tmp_path, monkeypatch):
    monkeypatch.setattr(trading, "_DAY_S", 1)
    monkeypatch.setattr(trading, "_SCENE_S", 0.5)
    scenario = write_scenario(tmp_path / "demo", None)
    await exchange.calculate(state=(state := first_state(scenario.market, scenario.first_day)))
    client = await exchange.gateway(keys=Keys(operator=True))
    job = EndOfDayJob(exchange.broker, exchange.topics, exchange.ledger)
    incidents = {"held_price", "held_series", "unsigned", "stand_in"}
    # As each is told of. The print is held only once ticks have moved the clock past it.
    expected = [None, {"held_price", "held_series"}, set(), {"unsigned"}, {"stand_in"}, set()]

    async def is_shown():
        kinds = {concern["kind"] for concern in (await client.get("operator"))["concerns"]}
        return expected[0] in (None, kinds & incidents)

    days = trading.Trading(scenario, exchange.broker, exchange.topics, job).bad_days(state)
    async for event in days:
        if not isinstance(event, Plan):
            await until(is_shown)
            del expected[0]
    assert expected == []


@pytest.mark.parametrize(("family", "index"), [("byma", "MERVAL"), ("bmv", "IRT-LARGECAP")])
def test_a_whole_family_goes_through_a_review(spawn, family, index):
    demo = spawn("demo", "--family", family)
    page = demo.wait_for("The page is at ").split()[0]
    demo.wait_for("firm  v2")
    first = json.loads(get(f"{page}v1/series")[1])["first_series"]
    assert first.startswith({"byma": "MERVAL.", "bmv": "IPC-COMPMX."}[family])
    assert demo.stop() == 0
    assert "SIMULATED" in demo.output.splitlines()[0]
    assert re.search(f"new baskets for .*{index}", demo.output)


def test_on_a_terminal_it_draws_a_table_and_gives_the_cursor_back(spawn):
    ours, its = pty.openpty()
    demo = spawn(
        "demo", stdout=its, env=os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    )
    screen = bytearray()

    def shown():
        while select.select([ours], [], [], 0)[0]:
            screen.extend(os.read(ours, 1 << 16))
        return screen.decode(errors="ignore")

    eventually(lambda: len(set(re.findall(r"\d\d,\d{3}\.\d\d", shown()))) > 5, "a moving level")
    demo.signal(signal.SIGINT)
    eventually(lambda: shown() and not demo.running, "the demo to end")
    assert demo.wait() == 0
    assert all(word in shown() for word in ("SIMULATED", "RFX20.TR.ARS", "GGAL", "weight"))
    assert shown().rindex("\x1b[?25h") > shown().rindex("\x1b[?25l")


def test_a_port_in_use_is_an_error(spawn):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        demo = spawn("demo", "--http", f"127.0.0.1:{taken.getsockname()[1]}")
        assert demo.wait() == 1
    assert "error: cannot listen on 127.0.0.1" in demo.output


@pytest.mark.prometheus
def test_prometheus_scrapes_it(spawn, tmp_path):
    demo, address = spawn("demo", "--http", ":0"), f"127.0.0.1:{free_port()}"
    demo.wait_until_ready()
    targets = [{"targets": [demo.url.removeprefix("http://")]}]
    job = {"job_name": "streamer", "scrape_interval": "1s", "static_configs": targets}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    options = [f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/data"]
    spawn(*options, f"--web.listen-address={address}", program=["prometheus"])

    def query(expression):
        status, body = get(f"http://{address}/api/v1/query?query={expression}")
        return json.loads(body)["data"]["result"] if status == 200 else []

    eventually(lambda: query("streamer_state_version>1"), "the swap to be scraped")
    for expression in (
        'streamer_ticks_total{verdict="trade"}',
        "streamer_commit_seconds_count",
        "streamer_ready",
    ):
        assert query(f"{expression}>0")
    names = {result["metric"]["__name__"] for result in query('{job="streamer"}')}
    assert {name.split("_")[0] for name in names} == {"streamer", "scrape", "up"}
