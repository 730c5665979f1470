"""Whether a last trade, or a carried price, can serve where there is no official close."""

from bisect import bisect_right
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime
from math import inf

from streamer.checks.closing_prices import ClosingPrices
from streamer.checks.findings import Finding, listed
from streamer.model.actions import ActionType
from streamer.model.ledger_entry import Entry

_LEAST_QUIET_MS = 1_800_000
_BUSY_MS = 300_000  # what trades this near a time was trading busily then
_LEAST_BUSY = 5
_DEAD_WEIGHT = 0.1


def unofficial_prices(
    prices: ClosingPrices, symbols: Collection[str], yesterday: Entry | None
) -> Iterator[Finding]:
    unofficial = {*symbols} - prices.official - prices.entry.opened.suspended.keys()
    yield from _doubts(prices, unofficial)
    if unofficial and prices.evidence.lost_ticks:
        cause = f"ticks of {prices.day} were lost, so these need official closes"
        yield Finding(f"{cause}: {listed(sorted(unofficial))}", refuses=True)
    if given := sorted(unofficial.intersection(prices.evidence.set_by_operator)):
        yield Finding(f"these close {prices.day} at prices that an operator set: {listed(given)}")
    rule = prices.market.settings.close_rule
    abroad = unofficial & prices.market.other_calendars.keys()
    yield from _abroad(prices, abroad)
    at_home = (unofficial - abroad) & prices.members
    plain = sorted(symbol for symbol in at_home if prices.origin(symbol) == "last trade")
    if plain and rule.weighs_trades:
        cause = f"these have no {rule.method} price for {prices.day}, and close on last trades"
        yield Finding(f"{cause}: {listed(plain)}")
    end_ms = _close_ms(prices.entry) + 1000 * rule.wait_s
    traded_ms = prices.evidence.traded_ms
    if late := sorted(symbol for symbol in unofficial if traded_ms.get(symbol, 0) > end_ms):
        cause = (
            f"{prices.day} now closes before the last trades of these, which need official closes"
        )
        yield Finding(f"{cause}: {listed(late)}", refuses=True)
    yield from _silence(prices, unofficial - abroad - prices.fixing_days.keys(), yesterday)
    yield from _old_rates(prices, unofficial & prices.fixing_days.keys())
    yield from _misplaced_closes(prices, {*symbols}, unofficial)


def _abroad(prices: ClosingPrices, unofficial: set[str]) -> Iterator[Finding]:
    """The market's hours say nothing of their feed, and their own holidays need no word."""
    calendars, day = prices.market.other_calendars, prices.day
    if early := sorted(unofficial & prices.closing_later):
        cause = f"these trade on after the market closes {day}, and have no close of their own yet"
        yield Finding(f"{cause}: {listed(early)}", prices.table(early[0]))
    due = (s for s in unofficial - prices.closing_later if calendars[s].is_scheduled(day))
    if carried := sorted(filter(prices.is_carried, due)):
        yield Finding(f"carried on {day}, though their own exchange was open: {listed(carried)}")


def _doubts(prices: ClosingPrices, unofficial: set[str]) -> Iterator[Finding]:
    doubts = {s: doubt for s, doubt in sorted(prices.evidence.doubts.items()) if s in unofficial}
    moves = {s: doubt.other / doubt.price - 1 for s, doubt in doubts.items() if doubt.price}
    refuses = len(moves) < len(doubts) or prices.reach(moves) > prices.tolerance
    for symbol, doubt in doubts.items():
        cause = f"{doubt.describe(symbol)}, and no official close for {prices.day} settles it"
        yield Finding(cause, prices.table(symbol), refuses, "prices in doubt", symbol)


def _silence(
    prices: ClosingPrices, unofficial: set[str], yesterday: Entry | None
) -> Iterator[Finding]:
    """A thin feed is only named. One that was busy and then stopped has died."""
    settings, traded_ms = prices.market.settings, prices.evidence.traded_ms
    stale_ms = 1000 * min(settings.thresholds(name).stale_after_s for name in settings.index)
    since_ms = _close_ms(prices.entry) - max(stale_ms, _LEAST_QUIET_MS)
    quiet = {s: traded_ms[s] for s in sorted(unofficial) if traded_ms.get(s, inf) < since_ms}
    carried = sorted(
        filter(prices.is_carried, unofficial & (prices.members | prices.entry.opened.legs()))
    )
    stopped = _stopped_together(quiet) or _stopped_since(yesterday, [*quiet, *carried])
    has_died = prices.reach(dict.fromkeys(stopped & prices.members, 1.0)) > _DEAD_WEIGHT
    if has_died:
        cause = f"the feed, or part of it, died on {prices.day}, so these need official closes"
        yield Finding(f"{cause}: {listed(sorted(stopped))}", refuses=True)
    if quiet:
        newest = datetime.fromtimestamp(max(quiet.values()) / 1000, UTC)
        yield Finding(
            f"the feed was quiet from {newest:%T} UTC to the close of {prices.day} for these, "
            f"which close on stale last trades: {listed(quiet)}"
        )
    if carried:
        closes, first = prices.market.closes.get(prices.day, {}), prices.market.first_closes
        new = sorted(symbol for symbol in closes if first[symbol] == prices.day)
        hint = f". New in prices.csv, perhaps by a rename: {listed(new)}" if new else ""
        yield Finding(
            f"carried on {prices.day}, with no close and no trade: {listed(carried)}{hint}"
        )


def _stopped_together(quiet: dict[str, int]) -> set[str]:
    """Most of them, each at a time of its own within a few minutes."""
    times_ms = sorted({*quiet.values()})
    counts = [bisect_right(times_ms, ms + _BUSY_MS) - place for place, ms in enumerate(times_ms)]
    if (most := max(counts, default=0)) < _LEAST_BUSY or 2 * most <= len(quiet):
        return set()
    start_ms = times_ms[counts.index(most)]
    return {symbol for symbol, ms in quiet.items() if ms <= start_ms + _BUSY_MS}


def _stopped_since(yesterday: Entry | None, silent: list[str]) -> set[str]:
    """Several that traded right up to the close on the day before."""
    if yesterday is None or yesterday.evidence is None:
        return set()
    traded_ms, busy_ms = yesterday.evidence.traded_ms, _close_ms(yesterday) - _BUSY_MS
    stopped = {symbol for symbol in silent if traded_ms.get(symbol, 0) >= busy_ms}
    return stopped if len(stopped) > 1 and 2 * len(stopped) > len(silent) else set()


def _close_ms(entry: Entry) -> float:
    return entry.close_time.timestamp() * 1000


def _old_rates(prices: ClosingPrices, pairs: set[str]) -> Iterator[Finding]:
    for pair in sorted(pairs & prices.closed.prices.keys()):
        rate, ticked_ms = prices.closed.prices[pair], prices.evidence.traded_ms.get(pair, inf)
        cause = f"{pair} has no rate for {prices.day}, its last being of {prices.fixing_days[pair]}"
        if prices.is_carried(pair):
            yield Finding(f"{cause}, so a stale {rate:g} is carried", prices.table(pair))
        elif ticked_ms < _close_ms(prices.entry) - _LEAST_QUIET_MS:
            ticked = datetime.fromtimestamp(ticked_ms / 1000, UTC)
            cause += f", so it closes on a stale tick of {ticked:%T} UTC, at {rate:g}"
            yield Finding(cause, prices.table(pair))


def _misplaced_closes(
    prices: ClosingPrices, symbols: set[str], unofficial: set[str]
) -> Iterator[Finding]:
    """Prices that the day has, but that go unused: under an old symbol, or in a suspension."""
    opened, given = prices.entry.opened, prices.market.given_closes(prices.day)
    for symbol in sorted(symbols & opened.suspended.keys() & given.keys()):
        if given[symbol] != (carried := opened.prices.get(symbol, 0)):
            cause = f"{symbol} is suspended at {carried:g}, but closes {prices.day} at "
            yield Finding(f"{cause}{given[symbol]:g}; has it resumed?", prices.table(symbol))
    for action in prices.market.actions_between(date.min, prices.day):
        if action.type is not ActionType.RENAME or action.target not in unofficial:
            continue
        used, unused = prices.closed.prices[action.target], prices.entry.closes.get(action.symbol)
        if used and unused and unused != used and action.symbol not in prices.members:
            cause = (
                f"{action.target} has no close for {prices.day} and is taken at {used:g}, "
                f"while {action.symbol}, its old symbol, is at {unused:g}"
            )
            matters = prices.reach({action.target: unused / used - 1}) > prices.tolerance
            yield Finding(cause, action.source, matters and prices.is_carried(action.target))
