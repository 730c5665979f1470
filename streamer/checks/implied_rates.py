"""Implied rates that have no pair left, and legs whose closes or actions distort a rate."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby

from streamer.checks.findings import Finding
from streamer.market.folder import Market
from streamer.market.implied_pairs import ImpliedPair
from streamer.model.actions import CASH_PAYMENTS, HALTS, Action, ActionType
from streamer.model.errors import Source
from streamer.model.ex_prices import NightActions
from streamer.model.implied import Legs, usable
from streamer.model.portfolio import Portfolio

_MISSED_CLOSES = 3
_UNEQUAL_PAYMENTS = 0.005  # of the rate; a depositary's fee is below it
_PAYMENTS = (*CASH_PAYMENTS, ActionType.RIGHTS, ActionType.SPIN_OFF)
_HALTS_AND_RENAMES = (*HALTS, ActionType.RENAME)


def carried_rates(market: Market, portfolio: Portfolio) -> set[str]:
    """The implied rates that have no pair that day, and no row in fx.csv either."""
    day, unpaired = portfolio.day, _unpaired(market, portfolio)
    fixings = market.fixings_between(portfolio.previous_day or date.min, day) if unpaired else ()
    return unpaired - {fixing.pair for fixing in fixings if fixing.day == day}


def without_pairs(market: Market, portfolio: Portfolio, rates: Iterable[str]) -> Iterator[Finding]:
    for rate in sorted(rates):
        why = (_why_left_out(pair, portfolio) for pair in market.implied_pairs[rate])
        cause = (
            f"{rate} has no pair on {portfolio.day} ({'; '.join(dict.fromkeys(why))}), so a stale "
            f"{portfolio.prices[rate]:g} is carried until it has one, or a row in fx.csv"
        )
        yield Finding(cause, market.toml.source("implied", rate))


def stopped_legs(market: Market) -> Iterator[Finding]:
    """A leg with no closes goes on counting at its last one."""
    for rate, pairs in market.implied_pairs.items():
        for pair in pairs:
            for side in (0, 1):
                for symbol, days in _gaps_in_closes(market, pair, side):
                    cause = (
                        f"{symbol}, a leg of {rate}, has no close from {days[0]} to {days[-1]}, "
                        "and counts at its last; if it did not trade, suspend it, or give its "
                        "pair an `until`"
                    )
                    yield Finding(cause, Source(market.prices.path))


def coming_night(market: Market, closed: Portfolio, opened: Portfolio) -> Iterator[Finding]:
    """fx.csv cannot have that day's rows yet, so only a rate that loses its last pair is named."""
    yield from without_pairs(
        market, opened, carried_rates(market, opened) - _unpaired(market, closed)
    )
    yield from unequal_payments(market, closed, opened)


def unequal_payments(market: Market, closed: Portfolio, opened: Portfolio) -> Iterator[Finding]:
    """Actions that take more off one leg than off the other, and so move the rate."""
    actions = market.actions_between(closed.day, opened.day) if opened.implied else ()
    if not actions:
        return
    night = NightActions(actions, closed.prices, market.currencies)
    for rate, pairs in (opened.implied or {}).items():
        for legs in pairs:
            for action, why in _unequal_payment(night, legs, rate):
                yield Finding(f"{action}, ex {action.ex_date}, {why}", action.source)


def changed_pairs(market: Market, closed: Portfolio, opened: Portfolio) -> Iterator[Finding]:
    """What the night's actions do to the pairs of the rates in use."""
    for rate in sorted(market.implied_pairs.keys() & opened.rates()):
        for pair in market.implied_pairs[rate]:
            old, new = pair.legs_on(closed.day), pair.legs_on(opened.day)
            subject = f"the pair of {new.local} and {new.foreign} in {rate}"
            if pair.exit and closed.day < pair.exit.ex_date <= opened.day:
                cause = f"{subject} ends, as {pair.exit.symbol} leaves on {pair.exit.ex_date}"
                yield Finding(cause, pair.exit.source)
            elif pair.counts_on(opened.day) and old.ratio != new.ratio:
                cause = f"{subject} has a ratio of {new.ratio:g} from {opened.day}"
                yield Finding(
                    f"{cause}, in place of {old.ratio:g}, as only one leg's shares change"
                )


def _unpaired(market: Market, portfolio: Portfolio) -> set[str]:
    return {
        rate
        for rate, pairs in market.legs_on(portfolio.day).items()
        if rate in portfolio.prices and not usable(pairs, portfolio.prices, portfolio.suspended)
    }


def _why_left_out(pair: ImpliedPair, portfolio: Portfolio) -> str:
    legs, day = pair.legs_on(portfolio.day), portfolio.day
    if day < pair.first_day:
        return f"that of {legs.local} begins on {pair.first_day}"
    if day > pair.last_day and pair.exit:
        return f"{pair.exit.symbol} left on {pair.exit.ex_date}"
    if day > pair.last_day:
        return f"that of {legs.local} ended on {pair.last_day}"
    if suspended := [symbol for symbol in legs.symbols if symbol in portfolio.suspended]:
        return f"{suspended[0]} is suspended"
    return f"{next(s for s in legs.symbols if not portfolio.prices.get(s))} has no price"


def _gaps_in_closes(
    market: Market, pair: ImpliedPair, side: int
) -> Iterator[tuple[str, list[date]]]:
    """After its first close, and over the days on which the pair counts and its exchange trades."""
    missed: list[tuple[str, date]] = []
    suspended, after, has_begun = dict[str, date](), date.min, False
    for day, closes in market.closes.items():
        if due := [a for a in market.actions_between(after, day) if a.type in _HALTS_AND_RENAMES]:
            suspended = NightActions(due, {}, market.currencies).suspended(suspended)
        symbols, after = pair.legs_on(day).symbols, day
        symbol, calendar = symbols[side], market.other_calendars.get(symbols[side])
        has_begun |= symbol in closes
        if symbol in closes or not pair.counts_on(day) or suspended.keys() & symbols:
            missed.append(("", day))
        elif has_begun and (calendar is None or calendar.is_scheduled(day)):
            missed.append((symbol, day))
    for symbol, run in groupby(missed, lambda entry: entry[0]):
        if symbol and len(days := [day for _, day in run]) >= _MISSED_CLOSES:
            yield symbol, days


def _unequal_payment(night: NightActions, legs: Legs, rate: str) -> Iterator[tuple[Action, str]]:
    local, foreign = (_payments(night, symbol) for symbol in legs.symbols)
    for action in (*local, *foreign):
        if action.type is ActionType.SPIN_OFF:
            yield action, f"is of a leg of {rate}, which is wrong that day until both have traded"
            return
    if not (local or foreign):
        return
    move = _value_kept(night, legs.local) / _value_kept(night, legs.foreign) - 1
    effect = f"so their pair moves {move:+.2%} in {rate} at ex prices"
    if local and foreign:
        if abs(move) > _UNEQUAL_PAYMENTS:
            yield local[0], f"is not worth what {legs.foreign} pays, {effect}"
    elif round(move, 12):
        other = legs.foreign if local else legs.local
        yield (local or foreign)[0], f"is not entered for {other} too, {effect}"


def _payments(night: NightActions, symbol: str) -> Sequence[Action]:
    actions = night.entitlement(symbol).actions
    return [
        a for a in actions if a.type in _PAYMENTS or (a.type is ActionType.EXCHANGE and a.price)
    ]


def _value_kept(night: NightActions, symbol: str) -> float:
    """The ex price over the close, but for the free shares that the pair's ratio follows."""
    entitlement = night.entitlement(symbol)
    bought = sum(n.extra for n in entitlement.new_shares if n.action.type is ActionType.RIGHTS)
    return night.ex_prices[symbol] * (entitlement.shares - bought) / night.closes[symbol]
