"""The one real ROFEX 20 close and its dividend, between a simulated past and simulated actions."""

from collections.abc import Iterator
from datetime import date
from itertools import cycle

import numpy as np

from streamer.market.folder import Market
from streamer.reports.formatting import as_csv

_PAST_DAYS = 120
_LATER_ACTIONS = 100
_YIELD = 0.02
_RATE = 0.27  # simulated
_EXPIRIES = {"DEC17": date(2017, 12, 28), "MAR18": date(2018, 3, 28), "JUN18": date(2018, 6, 29)}
_MORE = """
[[settlement]]
series = "RFX20.TR.ARS"
type = "average"
from = 16:30:00

[about.RFX20]
name = "ROFEX 20"
description = "Twenty of the most traded Argentine shares, with dividends reinvested."
translations.es.description = "Veinte de las acciones argentinas más operadas, con dividendos."

[about."RFX20.PR.ARS"]
name = "ROFEX 20 price return"
description = "The same shares, with no dividends."
translations.es = { name = "ROFEX 20 de precios", description = "Las mismas, sin dividendos." }

[about.RFX20X2]
name = "ROFEX 20, leveraged twice"
translations.es.name = "ROFEX 20, apalancado al doble"
"""


def rofex20_files(real: Market) -> dict[str, str]:
    """The past has no action, so the published divisor holds from its first day."""
    ((name, index),) = real.settings.index.items()
    closes, (holdings,) = _closes(real), real.holdings[name]
    market, base_date = real.settings.market, min(closes)
    settings = (
        f'[market]\ncalendar = "{market.calendar}"\ncurrency = "{market.currency}"\n'
        f"[index.{name}]\nbase_date = {base_date}\nbase_divisor = {index.base_divisor}\n"
        f'returns = ["TR", "PR"]\nreinvest = "{index.reinvest}"\n'
    )
    prices = ((day, *close) for day in sorted(closes) for close in closes[day].items())
    held = ((base_date, name, *holding) for holding in holdings.shares.items())
    return {
        "market.toml": settings + "".join(_derived(name, market.currency, base_date)) + _MORE,
        "prices.csv": as_csv(("date", "symbol", "close"), prices),
        "holdings.csv": as_csv(("effective", "index", "symbol", "shares"), held),
        "actions.csv": as_csv(("ex_date", "symbol", "type", "amount"), _dividends(real)),
    }


def _derived(index: str, currency: str, base_date: date) -> Iterator[str]:
    keys = f'of = "{index}.TR.{currency}"\nbase_date = {base_date}\nrate = {_RATE}\n'
    yield f'[derived.{index}X2]\nkind = "leveraged"\nfactor = 2\nbase_value = 1000\n{keys}'
    for month, expiry in _EXPIRIES.items():
        name = f"{index}-{month}"
        yield f'[derived.{name}]\nkind = "future"\nexpiry = {expiry}\nsymbol = "{name}"\n{keys}'


def _closes(real: Market) -> dict[date, dict[str, float]]:
    """A random walk back from the real close."""
    ((day, last),) = real.closes.items()
    closes, prices, random = {day: last}, np.array([*last.values()]), np.random.default_rng(20)
    for _ in range(_PAST_DAYS):
        day = real.calendar.previous_day(day)
        prices /= np.exp(random.normal(0.001, 0.007) + random.normal(0, 0.008, len(prices)))
        closes[day] = dict(zip(last, prices.round(2).tolist(), strict=True))
    return closes


def _dividends(real: Market) -> Iterator[tuple[date, str, str, float]]:
    """The real one, then one every other day, so that whoever looks in late still sees some."""
    (action,) = real.actions
    yield action.ex_date, action.symbol, action.type, action.amount
    day, members = action.ex_date, cycle(reversed(real.closes[max(real.closes)].items()))
    for _ in range(_LATER_ACTIONS):
        day, (symbol, close) = real.calendar.next_day(real.calendar.next_day(day)), next(members)
        yield day, symbol, action.type, round(_YIELD * close, 2)
