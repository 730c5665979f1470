"""The daily files for subscribers."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from operator import itemgetter
from pathlib import Path

from streamer.ledger.days import MarketDays
from streamer.market.files.holdings import Holdings
from streamer.market.folder import Market
from streamer.model.actions import Action
from streamer.model.errors import InputError, Source
from streamer.model.portfolio import Basket, Portfolio, index_of
from streamer.overnight.additions import despite_additions
from streamer.overnight.backfill import launch
from streamer.overnight.rebalance import Rebalances
from streamer.overnight.sectors import sector_basket
from streamer.reports.coming_weights import coming_resets, estimated_basket
from streamer.reports.formatting import as_csv, level_figure
from streamer.reports.settlement_file import SETTLEMENT_COLUMNS, settlement_rows
from streamer.review.schedule import scheduled_reviews

Rows = Iterator[tuple[object, ...]]

_SIGNED_FILES = ("levels", "close", "open")
_FILES = (*_SIGNED_FILES, "events", "proforma")
_DAYS_KEPT_UP = 10
_PRO_FORMA_HORIZON = timedelta(days=92)
_LEVELS = (
    *("date", "series", "level", "previous_close", "daily_return", "market_value", "divisor"),
    *("members", "next_date", "next_market_value", "next_divisor", "next_members"),
)
_MEMBERS = ("date", "index", "symbol", "price", "shares", "market_value", "weight")
_EVENTS = (
    *("ex_date", "index", "symbol", "type", "amount", "ratio", "price", "target", "currency"),
    *("fx_rate", "reference_date"),
)


class DeliveryError(InputError):
    """The files cannot be written."""


def write_files(market_days: MarketDays, day: date, folder: Path) -> list[Path]:
    contents = _contents(market_days, day, _paths(day, folder))
    contents |= _settlements(market_days, day, folder)
    _write(contents, folder)
    return [*contents]


def update_files(market_days: MarketDays, folder: Path, since: date, trusts_folder: bool) -> None:
    """Write what is missing or out of date for the last signed days, and for those from `since`.

    What is to come is renewed for the newest day alone, or others would change with hindsight.
    Unless it `trusts_folder`, which may hold what was just refused, it only fills gaps.
    """
    signed = [*market_days.signed]
    days = sorted({*signed[-_DAYS_KEPT_UP:], *(day for day in signed if day >= since)})
    # An operator may give a settlement value for any earlier day.
    settled = market_days.ledger.days_settled_since(days[0]) if days else ()
    places = (bisect_left(signed, day) for day in settled)
    for day in sorted({*days, *(signed[place] for place in places if place < len(signed))}):
        _write_changes(_settlements(market_days, day, folder), folder)
    for day in days:
        renewed = (_FILES if day == signed[-1] else _SIGNED_FILES) if trusts_folder else ()
        paths = _paths(day, folder).items()
        if wanted := {name: path for name, path in paths if name in renewed or not path.exists()}:
            _write_changes(_contents(market_days, day, wanted), folder)


def _settlements(market_days: MarketDays, day: date, folder: Path) -> dict[Path, bytes]:
    """A day on which nothing settled has no such file."""
    rows = [*settlement_rows(market_days.ledger, day)]
    path = folder / f"{day:%Y%m%d}_settlements.csv"
    return {path: as_csv(SETTLEMENT_COLUMNS, rows).encode("utf-8-sig")} if rows else {}


def _write_changes(contents: Mapping[Path, bytes], folder: Path) -> None:
    _write({path: text for path, text in contents.items() if _read(path) != text}, folder)


def _paths(day: date, folder: Path) -> dict[str, Path]:
    return {name: folder / f"{day:%Y%m%d}_{name}.csv" for name in _FILES}


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _write(contents: Mapping[Path, bytes], folder: Path) -> None:
    """Each file appears whole or not at all, so that a subscriber never fetches half of one."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in contents.items():
            draft = path.with_name(f".{path.name}.part")
            draft.write_bytes(text)
            draft.replace(path)
    except OSError as error:
        raise DeliveryError(f"cannot be written: {error.strerror}", Source(folder)) from error


def _contents(market_days: MarketDays, day: date, paths: Mapping[str, Path]) -> dict[Path, bytes]:
    def encoded(market: Market) -> dict[Path, bytes]:
        tables = _tables(market_days.with_settings_of(market), day)
        # The mark tells Excel that Ñ is UTF-8.
        return {path: as_csv(*tables[name]).encode("utf-8-sig") for name, path in paths.items()}

    if entry := market_days.entry(day):
        return despite_additions(market_days.market, entry.opened, encoded)[0]
    return encoded(market_days.market)


def _tables(market_days: MarketDays, day: date) -> dict[str, tuple[Sequence[str], Rows]]:
    """Each file's columns, and its rows, which are worked out only if they are read."""
    market = market_days.market
    if entry := market_days.entry(day):
        closed = launch(market, entry.closed)
    elif market_days.closed_before(day):
        closed = launch(market, market_days.day(day).closed)
    elif (first := market_days.closed_before(market.calendar.next_day(day))) and first.day == day:
        closed = first
    else:
        raise InputError(f"no index has a close for {day}")
    following = market_days.entry(market.calendar.next_day(day))
    opened = following.opened if following else market_days.opening(day).opened
    levels = {row[1]: row for row in _level_rows(closed, opened)}
    members = [*_portfolio_rows(closed)]
    for earlier in reversed(market_days.ledger.entries(day)[:-1]):  # for series retired since
        levels |= {
            row[1]: row for row in _level_rows(earlier.closed, opened) if row[1] not in levels
        }
        listed = {row[1] for row in members}
        members += (row for row in _portfolio_rows(earlier.closed) if row[1] not in listed)
    return {
        "levels": (_LEVELS, iter(levels.values())),
        "close": _member_table(market, iter(members), closed),
        "open": _member_table(market, _portfolio_rows(opened), opened),
        "events": (_EVENTS, _event_rows(market, closed, opened)),
        "proforma": _member_table(market, _pro_forma_rows(market, closed), closed),
    }


def _level_rows(closed: Portfolio, opened: Portfolio) -> Rows:
    def figures(portfolio: Portfolio) -> dict[str, tuple[float, float, int]]:
        return {
            series.name: (
                series.convert(portfolio.basket_values[series.basket], portfolio.prices),
                series.divisor,
                len(portfolio.baskets[series.basket].shares),
            )
            for series in portfolio.series
        }

    levels, today, tomorrow = closed.levels(), figures(closed), figures(opened)
    for series in closed.published:
        name, level, before = series.name, levels[series.name], series.previous_close
        shown = (level_figure(figure, series.decimals) for figure in (level, before))
        at_close, next_open = (by_series.get(name, ("", "", "")) for by_series in (today, tomorrow))
        daily_return = level / before - 1 if before else ""
        yield closed.day, name, *shown, daily_return, *at_close, opened.day, *next_open


def _member_table(market: Market, rows: Rows, portfolio: Portfolio) -> tuple[Sequence[str], Rows]:
    """A market with several currencies has two more columns."""
    currencies = market.currencies

    def with_rate(row: tuple[object, ...]) -> tuple[object, ...]:
        symbol = str(row[_MEMBERS.index("symbol")])
        return *row, currencies.of(symbol), currencies.rate(symbol, portfolio.prices)

    return (
        ((*_MEMBERS, "currency", "rate"), map(with_rate, rows))
        if currencies.foreign
        else (_MEMBERS, rows)
    )


def _portfolio_rows(portfolio: Portfolio) -> Rows:
    for name in dict.fromkeys(series.basket for series in portfolio.series):
        yield from _member_rows(portfolio.day, name, portfolio.baskets[name], portfolio.prices)


def _member_rows(day: date, name: str, basket: Basket, prices: Mapping[str, float]) -> Rows:
    values = dict(sorted(basket.member_values(prices).items()))
    total = sum(values.values()) or 1.0
    for symbol, value in values.items():
        if symbol in basket.marks or prices.get(symbol):
            price = basket.price(symbol, prices)
            yield day, name, symbol, price, basket.shares[symbol], value, value / total
        else:  # a pro-forma member that has yet to trade
            yield day, name, symbol, "", basket.shares[symbol], "", ""


def _event_rows(market: Market, closed: Portfolio, opened: Portfolio) -> Rows:
    rows = (*_action_rows(market, closed, opened), *_divisor_rows(market, closed, opened))
    yield from sorted(rows, key=itemgetter(0))


def _divisor_rows(market: Market, closed: Portfolio, opened: Portfolio) -> Rows:
    """Rebases and published divisors, which are of no member."""

    def row(day: date, index: str, kind: str, **terms: object) -> tuple[object, ...]:
        effective = market.calendar.on_or_after(day)
        return effective, index, "", kind, *(terms.get(column, "") for column in _EVENTS[4:])

    running = {series.index for series in opened.series}
    for index, settings in market.settings.index.items():
        for rebase in settings.rebase if index in running else ():
            if rebase.first_day > closed.day:
                yield row(rebase.first_day, index, "rebase", ratio=rebase.factor)
    for given in market.divisors:
        if given.day > closed.day and given.series in opened.by_name:
            index = index_of(given.series)
            yield row(given.day, index, "divisor", amount=given.divisor, target=given.series)


def _action_rows(market: Market, closed: Portfolio, opened: Portfolio) -> Rows:
    holders: dict[str, set[str]] = {}
    for portfolio in (closed, opened):
        for series in portfolio.series:
            holders.setdefault(series.index, set()).update(portfolio.baskets[series.basket].shares)
    events: list[tuple[date, str, float, date | str, Action]] = [
        (action.ex_date, action.type.value, action.amount, "", action)
        for action in market.actions_between(closed.day, date.max)
    ]
    for late in market.late_dividends_between(closed.day, date.max):
        amount = -late.dividend.amount if late.withdrawn else late.dividend.amount
        events.append(
            (late.booked, "dividend_adjustment", amount, late.dividend.ex_date, late.dividend)
        )
    for day, kind, amount, reference, action in sorted(events, key=lambda event: event[0]):
        effective = market.calendar.on_or_after(day)
        terms = (action.ratio or "", action.price, action.target, action.currency, action.fx_rate)
        for index, members in holders.items():
            if action.symbol in members:
                yield effective, index, action.symbol, kind, amount or "", *terms, reference


def _pro_forma_rows(market: Market, closed: Portfolio) -> Rows:
    for index in dict.fromkeys(series.index for series in closed.series):
        if index not in market.settings.index:
            continue
        parent = market.settings.index[index].parent
        for holdings in _coming_baskets(market, closed, parent or index):
            conversions = market.currencies.conversions(holdings.shares, closed.prices)
            day, basket = holdings.effective, Basket(holdings.shares, conversions=conversions)
            # The shares of that day already count the actions up to it.
            actions = market.actions_between(closed.day, day)
            prices = market.ex_prices(closed.prices, actions, less_spin_offs=bool(holdings.weights))
            if holdings.weights:
                basket = estimated_basket(market, holdings.weights, closed, parent or index, prices)
            index_basket = sector_basket(market, index, basket, day) if parent else basket
            rows = _member_rows(day, index, index_basket, prices)
            if holdings.weights and not parent:  # which are known for those with no price too
                figures = {row[2]: row[3:6] for row in rows}
                rows = (
                    (day, index, symbol, *figures.get(symbol, ("", "", "")), weight)
                    for symbol, weight in sorted(holdings.weights.items())
                )
            yield from rows


def _coming_baskets(market: Market, closed: Portfolio, index: str) -> list[Holdings]:
    """Those in holdings.csv, of resets, and of reviews from their pro-forma date on."""
    coming = {
        given.effective: given
        for given in (*market.holdings.get(index, []), *coming_resets(market, closed, index))
        if given.effective > closed.day
    }
    for plan in scheduled_reviews(market, index, closed.day, closed.day + _PRO_FORMA_HORIZON):
        if plan.pro_forma <= closed.day and plan.effective not in coming:
            rebalances = Rebalances(market, closed, plan.effective)
            coming[plan.effective] = rebalances.as_holdings(rebalances.review(plan))
    return [coming[day] for day in sorted(coming)]
