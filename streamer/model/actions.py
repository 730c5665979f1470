"""Corporate actions."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from streamer.model.errors import Source


class ActionType(StrEnum):
    DIVIDEND = "dividend"
    SPECIAL_DIVIDEND = "special_dividend"
    CAPITAL_RETURN = "capital_return"
    REIMBURSEMENT = "reimbursement"
    SPLIT = "split"
    EXCHANGE = "exchange"
    STOCK_DIVIDEND = "stock_dividend"
    CAPITALISATION = "capitalisation"
    RIGHTS = "rights"
    SHARE_CHANGE = "share_change"
    BUYBACK = "buyback"
    CONVERSION = "conversion"
    FLOAT_CHANGE = "float_change"
    SPIN_OFF = "spin_off"
    MERGER = "merger"
    REPLACE = "replace"
    DELETE = "delete"
    SUSPEND = "suspend"
    RESUME = "resume"
    RENAME = "rename"


CASH_PAYMENTS = (
    ActionType.DIVIDEND,
    ActionType.SPECIAL_DIVIDEND,
    ActionType.CAPITAL_RETURN,
    ActionType.REIMBURSEMENT,
)
SPLITS = (ActionType.SPLIT, ActionType.EXCHANGE)
STOCK_PAYMENTS = (ActionType.STOCK_DIVIDEND, ActionType.CAPITALISATION)
SHARE_CHANGES = (ActionType.SHARE_CHANGE, ActionType.BUYBACK, ActionType.CONVERSION)
EXITS = (ActionType.MERGER, ActionType.REPLACE, ActionType.DELETE)
CHANGES_OF_MEMBER = (*EXITS, ActionType.RENAME)
TAKEOVERS = (ActionType.MERGER, ActionType.DELETE)
HALTS = (ActionType.SUSPEND, ActionType.RESUME)


@dataclass(frozen=True, slots=True)
class Action:
    """Amounts and ratios are per share held the day before the ex-date.

    Where they are known, a float change has its `old_float`, and a merger the `target_growth` by
    which it multiplies its target's share count. Those of one night and one `own_day` go ex
    together. It is set only abroad, where a security may trade on several days between two closes.
    """

    ex_date: date
    symbol: str
    type: ActionType
    source: Source = field(compare=False)
    amount: float = 0.0
    ratio: float = 0.0
    price: float | None = None
    target: str = ""
    currency: str = ""
    fx_rate: float | None = None
    old_float: float | None = field(default=None, compare=False)
    target_growth: float = field(default=1.0, compare=False)
    own_day: date = field(default=date.min, compare=False)

    def __str__(self) -> str:
        return self.canonical

    @property
    def canonical(self) -> str:
        """Its terms as signed digests have them, and a sort key. Reword `__str__`, never this."""
        terms = {
            "amount": self.amount or None,
            "ratio": self.ratio or None,
            "price": self.price,
            "fx_rate": self.fx_rate,
        }
        words = [f"{name} {number:.12g}" for name, number in terms.items() if number is not None]
        words += [f"in {self.currency}"] if self.currency else []
        words += [f"target {self.target}"] if self.target else []
        return f"{self.symbol} {self.type.value}" + (f" ({', '.join(words)})" if words else "")


@dataclass(frozen=True, slots=True)
class LateDividend:
    """A dividend that was announced, or withdrawn, only once it had gone ex."""

    booked: date
    dividend: Action
    withdrawn: bool

    def __str__(self) -> str:
        return self.canonical

    @property
    def canonical(self) -> str:
        """As fixed as `Action.canonical`."""
        kind = "reversal" if self.withdrawn else "late booking"
        return f"{kind} of {self.dividend.canonical}, ex {self.dividend.ex_date.isoformat()}"
