"""The manual's examples are right, and it leaves out no route, message or metric."""

import asyncio
import json
import re
import tomllib

import msgspec

from streamer.gateway.auth import Keys
from streamer.gateway.stream.gids import IntradayValue
from streamer.gateway.stream.websocket import Subscribe
from streamer.model.about import About
from tests.support.docs import examples, page_text
from tests.support.gateway import ASYNCAPI, OPENAPI, PR, until

PAGES = ("gateway.md", "vendor-feeds.md")
MANUAL = "".join(page_text(page) for page in PAGES)


def test_the_examples(tmp_path):
    about, subscription, keys, intraday = re.findall(
        r"```(?:json|toml)\n(.*?)```", MANUAL, re.DOTALL
    )
    assert msgspec.convert(tomllib.loads(about)["about"], dict[str, About])["RFX20"].name
    assert msgspec.json.decode(subscription, type=Subscribe).after == {"RFX20.TR.ARS": 1200}
    sent = msgspec.json.encode(msgspec.json.decode(intraday, type=IntradayValue))
    assert json.loads(sent) == json.loads(intraday)
    (tmp_path / "keys.toml").write_text(keys)
    allowed = Keys(tmp_path / "keys.toml").admit("replace-with-a-long-random-secret").series
    names = ["MERVAL.PR.ARS", "MERVAL-ARGENTINA.PR.ARS", "RFX20.TR.ARS", "RFX20.TR.ARSX"]
    assert allowed.among(names) == names[::2]


async def test_nothing_is_left_out(client):
    routes = [path.format(series="NAME") for path in OPENAPI["paths"]]
    feeds = [channel["address"] for channel in ASYNCAPI["channels"].values()]
    schemas = ASYNCAPI["components"]["schemas"].values()
    kinds = [
        schema["properties"]["kind"]["enum"][0]
        for schema in schemas
        if "kind" in schema["properties"]
    ]
    metrics = re.findall(r"# TYPE (\w+)", (await client.text("/metrics"))[1])
    described = MANUAL + page_text("monitoring.md")
    assert [
        name for name in (*routes, *feeds, *kinds, *metrics) if f"`{name}" not in described
    ] == []


async def test_the_websocket_client(exchange, client):
    (program,) = examples("gateway.md", "python")
    program = program.replace("http://127.0.0.1:8400", client.url.rstrip("/"))
    lines = []
    names = {"print": lambda *words: lines.append(words)}
    exec(program.replace("RFX20.TR.ARS", PR).removesuffix("asyncio.run(follow())\n"), names)
    await exchange.trade("14:00:30", AAA=110, BBB=50, CCC=20)
    await client.latest(seq=1)
    following = asyncio.create_task(names["follow"]())
    await until(lambda: lines)
    await exchange.trade("14:01:01", AAA=110, BBB=50, CCC=20)
    await until(lambda: len(lines) > 1)
    await client.stop()
    await following
    assert lines[:2] == [
        ("snapshot", 1, "2024-05-07T14:00:00Z", 1000.0),
        ("update", 2, "2024-05-07T14:01:00Z", 1020.0),
    ]
