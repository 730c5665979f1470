"""A series' rules in a few plain sentences."""

import calendar
import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from msgspec.structs import asdict

from streamer.market.config.derived import DerivedSettings
from streamer.market.config.methodology import Version
from streamer.market.config.reset import months_of
from streamer.market.config.settings import MarketSettings
from streamer.market.folder import Market
from streamer.model.portfolio import Portfolio, ReturnType, Series
from streamer.model.upkeep import Reinvest

RETURN_NAMES = {
    ReturnType.PR: "Price return",
    ReturnType.TR: "Total return",
    ReturnType.NTR: "Net total return",
}
_REINVESTED = {
    Reinvest.CLOSE: "across the index at the close of the ex-date",
    Reinvest.OPEN: "across the index at the open of the ex-date",
    Reinvest.PAYER: "in the stock that paid them",
}
_MEASURES = {
    "market_cap": "market capitalisation",
    "float_cap": "free-float capitalisation",
    "banded_float_cap": "free-float capitalisation, with float in bands",
    "mdvt": "median daily value traded",
    "participation": "share of trading",
}
_PERCENTAGES = ("fee", "rate", "target")
_TERMS = (*_PERCENTAGES, "factor", "points", "max_leverage", "expiry")


class Rule(NamedTuple):
    topic: str
    text: str


def rules_of(market: Market, closed: Portfolio, name: str) -> Iterator[Rule]:
    """Those in force at that close: a derived series' own, and then its index's."""
    *followers, _ = closed.lineage(name)
    for follower in followers:
        if derived := market.settings.derived.get(follower.name):
            yield Rule(follower.name, _derivation(derived))
    root = closed.root_of(name)
    if root.index in market.settings.index:
        yield from _index_rules(market, root, closed.day)
    else:
        yield Rule("Retired", f"{root.index} is no longer calculated.")


def _derivation(derived: DerivedSettings) -> str:
    terms = [
        f"{key.replace('_', ' ')} {_term(key, term)}"
        for key, term in asdict(derived).items()
        if key in _TERMS and term
    ]
    kind, base = derived.kind.replace("-", " ").capitalize(), getattr(derived, "base_value", None)
    start = f"from {base:,.10g} on" if base else "from"
    return "; ".join([f"{kind} on {derived.of}, {start} {derived.base_date}", *terms]) + "."


def _term(key: str, term: object) -> str:
    if not isinstance(term, int | float):
        return str(term)
    return _percent(term) if key in _PERCENTAGES else f"{term:g}"


def _index_rules(market: Market, series: Series, day: date) -> Iterator[Rule]:
    name, settings = series.index, market.settings
    index, upkeep = settings.index[name], market.upkeep_on(name, day)
    base_date, value = market.pegs.get(name, index.base_date), index.base_value_of(series.returns)
    base = f"a value of {value:,.10g}" if value else f"a divisor of {index.base_divisor:,.12g}"
    rebases = (
        f" Levels were multiplied by {rebase.factor:.12g} on {rebase.first_day}."
        for rebase in sorted(index.rebase, key=lambda rebase: rebase.first_day)
        if rebase.first_day <= day
    )
    yield Rule("Base", f"{name} had {base} on {base_date}.{''.join(rebases)}")
    yield from _basket_rules(market, name, day)
    yield Rule("Dividends", _dividends(settings.market, series.returns, upkeep.reinvest, day))
    actions = market.upkeep_on(index.parent or name, day)
    others = [f"{kind.replace('_', ' ')}: {how}" for kind, how in actions.treatments.items()]
    exceptions = f" ({'; '.join(others)})" * bool(others)
    yield Rule("Corporate actions", f"Treated as in a {actions.treatment} index{exceptions}.")
    converted = f", converted through {series.pair}" * bool(series.pair)
    days = f"on the trading days of {settings.market.calendar}"
    yield Rule("Calculation", f"In {series.currency}{converted}, {days}.")


def _dividends(settings: MarketSettings, returns: ReturnType, reinvest: Reinvest, day: date) -> str:
    if returns is ReturnType.PR:
        return "Regular dividends are not reinvested."
    reinvested = f"are reinvested {_REINVESTED[reinvest]}."
    if returns is ReturnType.TR:
        return f"Regular dividends {reinvested}"
    general = settings.withholding_on(day)
    rates = settings.withholding if isinstance(settings.withholding, tuple) else ()
    by_domicile = [
        f"{domicile} {_percent(rate)}"
        for domicile in sorted({given.domicile for given in rates if given.domicile})
        if (rate := settings.withholding_on(day, domicile)) != general
    ]
    if not by_domicile:
        return f"Regular dividends, less {_percent(general)} withheld, {reinvested}"
    taxes = f"{', '.join(by_domicile)}, and {_percent(general)} elsewhere"
    return f"Regular dividends, less tax, {reinvested} Tax is by the payer's domicile: {taxes}."


def _basket_rules(market: Market, name: str, day: date) -> Iterator[Rule]:
    index = market.settings.index[name]
    if index.parent:
        codes = _in_words(index.gics, "or")
        yield Rule("Members", f"Those of {index.parent} whose GICS code begins with {codes}.")
        yield from _basket_rules(market, index.parent, day)
    elif methodology := market.methodologies.get(name):
        yield Rule("Methodology", f"{methodology.file.title}.")
        yield from _review_rules(methodology.version_on(day))
    elif given := market.holdings_between(name, date.min, day):
        text = f"The {'weights' if given.weights else 'index shares'} listed for {given.effective}"
        if given.weights and (months := months_of(index.reset)):
            yield Rule("Basket", f"{text}, reset {_in_months(months)}.")
        else:
            yield Rule("Basket", f"{text}. Weights drift with prices until the next list.")


def _review_rules(version: Version) -> Iterator[Rule]:
    weights = version.weights
    parts = ["Equal" if weights.measure == "equal" else f"By {_measure(weights.measure)}"]
    if weights.cap < 1:
        parts.append(f"no member above {_percent(weights.cap)}")
    if relative := weights.relative_cap:
        parts.append(
            f"none above {relative.times:g} times its weight by {_measure(relative.measure)}"
        )
    if group := weights.group_cap:
        parts.append(f"the largest {group.largest} together at most {_percent(group.cap)}")
    yield Rule("Weights", "; ".join(parts) + ".")
    reviews = [f"{due.kind.replace('-', ' ')} {_in_months(due.months)}" for due in version.reviews]
    text = "; ".join(reviews) or "none is scheduled"
    yield Rule("Reviews", f"{text[0].upper()}{text[1:]}.")


def _measure(name: str) -> str:
    stem, months = re.sub(r"_\d+m$", "", name), re.findall(r"_(\d+)m$", name)
    words = _MEASURES.get(stem, stem.replace("_", " "))
    return f"{words} over {months[0]} months" if months else words


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def _in_months(months: Iterable[int]) -> str:
    names = [calendar.month_name[month] for month in sorted(set(months))]
    return "every month" if len(names) == 12 else f"in {_in_words(names, 'and')}"


def _in_words(items: Iterable[str], conjunction: str) -> str:
    *others, last = [*items] or ["no month"]
    return f"{', '.join(others)} {conjunction} {last}" if others else last
