"""What may have made the gap step."""

from enum import StrEnum
from typing import NamedTuple

from streamer.model.actions import CASH_PAYMENTS, SPLITS, STOCK_PAYMENTS, Action


class CauseKind(StrEnum):
    CLOSE = "close"
    DIVIDEND = "dividend"
    SPLIT = "split"
    ACTION = "action"
    WEIGHT = "weight"
    REVIEW = "review"
    DIVISOR = "divisor"
    REBASE = "rebase"
    TERMS = "terms"
    OFFICIAL = "official"
    DAY = "day"
    START = "start"
    DRIFT = "drift"


OF_THE_BASKET = (CauseKind.WEIGHT, CauseKind.REVIEW)  # one such fault makes many steps


class StepCause(NamedTuple):
    """`odds` are how common such a fault is, times the density of this very step under it."""

    odds: float
    kind: CauseKind
    detail: str
    symbol: str = ""
    amount: float | None = None


def about_action(odds: float, action: Action, detail: str) -> StepCause:
    if action.type in CASH_PAYMENTS:
        return StepCause(odds, CauseKind.DIVIDEND, detail, action.symbol, action.amount)
    kind = CauseKind.SPLIT if action.type in SPLITS + STOCK_PAYMENTS else CauseKind.ACTION
    return StepCause(odds, kind, detail, action.symbol, action.ratio or None)
