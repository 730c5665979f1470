"""Official closes that disagree with the last trades, and so with the provisional close."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date

from streamer.checks.closing_prices import ClosingPrices
from streamer.checks.findings import Finding, listed
from streamer.model.doubts import DoubtKind

_NAMED_REACH = 0.005  # of an index; a closing auction seldom moves one further
_WIDE_GAP = 0.05
_REPEAT_GAP = 0.02  # an auction may well take one price back to yesterday's, but not from so far
_RECENT_MS = 3_600_000
_LEAST_UNCHANGED = 3


def disagreements(prices: ClosingPrices, symbols: Collection[str]) -> Iterator[Finding]:
    """Gaps beyond max_move are left to the check on jumps."""
    closes, trades = prices.entry.closes, prices.entry.last_trades
    official = prices.official & {*symbols}
    gaps = {
        symbol: closes[symbol] / trades[symbol] - 1
        for symbol in official & trades.keys() - prices.closing_later
        if closes[symbol] != trades[symbol]
        and not prices.is_far(closes[symbol], trades[symbol])
        and not _sides_with_doubt(prices, symbol)
    }
    unchanged = _unchanged(prices, official)
    if len(official) >= _LEAST_UNCHANGED and unchanged == official and not trades:
        cause = f"every close of {prices.day} is the day before's, and no trade confirms them"
        yield Finding(cause, prices.table(min(official)))
    repeats = {symbol: gaps[symbol] for symbol in unchanged & gaps.keys()}
    moved = [s for s in official & trades.keys() if trades[s] != prices.before.get(s)]
    if len(repeats) < 2 or 2 * len(repeats) <= len(moved):
        repeats = {symbol: gap for symbol, gap in repeats.items() if abs(gap) > _REPEAT_GAP}
    if repeats:
        refuses = prices.reach(repeats) > prices.tolerance
        yield _finding(prices, repeats, "repeat the day before's, though trades moved", refuses)
    others = {symbol: gap for symbol, gap in gaps.items() if symbol not in repeats}
    recent_ms = prices.entry.close_time.timestamp() * 1000 - _RECENT_MS
    wide = {
        symbol: gap
        for symbol, gap in others.items()
        if round(abs(gap), 12) > _WIDE_GAP
        and prices.evidence.traded_ms.get(symbol, recent_ms) >= recent_ms
    }
    if prices.reach(wide) > _NAMED_REACH:
        yield _finding(prices, wide, "disagree with the provisional close", True)
    elif wide or prices.reach(others) > _NAMED_REACH:
        yield _finding(prices, others, "differ from the provisional close", False)
    yield from _settled_doubts(prices, official, unchanged)


def _settled_doubts(
    prices: ClosingPrices, official: set[str], unchanged: set[str]
) -> Iterator[Finding]:
    """The day before's close, given again, does not disprove a gap that trades have confirmed."""
    for symbol in sorted(official & prices.evidence.doubts.keys()):
        doubt, close = prices.evidence.doubts[symbol], prices.entry.closes[symbol]
        is_repeat = symbol in unchanged and _sides_with_doubt(prices, symbol)
        cause = f"{doubt.describe(symbol)}; its close for {prices.day} is {close:g}"
        cause += ", the same as the day before's" if symbol in unchanged else ""
        refuses = is_repeat and doubt.kind is not DoubtKind.HELD
        yield Finding(cause, prices.table(symbol), refuses, "prices that were in doubt", symbol)


def _sides_with_doubt(prices: ClosingPrices, symbol: str) -> bool:
    doubt, close = prices.evidence.doubts.get(symbol), prices.entry.closes[symbol]
    return doubt is not None and abs(close - doubt.other) < abs(close - doubt.price)


def _unchanged(prices: ClosingPrices, symbols: set[str]) -> set[str]:
    """The day before may have been signed on other figures than the folder now has."""
    given = prices.market.closes.get(prices.entry.opened.previous_day or date.min, {})
    closes = prices.entry.closes
    return {s for s in symbols if closes[s] in (prices.before.get(s), given.get(s))}


def _finding(prices: ClosingPrices, gaps: Mapping[str, float], what: str, refuses: bool) -> Finding:
    closes, trades = prices.entry.closes, prices.entry.last_trades
    widest = sorted(gaps, key=lambda symbol: (-abs(gaps[symbol]), symbol))
    shown = [f"{s} at {closes[s]:g} (last trade {trades[s]:g})" for s in widest[:3]]
    cause = (
        f"closes of {prices.day} {what}, by up to {prices.reach(gaps):.2%} of an index: "
        f"{listed([*shown, *widest[3:]])}"
    )
    return Finding(cause, prices.table(widest[0]), refuses)
