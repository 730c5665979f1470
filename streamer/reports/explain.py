"""One series on one day: why its divisor moved, and where its points came from."""

from collections.abc import Iterator
from datetime import date
from math import fsum

from streamer.ledger.days import MarketDays
from streamer.ledger.sqlite import Ledger
from streamer.model.derived import Derived
from streamer.model.errors import InputError, suggest
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Series
from streamer.reports.formatting import as_columns, level_figure, move_figure
from streamer.reports.price_sources import describe_sources


def explain(market_days: MarketDays, name: str, day: date) -> Iterator[str]:
    versions = reversed(market_days.ledger.entries(day))  # a restatement leaves out retired series
    entry = next((e for e in versions if name in e.opened.by_name), None) or market_days.day(day)
    by_name = entry.opened.by_name
    if (series := by_name.get(name)) is None:
        raise InputError(f"{day} opened with no series {name!r}; {suggest(name, by_name)}")
    level = entry.closed.levels()[name]
    shown, before = (level_figure(x, series.decimals) for x in (level, series.previous_close))
    move = move_figure(level, series.previous_close) or "starting"
    yield f"{name} closed {day} at {shown}, {move} from {before}"
    if (factor := entry.opened.rebase_factor(name)) != 1:
        old = level_figure(series.previous_close / factor, series.decimals)
        yield f"Rebased at the open by {factor:.12g}: the previous close was published as {old}"
    members = set(entry.opened.baskets[entry.opened.root_of(name).basket].shares)
    yield f"Prices: {describe_sources(entry, members)}"
    yield from _provenance(market_days, series, day)
    if isinstance(series, Derived):
        yield f"\nIt is of kind {series.kind}, and follows {series.of}"
        yield from as_columns([*_term_rows(entry, series)])
        yield "\nPoints"
        yield from as_columns(_derived_point_rows(entry, series))
    else:
        yield "\nDivisor"
        yield from as_columns(_divisor_rows(entry, series))
        yield "\nPoints"
        yield from as_columns(_point_rows(entry, series, level))
    if entry.sheet:
        yield from ("", *entry.sheet)


def signed_sheets(ledger: Ledger, day: date) -> Iterator[str]:
    """The sign-off sheet of each time that the day was closed, oldest first."""
    if not (entries := ledger.entries(day)):
        raise InputError(f"the ledger has no close for {day}")
    for entry in entries:
        yield from entry.sheet or [f"{day} was signed by a release that kept no sheet"]
        yield ""
    yield from _signatures(ledger, day)


def _provenance(market_days: MarketDays, series: Series | Derived, day: date) -> Iterator[str]:
    closes = market_days.ledger.closes(series.name, day)
    if not closes:
        yield "Not signed: worked out from the market folder"
    for close in closes[:-1]:
        yield f"State {close.version} had it at {level_figure(close.level, series.decimals)}"
    yield from _signatures(market_days.ledger, day)


def _signatures(ledger: Ledger, day: date) -> Iterator[str]:
    for version, signature in ledger.signatures(day).items():
        reason = f": {signature.reason}" if signature.reason else ""
        yield f"State {version} was signed by {signature.by} at {signature.at:%F %T} UTC{reason}"
        yield from (f"  overriding: {failure}" for failure in signature.overridden)


def _divisor_rows(entry: Entry, series: Series) -> list[tuple[str, str]]:
    moves = [
        (adjustment.event, adjustment.divisor_changes[series.name])
        for adjustment in entry.adjustments
        if series.name in adjustment.divisor_changes
    ]
    before = series.divisor - fsum(move for _, move in moves)
    return [
        ("at the previous close", f"{before:.12g}"),
        *((event, f"{move:+.12g}") for event, move in moves),
        ("in force", f"{series.divisor:.12g}"),
    ]


def _point_rows(entry: Entry, series: Series, level: float) -> list[tuple[str, ...]]:
    """Members are measured at the opening rates of exchange, and each rate's move has a row."""
    opened, closed = entry.opened, entry.closed
    before, after = opened.baskets[series.basket], closed.baskets[series.basket]
    total, values = after.value(closed.prices), after.member_values(closed.prices)
    digits = max(series.decimals, 4)

    members = []
    for symbol, shares in before.shares.items():
        start, end = before.price(symbol, opened.prices), after.price(symbol, closed.prices)
        weight = f"{values[symbol] / total:.2%}" if total else ""
        unit = f" {conversion.currency}" if (conversion := before.conversion(symbol)) else ""
        members.append(
            (
                symbol,
                weight,
                f"{start:.10g}{unit}",
                f"{end:.10g}{unit}",
                series.points(
                    shares * (end - start) * before.rate(symbol, opened.prices), opened.prices
                ),
            )
        )
    members.sort(key=lambda row: (-row[-1], row[0]))
    opening = series.level(before.value(opened.prices), opened.prices)
    published = opening * (1 - series.divisor / (series.computed_divisor or series.divisor))
    others = {
        "dividends and deletions": round(series.opening_gap - published, 12),
        "published divisor": published,
        **dict(_rate_moves(entry, series)),
    }
    rows = [*members, *((what, "", "", "", move) for what, move in others.items() if move)]
    rows.append(("total", "", "", "", level - series.previous_close))
    header = ("member", "weight", "open", "close", "points")
    return [header, *((*row[:4], f"{row[4]:+.{digits}f}") for row in rows)]


def _rate_moves(entry: Entry, series: Series) -> Iterator[tuple[str, float]]:
    """At the closing prices, each rate goes from its open to its close in turn."""
    closed, pairs = entry.closed, sorted(entry.opened.rates_of(series.name))
    basket = closed.baskets[series.basket]
    prices = closed.prices | {pair: entry.opened.prices[pair] for pair in pairs}
    for pair in pairs:
        before = series.level(basket.value(prices), prices)
        prices[pair] = closed.prices[pair]
        yield f"{pair} rate", round(series.level(basket.value(prices), prices) - before, 12)


def _term_rows(entry: Entry, derived: Derived) -> Iterator[tuple[str, str]]:
    yield f"points for each point of {derived.of}", f"{derived.slope:.10g}"
    if derived.slope and derived.previous_close:
        exposure = (
            derived.slope * entry.opened.by_name[derived.of].previous_close / derived.previous_close
        )
        yield "exposure at the previous close", f"{exposure:.4%}"
    if derived.carry:
        yield f"rate to {derived.carry.expiry}", f"{derived.carry.rate:.4%}"
        yield "present value of dividends", f"{derived.carry.dividends:.10g}"


def _derived_point_rows(entry: Entry, derived: Derived) -> list[tuple[str, str]]:
    closed = entry.closed
    levels, before = closed.levels(), entry.opened.by_name[derived.of].previous_close
    hedge = next(other.hedge for other in closed.derived if other.name == derived.name)
    owed = derived.hedge.liability(entry.opened.prices) if derived.hedge else 0.0
    moves = {
        "the night's accruals and resets": derived.constant
        + derived.slope * before
        - owed
        - derived.previous_close,
        f"move in {derived.of}": derived.slope * (levels[derived.of] - before),
        "currency forward": owed - hedge.liability(closed.prices) if hedge else 0.0,
    }
    total, digits = levels[derived.name] - derived.previous_close, max(derived.decimals, 4)
    moves["floor at zero"] = total - fsum(moves.values())
    rows = [(what, move) for what, move in moves.items() if round(move, digits)]
    return [(what, f"{move:+.{digits}f}") for what, move in (*rows, ("total", total))]
