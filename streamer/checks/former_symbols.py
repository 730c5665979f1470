"""Baskets that name a security which has changed its symbol, or has left the market."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from streamer.market.folder import Market
from streamer.market.symbol_changes import symbol_on
from streamer.model.actions import CHANGES_OF_MEMBER, Action, ActionType
from streamer.model.errors import InputError

_DAYS_TO_TRADE = 5


def former_symbols(
    market: Market, after: date = date.min, until: date = date.max
) -> Iterator[InputError]:
    """In the baskets that take effect in the period. Such a member stays at its last price."""
    for index, baskets in market.holdings.items():
        for basket in (basket for basket in baskets if after < basket.effective <= until):
            given_up = _given_up(market, basket.effective)
            for symbol in sorted(given_up.keys() & basket.members):
                if not _trades_again(market, given_up[symbol], basket.effective):
                    cause = (
                        f"{symbol} is in {index}'s basket of {basket.effective}, and will stay at "
                        f"its last price, as {_fate(market, given_up[symbol], basket.effective)}"
                    )
                    yield InputError(cause, basket.sources[symbol])


def _given_up(market: Market, day: date) -> dict[str, Action]:
    """The symbols that no action has since given to another security."""
    actions = market.actions_between(date.min, day)
    given = {
        a.target: a.ex_date for a in actions if a.type in (ActionType.RENAME, ActionType.SPIN_OFF)
    }
    last = {action.symbol: action for action in actions if action.type in CHANGES_OF_MEMBER}
    return {s: action for s, action in last.items() if given.get(s, date.min) < action.ex_date}


def _trades_again(market: Market, action: Action, effective: date) -> bool:
    """In the basket's first days, or at the last close if those are yet to come."""
    since = max(action.ex_date, min(effective, next(reversed(market.closes))))
    days = (closes for day, closes in market.closes.items() if day >= since)
    return any(action.symbol in closes for closes in islice(days, _DAYS_TO_TRADE))


def _fate(market: Market, action: Action, day: date) -> str:
    successor = symbol_on(market.renames, action.target, action.ex_date, day)
    if action.type is ActionType.RENAME:
        return f"it was renamed on {action.ex_date}; it is {successor} by then"
    if action.type is ActionType.REPLACE:
        return f"it was replaced by {successor} on {action.ex_date}"
    if action.type is ActionType.MERGER:
        return f"it was merged{f' into {successor}' * bool(successor)} on {action.ex_date}"
    return f"it was deleted on {action.ex_date}"
