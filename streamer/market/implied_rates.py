"""The implied rates of market.toml: their closes, and what is wrong with their settings."""

from collections.abc import Iterator
from datetime import date

from streamer.market.config.settings import Settings
from streamer.market.files.prices import Fixing
from streamer.market.implied_pairs import ImpliedPairs, legs_on
from streamer.market.market_data import MarketData
from streamer.model.errors import InputError, suggest
from streamer.model.ex_prices import NightActions
from streamer.model.implied import implied_closes
from streamer.tables.toml import TomlFile


def implied_fixings(market_data: MarketData, listed: ImpliedPairs) -> Iterator[Fixing]:
    """From prices.csv alone, as a review may know them. A row in fx.csv wins."""
    prices, suspended, after = dict[str, float](), dict[str, date](), date.min
    for day, closes in market_data.closes.items():
        implied = legs_on(listed, day)
        symbols = {
            symbol for pairs in implied.values() for legs in pairs for symbol in legs.symbols
        }
        due = [a for a in market_data.actions_between(after, day) if symbols & {a.symbol, a.target}]
        priced = [action for action in due if action.symbol in prices]
        night = NightActions(priced, prices, market_data.currencies)
        suspended = night.suspended(suspended)
        traded = {symbol: closes[symbol] for symbol in symbols & closes.keys() - suspended.keys()}
        rates = implied_closes(implied, night.ex_prices, traded, suspended)
        given = market_data.fixings_between(after, day)
        for pair in sorted(rates.keys() - {fixing.pair for fixing in given if fixing.day == day}):
            yield Fixing(day, pair, rates[pair])
        prices = {**night.ex_prices, **traded, **{f.pair: f.rate for f in given}, **rates}
        prices |= {fixing.pair: fixing.rate for fixing in given if fixing.day == day}
        after = day


def unfit_pairs(
    market_data: MarketData, settings: Settings, toml: TomlFile
) -> Iterator[InputError]:
    home, currencies = settings.market.currency, market_data.currencies
    quoted = {fixing.pair for fixing in market_data.fixings}
    for pair, rule in settings.implied.items():
        causes = []
        if not (
            len(pair) == 6 and pair.isalpha() and pair.isupper() and pair[3:] == home != pair[:3]
        ):
            causes.append(f"its name must be three capitals and then {home}, such as MEP{home}")
        if (inverse := pair[3:] + pair[:3]) in quoted:
            causes.append(f"fx.csv quotes it the other way round, as {inverse}")
        causes += (
            f"{legs.local} is priced in {currencies.of(legs.local)}, so it is not the local leg"
            for legs in rule.pairs
            if legs.local in currencies.foreign
        )
        for cause in causes:
            yield InputError(f"implied.{pair}: {cause}", toml.source("implied", pair))


def unknown_legs(
    market_data: MarketData, settings: Settings, toml: TomlFile
) -> Iterator[InputError]:
    known = market_data.first_closes.keys() | {action.target for action in market_data.renames}
    for pair, rule in settings.implied.items():
        for symbol in sorted(
            {s for legs in rule.pairs for s in (legs.local, legs.foreign)} - known
        ):
            cause = f"{symbol} has no close in prices.csv, so {pair} does without it"
            yield InputError(f"{cause}; {suggest(symbol, known)}", toml.source("implied", pair))
