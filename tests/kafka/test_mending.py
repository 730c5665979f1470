"""When things have gone wrong: a missed end of day, a wrong close, a lost ledger."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.kafka import Kafka, of_type, send
from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    ledger_closes,
    ms,
    rows,
    trade,
    whole_day,
    write_market,
)
from tests.support.process import eventually, get


def trades_at(time, day, **prices):
    return [trade(symbol, price, ms(time, day)) for symbol, price in prices.items()]


def reach(kafka, time, day):
    """The messages, once they have come as far as a time."""
    return kafka.read("levels", lambda got: any(m["time"] == f"{day}T{time}Z" for m in got))


def assert_in_sequence(messages):
    assert [message["seq"] for message in messages] == list(range(1, len(messages) + 1))


def test_a_day_with_no_state_goes_out_flagged_until_the_state_comes(run, eod, kafka, folder):
    append(folder, "actions", [f"{WEDNESDAY},AAA,split,,2"])
    service = run()
    send(kafka, whole_day(TUESDAY, AAA=110, BBB=50, CCC=20))
    send(kafka, trades_at("14:10:30", WEDNESDAY, AAA=60, BBB=55, CCC=20))
    send(kafka, trades_at("14:20:30", WEDNESDAY, BBB=55, CCC=20, NEW=1))
    flagged = reach(kafka, "14:20:00", WEDNESDAY)[-1]
    # The split is not known, so the trade at 60 is held and AAA stays at 110.
    assert (flagged["status"], flagged["level"], flagged["previous_close"]) == (
        "indicative",
        1060,
        1020,
    )
    service.kill()
    service = run()
    assert service.metric("streamer_standing_in") == 1
    eventually(lambda: "values are indicative" in get(f"{service.url}/readyz")[1])

    assert eod().code == 0
    (close,) = of_type(kafka, "close", 1)
    send(kafka, trades_at("14:21:30", WEDNESDAY, BBB=55, CCC=20, NEW=1))

    published = reach(kafka, "14:21:00", WEDNESDAY)
    assert (close["time"], close["level"]) == (f"{TUESDAY}T20:00:00Z", 1020)
    assert published[-3:-1] == [flagged, close]
    assert (published[-1]["status"], published[-1]["level"]) == (
        "firm",
        (20 * 60 + 2200 + 2000) / 5,
    )
    assert_in_sequence(published)
    assert service.metric("streamer_standing_in") == 0
    service.wait_until_ready()


def test_two_missed_ends_of_day_are_made_up_in_one_run(run, eod, kafka, folder):
    append(folder, "actions", [f"{WEDNESDAY},AAA,special_dividend,10"])
    run()
    send(
        kafka,
        whole_day(TUESDAY, AAA=110, BBB=50, CCC=20) + whole_day(WEDNESDAY, AAA=105, BBB=50, CCC=20),
    )
    provisional = of_type(kafka, "provisional_close", 2)[1]
    assert (provisional["status"], provisional["level"]) == ("indicative", 1010)

    assert eod().out.endswith(f"for {THURSDAY}\n")

    assert [message["level"] for message in of_type(kafka, "close", 2)] == [1020, 1030.2]
    assert_in_sequence(kafka.read("levels"))


def test_a_wrong_close_is_restated(cli, run, eod, kafka, folder):
    def write_closes(tuesday):
        prices = rows(MONDAY, **CLOSES) + rows(TUESDAY, AAA=tuesday) + rows(WEDNESDAY, BBB=55)
        write_market(folder, "interval = 60", prices=prices, actions=[f"{WEDNESDAY},AAA,delete"])

    def restate(*options):
        return cli(
            "restate", folder, TUESDAY, *kafka.options, "--reason", "AAA was mistyped", *options
        )

    run()
    write_closes(tuesday=101)
    eod()
    send(kafka, trades_at("14:10:30", THURSDAY, BBB=55, CCC=21, NEW=1))
    before = reach(kafka, "14:10:00", THURSDAY)
    write_closes(tuesday=110)
    assert f"The folder has changed for {TUESDAY}" in eod("--dry-run").err
    assert f"closed {WEDNESDAY} at 1071.000000, not 1052.100000" in restate("--dry-run").out

    assert restate().code == 0

    fields = ("time", "level", "replaces", "previous_close", "reason")
    assert [tuple(m[field] for field in fields) for m in of_type(kafka, "correction", 2)] == [
        (f"{TUESDAY}T20:00:00Z", 1020, 1002, 1000, "AAA was mistyped"),
        (f"{WEDNESDAY}T20:00:00Z", 1071, 1052.1, 1020, "AAA was mistyped"),
    ]
    send(kafka, trades_at("14:11:30", THURSDAY, BBB=55, CCC=21, NEW=1))
    published = reach(kafka, "14:11:00", THURSDAY)
    assert published[:-3] == before
    assert (published[-1]["level"], published[-1]["previous_close"]) == (1020 * 4300 / 4000, 1071)
    assert_in_sequence(published)
    explanation = cli("explain", folder, "IDX.PR.ARS", TUESDAY).out
    assert explanation.startswith(f"IDX.PR.ARS closed {TUESDAY} at 1020.000000")
    assert "State 2 had it at 1002.000000" in explanation
    assert "UTC: AAA was mistyped" in explanation
    assert "Nothing to do" in restate().err


def test_a_close_from_before_the_ledger_can_be_restated_too(cli, run, eod, kafka, folder):
    run()
    write_market(folder, "interval = 60", index="base_divisor = 4")
    assert "now gives other closes for 2024-05-06" in eod().err
    assert cli("restate", folder, MONDAY, *kafka.options, "--reason", "wrong base").code == 0
    (correction,) = of_type(kafka, "correction", 1)
    assert (correction["level"], correction["replaces"]) == (1250, 1000)


def dump(path):
    with closing(sqlite3.connect(path)) as ledger:
        return sorted(ledger.iterdump())


def test_the_ledger_is_rebuilt_from_kafka_alone(cli, eod, kafka, folder):
    path = folder / "ledger.sqlite"
    eod()
    append(folder, "prices", rows(TUESDAY, AAA=110) + rows(WEDNESDAY, AAA=105))
    eod()
    original, explanation = dump(path), cli("explain", folder, "IDX.PR.ARS", WEDNESDAY).out
    write_market(folder)  # prices.csv forgets both days
    path.write_bytes(b"not a database at all, and long enough to have a header")
    assert "the ledger cannot be used" in eod().err

    assert cli("rebuild", folder, *kafka.options).code == 0

    assert dump(path) == original
    assert cli("explain", folder, "IDX.PR.ARS", WEDNESDAY).out == explanation
    assert (folder / "ledger.sqlite.1.old").read_bytes().startswith(b"not a database")


def test_a_ledger_of_other_topics_is_kept_aside(cli, eod, kafka, folder):
    eod()
    append(folder, "prices", rows(TUESDAY, AAA=110))
    eod()
    other = Kafka(kafka.servers, f"{kafka.prefix}-other")
    for name in ("states", "ledger", "checkpoints"):
        other.create(name)
    cli("eod", folder, *other.options, "--dry-run")
    assert len(ledger_closes(folder / "ledger.sqlite")) == 1
    assert "does not match" in cli("eod", folder, *other.options).err
    assert ledger_closes(folder / "ledger.sqlite") == {}
    assert len(ledger_closes(folder / "ledger.sqlite.1.old")) == 1


@pytest.mark.parametrize(
    ("pragma", "cause"),
    [("user_version = 99", "needs a newer release"), ("application_id = 1", "not a ledger")],
)
def test_a_database_that_this_release_cannot_read_is_left_alone(eod, folder, pragma, cause):
    eod()
    with closing(sqlite3.connect(path := folder / "ledger.sqlite")) as ledger:
        ledger.execute(f"PRAGMA {pragma}")
    before = path.read_bytes()
    assert cause in eod().err
    assert path.read_bytes() == before


def test_ticks_are_judged_again_even_if_the_state_comes_after_the_close(run, eod, kafka, folder):
    append(folder, "actions", [f"{WEDNESDAY},AAA,split,,2"])
    run()
    send(
        kafka,
        whole_day(TUESDAY, AAA=110, BBB=50, CCC=20) + whole_day(WEDNESDAY, AAA=60, BBB=50, CCC=20),
    )
    of_type(kafka, "provisional_close", 2)

    assert eod().out.endswith(f"for {THURSDAY}\n")

    assert [message["level"] for message in of_type(kafka, "close", 2)] == [1020, 1040]
    provisional = [(m["status"], m["level"]) for m in of_type(kafka, "provisional_close", 3)]
    assert provisional[1:] == [("indicative", 1020), ("closed", 1040)]
    assert len(of_type(kafka, "intraday", 1)) == 2 * 361


def test_a_day_without_trades_is_not_gone_back_to_while_a_later_one_trades(run, eod, kafka, folder):
    run()
    send(kafka, whole_day(TUESDAY, AAA=110, BBB=50, CCC=20))
    send(kafka, trades_at("14:10:30", THURSDAY, AAA=115, BBB=50, CCC=20))
    reach(kafka, "14:10:00", THURSDAY)
    assert f"{WEDNESDAY} has no closes and no trades" in eod().err
    with (folder / "market.toml").open("a") as settings:
        settings.write(f"[calendar]\nholidays = [{WEDNESDAY}]\n")
    assert eod().out.endswith(f"Submitted state 4, for {THURSDAY}\n")


def test_a_close_moved_to_a_time_past_leaves_out_the_later_trades(run, eod, kafka, folder):
    run()
    send(
        kafka,
        trades_at("15:00:00", TUESDAY, AAA=110)
        + trades_at("18:00:30", TUESDAY, AAA=120, BBB=50, CCC=20),
    )
    reach(kafka, "18:00:00", TUESDAY)
    write_market(folder, "interval = 60", more="[[calendar.hours]]\nclose = 14:00:00")
    assert "it now closes at 17:00 UTC" in eod().err

    assert eod("--override", "the exchange voided later trades").code == 0
    of_type(kafka, "provisional_close", 1)
    eod()

    (close,) = of_type(kafka, "close", 1)
    assert (close["time"], close["level"]) == (f"{TUESDAY}T17:00:00Z", 1020)


def test_a_close_that_was_too_early_can_be_put_back(run, eod, kafka, folder):
    write_market(folder, "interval = 60", more="[[calendar.hours]]\nclose = 12:00:00")
    run()
    send(
        kafka,
        whole_day(TUESDAY, AAA=110, BBB=50, CCC=20)[:3]
        + trades_at("16:00:00", TUESDAY, AAA=120, BBB=50, CCC=20),
    )
    send(kafka, trades_at("21:00:00", TUESDAY, AAA=1, BBB=1, CCC=1))
    of_type(kafka, "provisional_close", 1)
    write_market(folder, "interval = 60")

    eod()

    assert of_type(kafka, "close", 1)[0]["level"] == 1040
    assert len(of_type(kafka, "intraday", 1)) == 361
