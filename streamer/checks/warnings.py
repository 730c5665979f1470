"""What can be calculated but looks plainly wrong. `check` lists these for a whole folder."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from streamer.checks.split_detection import Jump
from streamer.market.config.derived import Future
from streamer.market.folder import Market
from streamer.market.spellings import spelling
from streamer.market.stray_days import is_weekend
from streamer.model.actions import Action, ActionType
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Portfolio
from streamer.tables.reader import Row, Table, find_table
from streamer.tables.synonyms import fold


class FarCloseError(InputError):
    def __init__(self, cause: str, source: Source, day: date, symbol: str) -> None:
        super().__init__(cause, source)
        self.cause = cause
        self.close = day, symbol


def duplicates(actions: Sequence[Action]) -> Iterator[InputError]:
    seen: dict[Action, Action] = {}
    for action in sorted(actions, key=lambda action: action.source):
        if (first := seen.setdefault(action, action)) is not action:
            yield InputError(f"{action} repeats line {first.source.line}", action.source)


def strays(market: Market) -> Iterator[InputError]:
    """An action, a factor or a currency for a symbol that never trades is most likely mistyped."""
    known = market.first_closes.keys() | {action.target for action in market.actions}
    for action in market.actions:
        if action.symbol not in known:
            yield InputError(f"{action.symbol} has no close in prices.csv", action.source)
    listings = market.securities.calendars | market.securities.currencies
    for symbol in sorted(listings.keys() - known):
        yield InputError(f"{symbol} has no close in prices.csv", listings[symbol].source)
    for symbol in sorted(set().union(*market.factors.by_date.values()) - known):
        yield InputError(f"{symbol} has no close in prices.csv", Source(market.factors.path))


def unread_currencies(market: Market) -> Iterator[InputError]:
    """A column named currency may be the user's own, or may have been meant as price_currency."""
    found = []

    def take(row: Row) -> None:
        symbol, code = row.text("symbol"), row.cell("currency").upper()
        if code and code != market.currencies.of(symbol) and symbol in market.first_closes:
            priced = f"{symbol} is taken to be priced in {market.currencies.of(symbol)}"
            found.append(row.error(f"{priced}: only a column named price_currency says otherwise"))

    if market.securities.path.exists():
        Table(market.securities.path, ("symbol", "currency")).for_each(take, lambda problem: None)
    yield from found[:1]


def look_alikes(market: Market, since: date = date.min) -> Iterator[InputError]:
    """GGAL, ggal and GGAL.BA are three securities, and seldom meant to be. So with curves."""
    seen: dict[str, str] = {}
    for symbol, day in sorted(market.first_closes.items(), key=lambda item: item[::-1]):
        first = seen.setdefault(spelling(symbol).letters, symbol)
        if first != symbol and day >= since:
            cause = f"{symbol}, first on {day}, is taken for another security than {first}"
            yield InputError(cause, Source(market.prices.path))
    curves: dict[str, str] = {}
    for curve, by_date in sorted(market.rates.curves.items()):
        if (first := curves.setdefault(fold(curve), curve)) != curve and max(by_date) >= since:
            cause = f"{curve} is taken for another curve than {first}"
            yield InputError(cause, Source(market.rates.path))


def days_off(market: Market) -> Iterator[InputError]:
    """Nothing expires or settles on a day with no trading."""
    settings, source = market.settings, market.toml.source
    named = [
        (derived.expiry, source("derived", name, "expiry"))
        for name, derived in settings.derived.items()
        if isinstance(derived, Future)
    ]
    for place, rule in enumerate(settings.settlement):
        named += [(day, source("settlement", place, "dates")) for day in rule.dates or ()]
    for day, line in named:
        if not market.calendar.trades_on(day):
            yield InputError(f"{day} is not a trading day", line)


def weekend_sessions(market: Market) -> Iterator[InputError]:
    """With too many closes to be left out as strays, they count against all that did not trade."""
    for day in filter(is_weekend, market.closes):
        if not market.calendar.is_scheduled(day):
            yield InputError(
                f"{day:%A} {day} has closes, and so counts as a trading day; if it was one, add it "
                "to trading_days under [calendar]",
                Source(market.prices.path),
            )


def missing_split(market: Market, jump: Jump, far_close: FarCloseError | None) -> InputError:
    """It takes the place of `far_close`, which an index's member draws for the same jump."""
    move = jump.close / jump.before - 1
    cause = (
        far_close.cause
        if far_close
        else f"{jump.symbol} closes {jump.day} at {jump.close:g}, {move:+.0%} from its last close "
        f"of {jump.before:g}, with no action to explain it"
    )
    return InputError(
        f"{cause}. It looks like a split of about {jump.ratio_text}", Source(market.prices.path)
    )


def skipped_days(market: Market, after: date, day: date) -> Iterator[InputError]:
    for distance in range(1, (day - after).days):
        if market.calendar.is_scheduled(between := after + timedelta(days=distance)):
            yield InputError(
                f"{between} is skipped: it has no closes, and is no holiday in the calendar",
                Source(market.prices.path),
            )


def far_closes(
    market: Market, opened: Portfolio, closes: Mapping[str, float]
) -> Iterator[InputError]:
    """Closes beyond max_move of the price after any action."""
    actions = market.actions_between(opened.previous_day or opened.day, opened.day)
    unpredictable = (ActionType.SPIN_OFF, ActionType.RESUME)
    explained = {action.symbol for action in actions if action.type in unpredictable}
    pairs, implied = opened.rates(), {*market.implied_pairs}
    if implied:
        implied -= {f.pair for f in market.fixings_between(opened.day - timedelta(1), opened.day)}
    for symbol in sorted((opened.members() | pairs | opened.legs()) & closes.keys() - explained):
        reference = opened.prices[symbol]
        move = closes[symbol] / reference - 1 if reference else 0
        if round(abs(move), 12) > market.settings.market.max_move:
            why = "as its legs imply" if symbol in implied else "with no action to explain it"
            is_fixed = symbol in pairs - implied
            yield FarCloseError(
                f"{symbol} closes {opened.day} at {closes[symbol]:g}, {move:+.0%} from its opening "
                f"price of {reference:g}, {why}",
                Source(find_table(market.folder, "fx") if is_fixed else market.prices.path),
                opened.day,
                symbol,
            )
