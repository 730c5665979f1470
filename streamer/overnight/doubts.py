"""What can be calculated but looks plainly wrong. `eod` refuses these; `check` lists them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from streamer.market.folder import Market
from streamer.model.actions import Action, ActionType
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio


def duplicates(actions: Sequence[Action]) -> Iterator[InputError]:
    seen: dict[Action, Action] = {}
    for action in sorted(actions, key=lambda action: action.source):
        if (first := seen.setdefault(action, action)) is not action:
            yield InputError(f"{action} repeats line {first.source.line}", action.source)


def strays(market: Market) -> Iterator[InputError]:
    """An action on a symbol that never trades is most likely mistyped."""
    known = market.first_closes.keys() | {action.target for action in market.actions}
    for action in market.actions:
        if action.symbol not in known:
            yield InputError(f"{action.symbol} has no close in prices.csv", action.source)


def skipped_days(market: Market, after: date, day: date) -> Iterator[InputError]:
    for distance in range(1, (day - after).days):
        if market.calendar.is_scheduled(between := after + timedelta(days=distance)):
            yield InputError(
                f"{between} is skipped: it has no closes, and is no holiday in the calendar",
                Source(market.prices.path),
            )


def far_closes(
    market: Market, opened: Portfolio, closes: Mapping[str, float], trades: Mapping[str, float]
) -> Iterator[InputError]:
    """Closes beyond max_move of the last trade or, with no trade, of the price after any action."""
    actions = market.actions_between(opened.previous_day or opened.day, opened.day)
    unpredictable = (ActionType.SPIN_OFF, ActionType.RESUME)
    explained = {action.symbol for action in actions if action.type in unpredictable}
    pairs = {series.pair for series in opened.series if series.pair}
    for symbol in sorted((opened.members() | pairs) & closes.keys()):
        reference = trades.get(symbol) or (symbol not in explained and opened.prices[symbol])
        move = closes[symbol] / reference - 1 if reference else 0
        if round(abs(move), 12) > market.settings.market.max_move:
            what = "last trade" if symbol in trades else "opening price"
            yield InputError(
                f"{symbol} closes {opened.day} at {closes[symbol]:g}, {move:+.0%} from its {what} "
                f"of {reference:g}, with no action to explain it",
                Source(market.folder / "fx.csv" if symbol in pairs else market.prices.path),
            )
