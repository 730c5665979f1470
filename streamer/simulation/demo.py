"""The whole service on the embedded log, with a day's trading every few seconds."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import replace
from datetime import date

import msgspec
import orjson
from rich.console import Console
from rich.live import Live

from streamer.ledger.store import Ledger
from streamer.log.embedded import EmbeddedLog
from streamer.log.topics import Topics
from streamer.market.folder import Market, read_market
from streamer.market.holdings import Holdings
from streamer.market.prices import Prices
from streamer.model.state import State
from streamer.model.values import Clock
from streamer.overnight.states import first_state
from streamer.service.eod import Desk
from streamer.service.http import serve_http
from streamer.service.runner import Service
from streamer.simulation.screen import TITLE, Screen
from streamer.simulation.starter import ROFEX20
from streamer.simulation.trading import SimulatedDay, send_day
from streamer.wire.levels import Level

_DAY_S = 10
_NIGHT_S = 2
_TICKS_PER_S = 500
_INTERVAL_S = 60
_FRAME_S = 0.1
_EVE = date(2017, 10, 27)


class Demo:
    def __init__(self) -> None:
        real = read_market(ROFEX20)
        self._real_closes = real.closes
        self._market = _begin_a_day_early(real)
        self._log, self._topics = EmbeddedLog(), Topics("demo")
        self._service = Service(self._log, self._topics, Clock.TICKS)
        self._console = Console()
        self._screen = Screen(self._console, real.calendar.timezone, first_state(self._market))

    async def run(self, http: tuple[str, int] | None) -> None:
        self._console.out(TITLE, style="bold", highlight=False)
        service, state = self._service, self._screen.state
        await self._log.create(self._topics.all())
        server = serve_http(http, service.metrics.registry, service.why_unready)
        async with server, asyncio.TaskGroup() as tasks:
            tasks.create_task(service.run(lambda: state))
            with self._console.status("Compiling kernels, which is slow only the first time"):
                while service.why_unready():
                    await asyncio.sleep(_FRAME_S)
            tasks.create_task(self._trade(state))
            tasks.create_task(self._follow_levels())
            for partition in range(await self._log.partition_count(self._topics.ticks)):
                tasks.create_task(self._follow_prices(partition))
            await self._draw()

    async def _trade(self, state: State) -> None:
        with Ledger.open(None) as ledger:
            await self._trade_days(state, Desk(self._log, self._topics, ledger))

    async def _trade_days(self, state: State, desk: Desk) -> None:
        while True:
            day = SimulatedDay(state, 0, self._real_closes.get(state.portfolio.day, {}))
            speed = (day.close_ms - day.open_ms) / 1000 / _DAY_S
            await send_day(self._log, self._topics.ticks, day, speed, _TICKS_PER_S)
            async for plan in desk.end_of_day(self._market):
                self._tell_of_night(state, plan.state)
                state = plan.state
            await asyncio.sleep(_NIGHT_S)
            self._screen.state, self._screen.prices = state, {}

    def _tell_of_night(self, ended: State, following: State) -> None:
        before, after, tell = ended.portfolio, following.portfolio, self._screen.tell
        tell(f"{before.day} closed at {after.series[0].previous_close:,.2f}")
        for action in self._market.actions_between(before.day, after.day):
            tell(f"{after.day}: {action.symbol} goes ex a {action.type} of {action.amount} pesos")
        if (old := before.series[0].divisor) != (new := after.series[0].divisor):
            tell(f"The divisor moves from {old:,.2f} to {new:,.2f}; the level does not")

    async def _draw(self) -> None:
        if not self._console.is_terminal:
            await asyncio.Future()
        with Live(self._screen, console=self._console, auto_refresh=False) as live:
            while True:
                live.refresh()
                await asyncio.sleep(_FRAME_S)

    async def _follow_levels(self) -> None:
        async for message in self._follow(self._topics.live, 0):
            self._screen.show(msgspec.json.decode(message, type=Level))

    async def _follow_prices(self, partition: int) -> None:
        async for message in self._follow(self._topics.ticks, partition):
            tick = orjson.loads(message)
            self._screen.prices[tick["symbol"]] = tick["price"]

    async def _follow(self, topic: str, partition: int) -> AsyncIterator[bytes]:
        offset = 0
        while True:
            records, offset, *_ = await self._log.fetch(topic, partition, offset, 1000)
            for _, message in records.items():
                yield message


def _begin_a_day_early(real: Market) -> Market:
    """The dividend follows the one real close, so a simulated day has to lead up to it."""
    rewrite = msgspec.structs.replace
    settings = rewrite(
        real.settings,
        market=rewrite(real.settings.market, interval_s=_INTERVAL_S),
        index={name: rewrite(one, base_date=_EVE) for name, one in real.settings.index.items()},
    )
    holdings = {
        name: [Holdings(_EVE, first.shares, first.sources)]
        for name, (first,) in real.holdings.items()
    }
    prices = Prices(real.prices.path, {_EVE: real.closes[max(real.closes)]})
    calendar = real.calendar.including([_EVE])
    return replace(real, settings=settings, holdings=holdings, prices=prices, calendar=calendar)
