"""A factsheet's figures as pandas tables."""

from collections.abc import Iterable, Sequence

import pandas as pd

from streamer.factsheet.composition import MemberWeight, SectorWeight
from streamer.factsheet.figures import Factsheet
from streamer.factsheet.performance import Drawdown, Performance
from streamer.factsheet.rules import Rule

_HISTORY = ("date", "series", "level", "rebased_level", "drawdown", "signed")
_PERFORMANCE = (*Performance._fields, "turnover")
_DATES = ("date", "since", "until", "peak", "trough", "recovered")
_MAY_BE_NONE = ("annualised", "volatility", "turnover", "drawdown")


def as_frames(factsheet: Factsheet) -> dict[str, pd.DataFrame]:
    history = (
        (close.day, curve.name, close.level, level, fall, close.is_signed)
        for curve in factsheet.curves
        for close, level, fall in zip(
            factsheet.closes[curve.name],
            curve.levels,
            curve.drawdowns() if curve in factsheet.measured else [None] * len(curve.days),
            strict=True,
        )
    )
    periods, years = (
        _frame(((*row, factsheet.turnover(row)) for row in rows), _PERFORMANCE)
        for rows in (factsheet.periods, factsheet.years)
    )
    return {
        "history": _frame(history, _HISTORY),
        "periods": periods,
        "years": years,
        "drawdowns": _frame(factsheet.drawdowns, Drawdown._fields),
        "members": _frame(factsheet.members, MemberWeight._fields),
        "sectors": _frame(factsheet.sectors, SectorWeight._fields),
        "rules": _frame(factsheet.rules, Rule._fields),
    }


def _frame(rows: Iterable[Sequence[object]], columns: Sequence[str]) -> pd.DataFrame:
    frame = pd.DataFrame([*rows], columns=columns)
    dates = {name: pd.to_datetime(frame[name]) for name in _DATES if name in frame}
    return frame.assign(**dates).astype({name: float for name in _MAY_BE_NONE if name in frame})
