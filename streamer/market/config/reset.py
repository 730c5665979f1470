"""How often something starts afresh: an index's weights, or a sum of dividend points."""

from enum import StrEnum

from streamer.market.config.date_rule import DateRule, Month


class Reset(StrEnum):
    NEVER = "never"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    ANNUAL = "annual"


_MONTHS = {
    Reset.NEVER: (),
    Reset.MONTHLY: tuple(range(1, 13)),
    Reset.QUARTERLY: (3, 6, 9, 12),
    Reset.ANNUAL: (12,),
}


def months_of(reset: Reset | tuple[Month, ...]) -> tuple[int, ...]:
    return _MONTHS[reset] if isinstance(reset, Reset) else reset


def check_reset_after(rule: DateRule) -> None:
    if not rule.stays_near_its_month:
        raise ValueError("reset_after must be within a week of a day of its own month")
