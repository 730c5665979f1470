"""When an index goes back to its latest list of weights, and what has become of that list."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from streamer.market.config.reset import months_of
from streamer.market.files.holdings import Holdings
from streamer.market.folder import Market
from streamer.market.recurring_dates import closes_by_rule
from streamer.model.actions import CHANGES_OF_MEMBER, EXITS, Action, ActionType

RESET = "reset"


def resets_between(market: Market, index: str, after: date, until: date) -> Iterator[Holdings]:
    """There is none while the latest basket is of shares, or on the day that a basket comes in."""
    settings, calendar = market.settings.index[index], market.calendar
    if not (months := months_of(settings.reset)):
        return
    since = max(calendar.on_or_before(after), settings.base_date)
    for close in closes_by_rule(calendar, settings.reset_after, months, since, until):
        day = calendar.next_day(close)
        given = market.holdings_between(index, date.min, day)
        if given and given.weights and given.effective <= close and day <= until:
            source = market.toml.source("index", index, "reset")
            if weights := _as_of(market, given, day):
                yield Holdings(day, {}, dict.fromkeys(weights, source), RESET, weights=weights)


def _as_of(market: Market, given: Holdings, day: date) -> dict[str, float]:
    """Under that day's symbols, and without the members that have left."""
    actions = market.actions_between(market.calendar.on_or_after(given.effective), day)
    changes = (action for action in actions if action.type in CHANGES_OF_MEMBER)
    weights = given.weights
    for _, night in groupby(changes, lambda action: market.calendar.on_or_after(action.ex_date)):
        weights = _after_night(weights, [*night])
    return weights


def _after_night(before: dict[str, float], actions: Sequence[Action]) -> dict[str, float]:
    """Symbols change first. A replacement takes the leaver's weight."""
    renames = {a.symbol: a.target for a in actions if a.type is ActionType.RENAME}
    weights = {symbol: weight for symbol, weight in before.items() if symbol not in renames}
    weights |= {new: before[old] for old, new in renames.items() if old in before}
    for action in (action for kind in EXITS for action in actions if action.type is kind):
        leaver, target = (renames.get(symbol, symbol) for symbol in (action.symbol, action.target))
        if (weight := weights.pop(leaver, 0.0)) and action.type is ActionType.REPLACE:
            weights[target] = weights.get(target, 0.0) + weight
    return weights
