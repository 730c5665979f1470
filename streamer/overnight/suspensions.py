"""Members that leave an index because they have been suspended for too long."""

from collections.abc import Mapping
from datetime import date

from streamer.market.calendar import Calendar, nth_friday
from streamer.market.folder import Market
from streamer.model.actions import HALTS, ActionType
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Portfolio
from streamer.model.upkeep import Upkeep


def suspended_at_open(market: Market, closed: Portfolio, day: date) -> Mapping[str, date]:
    """By the symbols of that day, and since when."""
    suspended = closed.suspended
    for action in market.actions_between(closed.day, day):
        if action.type in (*HALTS, ActionType.RENAME):
            suspended = NightActions([action], {}, market.currencies).suspended(suspended)
    return suspended


def suspension_check(calendar: Calendar, after: date, until: date) -> date | None:
    """Updates follow the third Friday of each quarter's last month; checks end the month before."""
    for year in {after.year, until.year}:
        for month in (3, 6, 9, 12):
            if after <= nth_friday(year, month, 3) < until:
                return calendar.previous_day(date(year, month, 1))
    return None


def written_off(suspended: Mapping[str, date], upkeep: Upkeep, check: date | None) -> list[str]:
    """Those that leave at zero, with the quarterly update."""
    days = upkeep.suspension_days
    return [s for s, since in suspended.items() if check and 0 < days <= (check - since).days]


def timed_out(
    suspended: Mapping[str, date], upkeep: Upkeep, calendar: Calendar, day: date
) -> list[str]:
    """Those that leave at their last close, having missed so many trading days before `day`."""
    if not (suspended and upkeep.suspension_trading_days):
        return []
    for _ in range(upkeep.suspension_trading_days):
        day = calendar.previous_day(day)
    return sorted(symbol for symbol, since in suspended.items() if since <= day)
