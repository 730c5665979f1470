"""The factsheet as one HTML page, which needs nothing from anywhere else."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from streamer.factsheet.chart import history_svg, meeting_day
from streamer.factsheet.composition import UNCLASSIFIED
from streamer.factsheet.figures import Factsheet
from streamer.factsheet.markup import Html, table, tag
from streamer.factsheet.performance import Performance
from streamer.factsheet.rules import RETURN_NAMES
from streamer.model.errors import counted
from streamer.model.portfolio import Series

_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)
_PERIODS = {
    "1w": "1 week",
    "1m": "1 month",
    "3m": "3 months",
    "6m": "6 months",
    "ytd": "Year to date",
    "1y": "1 year",
    "3y": "3 years",
    "5y": "5 years",
    "all": "Since start",
}
_MOST_ROWS = 10
_NONE = "\N{EN DASH}"


def factsheet_html(factsheet: Factsheet) -> str:
    style = Html(Path(__file__).with_name("page.css").read_text("utf-8"))
    title = f"{factsheet.series} factsheet, {factsheet.closed.day}"
    description = factsheet.about.description
    rules = table((), factsheet.rules, kind="rules")
    body = tag(
        "body",
        _heading(factsheet),
        _note(description) if description else "",
        _section("History", *_history(factsheet)),
        _section("Returns and risk", *_periods(factsheet)),
        tag(
            "div",
            _section("By year", *_years(factsheet)),
            _section("Largest members", *_members(factsheet)),
            _section("Sectors", _sectors(factsheet)),
            kind="columns",
        ),
        _section("Rules in brief", rules),
        tag("footer", " ".join(_notes(factsheet))),
    )
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _heading(factsheet: Factsheet) -> Html:
    series = factsheet.closed.by_name[factsheet.series]
    if isinstance(series, Series):
        what = f"{RETURN_NAMES[series.returns]} in {series.currency}"
    else:
        what = f"{series.kind.replace('-', ' ').capitalize()} on {series.of}"
    close = factsheet.closes[series.name][-1]
    level = tag("strong", f"{close.level:,.{series.decimals}f}")
    if name := factsheet.about.name:
        what = f"{series.name} \N{MIDDLE DOT} {what}"
    return tag(
        "header",
        tag("div", tag("h1", name or series.name), tag("p", what)),
        tag("div", level, tag("p", f"Close of {close.day}"), kind="level"),
    )


def _history(factsheet: Factsheet) -> Iterator[Html]:
    first, *others = factsheet.curves
    keys = [tag("span", first.name, kind="key")]
    for other in others:
        day = meeting_day(first, other)
        said = f"scaled to meet it on {day}" if day else "not drawn, as one of them stays at zero"
        keys.append(tag("span", f"{other.name}, {said}", kind="key other"))
    label = {"role": "img", "aria-label": f"Closes from {first.days[0]} to {first.days[-1]}"}
    yield tag("div", Html(history_svg(factsheet)), **label)
    yield tag("p", *keys, kind="note")


def _periods(factsheet: Factsheet) -> Iterator[Html]:
    names = [curve.name for curve in factsheet.measured]
    if factsheet.series not in names:
        yield _note("A running sum of dividend points has no return.")
        return
    ours, *theirs = ({p.period: p for p in factsheet.periods if p.series == n} for n in names)
    if not ours:
        yield _note("There is no return yet: that takes two closes, the first above zero.")
        return
    rows = []
    for label, figure in (
        ("Return", "change"),
        ("Annualised return", "annualised"),
        ("Volatility", "volatility"),
        ("Largest drawdown", "max_drawdown"),
    ):
        figures = [[getattr(of.get(p), figure, None) for p in ours] for of in (ours, *theirs)]
        if any(number is not None for number in figures[0]):
            titles = label, *(tag("span", name, kind="key other") for name in names[1:])
            for title, numbers in zip(titles, figures, strict=True):
                rows.append([title, *map(_percent, numbers)])
    rows.append(["Turnover", *(_percent(factsheet.turnover(p)) for p in ours.values())])
    yield table(["", *(_PERIODS[period] for period in ours)], rows, kind="periods")
    for fall in factsheet.drawdowns:
        if fall.series == factsheet.series:
            end = f"was made up on {fall.recovered}" if fall.recovered else "is not made up yet"
            yield _note(f"The largest drawdown ran from {fall.peak} to {fall.trough}, and {end}.")


def _years(factsheet: Factsheet) -> Iterator[Html]:
    ours = [year for year in factsheet.years if year.series == factsheet.series][-_MOST_ROWS:]
    if not ours:
        yield _note("No year has a return.")
        return
    theirs = {y.period: y.change for y in factsheet.years if y.series != factsheet.series}
    header = ["Year", "Return", *["Against"] * bool(theirs), "Turnover"]
    rows = (
        [
            year.period + "*" * _is_part(year),
            _percent(year.change),
            *[_percent(theirs.get(year.period))] * bool(theirs),
            _percent(factsheet.turnover(year)),
        ]
        for year in reversed(ours)
    )
    yield table(header, rows)
    if any(map(_is_part, ours)):
        yield _note("* Part of the year")


def _is_part(year: Performance) -> bool:
    """An exchange may be closed for the last few days of December."""
    return year.since.year == year.until.year or year.until < date(year.until.year, 12, 28)


def _members(factsheet: Factsheet) -> Iterator[Html]:
    members, root = factsheet.members, factsheet.closed.root_of(factsheet.series)
    if not members:
        yield _note("It has no members, and holds its value as cash.")
        return
    largest = members[:_MOST_ROWS]
    rows = ([_named(member.symbol, member.issuer), _percent(member.weight)] for member in largest)
    yield table(["Member", "Weight"], rows, kind="names")
    count = counted(len(members), "member")
    count += f" of {root.index}" * (root.name != factsheet.series)
    together = f"; top {len(largest)}: {_percent(sum(member.weight for member in largest))}"
    yield _note(count + together * (len(members) > len(largest)))


def _named(symbol: str, issuer: str | None) -> Html:
    return tag("span", symbol, tag("small", f" {issuer}") if issuer and issuer != symbol else "")


def _sectors(factsheet: Factsheet) -> Html:
    sectors = factsheet.sectors
    if all(row.sector == UNCLASSIFIED for row in sectors):
        return _note("No member has a sector.")
    heaviest = max(row.weight for row in sectors) or 1.0
    rows = (
        [
            tag("span", row.sector, kind="bar", style=f"--part: {row.weight / heaviest:.1%}"),
            _percent(row.weight),
        ]
        for row in sectors
    )
    return table(["Sector", "Weight"], rows, kind="names")


def _notes(factsheet: Factsheet) -> Iterator[str]:
    closes = factsheet.closes[factsheet.series]
    signed = sum(close.is_signed for close in closes)
    count = {0: "None", len(closes): "Each"}.get(signed, f"{signed:,}")
    verb = "are" if 1 < signed < len(closes) else "is"
    yield f"{count} of the closes from {closes[0].day} on {verb} signed."
    if any(close.rebase_factor != 1 for close in closes):
        yield "Earlier closes are drawn in today's points, and a rebase counts as no return."
    yield "Volatility is the annualised standard deviation of returns from close to close."
    yield "Turnover is one-way, and is not annualised."


def _section(title: str, *contents: Html) -> Html:
    return tag("section", tag("h2", title), *contents)


def _note(text: str) -> Html:
    return tag("p", text, kind="note")


def _percent(fraction: float | None) -> str:
    if fraction is None:
        return _NONE
    return f"{fraction:z,.{2 if abs(fraction) < 10 else 0}%}".replace("-", "−")
