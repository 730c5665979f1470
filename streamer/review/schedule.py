"""When reviews happen. On a holiday, an effective date moves on and every other date moves back."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial

from streamer.market.config.date_rule import EVE, DateRule
from streamer.market.config.methodology import ReviewKind, Version
from streamer.market.files.overrides import Decision, Override
from streamer.market.folder import Market
from streamer.market.recurring_dates import day_on_or_after, day_on_or_before, months_near
from streamer.model.errors import InputError

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class ReviewPlan:
    """One review of one index. The new basket holds from the open of `effective`.

    A review that is on no schedule has no `other_dates`, and judges all on its reference date.
    """

    index: str
    version: Version
    kind: ReviewKind
    reference: date
    pricing: date
    pro_forma: date
    effective: date
    overrides: tuple[Override, ...] = ()
    other_dates: dict[DateRule, date] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"the review of {self.index} effective {self.effective}"


def scheduled_reviews(market: Market, index: str, after: date, until: date) -> list[ReviewPlan]:
    """The scheduled reviews that take effect in a period, as the committee has left them."""
    methodology = market.methodologies.get(index)
    if methodology is None or not methodology.versions or market.settings.index[index].parent:
        return []
    decided = {override.effective for override in market.overrides if override.index == index}
    found = {plan.effective: plan for plan in _scheduled(market, index, after, until)}
    for day in decided:  # any of these may have been moved into the period
        found |= {plan.effective: plan for plan in _scheduled(market, index, day - _DAY, day)}
    moved = (_overridden(market, plan) for plan in found.values())
    return sorted(
        (plan for plan in moved if after < plan.effective <= until), key=lambda plan: plan.effective
    )


def unscheduled_review(
    market: Market, index: str, kind: ReviewKind, close: date, effective: date
) -> ReviewPlan:
    """A review on a day of its own, from one close."""
    version = market.methodologies[index].version_on(effective)
    return _overridden(market, ReviewPlan(index, version, kind, close, close, close, effective))


def replacement_review(market: Market, index: str, effective: date) -> ReviewPlan:
    """New weights for all, on the day that a member is replaced."""
    rule = market.methodologies[index].version_on(effective).replacement_pricing
    pricing = day_on_or_before(market.calendar, rule, effective.replace(day=1), effective)
    return unscheduled_review(market, index, ReviewKind.REWEIGHT, pricing, effective)


def stray_overrides(market: Market) -> Iterator[InputError]:
    """Decisions on a review that there is not."""
    for override in market.overrides:
        index, effective = override.index, override.effective
        at_base = effective == market.settings.index[index].base_date
        if not at_base and not any(_scheduled(market, index, effective - _DAY, effective)):
            cause = f"{index} has no review effective {effective}; see `streamer schedule`"
            yield InputError(cause, override.source)


def _scheduled(market: Market, index: str, after: date, until: date) -> Iterator[ReviewPlan]:
    methodology, calendar = market.methodologies[index], market.calendar
    for version in methodology.versions:
        for recurrence in version.reviews:
            for month in months_near(recurrence.effective, recurrence.months, after, until):
                effective = day_on_or_after(calendar, recurrence.effective, month)
                if after < effective <= until and methodology.version_on(effective) is version:
                    dated = partial(day_on_or_before, calendar, month=month, effective=effective)
                    reference, pricing = dated(recurrence.reference), dated(recurrence.pricing)
                    yield ReviewPlan(
                        index,
                        version,
                        recurrence.kind,
                        min(reference, pricing) if recurrence.reference == EVE else reference,
                        pricing,
                        dated(recurrence.pro_forma),
                        effective,
                        other_dates={rule: dated(rule) for rule in version.other_dates()},
                    )


def _overridden(market: Market, plan: ReviewPlan) -> ReviewPlan:
    key, calendar = (plan.index, plan.effective), market.calendar
    overrides = tuple(
        override for override in market.overrides if (override.index, override.effective) == key
    )
    moved, source = (
        replace(plan, overrides=overrides),
        market.toml.source("index", plan.index, "methodology"),
    )
    for decided in overrides:
        if isinstance(day := decided.subject, date):
            source = decided.source
            if decided.decision is Decision.MOVE_EFFECTIVE:
                moved = replace(moved, effective=calendar.on_or_after(day))
            elif decided.decision is Decision.MOVE_PRICING:
                moved = replace(moved, pricing=calendar.on_or_before(day))
            else:
                moved = replace(moved, reference=calendar.on_or_before(day))
    at_base = plan.pricing == plan.effective == market.settings.index[plan.index].base_date
    if not (moved.reference <= moved.pricing < moved.effective or at_base):
        raise InputError(
            f"{moved} is out of order: reference {moved.reference}, pricing {moved.pricing}", source
        )
    return replace(moved, pro_forma=min(max(moved.pro_forma, moved.pricing), moved.effective))
