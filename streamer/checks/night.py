"""What enters the next day's state: actions, joiners, weights, exchange and interest rates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import islice

from streamer.checks.actions import implausible_actions
from streamer.checks.closing_prices import factor_between
from streamer.checks.findings import Finding, found, listed
from streamer.checks.former_symbols import former_symbols
from streamer.checks.implied_rates import (
    carried_rates,
    changed_pairs,
    coming_night,
    without_pairs,
)
from streamer.checks.jumps import WILD_FACTOR
from streamer.checks.split_detection import unexplained_jumps
from streamer.checks.upkeep import divisor_moves, unsigned_rebases, write_offs
from streamer.checks.warnings import duplicates, look_alikes, missing_split, skipped_days, strays
from streamer.market.folder import Market
from streamer.model.actions import Action, ActionType
from streamer.model.errors import Source
from streamer.model.portfolio import Basket, Portfolio
from streamer.tables.reader import find_table

_RATE_STEP = 0.02  # a year; central banks seldom move further at once
_RATE_AGE = timedelta(days=7)
_WEIGHT_STEP = 0.1
_RECENT_DAYS = 10


@dataclass(frozen=True)
class Night:
    market: Market
    closed: Portfolio
    opened: Portfolio

    @cached_property
    def actions(self) -> Sequence[Action]:
        return self.market.actions_between(self.closed.day, self.opened.day)

    @cached_property
    def members(self) -> set[str]:
        """Those of the coming day, by the symbols under which they closed."""
        old = {a.target: a.symbol for a in self.actions if a.type is ActionType.RENAME}
        return {old.get(symbol, symbol) for symbol in self.opened.members()}

    @cached_property
    def member_actions(self) -> list[Action]:
        """With those of the legs of implied rates."""
        held = self.members | self.closed.members() | self.opened.members()
        held |= self.closed.legs() | self.opened.legs()
        return [action for action in self.actions if action.symbol in held]

    @cached_property
    def rates(self) -> set[str]:
        """The exchange rates and forwards that go into the state."""
        converted = (action for action in self.member_actions if not action.fx_rate)
        conversions = self.market.currencies.action_conversions
        pairs = {c.pair for action in converted for c in conversions(action, self.closed.prices)}
        return self.opened.rates() | pairs

    @cached_property
    def curves(self) -> list[tuple[str, date, list[tuple[float, float]]]]:
        """The interest rates that go into it, each with its date."""
        settings = self.market.settings.derived
        used = {getattr(settings.get(d.name), "rate", None) for d in self.opened.derived}
        return [curve for curve in self.market.rates.dated(self.closed.day) if curve[0] in used]

    def baskets(self) -> Iterator[tuple[str, Basket, Basket]]:
        """Each index that runs on both days, with its basket at the close and at the open."""
        before = {series.index: series.basket for series in self.closed.series}
        for index, name in {s.index: s.basket for s in self.opened.series}.items():
            if index in before:
                yield index, self.closed.baskets[before[index]], self.opened.baskets[name]


def night_findings(night: Night) -> Iterator[Finding]:
    market, closed = night.market, night.closed
    yield from found(duplicates(night.actions), True, "repeated actions")
    yield from found(skipped_days(market, closed.day, night.opened.day), True, "skipped days")
    yield from implausible_actions(market, night.member_actions, closed.prices)
    yield from divisor_moves(market, night.opened)
    yield from unsigned_rebases(market, night.opened, closed)
    yield from write_offs(market, night.opened, closed)
    yield from _implied_rates(night)
    yield from _interest_rates(night)
    yield from _weights(night)
    yield from _folder_warnings(night)


def unconfirmed_prices(night: Night, symbols: set[str]) -> Iterator[Finding]:
    """For what enters the state with no opening price or trade that day to hold it against.

    Nobody looked at a joiner's closes while it was no member, so its last is held against the one
    before.
    """
    market, day = night.market, night.closed.day
    for symbol in sorted(filter(night.closed.prices.get, symbols - market.settings.implied.keys())):
        closes = _latest_figures(market, symbol, day)
        is_rate = symbol in night.rates
        source = Source(find_table(market.folder, "fx") if is_rate else market.prices.path)
        if not closes or closes[0][1] != night.closed.prices[symbol]:
            cause = (
                f"{symbol} enters {night.opened.day} at a carried {night.closed.prices[symbol]:g}"
            )
            yield Finding(cause, source, False, "old closes", symbol)
            continue
        (last_day, last), *earlier = closes
        enters = f"{symbol} enters {night.opened.day} at its close of {last:g} on {last_day}"
        if not earlier:
            yield Finding(
                f"{enters}, which nothing confirms", source, False, "first closes", symbol
            )
            continue
        (earlier_day, before), *_ = earlier
        acted = any(a.symbol == symbol for a in market.actions_between(earlier_day, last_day))
        if not acted and round(abs(last / before - 1), 12) > market.settings.market.max_move:
            cause = f"{enters}, {last / before - 1:+.0%} from {before:g} on {earlier_day}"
            yield Finding(f"{cause}, with no action to explain it", source, True, "jumps", symbol)
        elif last_day < day:
            yield Finding(f"{enters}, having none since", source, False, "old closes", symbol)


def _latest_figures(market: Market, symbol: str, day: date) -> list[tuple[date, float]]:
    """The folder's last two closes or rates up to a day, the newer first."""
    closes = (
        (past, prices[symbol])
        for past, prices in reversed(market.closes.items())
        if past <= day and symbol in prices
    )
    fixings = ((f.day, f.rate) for f in reversed(market.fixings) if f.pair == symbol)
    return [*islice(closes, 2)] or [*islice((f for f in fixings if f[0] <= day), 2)]


def _implied_rates(night: Night) -> Iterator[Finding]:
    market, closed, opened = night.market, night.closed, night.opened
    if not market.implied_pairs:
        return
    carried = carried_rates(market, closed) & (closed.rates() | night.rates)
    yield from without_pairs(market, closed, carried)
    yield from coming_night(market, closed, opened)
    yield from changed_pairs(market, closed, opened)


def _interest_rates(night: Night) -> Iterator[Finding]:
    rates, day = night.market.rates, night.closed.day
    source = Source(rates.path)
    for name, dated, terms in night.curves:
        if day - dated > _RATE_AGE:
            yield Finding(f"{name} has no rate since {dated}, which is carried to {day}", source)
        earlier = [known for known in rates.curves[name] if known < dated]
        if not earlier or dated <= (night.closed.previous_day or date.min):
            continue
        for term_days, rate in terms:
            before = rates.on(name, max(earlier), round(term_days))
            if round(abs(rate - before), 12) > _RATE_STEP:
                cause = f"{name} is {rate:.2%} on {dated}, and was {before:.2%} on {max(earlier)}"
                is_wild = factor_between(abs(rate), abs(before)) >= WILD_FACTOR
                yield Finding(cause, source, is_wild, "interest rates", name)


def _weights(night: Night) -> Iterator[Finding]:
    """A mistyped number of shares leaves the level as it is, and shows only in a weight."""
    renamed = {a.symbol: a.target for a in night.actions if a.type is ActionType.RENAME}
    for index, old, new in night.baskets():
        if old.shares == new.shares:
            continue
        before = {renamed.get(s, s): weight for s, weight in weights(old, night.closed).items()}
        after = weights(new, night.opened)
        largest = max(before.values(), default=1.0)
        # Too few shares of a joiner show only in the weights of the others.
        joiners = [
            f"{s} at {after[s]:.1%}" for s in sorted(after.keys() - before, key=after.__getitem__)
        ]
        for symbol in sorted(after):
            was, weight = before.get(symbol, largest), after[symbol]
            has_fallen = symbol in before and weight < was / WILD_FACTOR
            if abs(weight - was) > _WEIGHT_STEP and (weight > 1.5 * was or has_fallen):
                cause = (
                    f"{symbol} goes from {before.get(symbol, 0):.1%} to {weight:.1%} of {index} "
                    f"on {night.opened.day}"
                )
                if joiners and symbol in before:
                    cause += f", when it is joined by {listed(joiners)}"
                yield Finding(cause, kind="changes of weight", subject=f"{symbol} in {index}")


def weights(basket: Basket, portfolio: Portfolio) -> dict[str, float]:
    values = basket.member_values(portfolio.prices)
    total = sum(values.values()) or 1.0
    return {symbol: value / total for symbol, value in values.items()}


def _folder_warnings(night: Night) -> Iterator[Finding]:
    """Those of `streamer check` that bear on the night, without its run through the history."""
    market, day = night.market, night.closed.day
    lines = {action.source for action in night.actions}
    yield from found((w for w in strays(market) if w.source in lines), False, "unknown symbols")
    yield from found(look_alikes(market, since=day), False, "look-alike symbols")
    yield from found(former_symbols(market, day, night.opened.day), False, "former symbols")
    days = [past for past in market.closes if past <= day][-_RECENT_DAYS:]
    recent = replace(market.prices, closes={past: market.closes[past] for past in days})
    checked = night.members | night.closed.members()
    splits = (
        missing_split(market, jump, None)
        for jump in unexplained_jumps(replace(market, prices=recent))
        if jump.day == day and jump.symbol not in checked
    )
    yield from found(splits, False, "jumps outside the indices")
