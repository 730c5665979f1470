import json
from datetime import date

from pytest import approx

from streamer.gateway.auth import EVERYTHING
from streamer.gateway.store.latest import LatestValues
from streamer.gateway.stream.frames import Heartbeat, Streams, Update
from streamer.gateway.stream.gids import GidsTranslator, StartOfDay
from streamer.gateway.value import Value
from streamer.market.folder import read_market
from streamer.overnight.build_state import first_state, next_state
from tests.support.gateway import PR, TR, value
from tests.support.markets import CLOSES, TUESDAY, WEDNESDAY


def pick(message, *names):
    return tuple(message[name] for name in names)


async def test_a_day_a_dividend_and_a_correction(exchange, client, folder):
    stream = await client.stream("vendor", series=[PR])
    directory, start = await stream.frames_until(kind="start_of_day")
    assert pick(directory, "kind", "currency", "member_count") == ("directory", "ARS", 3)
    assert pick(start, "day", "start_value", "divisor") == (TUESDAY, 1000, 5)

    await exchange.trade("14:30:00", AAA=100.5)
    await exchange.trade("17:30:00", BBB=45)
    await exchange.close(AAA=101, BBB=45, CCC=20)
    *intraday, provisional, final, summary, start = await stream.frames_until(kind="start_of_day")
    assert [message["kind"] for message in intraday] == ["intraday"] * 7
    assert [message["net_change"] for message in intraday] == [0, 1, 1, 1, -39, -39, -39]
    assert pick(provisional, "kind", "final", "level", "seq") == ("close", False, 961, 8)
    assert pick(final, "kind", "final", "level", "seq") == ("close", True, 962, 9)
    assert summary == {
        "kind": "summary",
        "series": PR,
        "seq": 9,
        "day": TUESDAY,
        "previous_close": 1000,
        "start_value": 1000,
        "high": 1001,
        "low": 961,
        "close": 962,
        "net_change": -38,
    }
    # The price index opens 10 shares × 5 / 5 lower.
    assert pick(start, "day", "previous_close", "start_value") == (WEDNESDAY, 962, 952)

    prices = folder / "prices.csv"
    prices.write_text(prices.read_text().replace("101", "101.05"))
    await exchange.restate(date.fromisoformat(TUESDAY), "mistyped")
    correction = (await stream.frames_until(kind="correction"))[-1]
    assert pick(correction, "day", "level", "replaces", "reason") == (
        TUESDAY,
        962.1,
        962,
        "mistyped",
    )
    assert correction["net_change"] == -37.9

    resumed = await client.stream("vendor", series=[PR], after={PR: 8})
    replayed = await resumed.frames_until(kind="start_of_day")
    assert replayed[:4] == [directory, final, summary, correction]
    assert pick(replayed[4], "start_value", "divisor") == (952.1, approx(5))


async def test_a_retired_series_is_delisted(exchange, client):
    stream = await client.stream("vendor", series=[TR])
    await stream.next()
    await exchange.close(**CLOSES)
    await stream.frames_until(kind="summary")
    await exchange.retire(', "TR"')
    assert pick((await stream.frames_until(kind="directory"))[-1], "series", "active") == (
        TR,
        False,
    )


async def test_an_unknown_series_and_type_pass_through(exchange, client):
    stream = await client.stream("vendor")
    await stream.next()
    await exchange.send(
        "levels", value(1, 7.5, "X2", type="settlement", status="agreed", late=True)
    )
    *_, directory, other = await stream.frames_until(kind="other")
    assert pick(directory, "kind", "series", "index") == ("directory", "X2", None)
    assert pick(other, "type", "status", "level", "late") == ("settlement", "agreed", 7.5, True)


def test_the_next_day_is_not_announced_before_the_values_of_this_one(folder):
    market, latest_values = read_market(folder), LatestValues()
    latest_values.add_state(tuesday := first_state(market))
    translator = GidsTranslator(Streams(latest_values, None, None, None), EVERYTHING, None)

    def days_started():
        messages = translator.translate(Heartbeat(tuesday.session.open, 1, []))
        return {str(message.day) for message in messages if isinstance(message, StartOfDay)}

    assert days_started() == {TUESDAY}
    latest_values.add_state(next_state(market, tuesday, CLOSES))
    assert days_started() == set()
    close = Value.read(json.dumps(value(1, at="20:00:00", type="close")).encode())
    assert [*translator.translate(Update([close]))]
    assert days_started() == {WEDNESDAY}
