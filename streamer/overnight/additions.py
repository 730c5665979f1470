"""A series that cannot start yet waits, so that it does not hold up the rest of its market."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import TypeVar

from msgspec import structs

from streamer.market.folder import Market
from streamer.model.errors import InputError
from streamer.model.portfolio import Portfolio

Result = TypeVar("Result")


def despite_additions(
    market: Market, running: Portfolio, work: Callable[[Market], Result]
) -> tuple[Result, Market, list[str]]:
    """Do the work without the new series that make it fail.

    Also gives the market that served, and why each series that it lacks has to wait.
    """
    try:
        return work(market), market, []
    except InputError as error:
        additions = [*_additions(market, running)]
        names = {*running.by_name}
        if not additions or not (narrow := _with_only(market, names)):
            raise
        try:
            result = work(narrow)
        except InputError as other:
            raise (other if str(other) != str(error) else error) from None
    waiting = []
    for addition in additions:
        try:
            wider = _with_only(market, names | {*addition}) or narrow
            result, narrow = work(wider), wider
            names |= {*addition}
        except InputError as error:
            waiting.append(f"{', '.join(addition)} cannot start yet, and waits: {error}")
    return result, narrow, waiting


def _additions(market: Market, running: Portfolio) -> Iterator[list[str]]:
    """Parents first. The series of one index in one currency start together."""
    settings = market.settings
    for index in sorted(settings.index, key=lambda name: bool(settings.index[name].parent)):
        new = [name for name in settings.series_names(index) if name not in running.by_name]
        for currency in dict.fromkeys(name.rpartition(".")[2] for name in new):
            yield [name for name in new if name.endswith(f".{currency}")]
    yield from ([name] for name in settings.derived_in_order if name not in running.by_name)


def _with_only(market: Market, names: Collection[str]) -> Market | None:
    """The market with those series alone, or None if that leaves no index."""
    settings, indices = market.settings, {}
    for name, index in settings.index.items():
        if parts := [s.split(".") for s in settings.series_names(name) if s in names]:
            returns = tuple(kind for kind in index.returns if any(kind == p[1] for p in parts))
            currencies = tuple(dict.fromkeys(part[2] for part in parts))
            indices[name] = structs.replace(index, returns=returns, currencies=currencies)
    for parent in {index.parent for index in indices.values() if index.parent} - indices.keys():
        indices[parent] = structs.replace(settings.index[parent], returns=())
    if not indices:
        return None
    indices = {name: indices[name] for name in settings.index if name in indices}
    narrow = structs.replace(settings, index=indices, derived={})
    known = {series for name in indices for series in narrow.series_names(name)}
    for name, derived in settings.derived_in_order.items():
        if name in names and derived.of in known:
            known.add(name)
    kept = {name: derived for name, derived in settings.derived.items() if name in known}
    return replace(
        market,
        settings=structs.replace(narrow, derived=kept),
        methodologies={n: m for n, m in market.methodologies.items() if n in indices},
        pegs={name: day for name, day in market.pegs.items() if name in indices},
        overrides=[override for override in market.overrides if override.index in indices],
    )
