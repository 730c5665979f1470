"""A series that leaves market.toml once its day has begun runs on, as signed, to the close."""

from typing import TypeVar

from msgspec import UNSET
from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.model.derived import Derived
from streamer.model.portfolio import Portfolio, Series, index_of
from streamer.model.state import State

Published = TypeVar("Published", bound=Series | Derived)


def named_series(market: Market) -> set[str]:
    settings = market.settings
    return {s for name in settings.index for s in settings.series_names(name)} | {*settings.derived}


def with_retired(opened: Portfolio, running: Portfolio) -> Portfolio:
    """Not if the folder has also changed what they hold, as their night cannot be done again."""
    retired = running.by_name.keys() - opened.by_name.keys()
    if not retired or running.day != opened.day:
        return opened

    def merged(old: tuple[Published, ...], new: tuple[Published, ...]) -> tuple[Published, ...]:
        return tuple({series.name: series for series in (*old, *new)}.values())

    gone = {index_of(name) for name in retired} - {series.index for series in opened.series}
    scales = {name: scale for name, scale in (running.scales or {}).items() if name in gone}
    rebased = {name: factor for name, factor in (running.rebased or {}).items() if name in retired}
    whole = replace(
        opened,
        scales=(opened.scales or {}) | scales or UNSET,
        rebased=(opened.rebased or {}) | rebased or UNSET,
        prices=running.prices | opened.prices,
        baskets=running.baskets | opened.baskets,
        series=merged(running.series, opened.series),
        derived=merged(running.derived, opened.derived),
        implied=(running.implied or {}) | (opened.implied or {}) or UNSET,
    )
    is_intact = all(whole.pricing_inputs(name) == running.pricing_inputs(name) for name in retired)
    return whole if is_intact else opened


def with_retired_rules(market: Market, state: State, running: State) -> State:
    """They keep their thresholds and their settlement values too."""
    retired = state.portfolio.by_name.keys() - named_series(market)
    indices = {index_of(name) for name in retired} - market.settings.index.keys()
    thresholds = {name: rule for name, rule in running.thresholds.items() if name in indices}
    settlements = (
        rule
        for rule in running.settlements
        if rule.series in retired
        and state.session.open <= rule.start < rule.end <= state.session.close
    )
    return replace(
        state,
        thresholds=state.thresholds | thresholds,
        settlements=(*state.settlements, *settlements),
    )
