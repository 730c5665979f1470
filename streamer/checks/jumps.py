"""Closes that are far from the last trade, or from the price at which the day opened."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from functools import partial
from statistics import median

from streamer.checks.closing_prices import ClosingPrices, factor_between
from streamer.checks.findings import Finding
from streamer.checks.split_detection import LEAST_FACTOR, LEAST_PEERS, Jump
from streamer.model.actions import ActionType
from streamer.model.derived import forward_symbol
from streamer.overnight.first_prints import after_spin_offs

WILD_FACTOR = 4  # no rough guide to a figure is this far out, but a slipped decimal point is
_UNUSUAL_MOVE = 0.1
_UNUSUAL_RATE_MOVE = 0.05
_PREMIUM_STEP = 0.01  # of the spot rate, in a day
_VISIBLE_ACTION = 1.04


def jumps(prices: ClosingPrices, symbols: Collection[str]) -> Iterator[Finding]:
    """At most one finding for a symbol, those that moved most first."""
    entry, checks = prices.entry, _JumpChecks(prices)

    def size(symbol: str) -> tuple[float, str]:
        return -factor_between(entry.closes[symbol], entry.opened.prices.get(symbol, 0)), symbol

    for symbol in sorted(entry.closes.keys() & symbols, key=size):
        if finding := checks.against_last_trade(symbol) or checks.against_open(symbol):
            yield finding
    yield from checks.spin_offs(symbols)
    yield from _forwards(prices, symbols)


def _forwards(prices: ClosingPrices, symbols: Collection[str]) -> Iterator[Finding]:
    """A forward moves with its spot rate, so its premium hardly does."""
    opened, closed = prices.entry.opened, prices.closed
    hedges = {derived.hedge.pair: derived.hedge for derived in opened.derived if derived.hedge}
    for pair, hedge in sorted(hedges.items()):
        if (symbol := forward_symbol(pair)) in symbols and symbol in prices.entry.closes:
            before = hedge.rate(hedge.spot(opened.prices) + hedge.premium) / opened.prices[pair] - 1
            premium = closed.prices[symbol] / closed.prices[pair] - 1
            if (step := abs(premium - before)) > _PREMIUM_STEP:
                cause = (
                    f"{symbol} closes {prices.day} {premium:+.2%} from spot, after {before:+.2%}"
                )
                yield Finding(cause, prices.table(symbol), step > _UNUSUAL_MOVE)


class _JumpChecks:
    def __init__(self, prices: ClosingPrices) -> None:
        self._prices, self._entry = prices, prices.entry
        market, opened, closes = prices.market, prices.entry.opened, prices.entry.closes
        self._actions = market.actions_between(opened.previous_day or date.min, opened.day)
        self._resumed = {a.symbol for a in self._actions if a.type is ActionType.RESUME}
        self._parents = {a.symbol for a in self._actions if a.type is ActionType.SPIN_OFF}
        self._expected: Mapping[str, tuple[float, float]] = after_spin_offs(market, opened)
        ratios = [
            closes[symbol] / opened.prices[symbol]
            for symbol in prices.members & closes.keys()
            if opened.prices[symbol]
        ]
        self._market_ratio = median(ratios) if len(ratios) >= LEAST_PEERS else 1.0

    def against_last_trade(self, symbol: str) -> Finding | None:
        close, trade = self._entry.closes[symbol], self._entry.last_trades.get(symbol)
        if not trade or not self._prices.is_far(close, trade) or self._settles_doubt(symbol):
            return None
        return self._finding(symbol, trade, "last trade", refuses=True)

    def against_open(self, symbol: str) -> Finding | None:
        prices, close = self._prices, self._entry.closes[symbol]
        opening = self._entry.opened.prices.get(symbol, 0.0)
        usual = (0.0, opening) if symbol in self._parents else (opening, opening)
        lowest, highest = self._expected.get(symbol, usual)
        if not (reference := min(max(close, lowest), highest)):
            return None
        what = "opening price" if reference == opening else "expected price"
        factor, is_far = factor_between(close, reference), prices.is_far(close, reference)
        is_confirmed = symbol in self._entry.last_trades or self._settles_doubt(symbol)
        relative = close / reference / (1.0 if symbol in prices.fixing_days else self._market_ratio)
        if not opening or symbol in self._resumed:  # the reference is only a rough guide
            is_wild = factor >= WILD_FACTOR
            return self._finding(symbol, reference, what, is_wild) if is_far or is_wild else None
        if is_far:
            # Two sources agree, so a move that the market shares is real unless it is vast.
            stands_out = prices.is_far(min(relative, 1 / relative), 1.0)
            refuses = not is_confirmed or stands_out or factor >= LEAST_FACTOR
            return self._finding(symbol, reference, what, refuses)
        unusual = _UNUSUAL_RATE_MOVE if symbol in prices.fixing_days else _UNUSUAL_MOVE
        if round(min(abs(relative - 1), abs(close / reference - 1)), 12) >= unusual:
            return self._ignored_action(symbol) or self._finding(symbol, reference, what, False)
        return self._ignored_action(symbol)

    def spin_offs(self, symbols: Collection[str]) -> Iterator[Finding]:
        """A parent and what it has spun off should be worth what the parent was."""
        closes, before = self._entry.closes, self._prices.before
        for parent in sorted(self._parents & closes.keys() & {*symbols}):
            actions = [action for action in self._actions if action.symbol == parent]
            parts = [action for action in actions if action.type is ActionType.SPIN_OFF]
            opening = self._entry.opened.prices.get(parent)
            if not opening or any(part.target not in closes for part in parts):
                continue
            shares = before.get(parent, opening) / opening  # now held, for one of yesterday's
            between = partial(
                self._prices.market.currencies.between, prices=self._prices.closed.prices
            )
            spun_off = sum(p.ratio * closes[p.target] * between(p.target, parent) for p in parts)
            worth = closes[parent] + spun_off / shares
            if abs(worth / opening - 1) >= _UNUSUAL_MOVE:
                cause = (
                    f"{parent} and {', '.join(part.target for part in parts)}, which it spun off, "
                    f"close {self._prices.day} at {worth:g} together, "
                    f"{worth / opening - 1:+.0%} from its opening price of {opening:g}"
                )
                yield Finding(cause, parts[0].source, self._prices.is_far(worth, opening))

    def _settles_doubt(self, symbol: str) -> bool:
        """Whether the official close sides with a price that the calculator did not use."""
        doubt = self._prices.evidence.doubts.get(symbol)
        if doubt is None or symbol not in self._prices.official:
            return False
        return not self._prices.is_far(self._entry.closes[symbol], doubt.other)

    def _ignored_action(self, symbol: str) -> Finding | None:
        opening, before = self._entry.opened.prices[symbol], self._prices.before.get(symbol)
        if not before or factor_between(before, opening) < _VISIBLE_ACTION:
            return None
        close = self._entry.closes[symbol]
        net = close / self._market_ratio
        if factor_between(net, before) ** 2 >= factor_between(net, opening):
            return None
        cause = (
            f"{symbol} closes {self._prices.day} at {close:g}, as if the action that took it from "
            f"{before:g} to {opening:g} had not happened; is its ex-date right?"
        )
        return Finding(cause, kind="prices that ignored an action", subject=symbol)

    def _finding(self, symbol: str, reference: float, what: str, refuses: bool) -> Finding:
        prices, close = self._prices, self._entry.closes[symbol]
        move, before = close / reference - 1, prices.before.get(symbol, reference)
        cause = f"{symbol} closes {prices.day} at {close:g}, {move:+.0%} from its {what} of "
        cause += f"{reference:g}, "
        if what == "opening price" and factor_between(before, reference) >= _VISIBLE_ACTION:
            cause += f"to which an action took it from {before:g}. Check its terms and its ex-date"
        else:
            cause += "with no action to explain it"
            ratio = reference / close * self._market_ratio
            is_security = what == "opening price" and symbol not in prices.fixing_days
            if is_security and factor_between(ratio, 1) >= LEAST_FACTOR:
                jump = Jump(prices.day, symbol, reference, close, ratio)
                cause += f". It looks like a split of about {jump.ratio_text}"
        kind = "jumps" if refuses else "large moves"
        return Finding(cause, prices.table(symbol), refuses, kind, f"{symbol} {move:+.0%}")
