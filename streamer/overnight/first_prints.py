"""Where the day's actions lead one to expect first trades."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

from streamer.market.folder import Market
from streamer.model.actions import CASH_PAYMENTS, SPLITS, STOCK_PAYMENTS, Action, ActionType
from streamer.model.errors import InputError
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Portfolio

_REPRICING = (*CASH_PAYMENTS, *SPLITS, *STOCK_PAYMENTS, ActionType.RIGHTS)


def first_prints(market: Market, opened: Portfolio) -> dict[str, tuple[float, float]]:
    """By symbol, the lowest and the highest price to expect."""
    actions = market.actions_between(opened.previous_day or opened.day, opened.day)
    repriced = sorted({action.symbol for action in actions if action.type in _REPRICING})
    ex_prices = {s: (price, price) for s in repriced if (price := opened.prices.get(s))}
    return ex_prices | after_spin_offs(market, opened)


def after_spin_offs(market: Market, opened: Portfolio) -> dict[str, tuple[float, float]]:
    """The same, where the opening prices do not show it."""
    expected: dict[str, tuple[float, float]] = {}
    for action, ratio, price in _spin_offs(market, opened):
        parent, target = opened.prices.get(action.symbol), opened.prices.get(action.target)
        if not parent or not (rate := _rate_to_parent(market, action, opened)):
            continue
        if target == 0:  # with no price, all that is known is that it is a part of its parent
            lowest, highest = (price, price) if price else (0.0, parent / ratio)
            expected[action.target] = lowest / rate, highest / rate
        is_ex_date = opened.previous_day is None or action.ex_date > opened.previous_day
        if is_ex_date and (spun_off := ratio * ((target or 0) * rate or price)):
            lowest = expected.get(action.symbol, (parent, parent))[0] - spun_off
            expected[action.symbol] = max(0.0, lowest), parent
    return expected


def _rate_to_parent(market: Market, action: Action, opened: Portfolio) -> float | None:
    """Outsiders may have no rate."""
    with suppress(InputError):
        return market.currencies.between(action.target, action.symbol, opened.prices)
    return None


def _spin_offs(market: Market, opened: Portfolio) -> Iterator[tuple[Action, float, float]]:
    """Those of the day, and earlier ones whose company has yet to trade.

    Each comes with its ratio for a share at the open, and its price or zero.
    """
    currencies = market.currencies
    for action in market.actions_between(date.min, opened.day):
        is_new = opened.previous_day is None or action.ex_date > opened.previous_day
        if action.type is not ActionType.SPIN_OFF or (
            not is_new and opened.prices.get(action.target) != 0
        ):
            continue
        that_day = market.actions_between(action.ex_date - timedelta(days=1), action.ex_date)
        splits = [other for other in that_day if other.type in (*SPLITS, *STOCK_PAYMENTS)]
        shares = NightActions(splits, opened.prices, currencies).entitlement(action.symbol).shares
        yield (
            action,
            action.ratio / shares,
            currencies.in_price_currency(action, opened.prices).price or 0.0,
        )
