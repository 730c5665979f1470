import asyncio
import logging

import aiohttp
import pytest
from yarl import URL

from streamer.gateway.auth import Keys
from tests.support.gateway import PR, SECRETS, TR, until, value, write_key, write_keys

NO_BROKER = ("--kafka", "127.0.0.1:1")  # each refusal comes before anything is bound or reached


@pytest.fixture
async def guarded(exchange, tmp_path):
    await exchange.calculate()
    return await exchange.gateway(keys=Keys(write_keys(tmp_path / "keys.toml")))


async def test_every_route_needs_a_key_and_shows_only_its_series(exchange, guarded):
    key = SECRETS["price"]
    await exchange.send("levels", value(1, series=TR), value(1))
    for route in ("intraday", "daily", "members", "divisors"):
        assert "needed" in (await guarded.get(route, PR, 401))["error"]
        assert "not known" in (await guarded.get(route, PR, 401, key + "x"))["error"]
        assert (await guarded.get(route, PR, key=key))["series"] == PR
        assert (await guarded.get(route, TR, key=SECRETS["all"]))["series"] == TR
        assert f"did you mean '{PR}'" in (await guarded.get(route, TR, 404, key))["error"]
    for route, field in (("series", "series"), ("latest", "values")):
        await guarded.get(route, status=401)
        assert [item["series"] for item in (await guarded.get(route, key=key))[field]] == [PR]
    await guarded.get("latest", None, 404, key, {"series": TR})
    assert "IDX" not in (await guarded.text("/metrics"))[1]


@pytest.mark.parametrize("feed", ["live", "levels", "vendor"])
async def test_every_feed_needs_a_key_and_shows_only_its_series(exchange, guarded, feed):
    key = SECRETS["price"]
    for subscription, status in [
        ({}, 401),
        ({"key": "x"}, 401),
        ({"key": key, "series": [TR]}, 404),
    ]:
        assert (await (await guarded.stream(feed, **subscription)).next())["status"] == status
    assert (await (await guarded.stream(feed, key=key, after={TR: 0})).next())["kind"] == "error"

    in_header = await guarded.stream(feed, headers={"Authorization": f"Bearer {key}"})
    in_message = await guarded.stream(feed, key=key)
    await exchange.send("levels", value(1, series=TR), value(1, 1234.5))
    for stream in (in_header, in_message):
        seen = ""
        while "1234.5" not in seen:
            seen += str(await stream.next())
        assert TR not in seen


async def test_a_key_in_a_malformed_request_is_not_logged(guarded, caplog):
    caplog.set_level(logging.DEBUG)
    reader, writer = await asyncio.open_connection("127.0.0.1", URL(guarded.url).port)
    writer.write(f"GET / HTTP/1.1\r\nAuthorization Bearer {SECRETS['all']}\r\n\r\n".encode())
    assert b" 400 " in await reader.readline()
    writer.close()
    assert SECRETS["all"] not in caplog.text


async def test_with_no_keys_another_sites_page_cannot_subscribe(client):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await client.stream("live", headers={"Origin": "https://elsewhere.example"})
    same_site = await client.stream("live", headers={"Origin": client.url})
    assert (await same_site.next())["kind"] == "snapshot"


@pytest.mark.parametrize("option", ["--http", "--fix"])
@pytest.mark.parametrize("host", ["0.0.0.0", "[::]"])
def test_a_public_address_is_refused_without_keys(cli, option, host):
    result = cli("gateway", *NO_BROKER, option, f"{host}:0")
    assert result.code == 2
    assert "is not loopback: give --keys, or --public" in result.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[key.a]\nsecret = "hush"\nseries = ["*"]', "line 2: a secret must be 16 to 200"),
        ('[key.a]\nsecret = ["hush"]\nseries = ["*"]', "line 2: key.a.secret: the value will not"),
        ('[key]\na = "hush"', "line 2: key.a: the value will not do"),
        ("[key.a]\nsecret = hush", "line 2: not valid TOML"),
        ('[key.a]\nsecret = "hush-hush-hush-hush"', "line 1: key.a: missing key `series`"),
        ('[key.a]\nsecret = "hush-hush-hush-hush"\nserie = ["*"]', "did you mean 'series'?"),
        (
            "".join(f'[key.{n}]\nsecret = "hush-hush-hush-hush"\nseries = ["*"]\n' for n in "ab"),
            "line 5: b has the same secret as another key",
        ),
        ('[key.a]\nsecret = "hush-hush-hush-hush"\nseries = []', "line 3: a has no series"),
        ("", "missing key `key`"),
    ],
)
def test_a_bad_keys_file_is_refused_without_quoting_a_secret(cli, tmp_path, text, cause):
    (path := tmp_path / "keys.toml").write_text(text, "cp1252")
    result = cli("gateway", *NO_BROKER, "--keys", path)
    assert (result.code, cause in result.err) == (2, True), result.err
    assert "hush" not in result.err


def test_other_bad_options(cli, tmp_path):
    (rubbish := tmp_path / "rubbish.pem").write_text("rubbish")
    for options, cause in [
        (["--tls-key", rubbish], "--tls-key needs --tls-cert"),
        (["--tls-cert", tmp_path / "none.pem"], "none.pem: there is no such file"),
        (["--tls-cert", rubbish], "no PEM certificate with its private key"),
        (["--keys", tmp_path / "none.toml"], "none.toml: cannot be read"),
        (["--stale-after", "1e30"], "86400 seconds at most"),
        ([tmp_path / "none"], "not a folder"),
    ]:
        result = cli("gateway", *NO_BROKER, *options)
        assert (result.code, cause in result.err) == (2, True), result.err


async def test_a_pattern_that_matches_no_series_is_logged(exchange, tmp_path, caplog):
    def warnings():
        return [message for message in caplog.messages if "matches no series" in message]

    await exchange.calculate()
    path = write_key(tmp_path / "keys.toml", series=["IDX"])
    client = await exchange.gateway(keys=Keys(path))
    await until(warnings)
    assert (await client.get("series", key=SECRETS["all"]))["series"] == []
    write_key(path, series=["IDX.*", "NEW.*"])
    await until(lambda: len(warnings()) > 1)
    assert warnings() == [
        "In the key only, 'IDX' matches no series; did you mean 'IDX.*'?",
        "In the key only, 'NEW.*' matches no series",
    ]
