"""Corporate actions, and the choices that say how an index treats them."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from streamer.model.errors import Source


class Treatment(StrEnum):
    MARKET_CAP = "market-cap"
    FIXED_WEIGHT = "fixed-weight"
    PRICE_WEIGHTED = "price-weighted"


class Reinvest(StrEnum):
    CLOSE = "close"
    OPEN = "open"
    PAYER = "payer"


class ActionType(StrEnum):
    DIVIDEND = "dividend"
    SPECIAL_DIVIDEND = "special_dividend"
    CAPITAL_RETURN = "capital_return"
    SPLIT = "split"
    STOCK_DIVIDEND = "stock_dividend"
    RIGHTS = "rights"
    SHARE_CHANGE = "share_change"
    SPIN_OFF = "spin_off"
    MERGER = "merger"
    REPLACE = "replace"
    DELETE = "delete"


CASH_PAYMENTS = (ActionType.DIVIDEND, ActionType.SPECIAL_DIVIDEND, ActionType.CAPITAL_RETURN)
EXITS = (ActionType.MERGER, ActionType.REPLACE, ActionType.DELETE)


@dataclass(frozen=True, slots=True)
class Action:
    """Amounts and ratios are per share held the day before the ex-date."""

    ex_date: date
    symbol: str
    type: ActionType
    source: Source
    amount: float = 0.0
    ratio: float = 0.0
    price: float | None = None
    target: str = ""
    currency: str = ""
    fx_rate: float | None = None
