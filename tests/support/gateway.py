"""A calculator, an end-of-day job and gateways on one in-memory broker, in the test's loop."""

import asyncio
import inspect
import json
import time
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import aiohttp
import jsonschema
from prometheus_client import CollectorRegistry
from prometheus_client.parser import text_string_to_metric_families

from streamer.broker.in_memory import InMemoryBroker
from streamer.broker.interface import Message, Topic
from streamer.calculator.service import CalculatorService
from streamer.eod.job import EndOfDayJob
from streamer.gateway.server import Gateway, GatewayOptions
from streamer.ledger.sqlite import Ledger
from streamer.market.folder import read_market
from streamer.model.values import Clock
from streamer.overnight.build_state import first_state
from streamer.topics.names import Topics
from tests.support.markets import TUESDAY, append, ms, read_csv, rows, trade
from tests.support.process import PATIENCE_S

LOOPBACK = ("127.0.0.1", 0)
PR, TR = "IDX.PR.ARS", "IDX.TR.ARS"
SECRETS = {"all": "a-secret-for-everything", "price": "a-secret-for-price-return"}
_SCHEMAS = Path(__file__).parents[2] / "schemas"
OPENAPI, ASYNCAPI = (
    json.loads((_SCHEMAS / f"{name}.json").read_text()) for name in ("openapi", "asyncapi")
)


async def until(condition):
    """The condition's first true result. It may be a coroutine function."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        result = condition()
        if result := (await result if inspect.isawaitable(result) else result):
            return result
        assert time.monotonic() < deadline, "gave up waiting"
        await asyncio.sleep(0.02)


def write_keys(path):
    path.write_text(
        f'[key.all]\nsecret = "{SECRETS["all"]}"\nseries = ["*"]\n'
        f'[key.price]\nsecret = "{SECRETS["price"]}"\nseries = ["*.PR.*"]\n'
    )
    return path


def write_key(path, **terms):
    """A file with one key, whose secret is SECRETS["all"]."""
    terms = {"secret": SECRETS["all"], "series": ["*"], **terms}
    lines = (f"{name} = {json.dumps(term)}\n" for name, term in terms.items())
    path.write_text("[key.only]\n" + "".join(lines))
    return path


def value(seq, level=1000.0, series=PR, at="15:00:00", day=TUESDAY, **more):
    """A message such as a later calculator might send."""
    usual = {"type": "intraday", "status": "firm", "state_version": 1, "previous_close": 1000.0}
    return {"series": series, "time": f"{day}T{at}Z", "level": level, "seq": seq, **usual, **more}


def _validate(document, schema, message):
    jsonschema.Draft202012Validator({**schema, "components": document["components"]}).validate(
        message
    )


@asynccontextmanager
async def _running(work):
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()


class Exchange(AsyncExitStack):
    """The outside of a test. Every output topic has several partitions."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.broker, self.topics = (
            folder,
            InMemoryBroker(retention=10**6),
            Topics("test"),
        )
        self.ledger = self.enter_context(Ledger.open(None))

    async def create_topics(self):
        outputs = (self.topics.levels, self.topics.live, self.topics.prices)
        await self.broker.create([Topic(self.topics.ticks), *(Topic(name, 3) for name in outputs)])
        await self.broker.create(self.topics.all())

    async def calculate(self, clock=Clock.TICKS, state=None):
        """Returns the calculator's task."""
        await self.create_topics()
        service, state = (
            CalculatorService(self.broker, self.topics, clock),
            state or first_state(self.market()),
        )
        return await self.enter_async_context(_running(service.run(lambda: state)))

    def market(self):
        return read_market(self.folder)

    async def gateway(self, wait=True, **options):
        """It is given a broker that cannot be written to."""
        usual = {"title": "test", "http": LOOPBACK, "stale_after_s": 3600}
        gateway, stack = Gateway(GatewayOptions(**usual | options)), AsyncExitStack()
        reading = ("partition_count", "offset_at", "fetch", "roster")
        broker = SimpleNamespace(**{name: getattr(self.broker, name) for name in reading})
        await self.enter_async_context(stack)
        listening = await stack.enter_async_context(gateway.serve(CollectorRegistry()))
        await stack.enter_async_context(_running(gateway.run(broker, self.topics)))
        session = await self.enter_async_context(aiohttp.ClientSession())
        client = Client(session, listening.url, listening.fix, stop=stack.aclose)
        if wait:
            await until(client.is_ready)
        return client

    async def trade(self, at, day=TUESDAY, **prices):
        ticks = [trade(symbol, price, ms(at, day)) for symbol, price in prices.items()]
        await self.broker.send(
            [
                Message(self.topics.ticks, tick["symbol"], json.dumps(tick).encode())
                for tick in ticks
            ]
        )

    async def close(self, day=TUESDAY, **closes):
        """Move the ticks' clock past the close, and sign the day at these closes."""
        await self.trade("21:00:00", day, AAA=1)
        append(self.folder, "prices", rows(day, **closes))
        await self.end_of_day()

    async def end_of_day(self):
        job = EndOfDayJob(self.broker, self.topics, self.ledger)
        assert [plan async for plan in job.end_of_day(self.market())]

    async def retire(self, text):
        """Take text out of market.toml overnight."""
        settings = self.folder / "market.toml"
        settings.write_text(settings.read_text().replace(text, ""))
        await self.end_of_day()

    async def restate(self, day, reason):
        assert await EndOfDayJob(self.broker, self.topics, self.ledger, reason).restate(
            self.market(), day
        )

    async def send(self, topic, *values):
        name = getattr(self.topics, topic)
        await self.broker.send(
            [
                Message(name, PR, message)
                if isinstance(message, bytes)
                else Message(name, message["series"], json.dumps(message).encode())
                for message in values
            ]
        )


class Client:
    """Whatever it receives is checked against schemas/."""

    def __init__(self, session, url, fix=None, stop=None):
        self.session, self.url, self.fix, self.stop = session, url, fix, stop

    async def text(self, path):
        async with self.session.get(self.url + path) as response:
            return response.status, await response.text()

    async def table(self, path):
        """The rows of a route's CSV."""
        status, text = await self.text(f"/v1/{path}")
        assert (status, text[0]) == (200, "\ufeff"), text
        return read_csv(text[1:])

    async def is_ready(self):
        return (await self.text("/readyz"))[0] == 200

    async def get(self, route, series=None, status=200, key=None, query=()):
        path = f"/v1/series/{{series}}/{route}" if series else f"/v1/{route}"
        url = self.url + path.format(series=quote(series or "", safe=""))
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        async with self.session.get(url, params=query, headers=headers) as response:
            document = await response.json()
        assert response.status == status, document
        answer = OPENAPI["paths"][path]["get"]["responses"][str(status)]
        answer = answer if status == 200 else OPENAPI["components"]["responses"][str(status)]
        _validate(OPENAPI, answer["content"]["application/json"]["schema"], document)
        return document

    async def latest(self, series=PR, **wanted):
        """Its newest value, once that has these fields."""

        async def found():
            values = (await self.get("latest"))["values"]
            fields = {"series": series, **wanted}.items()
            return next((message for message in values if fields <= message.items()), None)

        return await until(found)

    async def history(self, route, series, state_version):
        async def complete():
            is_new = (await self.get("series"))["state_version"] == state_version
            return is_new and (document := await self.get(route, series))["complete"] and document

        return await until(complete)

    async def metric(self, name, **labels):
        families = text_string_to_metric_families((await self.text("/metrics"))[1])
        samples = (sample for family in families for sample in family.samples)
        wanted = (f"streamer_gateway_{name}", labels)
        return next(
            (sample.value for sample in samples if (sample.name, sample.labels) == wanted), None
        )

    async def stream(self, feed, headers=None, **subscription):
        socket = await self.session.ws_connect(f"{self.url}/v1/stream/{feed}", headers=headers)
        await socket.send_json(subscription)
        return Stream(socket, feed)


class Stream:
    def __init__(self, socket, feed):
        self.socket = socket
        names = ASYNCAPI["channels"][feed]["messages"]
        self._schema = {"oneOf": [ASYNCAPI["components"]["messages"][n]["payload"] for n in names]}

    async def next(self, heartbeats=False):
        async with asyncio.timeout(PATIENCE_S):
            while True:
                frame = await self.socket.receive_json()
                sample = {**frame, "values": frame["values"][:3]} if "values" in frame else frame
                _validate(ASYNCAPI, self._schema, sample)
                if heartbeats or frame["kind"] != "heartbeat":
                    return frame

    async def frames_until(self, **wanted):
        frames = [await self.next("heartbeat" in wanted.values())]
        while not wanted.items() <= frames[-1].items():
            frames.append(await self.next("heartbeat" in wanted.values()))
        return frames

    async def values_until(self, **wanted):
        values = []
        while not any(wanted.items() <= message.items() for message in values[-1000:]):
            values += (await self.next())["values"]
        return values
