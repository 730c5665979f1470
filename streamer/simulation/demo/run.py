"""The whole service on a broker in memory, with a day's trading every few seconds."""

import asyncio
import logging
import tempfile
from collections.abc import AsyncIterator
from itertools import count
from pathlib import Path

import msgspec
import orjson
from rich.console import Console
from rich.live import Live

from streamer.broker.in_memory import InMemoryBroker
from streamer.calculator.service import CalculatorService
from streamer.eod.job import EndOfDayJob
from streamer.eod.plan import Plan
from streamer.gateway.auth import Keys
from streamer.gateway.server import Address, Gateway, GatewayOptions
from streamer.ledger.sqlite import Ledger
from streamer.model.state import State
from streamer.model.values import Clock
from streamer.overnight.build_state import first_state
from streamer.simulation.demo.scenario import write_scenario
from streamer.simulation.demo.terminal import Screen
from streamer.simulation.demo.trading import Trading
from streamer.topics.names import Topics
from streamer.wire.messages.levels import Level

_NIGHT_S = 2
_TURNS, _BAD_TURN = 6, 2  # the third day goes wrong, and so does every sixth turn after it
_FRAME_S = 0.1


class Demo:
    def __init__(self, family: str | None) -> None:
        with tempfile.TemporaryDirectory() as folder:
            self._scenario = scenario = write_scenario(Path(folder), family)
        self._broker, self._topics = InMemoryBroker(), Topics("demo")
        self._service = CalculatorService(self._broker, self._topics, Clock.TICKS)
        self._console = Console()
        state = first_state(scenario.market, scenario.first_day)
        first = scenario.first_series(state.portfolio).name
        self._screen = Screen(self._console, scenario.market.calendar.timezone, state, first)

    async def run(self, http: Address) -> None:
        self._console.out(f"Streamer demo: {self._scenario.title}", style="bold", highlight=False)
        service, state, ticks = self._service, self._screen.state, self._topics.ticks
        await self._broker.create(self._topics.all())
        partitions = range(await self._broker.partition_count(ticks))
        gateway = self._gateway(http)
        server = gateway.serve(service.metrics.registry, service.why_unready)
        async with server as listening, asyncio.TaskGroup() as tasks:
            pages = f"The page is at {listening.url}/ and the operator's at /operator"
            self._console.out(pages, style="bold", highlight=False)
            self._screen.footer = f"{pages}. Ctrl-C ends"
            services = (service.run(lambda: state), gateway.run(self._broker, self._topics))
            running = [*map(tasks.create_task, services)]
            with self._console.status("Compiling kernels, which is slow only the first time"):
                while service.why_unready():
                    await asyncio.sleep(_FRAME_S)
            watchers = (self._draw(), self._follow_levels(), *map(self._follow_prices, partitions))
            running += map(tasks.create_task, watchers)
            with Ledger.open(None) as ledger:
                job = EndOfDayJob(self._broker, self._topics, ledger, by="demo-administrator")
                await self._trade(state, Trading(self._scenario, self._broker, self._topics, job))
            for task in running:
                task.cancel()

    def _gateway(self, http: Address) -> Gateway:
        market, title = self._scenario.market, f"Demo: {self._scenario.title}"
        timezone = market.calendar.timezone.key
        return Gateway(
            GatewayOptions(
                title=title,
                http=http,
                keys=Keys(operator=True),
                is_demo=True,
                read_market=lambda: market,
                timezone=timezone,
                first_series=market.settings.first_series,
            )
        )

    async def _trade(self, state: State, trading: Trading) -> None:
        for turn in count():
            if state.session.day > self._scenario.last_day:
                return
            goes_wrong = turn % _TURNS == _BAD_TURN and state.session.day < self._scenario.last_day
            # The screen tells of what goes wrong, and the log would be written across it.
            logging.disable(logging.ERROR if goes_wrong else logging.NOTSET)
            async for event in (trading.bad_days if goes_wrong else trading.ordinary_day)(state):
                if isinstance(event, Plan):
                    self._tell_of_night(event)
                    state = event.state
                else:
                    self._screen.tell(event)
            await asyncio.sleep(_NIGHT_S)
            self._screen.state, self._screen.prices = state, {}

    def _tell_of_night(self, plan: Plan) -> None:
        closed, events, _, opened = plan.opening
        before, after = map(self._scenario.first_series, (closed, opened))
        tell = self._screen.tell
        tell(f"{before.name} closed {closed.day} at {after.previous_close:,.2f}")
        for action in events.actions:
            tell(f"{opened.day}: {action}")
        if events.holdings:
            tell(f"{opened.day}: new baskets for {', '.join(events.holdings)}")
        if before.divisor != after.divisor:
            move = f"from {before.divisor:,.2f} to {after.divisor:,.2f}"
            tell(f"Its divisor moves {move}; the level does not")

    async def _draw(self) -> None:
        if self._console.is_terminal:
            with Live(self._screen, console=self._console, auto_refresh=False) as live:
                while True:
                    live.refresh()
                    await asyncio.sleep(_FRAME_S)

    async def _follow_levels(self) -> None:
        async for message in self._follow(self._topics.live, 0):
            self._screen.show(msgspec.json.decode(message, type=Level))

    async def _follow_prices(self, partition: int) -> None:
        async for message in self._follow(self._topics.ticks, partition):
            if "size" in (tick := orjson.loads(message)):  # or else it is the operator's
                self._screen.prices[tick["symbol"]] = tick["price"]

    async def _follow(self, topic: str, partition: int) -> AsyncIterator[bytes]:
        offset = 0
        while True:
            records, offset, *_ = await self._broker.fetch(topic, partition, offset, 1000)
            for _, message in records.items():
                yield message
