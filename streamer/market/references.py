"""Checking that what derived series and settlement values name is there, and fit for them."""

from collections.abc import Iterator
from itertools import combinations

from streamer.market.derived import Chained, DividendPoints, Future, Hedged
from streamer.market.rates import Rates
from streamer.market.settings import Settings
from streamer.market.toml import TomlFile
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import ReturnType


def broken_references(settings: Settings, rates: Rates, toml: TomlFile) -> Iterator[InputError]:
    starts = {
        series: index.base_date
        for name, index in settings.index.items()
        for series in settings.series_names(name)
    }
    starts |= {name: one.base_date for name, one in settings.derived.items()}
    for name, one in settings.derived.items():
        faults = {"of": _unfit_source(settings, name) if one.of in starts else None}
        if not name[:1].isalnum() or "." in name or not name.isprintable():
            faults[""] = "the name must begin with a letter or a digit, and have no dot"
        elif name in settings.index:
            faults[""] = "an index has the same name"
        if one.of not in starts:
            faults["of"] = (
                f"there is no series {one.of!r}; {suggest(one.of, starts.keys() - {name})}"
            )
        elif one.base_date < starts[one.of]:
            faults["base_date"] = f"it cannot start before {one.of} does, on {starts[one.of]}"
        if isinstance(curve := getattr(one, "rate", 0), str) and curve not in rates.curves:
            hint = suggest(curve, rates.curves) if rates.curves else "a constant takes no quotes"
            faults["rate"] = f"{rates.path.name} has no curve {curve!r}; {hint}"
        for key, fault in faults.items():
            if fault:
                yield InputError(f"derived.{name}: {fault}", toml.source("derived", name, key))
    for place, rule in enumerate(settings.settlement):
        if rule.series not in starts:
            cause = f"there is no series {rule.series!r}; {suggest(rule.series, starts)}"
            yield InputError(cause, toml.source("settlement", place, "series"))
    for (_, first), (place, second) in combinations(enumerate(settings.settlement), 2):
        overlap = first.dates is None or any(map(second.applies_on, first.dates))
        if overlap and (first.series, type(first)) == (second.series, type(second)):
            cause = f"{second.series} would have two settlement values of this type on one day"
            yield InputError(cause, toml.source("settlement", place))


def _unfit_source(settings: Settings, name: str) -> str | None:
    derived, chain = settings.derived, [name]
    one = derived[name]
    while chain[-1] in derived and chain[-1] not in chain[:-1]:
        chain.append(derived[chain[-1]].of)
    if chain[-1] == name:
        return f"there is a cycle: {' follows '.join(chain)}"
    if source := derived.get(one.of):
        if not isinstance(one, Chained) or isinstance(one, Hedged):
            return f"{one.kind} needs an index's own series, and {one.of} is derived"
        if isinstance(source, DividendPoints | Future):
            return f"{one.of} is of kind {source.kind}, which has no return to follow"
        return None
    _, returns, currency = one.of.split(".")
    if isinstance(one, DividendPoints) and returns != ReturnType.PR:
        return f"dividend points are counted on a PR series, and {one.of} is none"
    if isinstance(one, Hedged) and currency == settings.market.currency:
        return f"{one.of} is in the market's own currency, so there is nothing to hedge"
    return None
