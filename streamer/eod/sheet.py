"""The sign-off sheet: what an administrator looks over before a close is signed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from streamer.checks.closing_prices import ClosingPrices
from streamer.checks.findings import Finding, briefly, listed
from streamer.checks.night import Night, weights
from streamer.model.actions import ActionType
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Basket
from streamer.overnight.resets import resets_between
from streamer.reports.formatting import as_columns, level_figure, move_figure

FAILED, WARNING = "overridden: ", "warning: "  # a sheet with failures is kept only if they were

_MOVERS = 5
_MOST_PRICES = 100
_PRICE_HEADER = ("symbol", "source", "open", "last trade", "at (UTC)", "close", "move")


def close_sheet(prices: ClosingPrices, night: Night, settlements: Sequence[str]) -> Iterator[str]:
    opened = prices.entry.opened
    yield f"Sign-off sheet for {prices.day}"
    yield from _table(_level_rows(prices))
    moves = {
        symbol: prices.closed.prices[symbol] / opened.prices[symbol] - 1
        for symbol in sorted(prices.members)
        if opened.prices[symbol] and prices.closed.prices[symbol] != opened.prices[symbol]
    }
    movers = sorted(moves, key=lambda symbol: -abs(moves[symbol]))[:_MOVERS]
    yield f"Biggest movers: {', '.join(f'{s} {moves[s]:+.2%}' for s in movers) or 'none'}"
    symbols = sorted((prices.members | night.members | opened.legs()) & prices.closed.prices.keys())
    shown = symbols
    if len(symbols) > _MOST_PRICES:
        usual = (prices.official & prices.members) - {*movers}
        shown = [symbol for symbol in symbols if symbol not in usual]
    yield "Closing prices"
    yield from _table([_PRICE_HEADER, *(_price_row(prices, s) for s in shown)], text_columns=2)
    if others := len(symbols) - len(shown):
        yield f"  and {others} more from {prices.market.prices.path.name}"
    if pairs := sorted((opened.rates() | night.rates) & prices.closed.prices.keys()):
        yield "Exchange rates"
        yield from _table([_PRICE_HEADER, *(_price_row(prices, p) for p in pairs)], text_columns=2)
    if settlements:
        yield "Settlement values"
        yield from (f"  {line}" for line in settlements)
    yield from night_sheet(night)


def night_sheet(night: Night) -> Iterator[str]:
    day = night.opened.day
    for name, dated, terms in night.curves:
        rates = ", ".join(f"{rate:.4%} for {days:g} d" for days, rate in terms)
        yield f"Interest rate {name}, from {night.market.rates.path.name} of {dated}: {rates}"
    for index, old, new in night.baskets():
        before, after = old.shares.keys(), new.shares.keys()
        if joiners := sorted(after - before):
            weight = weights(new, night.opened)
            yield f"Joiners of {index} on {day}: " + ", ".join(
                f"{symbol} ({weight[symbol]:.2%})" for symbol in joiners
            )
        if leavers := sorted(before - after):
            yield f"Leavers of {index} on {day}: {', '.join(leavers)}"
        if any(resets_between(night.market, index, night.closed.day, day)):
            yield f"{index} is reset on {day}: {listed(_weight_changes(night, old, new))}"
    if night.member_actions:
        yield f"Actions of {day}"
        yield from _table([("action", "close", "ex price", "effect"), *_action_rows(night)])


def findings_sheet(findings: Iterable[Finding], failed: str = FAILED) -> Iterator[str]:
    for finding in sorted(briefly(findings), key=lambda finding: finding.refuses):
        yield f"{failed if finding.refuses else WARNING}{finding}"


def retirements(before: Iterable[str], after: Iterable[str], night: Night) -> Iterator[Finding]:
    expired = night.market.settings.derived.keys()
    if gone := sorted({*before} - {*after} - expired):
        yield Finding(f"market.toml no longer has {listed(gone)}, which ends on {night.closed.day}")


def _weight_changes(night: Night, old: Basket, new: Basket) -> list[str]:
    before, after = weights(old, night.closed), weights(new, night.opened)
    return [f"{s} {before[s]:.2%} to {after[s]:.2%}" for s in sorted(before.keys() & after.keys())]


def _table(rows: Iterable[Sequence[str]], text_columns: int = 1) -> list[str]:
    return as_columns([*rows], text_columns)


def _level_rows(prices: ClosingPrices) -> Iterator[Sequence[str]]:
    """The provisional close is the level at the last trades."""
    entry, levels = prices.entry, prices.closed.levels()
    trades = {s: p for s, p in entry.last_trades.items() if s not in entry.opened.suspended}
    provisional = entry.opened.at(trades).levels() if trades else {}
    yield "series", "previous", "provisional", "final", "difference", "move"
    for series in prices.closed.published:
        level, before = levels[series.name], series.previous_close
        traded = provisional.get(series.name)
        yield (
            series.name,
            level_figure(before, series.decimals),
            "none" if traded is None else level_figure(traded, series.decimals),
            level_figure(level, series.decimals),
            move_figure(level, traded or 0),
            move_figure(level, before),
        )


def _price_row(prices: ClosingPrices, symbol: str) -> Sequence[str]:
    opening, close = prices.entry.opened.prices.get(symbol, 0), prices.closed.prices[symbol]
    trade, traded_ms = prices.entry.last_trades.get(symbol), prices.evidence.traded_ms.get(symbol)
    origin = prices.origin(symbol)
    if origin == "carried" and symbol in prices.fixing_days:
        origin += f", last fixed {prices.fixing_days[symbol]}"
    return (
        symbol,
        origin,
        f"{opening:.10g}" if opening else "",
        f"{trade:.10g}" if trade else "",
        f"{datetime.fromtimestamp(traded_ms / 1000, UTC):%T}" if trade and traded_ms else "",
        f"{close:.10g}",
        move_figure(close, opening),
    )


def _action_rows(night: Night) -> Iterator[Sequence[str]]:
    """The ex price is that after all of a security's actions."""
    actions = NightActions(night.actions, night.closed.prices, night.market.currencies)
    for action in night.member_actions:
        symbol = actions.symbol(action.symbol)
        close, price = actions.closes.get(symbol, 0), actions.ex_prices.get(symbol, 0)
        if action.type is ActionType.DELETE and action.price is not None:
            price = next(
                leaving.price or 0 for leaving in actions.exits if leaving.symbol == symbol
            )
        for part in actions.spin_offs:
            if part.symbol == symbol:
                price -= part.ratio * (part.price or 0) / actions.entitlement(symbol).shares
        yield str(action), f"{close:.10g}", f"{price:.10g}", move_figure(price, close)
