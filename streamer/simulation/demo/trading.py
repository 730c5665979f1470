"""The demo's days: an ordinary one, and two on which things go wrong and are mended."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass, replace

from streamer.broker.interface import Broker, Message
from streamer.eod.job import EndOfDayJob
from streamer.eod.plan import Plan
from streamer.model.state import State
from streamer.overnight.build_state import next_state
from streamer.simulation.demo.scenario import Scenario
from streamer.simulation.ticks import SimulatedDay, send_day
from streamer.tools.operator import Operator
from streamer.topics.names import Topics

_DAY_S = 10
_SCENE_S = 15  # long enough to read the operator's page
_TICKS_PER_S = 500
_POLL_S = 0.1


@dataclass
class Trading:
    """Each day gives the plans that were signed, and words for what has just happened."""

    scenario: Scenario
    broker: Broker
    topics: Topics
    job: EndOfDayJob

    async def ordinary_day(self, state: State) -> AsyncIterator[Plan | str]:
        await self._trade(self._day(state), 1, _DAY_S)
        async for plan in self.job.end_of_day(self.scenario.known_on(state.session.day)):
            yield plan

    async def bad_days(self, state: State) -> AsyncIterator[Plan | str]:
        """A bad print, a hold, and an end of day that nobody runs until the next is under way."""
        day, operator = self._day(state), Operator(self.broker, self.topics, "demo-operator")
        portfolio, series = state.portfolio, self.scenario.first_series(state.portfolio)
        values = portfolio.baskets[series.basket].member_values(portfolio.prices)
        symbol = max(values, key=values.__getitem__)

        await self._trade(day, 0.2, _DAY_S / 5)
        price, tick = day.misprint(symbol)
        day.silent.add(symbol)
        await self.broker.send([Message(self.topics.ticks, symbol, tick)])
        yield f"A bad print: {symbol} trades at {price:g}, and that price is held"
        await self._trade(day, 0.45, _SCENE_S)

        await operator.hold([series.name], f"checking the price of {symbol}")
        yield f"The operator holds {series.name} while checking"
        await self._trade(day, 0.7, _SCENE_S)

        await operator.prices.reject(symbol, price, "a slipped decimal point")
        await operator.release([series.name], "the bad print is rejected")
        day.silent.clear()
        yield f"The operator rejects the print, and releases {series.name}"
        await self._trade(day, 1, _DAY_S / 2)

        while (last_trades := (await operator.checkpoints())[0].last_trades) is None:
            await asyncio.sleep(_POLL_S)
        yield f"{state.session.day} has closed, and nobody runs the end of day"
        market = self.scenario.known_on(state.session.day)
        closes = {**last_trades, **market.closes.get(state.session.day, {})}
        following = await asyncio.to_thread(next_state, market, state, closes)
        day = self._day(following)
        await self._trade(day, 0.05, _DAY_S / 20)
        while not (await operator.checkpoints())[0].standing_in:
            await asyncio.sleep(_POLL_S)
        yield f"{following.session.day} opens on a stand-in, so its values are indicative"
        await self._trade(day, 0.4, _SCENE_S)

        async for plan in replace(self.job, reason="it was run late").end_of_day(market):
            yield plan
        yield "The end of day is run late, and values are firm again"
        await self._trade(day, 1, _DAY_S / 2)
        async for plan in self.job.end_of_day(self.scenario.known_on(following.session.day)):
            yield plan

    def _day(self, state: State) -> SimulatedDay:
        return SimulatedDay(state, 0, self.scenario.market.closes.get(state.session.day, {}))

    async def _trade(self, day: SimulatedDay, share: float, seconds: float) -> None:
        """Until that share of the day has gone, in so many seconds."""
        speed = (day.open_ms + share * (day.close_ms - day.open_ms) - day.now_ms) / 1000 / seconds
        await send_day(self.broker, self.topics.ticks, day, speed, _TICKS_PER_S, share)
