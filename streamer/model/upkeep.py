"""The rules by which an index is kept up between its reviews."""

from enum import StrEnum
from math import ceil
from typing import Annotated

from msgspec import Meta, Struct

from streamer.model.actions import STOCK_PAYMENTS, Action, ActionType
from streamer.model.constraints import Fraction, NonNegative

Days = Annotated[int, Meta(ge=0)]


class Treatment(StrEnum):
    MARKET_CAP = "market-cap"
    FIXED_WEIGHT = "fixed-weight"
    PRICE_WEIGHTED = "price-weighted"


class Reinvest(StrEnum):
    CLOSE = "close"
    OPEN = "open"
    PAYER = "payer"


class Rights(StrEnum):
    BELOW_CLOSE = "below-close"
    ALWAYS = "always"


class SpinOffs(StrEnum):
    AT_ZERO = "at-zero"
    AT_PRICE = "at-price"
    LEFT_OUT = "left-out"


class ShareChanges(StrEnum):
    AT_ONCE = "at-once"
    QUARTERLY = "quarterly"


class FloatChanges(StrEnum):
    REPORTED = "reported"
    BANDED = "banded"
    IGNORED = "ignored"


class MergerShares(StrEnum):
    HELD = "held"
    ISSUED = "issued"


class Upkeep(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How an index treats dividends, other corporate actions and suspensions."""

    treatment: Treatment = Treatment.MARKET_CAP
    treatments: dict[ActionType, Treatment] = {}
    reinvest: Reinvest = Reinvest.CLOSE
    special_from: Annotated[float, Meta(ge=0, lt=1)] = 0
    split_from: NonNegative = 0
    rights: Rights = Rights.BELOW_CLOSE
    spin_offs: SpinOffs = SpinOffs.AT_ZERO
    share_changes: ShareChanges = ShareChanges.AT_ONCE
    defer_below: Fraction = 0
    float_changes: FloatChanges = FloatChanges.REPORTED
    merger_shares: MergerShares = MergerShares.HELD
    suspension_days: Days = 60
    suspension_trading_days: Days = 0

    def treatment_of(self, action: Action) -> Treatment:
        kind = action.type
        if kind in STOCK_PAYMENTS and self.split_from and action.ratio >= self.split_from:
            kind = ActionType.SPLIT
        return self.treatments.get(kind, self.treatment)

    def takes_spin_off(self, action: Action) -> bool:
        is_price_weighted = self.treatment_of(action) is Treatment.PRICE_WEIGHTED
        return self.spin_offs is not SpinOffs.LEFT_OUT and not is_price_weighted

    def defers(self, share_change: float) -> bool:
        is_small = round(abs(share_change - 1), 12) < self.defer_below
        return is_small or self.share_changes is ShareChanges.QUARTERLY


def banded_percent(float_factor: float) -> float:
    """BMV's bands: nothing under 5%, as reported up to 15%, then up to the next 5%."""
    percent = round(100 * float_factor, 9)
    return 0 if percent < 5 else percent if percent <= 15 else 5 * ceil(percent / 5)
