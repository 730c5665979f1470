"""The basket for one unit of a series, today and at the next open."""

from collections.abc import Mapping

from streamer.gateway.responses import Baskets
from streamer.gateway.store.latest import LatestValues
from streamer.gateway.store.valuation import valuation
from streamer.gateway.views import MarketView
from streamer.model.state import StateKind
from streamer.reports.unit_basket import unit_basket


async def baskets(view: MarketView, name: str) -> Baskets | None:
    """Today is the day of the series' newest value."""
    latest_values, newest = view.latest_values, view.latest_values.state
    value = latest_values.shown(name)
    day = value and latest_values.trading_hours.of(value.time)
    states = (
        state for state in reversed(latest_values.states.values()) if state.session.day == day
    )
    today = next(states, newest)
    if today.session.day != newest.portfolio.previous_day:
        today = newest
    basket = unit_basket(today.portfolio, name, today.kind is StateKind.STAND_IN)
    if basket is None:
        return None
    if today is newest:
        following = await view.next_open.project(newest, _trades(latest_values, name))
    else:
        following = newest.portfolio
    projected = today is newest or newest.kind is StateKind.STAND_IN
    return Baskets(name, basket, unit_basket(following, name, projected) if following else None)


def _trades(latest_values: LatestValues, name: str) -> Mapping[str, float]:
    """One projection serves every series, so it takes no trades while any is held."""
    valued = None if latest_values.has_hold else valuation(latest_values, name)
    is_today = valued and valued.opened is latest_values.state.portfolio
    return valued.trades.prices if valued and valued.trades and is_today else {}
