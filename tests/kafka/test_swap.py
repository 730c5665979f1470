"""`streamer eod` against a running service."""

import hashlib
import json
import threading
from copy import deepcopy
from fractions import Fraction

import pytest

from streamer.market.folder import read_market
from streamer.overnight.states import first_state, next_state
from streamer.service import eod as eod_job
from streamer.wire.sealed import seal
from tests.support import reference
from tests.support.markets import (
    CLOSES,
    MONDAY,
    SHARES,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    ms,
    random_day,
    read_csv,
    rows,
    trade,
    write_market,
)
from tests.support.process import eventually, get

VALUES_IN_A_DAY = 361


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
    return lambda: cli("eod", folder, *kafka.options)


def send(kafka, ticks):
    """All partitions fill together, as they do from a real feed."""
    producer = kafka.producer()
    for start in range(0, len(ticks), 3000):
        for partition, symbols in enumerate([("AAA", "NEW"), ("BBB",), ("CCC",)]):
            own = [tick for tick in ticks[start : start + 3000] if tick["symbol"] in symbols]
            kafka.send("ticks", own, producer, partition=partition)


def whole_day(day, **prices):
    times = (ms("15:00:00", day), ms("21:00:00", day))
    return [trade(symbol, price, ts) for ts in times for symbol, price in prices.items()]


def resealed(state, change):
    body = deepcopy(json.loads(state)["body"])
    change(body)
    text = json.dumps(body)
    return f'{{"format":1,"sha256":"{hashlib.sha256(text.encode()).hexdigest()}","body":{text}}}'


def test_a_swap_under_load(run, eod, kafka, folder):
    """Overnight AAA splits ten for one and NEW replaces CCC, so any mix of states would show."""
    closes, opening = (
        {"AAA": 104, "BBB": 49, "CCC": 21, "NEW": 8},
        {"AAA": 10.4, "BBB": 49, "NEW": 8},
    )
    shares = {"AAA": 100, "BBB": 30, "NEW": 500}
    close = Fraction(10 * 104 + 40 * 49 + 100 * 21, 5)
    divisor = (1040 + 30 * 49 + 500 * 8) / close
    tuesday = random_day(1, CLOSES, 100_000)
    wednesday = random_day(2, opening | {"CCC": 21}, 100_000, WEDNESDAY)
    service = run()
    feed = threading.Thread(target=send, args=(kafka, tuesday + wednesday))
    feed.start()
    kafka.read("levels", bool)

    append(folder, "prices", rows(TUESDAY, **closes))
    append(folder, "actions", [f"{WEDNESDAY},AAA,split,,10"])
    append(folder, "holdings", rows(WEDNESDAY, "IDX", **shares))
    assert eod().out == f"Submitted state 2, for {WEDNESDAY}\n"
    feed.join()

    published = kafka.read("levels", lambda messages: len(messages) > 2 * VALUES_IN_A_DAY)
    before, closing, after = (
        published[:VALUES_IN_A_DAY],
        published[VALUES_IN_A_DAY],
        published[VALUES_IN_A_DAY + 1 :],
    )
    expected = reference.levels([tuesday], CLOSES, SHARES, 5, 60)
    assert reference.intraday(before) == pytest.approx(expected, abs=6e-7)
    expected = reference.levels([wednesday], opening, shares, divisor, 60, WEDNESDAY)
    assert reference.intraday(after) == pytest.approx(expected, abs=6e-7)
    assert (closing["type"], closing["level"], after[0]["previous_close"]) == (
        "close",
        close,
        close,
    )
    assert [m["state_version"] for m in published] == [1] * (VALUES_IN_A_DAY + 1) + [
        2
    ] * VALUES_IN_A_DAY
    assert [m["seq"] for m in published] == list(range(1, len(published) + 1))

    live = kafka.read("live", lambda got: got and got[-1]["level"] == after[-1]["level"])
    assert all(abs(m["level"] / 1000 - 1) < 0.15 for m in live)
    assert all(m["state_version"] == (1 if m["time"] < WEDNESDAY else 2) for m in live)
    verdicts = ("trade", "outside_hours", "unknown_symbol")
    sent = len(tuesday) + len(wednesday)
    eventually(
        lambda: sum(service.metric("streamer_ticks_total", verdict=v) for v in verdicts) == sent
    )
    assert service.metric("streamer_swaps_total") == 1


def test_bad_states_are_refused_while_the_old_one_runs_on(run, eod, kafka, folder):
    market = read_market(folder)
    first = first_state(market)
    sound = seal(next_state(market, first, {"AAA": 110})).decode()

    def series(body):
        return body["portfolio"]["series"][0]

    bad = {
        "cannot be read": sound[:-20],
        "checksum is wrong": sound.replace('"divisor":5.0', '"divisor":6.0'),
        "needs a newer release": sound.replace('"format":1', '"format":99'),
        "version 1 with parent none": seal(first),
        "version 3 with parent 2": resealed(sound, lambda body: body.update(version=3, parent=2)),
        "does not follow": resealed(sound, lambda b: b["portfolio"].update(previous_day=MONDAY)),
        "would jump": resealed(sound, lambda body: series(body).update(divisor=5.001)),
        "closed at 1020": resealed(
            sound, lambda b: series(b).update(divisor=10, previous_close=510)
        ),
        "BBB, a member of IDX, has no price": resealed(
            sound, lambda b: b["portfolio"]["prices"].pop("BBB")
        ),
        "Expected `float` > 0": resealed(sound, lambda body: series(body).update(divisor=0)),
    }
    service, ticks = run(), random_day(3, CLOSES, 6000)
    for turn, state in enumerate(bad.values()):
        send(kafka, ticks[600 * turn : 600 * (turn + 1)])
        kafka.send("states", [state])
    send(kafka, ticks[6000:])

    published = kafka.read("levels", lambda messages: len(messages) >= VALUES_IN_A_DAY)
    eventually(lambda: service.metric("streamer_states_refused_total") == len(bad))
    refusals = [line for line in service.output.splitlines() if "Refused" in line]
    assert all(cause in line for cause, line in zip(bad, refusals, strict=True))
    expected = reference.levels([ticks], CLOSES, SHARES, 5, 60)
    assert reference.intraday(published) == pytest.approx(expected, abs=6e-7)
    assert service.metric("streamer_state_version") == 1

    assert eod().code == 0
    eventually(lambda: service.metric("streamer_state_version") == 2)


def test_days_closed_on_last_trades_survive_restarts(run, eod, kafka, folder):
    append(folder, "actions", [f"{WEDNESDAY},AAA,special_dividend,10"])
    service = run()
    send(
        kafka,
        whole_day(TUESDAY, AAA=110, BBB=50, CCC=20) + whole_day(WEDNESDAY, AAA=105, BBB=50, CCC=20),
    )
    eventually(lambda: "run `streamer eod`" in get(f"{service.url}/readyz")[1])
    kafka.read("levels", lambda messages: len(messages) >= VALUES_IN_A_DAY)
    assert service.stop() == 0

    assert "0 prices from prices.csv, 3 last trades" in eod().err
    assert "Nothing to do" in eod().err
    service = run()
    kafka.read("levels", lambda messages: len(messages) > 2 * VALUES_IN_A_DAY)
    assert eod().out == f"Submitted state 3, for {THURSDAY}\n"
    service.kill()
    run()

    published = kafka.read("levels", lambda messages: len(messages) >= 2 * VALUES_IN_A_DAY + 2)
    assert [m["level"] for m in published if m["type"] == "close"] == [1020, 1020 * 5050 / 5000]
    assert [m["seq"] for m in published] == list(range(1, len(published) + 1))


def test_eod_will_not_close_a_day_that_is_under_way(run, eod, kafka, monkeypatch):
    monkeypatch.setattr(eod_job, "_CLOSE_WAIT_S", 0.2)
    run()
    result = eod()
    assert result.code == 2
    assert f"{TUESDAY} cannot be closed" in result.err
    assert len(kafka.read("states")) == 1


def test_eod_catches_up_with_the_folder_and_follows_its_settings(cli, eod, kafka, folder):
    assert eod().out == f"Submitted state 1, for {TUESDAY}\n"
    more = f"[index.TWO]\nbase_date = {TUESDAY}\nbase_value = 100"
    write_market(folder, index='returns = ["PR", "TR"]', more=more)
    append(folder, "prices", rows(TUESDAY, AAA=110, NEW=5) + rows(WEDNESDAY, AAA=105, NEW=6))
    append(folder, "holdings", rows(TUESDAY, "TWO", NEW=1))
    append(folder, "actions", [f"{WEDNESDAY},AAA,dividend,10"])

    assert len(eod().out.splitlines()) == 2

    newest = kafka.read("states")[-1]["body"]["portfolio"]["series"]
    stored = {f"{s['index']}.{s['returns']}.ARS": s["previous_close"] for s in newest}
    assert stored == pytest.approx({"IDX.PR.ARS": 1010, "IDX.TR.ARS": 1030, "TWO.PR.ARS": 120})
    history = read_csv(cli("backfill", folder).out)
    assert stored == pytest.approx({row["series"]: float(row["level"]) for row in history})
