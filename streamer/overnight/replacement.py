"""Filling the places of members that leave between reviews."""

from collections.abc import Collection, Mapping
from datetime import date
from math import fsum
from statistics import median

from streamer.market.config.methodology import CAPITALISATIONS, Version
from streamer.market.folder import Market
from streamer.model.actions import TAKEOVERS, ActionType
from streamer.review.facts import local_price_history
from streamer.review.run import Review
from streamer.review.universe import on_list


def leavers(
    market: Market, version: Version, members: Collection[str], close: date, day: date
) -> dict[str, str]:
    """Those whose places go to the best outsiders, by their symbols at the close, and why."""
    if not version.replace_leavers:
        return {}
    former_symbol, causes = local_price_history(market).former_symbol, {}
    if (name := version.list_name) and market.lists.changes_between(name, close, day):
        dropped = on_list(market, name, close, close).keys() - on_list(market, name, day, close)
        causes = dict.fromkeys(dropped, f"not on {name}")
    for action in market.actions_between(close, day):
        if action.type in TAKEOVERS:
            causes[former_symbol(action.symbol, close)] = "taken over"
    named = named_replacements(market, members, close, day)
    return {s: cause for s, cause in causes.items() if s in members and s not in named}


def has_newcomers(market: Market, version: Version, close: date, day: date) -> bool:
    """Whether the list that the index follows between reviews gains a security."""
    name = version.list_name
    if not (version.replace_leavers and name and market.lists.changes_between(name, close, day)):
        return False
    return (
        not on_list(market, name, day, close).keys() <= on_list(market, name, close, close).keys()
    )


def named_replacements(
    market: Market, members: Collection[str], close: date, day: date
) -> dict[str, str]:
    """The joiner for each member that a `replace` action takes out, by symbols at the close."""
    actions = [a for a in market.actions_between(close, day) if a.type is ActionType.REPLACE]
    if not actions:
        return {}
    former_symbol = local_price_history(market).former_symbol
    pairs = ((former_symbol(a.symbol, close), former_symbol(a.target, close)) for a in actions)
    return {leaver: joiner for leaver, joiner in pairs if leaver in members}


def best_outsiders(result: Review, members: Collection[str], count: int) -> list[str]:
    return sorted(result.weights.keys() - members, key=lambda s: (-result.uncapped[s], s))[:count]


def joining_shares(
    result: Review, joiners: Collection[str], staying: Mapping[str, float]
) -> dict[str, float]:
    """`staying` has the values of the members that keep their shares.

    By capitalisation, a joiner is held as the usual member is, which no cap has cut.
    """
    weights, held = result.plan.version.weights, fsum(staying.values())
    worth = held / (1 - fsum(result.weights[symbol] for symbol in joiners) or 1)
    values = {symbol: result.weights[symbol] * worth for symbol in joiners}
    known = [symbol for symbol in staying if symbol in result.uncapped]
    if weights.measure in CAPITALISATIONS and known:
        scale = median(staying[symbol] / result.uncapped[symbol] for symbol in known)
        for symbol in joiners:
            is_capped = result.weights[symbol] < result.uncapped[symbol] * (1 - 1e-12)
            usual = scale * result.uncapped[symbol]
            values[symbol] = min(usual, values[symbol]) if is_capped else usual
    return {symbol: value / result.prices[symbol] for symbol, value in values.items()}
