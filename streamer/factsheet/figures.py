"""Everything that a factsheet says, worked out once for the page and for the Python interface."""

from dataclasses import dataclass
from datetime import date
from math import fsum
from pathlib import Path

from streamer.factsheet.closes import PublishedClose, SeriesCloses, day_versions
from streamer.factsheet.composition import (
    MemberWeight,
    SectorWeight,
    member_weights,
    night_turnover,
    sector_weights,
)
from streamer.factsheet.performance import Drawdown, LevelCurve, Performance
from streamer.factsheet.rules import Rule, rules_of
from streamer.ledger.days import MarketDays
from streamer.ledger.sqlite import Ledger
from streamer.market.config.about import with_titles
from streamer.market.folder import Market, read_market
from streamer.model.about import About
from streamer.model.derived import Derived, DerivedKind
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import Portfolio, index_of


@dataclass(frozen=True, kw_only=True)
class Factsheet:
    """The lists of figures have the series and then the one that it is set against.

    `measured` are those of the `curves` that have returns, which a sum of dividend points has not.
    """

    series: str
    about: About
    closed: Portfolio
    closes: dict[str, list[PublishedClose]]
    curves: list[LevelCurve]
    measured: list[LevelCurve]
    periods: list[Performance]
    years: list[Performance]
    drawdowns: list[Drawdown]
    turnover_by_night: dict[date, float]
    members: list[MemberWeight]
    sectors: list[SectorWeight]
    rules: list[Rule]

    def turnover(self, over: Performance) -> float | None:
        """It is known for the series itself, and not for the other."""
        if over.series != self.series:
            return None
        nights = self.turnover_by_night.items()
        return fsum(turnover for day, turnover in nights if over.since < day <= over.until)


def read_factsheet(
    folder: Path, ledger_path: Path, series: str, against: str | None, until: date | None
) -> Factsheet:
    """At the series' last close on or before `until`."""
    if against == series:
        raise InputError(f"{series} cannot be set against itself")
    with Ledger.open(ledger_path, read_only=True) as ledger:
        market_days = MarketDays(read_market(folder, signed_indices=ledger.indices()), ledger)
        both = [SeriesCloses(name) for name in (series, against) if name is not None]
        for wanted in both:
            _check_name(wanted.name, market_days)
        turnover_by_night = _fill(both, market_days, until or date.max)
    return _factsheet(market_days.market, both, turnover_by_night, until)


def _check_name(name: str, market_days: MarketDays) -> None:
    settings, ledger = market_days.market.settings, market_days.ledger
    known = [series for index in settings.index for series in settings.series_names(index)]
    known += settings.derived
    if name not in known and not any(ledger.closes(name, day) for day in market_days.signed):
        raise InputError(f"there is no series {name!r}; {suggest(name, known)}")


def _fill(both: list[SeriesCloses], market_days: MarketDays, until: date) -> dict[date, float]:
    """Give each its closes, and return the first one's turnover by the day of each open."""
    first, *others = both
    turnover = {}
    for versions in day_versions(market_days, until):
        before = first.last
        if (day := first.add(versions)) and before and first.name in day.opened.by_name:
            night = night_turnover(market_days.market, before, day.opened, first.name)
            turnover[day.opened.day] = night
        for other in others:
            other.add(versions)
    return turnover


def _factsheet(
    market: Market, both: list[SeriesCloses], turnover: dict[date, float], until: date | None
) -> Factsheet:
    name, closed = both[0].name, _last_close(both[0], until)
    closes, curves, measured = {}, [], []
    for series in both:
        published = _last_close(series, until).by_name[series.name]
        closes[series.name] = [close for close in series.closes if close.day <= closed.day]
        if not closes[series.name] or series.closes[-1].day < both[0].closes[0].day:
            raise InputError(f"{series.name} has no close on any day that {name} has")
        curves.append(LevelCurve.of(series.name, closes[series.name]))
        if not (isinstance(published, Derived) and published.kind is DerivedKind.DIVIDEND_POINTS):
            measured.append(curves[-1])
    periods, years = (
        [found for curve in measured for span in spans if (found := curve.performance(*span))]
        for spans in ([*curves[0].periods()], [*curves[0].years()])
    )
    members = member_weights(market, closed, name)
    about = with_titles(market.settings, market.methodologies)
    return Factsheet(
        series=name,
        about=about.get(name, About()).over(about.get(index_of(name), About())),
        closed=closed,
        closes=closes,
        curves=curves,
        measured=measured,
        periods=periods,
        years=years,
        drawdowns=[*filter(None, (curve.deepest_drawdown() for curve in measured))],
        turnover_by_night=turnover,
        members=members,
        sectors=sector_weights(members),
        rules=[*rules_of(market, closed, name)],
    )


def _last_close(series: SeriesCloses, until: date | None) -> Portfolio:
    if series.last is None:
        raise InputError(f"{series.name} has no close {f'by {until}' if until else 'yet'}")
    return series.last
