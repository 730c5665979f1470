"""Checking that what market.toml names, or needs of other files, is there and fit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from itertools import combinations

from streamer.market.config.about import faults_in_about
from streamer.market.config.derived import Chained, DividendPoints, Future, Hedged
from streamer.market.config.reset import months_of
from streamer.market.config.settings import Settings
from streamer.market.files.divisors import PublishedDivisor
from streamer.market.files.holdings import Holdings
from streamer.market.files.rates import Rates
from streamer.model.errors import InputError, suggest
from streamer.model.portfolio import ReturnType, index_of
from streamer.tables.toml import TomlFile


def broken_references(settings: Settings, rates: Rates, toml: TomlFile) -> Iterator[InputError]:
    yield from faults_in_about(settings, toml)
    starts = {
        series: index.base_date
        for name, index in settings.index.items()
        for series in settings.series_names(name)
    }
    starts |= {name: series.base_date for name, series in settings.derived.items()}
    for name, derived in settings.derived.items():
        faults = {"of": _unfit_source(settings, name) if derived.of in starts else None}
        if not name[:1].isalnum() or "." in name or not name.isprintable():
            faults[""] = "the name must begin with a letter or a digit, and have no dot"
        elif name in settings.index:
            faults[""] = "an index has the same name"
        if derived.of not in starts:
            hint = suggest(derived.of, starts.keys() - {name})
            faults["of"] = f"there is no series {derived.of!r}; {hint}"
        elif derived.base_date < starts[derived.of]:
            faults["base_date"] = (
                f"it cannot start before {derived.of} does, on {starts[derived.of]}"
            )
        if isinstance(curve := getattr(derived, "rate", 0), str) and curve not in rates.curves:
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
    yield from _broken_official(settings.official, starts, toml)


def unfit_for_weights(
    settings: Settings,
    holdings: Mapping[str, Sequence[Holdings]],
    divisors: Sequence[PublishedDivisor],
    toml: TomlFile,
) -> Iterator[InputError]:
    """Weights do not say what a basket is worth, so no divisor from outside can go with them."""

    def has_weights(name: str, day: date) -> bool:
        baskets = holdings.get(settings.index[name].parent or name, ())
        begun = [basket for basket in baskets if basket.effective <= day]
        return bool(begun and begun[-1].weights)

    for name, index in settings.index.items():
        if index.base_divisor and has_weights(name, index.base_date):
            cause = f"{name} starts from weights, so it needs base_value in place of base_divisor"
            yield InputError(cause, toml.source("index", name, "base_divisor"))
        if months_of(index.reset) and not any(given.weights for given in holdings.get(name, ())):
            cause = f"holdings.csv has no weights for {name} to be reset to"
            yield InputError(cause, toml.source("index", name, "reset"))
    for row in divisors:
        name = index_of(row.series)
        index = settings.index[name]
        # A review may have put index shares in place of the weights since.
        if not settings.index[index.parent or name].methodology and has_weights(name, row.day):
            cause = f"{name} is given as weights on {row.day}, and a divisor needs index shares"
            yield InputError(cause, row.source)


def _broken_official(
    official: dict[str, str], known: Collection[str], toml: TomlFile
) -> Iterator[InputError]:
    first_users: dict[str, str] = {}
    for series, symbol in official.items():
        if series not in known:
            cause = f"there is no series {series!r}; {suggest(series, known)}"
        elif not symbol.strip():
            cause = f"{series} needs the symbol of its owner's values"
        elif first_users.setdefault(symbol, series) != series:
            cause = f"{symbol} cannot be both {first_users[symbol]} and {series}"
        else:
            continue
        yield InputError(f"official: {cause}", toml.source("official", series))


def _unfit_source(settings: Settings, name: str) -> str | None:
    derived, chain = settings.derived, [name]
    series = derived[name]
    while chain[-1] in derived and chain[-1] not in chain[:-1]:
        chain.append(derived[chain[-1]].of)
    if chain[-1] == name:
        return f"there is a cycle: {' follows '.join(chain)}"
    if source := derived.get(series.of):
        if not isinstance(series, Chained) or isinstance(series, Hedged):
            return f"{series.kind} needs an index's own series, and {series.of} is derived"
        if isinstance(source, DividendPoints | Future):
            return f"{series.of} is of kind {source.kind}, which has no return to follow"
        return None
    _, returns, currency = series.of.split(".")
    if isinstance(series, DividendPoints) and returns != ReturnType.PR:
        return f"dividend points are counted on a PR series, and {series.of} is none"
    if isinstance(series, Hedged) and currency == settings.market.currency:
        return f"{series.of} is in the market's own currency, so there is nothing to hedge"
    return None
