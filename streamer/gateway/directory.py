"""The series on offer. A new kind of series gets its description here."""

from msgspec import UNSET

from streamer.gateway.responses import Listing
from streamer.gateway.store.latest import LatestValues
from streamer.model.about import About
from streamer.model.derived import Derived
from streamer.model.portfolio import Series, index_of
from streamer.model.state import State


def listing(latest_values: LatestValues, name: str) -> Listing:
    portfolio = latest_values.state.portfolio
    if series := latest_values.series(name):
        found = _kind_of(series, portfolio.root_of(name).currency)
        if isinstance(series, Series):
            found.member_count = len(portfolio.baskets[series.basket].shares)
        found.rebase_factor = (portfolio.rebased or {}).get(name, UNSET)
    elif retired := latest_values.retired.get(name):
        found = _kind_of(retired.series, retired.currency)
        found.last_day = retired.last_day
        final = latest_values.final_value(name)
        found.final_value = final.level if final else UNSET
    else:
        return Listing(name)
    about = _about(latest_values.state, name)
    found.name, found.description = about.name or UNSET, about.description or UNSET
    found.identifiers, found.translations = about.identifiers or UNSET, about.translations or UNSET
    return found


def _kind_of(series: Series | Derived, currency: str) -> Listing:
    found = Listing(series.name, currency=currency, decimals=series.decimals)
    if isinstance(series, Series):
        found.index, found.returns = series.index, series.returns
    else:
        found.derivation, found.of = series.kind, series.of
        found.expiry = series.carry.expiry if series.carry else UNSET
    return found


def _about(state: State, name: str) -> About:
    about = state.about or {}
    return about.get(name, About()).over(about.get(index_of(name), About()))
