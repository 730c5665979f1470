"""The tick rules and the level formula, written slowly and plainly, to check the engine against."""

from fractions import Fraction

import pytest

from tests.support.markets import TUESDAY, iso, ms


def exact(number):
    return Fraction(str(number))


def price_changes(ticks, opening, open_ms, close_ms, max_move=Fraction(1, 5)):
    """For one partition: each new price, with the time from which values use it."""
    accepted = {symbol: [] for symbol in opening}
    held = {symbol: [] for symbol in opening}
    clock = 0

    def price(symbol):
        return exact(accepted[symbol][-1]["price"] if accepted[symbol] else opening[symbol])

    for tick in ticks:
        symbol, clock = tick["symbol"], max(clock, tick["ts"])
        if symbol not in opening or tick["ts"] < open_ms or clock > close_ms:
            continue
        if tick.get("cancel"):
            accepted[symbol] = [t for t in accepted[symbol] if t["id"] != tick["id"]]
        elif not accepted[symbol] or tick["ts"] >= accepted[symbol][-1]["ts"]:
            new, run = exact(tick["price"]), held[symbol]
            if abs(new / price(symbol) - 1) > max_move:
                held[symbol] = [*run, new] if run and abs(new / run[-1] - 1) <= max_move else [new]
                if len(held[symbol]) < 3:
                    continue
            accepted[symbol].append(tick)
            held[symbol] = []
        yield clock, symbol, price(symbol)


def levels(partitions, opening, shares, divisor, interval_s, day=TUESDAY):
    """Each official time with its unrounded level."""
    open_ms, close_ms = ms("14:00:00", day), ms("20:00:00", day)
    changes = [c for ticks in partitions for c in price_changes(ticks, opening, open_ms, close_ms)]
    changes.sort(key=lambda change: change[0])
    changes.reverse()
    prices, result = {symbol: exact(price) for symbol, price in opening.items()}, {}
    for time_ms in range(open_ms, close_ms + 1, interval_s * 1000):
        while changes and changes[-1][0] <= time_ms:
            _, symbol, prices[symbol] = changes.pop()
        value = sum(exact(count) * prices[symbol] for symbol, count in shares.items())
        result[iso(time_ms)] = float(value / exact(divisor))
    return result


def intraday(messages, series="IDX.PR.ARS"):
    own = [m for m in messages if m["type"] == "intraday" and m["series"] == series]
    assert len({m["time"] for m in own}) == len(own), "a value is repeated"
    return {m["time"]: m["level"] for m in own}


def expect(value, divisor):
    """The level and divisor that the `closes` fixture should give."""
    return pytest.approx(value / divisor, abs=1e-6), pytest.approx(divisor, rel=1e-13)
