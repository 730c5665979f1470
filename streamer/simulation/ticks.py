"""Simulated trades for one state's day."""

import asyncio
import time
from collections.abc import Mapping
from math import sqrt

import numpy as np
import orjson

from streamer.broker.interface import Broker, Message
from streamer.model.state import State
from streamer.model.time import MILLISECOND_NS, to_ns

_DAILY_VOLATILITY = 0.015
_MARKET_CORRELATION = 0.4
_FUTURES_NOISE = 0.0005
_LEGS_BUSIER = 10  # as an implied rate is stale once either of its legs is
_STEP_S = 0.05


class SimulatedDay:
    """Prices walk at random from the open. Those with a known close are steered to end on it.

    Those in `silent` do not trade.
    """

    def __init__(self, state: State, seed: int, closes: Mapping[str, float] = {}) -> None:
        self._portfolio = portfolio = state.portfolio
        self._futures = {
            derived.carry.symbol: derived.name
            for derived in portfolio.derived
            if derived.carry and derived.carry.symbol
        }
        prices = {
            symbol: price
            for symbol, price in portfolio.prices.items()
            if price and symbol not in (portfolio.implied or ())
        }
        prices |= {symbol: portfolio.levels()[name] for symbol, name in self._futures.items()}
        self._symbols = list(prices)
        legs = [self._symbols.index(symbol) for symbol in sorted(portfolio.legs())]
        self._traded = np.array([*range(len(prices)), *legs * _LEGS_BUSIER])
        self._random = np.random.default_rng([seed, state.version])
        self._logs = np.log(list(prices.values()))
        self._closes = closes
        self._targets = np.log([closes.get(symbol, np.nan) for symbol in prices])
        self._id_prefix = f"{state.version}-{seed}-"
        self._trades = 0
        self.silent: set[str] = set()
        self.open_ms = self.now_ms = to_ns(state.session.open) // MILLISECOND_NS
        self.close_ms = to_ns(state.session.close) // MILLISECOND_NS

    def trade_until(self, until_ms: int, count: int) -> list[tuple[str, bytes]]:
        """Move the prices on, and return that many ticks, each with its symbol."""
        elapsed_ms = until_ms - self.now_ms
        common, specific = self._random.normal(), self._random.normal(size=len(self._logs))
        shock = sqrt(_MARKET_CORRELATION) * common + sqrt(1 - _MARKET_CORRELATION) * specific
        pull = np.nan_to_num(self._targets - self._logs) / (self.close_ms - self.now_ms)
        volatility = _DAILY_VOLATILITY * sqrt(elapsed_ms / (self.close_ms - self.open_ms))
        self._logs += volatility * shock + pull * elapsed_ms
        if self._futures:
            self._track_fair_values()
        times_ms = np.sort(self._random.integers(self.now_ms, until_ms + 1, count)).tolist()
        numbers = self._traded[self._random.integers(len(self._traded), size=count)].tolist()
        self.now_ms = until_ms
        ticks = (self._tick(number, ts_ms) for number, ts_ms in zip(numbers, times_ms, strict=True))
        return [tick for tick in ticks if tick[0] not in self.silent]

    def misprint(self, symbol: str) -> tuple[float, bytes]:
        """A trade now, with its decimal point one place out, and the price that it gives."""
        number = self._symbols.index(symbol)
        price = float(f"{np.exp(self._logs[number]) / 10:.5g}")
        return price, self._tick(number, self.now_ms, price)[1]

    def closing_auction(self) -> list[tuple[str, bytes]]:
        """A trade in everything at the close, and one after it, to move the ticks' clock past."""
        return [
            self._tick(number, ts_ms, self._closes.get(symbol))
            for ts_ms in (self.close_ms, self.close_ms + 1)
            for number, symbol in enumerate(self._symbols)
        ]

    def _track_fair_values(self) -> None:
        prices = dict(zip(self._symbols, np.exp(self._logs).tolist(), strict=True))
        levels = self._portfolio.at(prices).levels()
        for symbol, name in self._futures.items():
            noise = self._random.normal(0, _FUTURES_NOISE)
            self._logs[self._symbols.index(symbol)] = np.log(levels[name]) + noise

    def _tick(self, number: int, ts_ms: int, price: float | None = None) -> tuple[str, bytes]:
        self._trades += 1
        tick = {
            "symbol": self._symbols[number],
            "price": price or float(f"{np.exp(self._logs[number]):.5g}"),
            "size": 100 * int(self._random.integers(1, 50)),
            "ts": ts_ms,
            "id": f"{self._id_prefix}{self._trades}",
        }
        return self._symbols[number], orjson.dumps(tick)


async def send_day(
    broker: Broker, topic: str, day: SimulatedDay, speed: float, rate: float, share: float = 1
) -> int:
    """Send `rate` ticks a second until that `share` of the day has gone, and return how many."""
    start_s, start_ms, sent = time.monotonic(), day.now_ms, 0
    end_ms = day.open_ms + round(share * (day.close_ms - day.open_ms))
    while day.now_ms < end_ms:
        await asyncio.sleep(_STEP_S)
        elapsed_s = min(time.monotonic() - start_s, (end_ms - start_ms) / speed / 1000)
        until_ms = min(end_ms, start_ms + round(elapsed_s * speed * 1000))
        # If the broker cannot keep up, the day still runs on time, with fewer ticks.
        ticks = day.trade_until(until_ms, min(int(elapsed_s * rate) - sent, int(rate) + 1))
        if until_ms == day.close_ms:
            ticks += day.closing_auction()
        await broker.send([Message(topic, symbol, tick) for symbol, tick in ticks])
        sent += len(ticks)
    return sent
