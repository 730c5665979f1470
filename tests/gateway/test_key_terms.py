"""What a key gives holds alike on REST, the WebSockets and FIX."""

import json
import time
from types import SimpleNamespace

import pytest

from streamer.gateway.auth import Keys, RefusedError
from streamer.gateway.ingest import delayed_reader
from streamer.gateway.rate_limit import RateLimit
from tests.support.fix import LOGON, bare_client, request
from tests.support.gateway import LOOPBACK, PR, SECRETS, until, value, write_key

KEY = SECRETS["all"]
KEYED_LOGON = f"{LOGON}|554={KEY}"
SITE = "https://news.example"


@pytest.fixture
def keyed(exchange, tmp_path):
    async def start(**terms):
        await exchange.calculate()
        keys = Keys(write_key(tmp_path / "keys.toml", **terms))
        return await exchange.gateway(keys=keys, fix=LOOPBACK)

    return start


async def test_a_key_without_members_never_hears_of_one(keyed, exchange):
    gateway = await keyed(members=False)
    streams = [await gateway.stream(feed, key=KEY) for feed in ("live", "levels", "vendor")]
    for stream in streams:
        await stream.next()
    async with bare_client(gateway.fix, KEYED_LOGON) as fix:
        await fix.ask(request("changes", PR, types="36"))
        doubt = {"status": "indicative", "reason": "a trade of AAA is held"}
        await exchange.send("levels", value(1, **doubt), value(2, type="average", **doubt))
        heard = [(await fix.next())[58] for _ in range(2)]
    heard += [json.dumps(await stream.frames_until(kind="update")) for stream in streams[:2]]
    heard.append(json.dumps(await streams[2].frames_until(kind="other")))
    for route, series in (("latest", None), ("intraday", PR), ("settlements", PR)):
        heard.append(json.dumps(await gateway.get(route, series, key=KEY)))
    assert {("AAA" in text, "a trade of a member is held" in text) for text in heard} == {
        (False, True)
    }
    for route in ("members", "basket", "divisors"):
        await gateway.get(route, PR, status=403, key=KEY)
    await gateway.get("operator", status=403, key=KEY)


async def test_a_delayed_key_gets_nothing_newer_than_its_delay(exchange, tmp_path, monkeypatch):
    await exchange.calculate()
    prompt = await exchange.gateway()
    await exchange.send("levels", value(1, 1001))
    await prompt.latest(level=1001)
    clock = SimpleNamespace(now=time.time() + 0.002)
    monkeypatch.setattr(delayed_reader, "time", SimpleNamespace(time=lambda: clock.now + 900))
    await until(lambda: time.time() > clock.now + 0.002)
    await exchange.send("levels", value(2, 1002, at="16:00:00"), value(3, 1003, type="average"))
    keys = Keys(write_key(tmp_path / "keys.toml", delay=900))
    gateway = await exchange.gateway(keys=keys, fix=LOOPBACK)

    async def is_served():
        async with gateway.session.get(
            f"{gateway.url}/v1/series", headers={"Authorization": f"Bearer {KEY}"}
        ) as response:
            return response.status == 200

    await until(is_served)
    assert (await gateway.get("series", key=KEY))["delay_s"] == 900
    for route, series in (("latest", None), ("intraday", PR)):
        values = (await gateway.get(route, series, key=KEY))["values"]
        assert [message["level"] for message in values] == [1001]
    assert (await gateway.get("settlements", PR, key=KEY))["values"] == []
    vendor = await gateway.stream("vendor", key=KEY, series=[PR])
    assert (await vendor.frames_until(kind="intraday"))[-1]["level"] == 1001
    async with bare_client(gateway.fix, KEYED_LOGON) as fix:
        assert (await fix.ask(request("changes", PR, types="36"))).levels == {"3": 1001}
        clock.now += 900
        assert [(await fix.next()).levels for _ in range(2)] == [{"3": 1002}, {"6": 1003}]
    assert (await vendor.frames_until(kind="intraday"))[-1]["level"] == 1002


async def test_a_revoked_key_is_cut_off_everywhere(keyed, tmp_path):
    gateway, new = await keyed(members=False), "another-long-secret"
    vendor = await gateway.stream("vendor", key=KEY)
    await vendor.next()
    async with bare_client(gateway.fix, KEYED_LOGON) as fix:
        await fix.ask(request("changes", PR))
        write_key(tmp_path / "keys.toml", secret=new)
        assert (await fix.next())[35, 58] == ("5", "the API key has been revoked or changed")
    assert (await vendor.frames_until(kind="error"))[-1]["status"] == 401
    await gateway.get("latest", status=401, key=KEY)
    await gateway.get("members", PR, key=new)


def test_a_bad_file_leaves_the_keys_and_an_empty_one_revokes_them(tmp_path, caplog):
    keys = Keys(path := write_key(tmp_path / "keys.toml"))
    grant = keys.admit(KEY)

    def reread(text):
        path.write_text(text)
        keys.reload()
        keys.reload()

    reread(path.read_text() + '[key.more]\nsecret = "another-long-secret"\nseries = ["A"]')
    assert keys.admit(KEY) is grant
    assert keys.admit("another-long-secret").series.among(["A", "B"]) == ["A"]
    reread("[key.only")
    assert (keys.admit(KEY), keys.is_outdated) == (grant, True)
    assert "The keys stay as they were" in caplog.text
    reread("")
    assert (grant.ended.is_set(), keys.is_outdated) == (True, False)
    with pytest.raises(RefusedError):
        keys.admit(KEY)


async def test_one_rate_limit_counts_requests_subscriptions_and_logons(keyed):
    gateway = await keyed(requests_per_minute=2)
    async with bare_client(gateway.fix, KEYED_LOGON) as fix:
        await gateway.get("latest", key=KEY)
        assert (await fix.ask(request("more", PR)))[35, 281] == ("Y", "2")
    assert "2 requests a minute" in (await gateway.get("latest", status=429, key=KEY))["error"]
    assert (await (await gateway.stream("levels", key=KEY)).next())["status"] == 429


def test_requests_are_earned_back_evenly_and_not_hoarded():
    now_s = 0
    limit = RateLimit(3, lambda: now_s)
    assert [limit.take() for _ in range(4)] == [0, 0, 0, 20]
    now_s = 25
    assert [limit.take() for _ in range(2)] == [0, 15]
    now_s = 3600
    assert [limit.take() for _ in range(4)] == [0, 0, 0, 20]


async def test_a_key_works_only_from_its_origins(keyed):
    gateway = await keyed(origins=[SITE])

    async def ask(method, origin):
        headers = {"Origin": origin, "Authorization": f"Bearer {KEY}"}
        async with gateway.session.request(
            method, f"{gateway.url}/v1/latest", headers=headers
        ) as r:
            return r.status, r.headers.get("Access-Control-Allow-Origin")

    assert await ask("OPTIONS", SITE) == (204, SITE)
    assert await ask("GET", SITE) == (200, SITE)
    assert await ask("GET", "https://other.example") == (403, None)
    stream = await gateway.stream("live", {"Origin": "https://other.example"}, key=KEY)
    assert (await stream.next())["status"] == 403


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"origins": [f"{SITE}/"]}, "line 4: only has an origin that will not do"),
        ({"operator": True, "delay": 60}, "line 4: the operator's page shows everything"),
        ({"delay": -1}, "line 4: key.only.delay"),
        ({"requests_per_minute": 0}, "line 4: key.only.requests_per_minute"),
    ],
)
def test_terms_that_will_not_do(cli, tmp_path, terms, cause):
    path = write_key(tmp_path / "keys.toml", **terms)
    assert cause in cli("gateway", "--kafka", "127.0.0.1:1", "--keys", path).err
