"""The monthly currency hedge."""

from calendar import monthrange
from datetime import date

from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.market.table import find_table
from streamer.model.derived import Derived, Hedge, forward_symbol
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio


def first_hedge(market: Market, closed: Portfolio, one: Derived) -> Derived:
    """It runs from the base date to the end of that month."""
    series, level = closed.root_of(one.of), one.previous_close
    pair = series.pair or ""
    fixings = market.fixings_between(date.min, closed.day)
    quoted = [fixing for fixing in fixings if fixing.pair == forward_symbol(pair)]
    if not quoted:
        cause = f"{one.name} needs a {pair} forward on or before {closed.day}"
        raise InputError(cause, Source(find_table(market.folder, "fx")))
    quotes = {fixing.pair: fixing.rate for fixing in fixings if fixing.day == quoted[-1].day}
    hedge = Hedge(pair=pair, inverts=series.divides_by_rate, sold=0.0, premium=0.0)
    spot = hedge.spot(closed.prices)
    hedge = replace(
        hedge,
        sold=level / spot,
        premium=hedge.rate(quoted[-1].rate) - hedge.spot(quotes),
        remaining=_remaining(market, closed.day),
        previous_spot=spot,
    )
    slope = level / closed.levels()[one.of]
    return replace(one, constant=hedge.liability(closed.prices), slope=slope, hedge=hedge)


def roll_hedge(
    market: Market, closed: Portfolio, day: date, one: Derived, level: float, underlying: float
) -> Derived:
    """A new month's forward is sized at the close before the last, and struck at the last."""
    if (hedge := one.hedge) is None:
        return one
    spot = hedge.spot(closed.prices)
    if day.replace(day=1) > closed.day:
        hedge = replace(hedge, sold=one.previous_close / hedge.previous_spot)
        one = replace(one, constant=hedge.sold * (spot + hedge.premium), slope=level / underlying)
    return replace(one, hedge=replace(hedge, remaining=_remaining(market, day), previous_spot=spot))


def _remaining(market: Market, day: date) -> float:
    last = market.calendar.on_or_before(day.replace(day=monthrange(day.year, day.month)[1]))
    return (last.day - day.day) / last.day
