"""The state that the calculator makes for itself when a day opens and none has been signed."""

from collections.abc import Iterator, Mapping

from msgspec import UNSET
from msgspec.structs import replace

from streamer.model.derived import REBALANCED_DAILY, Derived
from streamer.model.doubts import Evidence
from streamer.model.portfolio import Portfolio, Series
from streamer.model.state import State, StateKind


def stand_in(
    parent: State, last_trades: Mapping[str, float], evidence: Evidence | None = None
) -> State:
    """The parent's holdings on the next day, at their last trades and with no event applied."""
    session, *upcoming = parent.upcoming
    closed = parent.portfolio.at(last_trades)
    levels = closed.levels()

    def carried(series: Series) -> Series:
        series = replace(
            series, previous_close=levels[series.name], opening_gap=0.0, computed_divisor=UNSET
        )
        if not (value := closed.baskets[series.basket].value(closed.prices)):
            return series
        return replace(series, cash=0.0, divisor=series.divisor * (value / (value + series.cash)))

    series = tuple(map(carried, closed.series))
    derived = tuple(
        carried_on for carried_on in _carried_derived(closed) if carried_on.trades_on(session.day)
    )
    return replace(
        parent,
        version=parent.version + 1,
        parent=parent.version,
        kind=StateKind.STAND_IN,
        session=session,
        upcoming=tuple(upcoming),
        closes=dict(last_trades),
        portfolio=replace(
            closed,
            day=session.day,
            previous_day=closed.day,
            series=series,
            derived=derived,
            rebased=UNSET,
        ),
        notices=(),
        entries=(),
        signature=None,
        settlements=(),  # nothing may settle on holdings that nobody has signed
        withheld=(),
        first_prints={s: span for s, span in parent.first_prints.items() if s not in last_trades},
        evidence=evidence,
    )


def _carried_derived(closed: Portfolio) -> Iterator[Derived]:
    """With the exposure that they had at the last open, and no fee or interest."""
    levels = closed.levels()
    for derived in closed.derived:
        level, underlying, slope = levels[derived.name], levels[derived.of], derived.slope
        hedge = derived.hedge if level else None
        if not (level and underlying and derived.previous_close):
            slope = 0.0
        elif derived.kind in REBALANCED_DAILY:
            slope *= (
                level
                / derived.previous_close
                * closed.by_name[derived.of].previous_close
                / underlying
            )
        constant = level - slope * underlying + (hedge.liability(closed.prices) if hedge else 0.0)
        yield replace(
            derived,
            constant=constant,
            slope=slope,
            hedge=hedge,
            previous_close=level,
            opening_gap=0.0,
        )
