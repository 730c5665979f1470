"""The kinds that are rebalanced at every close: decrement, leverage and excess return."""

from typing import NamedTuple

from streamer.market.config.derived import Decrement, FeeMethod

_FEE_YEAR_DAYS, _MONEY_YEAR_DAYS = 365, 360


class Growth(NamedTuple):
    """A day's level is the last close times `fixed + exposure * U / U_before`, plus `points`."""

    fixed: float
    exposure: float
    points: float = 0.0


def decremented(settings: Decrement, days: int) -> Growth:
    years = days / _FEE_YEAR_DAYS
    if settings.fee is None:
        return Growth(0.0, 1.0, -(settings.points or 0.0) * years)
    match settings.method:
        case FeeMethod.STANDARD:
            return Growth(0.0, 1 - settings.fee * years)
        case FeeMethod.COMPOUND:
            return Growth(0.0, (1 - settings.fee / _FEE_YEAR_DAYS) ** days)
        case FeeMethod.FROM_RETURN:
            return Growth(-settings.fee * years, 1.0)


def leveraged(factor: float, lent: float, rate: float, days: int) -> Growth:
    """`factor` times the level is invested, and `lent` times it earns interest, or pays it."""
    return Growth(1 - factor + lent * rate * days / _MONEY_YEAR_DAYS, factor)
