"""One series on one day: why its divisor moved, and where its points came from."""

from collections.abc import Iterator
from datetime import date
from math import fsum

from streamer.ledger.books import Books
from streamer.model.entry import Entry
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import Series
from streamer.reports.plan import describe_sources
from streamer.reports.tables import as_columns, level_figure


def explain(books: Books, name: str, day: date) -> Iterator[str]:
    entry = books.day(day)
    by_name = {series.name: series for series in entry.opened.series}
    if (series := by_name.get(name)) is None:
        raise InputError(f"{day} opened with no series {name!r}; {suggest(name, by_name)}")
    level = entry.closed.levels()[name]
    shown, before = (level_figure(x, series.decimals) for x in (level, series.previous_close))
    yield f"{name} closed {day} at {shown}, {level / series.previous_close - 1:+.2%} from {before}"
    members = set(entry.opened.baskets[series.basket].shares)
    yield f"Prices: {describe_sources(entry, members)}"
    yield from _provenance(books, series, day)
    yield "\nDivisor"
    yield from as_columns(_divisor_rows(entry, series))
    yield "\nPoints"
    yield from as_columns(_point_rows(entry, series, level))


def _provenance(books: Books, series: Series, day: date) -> Iterator[str]:
    closes = books.ledger.closes(series.name, day)
    if not closes:
        yield "Not signed: worked out from the market folder"
    for close in closes[:-1]:
        yield f"State {close.version} had it at {level_figure(close.level, series.decimals)}"
    for version, signature in books.ledger.signatures(day).items():
        reason = f": {signature.reason}" if signature.reason else ""
        yield f"State {version} was signed by {signature.by} at {signature.at:%F %T} UTC{reason}"
        yield from (f"  overriding: {doubt}" for doubt in signature.overridden)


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
    """Members are measured at the opening rate of exchange, whose own move has a row."""
    opened, closed = entry.opened, entry.closed
    before, after = opened.baskets[series.basket], closed.baskets[series.basket]
    total = after.value(closed.prices)
    digits = max(series.decimals, 4)

    def points(amount: float) -> float:
        return series.convert(amount, opened.prices) / series.divisor

    members = []
    for symbol, shares in before.shares.items():
        start, end = before.price(symbol, opened.prices), after.price(symbol, closed.prices)
        weight = f"{shares * end / total:.2%}" if total else ""
        members.append(
            (symbol, weight, f"{start:.10g}", f"{end:.10g}", points(shares * (end - start)))
        )
    members.sort(key=lambda row: (-row[-1], row[0]))
    others = {
        "dividends and deletions": series.opening_gap,
        f"{series.pair} rate": level - points(total + series.cash) if series.pair else 0,
    }
    rows = [*members, *((what, "", "", "", move) for what, move in others.items() if move)]
    rows.append(("total", "", "", "", level - series.previous_close))
    header = ("member", "weight", "open", "close", "points")
    return [header, *((*row[:4], f"{row[4]:+.{digits}f}") for row in rows)]
