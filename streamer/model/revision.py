"""What a revision of a day, or the next day's state, changes."""

from collections.abc import Sequence

from streamer.model.state import State


def changed_series(old: State, new: State, names: Sequence[str]) -> Sequence[str]:
    """Those of the new state's series to which the same ticks might now give other values."""
    if _tick_rules(old) != _tick_rules(new) or new.session.close < old.session.close:
        return names
    before, after = old.portfolio, new.portfolio
    return [
        name
        for name in (names if before != after else ())
        if name not in before.by_name or before.pricing_inputs(name) != after.pricing_inputs(name)
    ]


def rebasing(old: State, new: State) -> dict[str, float]:
    """The factor of each series whose points are not those of the state before."""
    before, after = old.portfolio, new.portfolio
    if before.scales == after.scales:
        return {}
    names = sorted(before.by_name.keys() & after.by_name.keys())
    factors = {name: after.scale_of(name) / before.scale_of(name) for name in names}
    return {name: factor for name, factor in factors.items() if factor != 1}


def _tick_rules(state: State) -> tuple[object, ...]:
    thresholds = state.max_move, state.min_amount, state.first_prints
    return state.session.open, state.interval_ms, state.feed, thresholds, state.other_hours()
