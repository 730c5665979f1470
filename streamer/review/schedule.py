"""When reviews happen. On a holiday, an effective date moves on and every other date moves back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from streamer.market.calendar import Calendar, add_months, nth_friday
from streamer.market.folder import Market
from streamer.market.overrides import Decision, Override
from streamer.market.rules import Anchor, DateRule, Recurrence, ReviewKind, Version
from streamer.model.errors import InputError, Source

_DAY = timedelta(days=1)
_FRIDAYS = (Anchor.FIRST_FRIDAY, Anchor.SECOND_FRIDAY, Anchor.THIRD_FRIDAY, Anchor.FOURTH_FRIDAY)
_LONGEST_DELAY = timedelta(days=31)  # from a rule's date to the trading day that follows


@dataclass(frozen=True)
class Occasion:
    """One review of one index. The new basket holds from the open of `effective`."""

    index: str
    version: Version
    kind: ReviewKind
    reference: date
    pricing: date
    pro_forma: date
    effective: date
    overrides: tuple[Override, ...] = ()

    def __str__(self) -> str:
        return f"the review of {self.index} effective {self.effective}"


def occasions(market: Market, index: str, after: date, until: date) -> list[Occasion]:
    """The scheduled reviews that take effect in a period, as the committee has left them."""
    methodology = market.methodologies.get(index)
    if methodology is None or not methodology.versions or market.settings.index[index].parent:
        return []
    decided = {one.effective for one in market.overrides if one.index == index}
    found = {one.effective: one for one in _scheduled(market, index, after, until)}
    for day in decided:  # any of these may have been moved into the period
        found |= {one.effective: one for one in _scheduled(market, index, day - _DAY, day)}
    moved = (_overridden(market, one) for one in found.values())
    return sorted(
        (one for one in moved if after < one.effective <= until), key=lambda o: o.effective
    )


def unscheduled(
    market: Market, index: str, kind: ReviewKind, close: date, effective: date
) -> Occasion:
    """A review on a day of its own, from one close."""
    version = market.methodologies[index].version_on(effective)
    return _overridden(market, Occasion(index, version, kind, close, close, close, effective))


def stray_overrides(market: Market) -> Iterator[InputError]:
    """Decisions on a review that there is not."""
    for one in market.overrides:
        at_base = one.effective == market.settings.index[one.index].base_date
        if not at_base and not any(
            _scheduled(market, one.index, one.effective - _DAY, one.effective)
        ):
            cause = f"{one.index} has no review effective {one.effective}; see `streamer schedule`"
            yield InputError(cause, one.source)


def _scheduled(market: Market, index: str, after: date, until: date) -> Iterator[Occasion]:
    methodology, calendar = market.methodologies[index], market.calendar
    month = (after - _LONGEST_DELAY).replace(day=1)
    while month <= until + _LONGEST_DELAY:
        for version in methodology.versions:
            for recurrence in version.reviews:
                if month.month not in recurrence.months:
                    continue
                nominal = _nominal(recurrence.effective, month, month)
                if after - _LONGEST_DELAY < nominal <= until:
                    effective = calendar.on_or_after(nominal)
                    if after < effective <= until and methodology.version_on(effective) is version:
                        dates = _dates(calendar, recurrence, month, effective)
                        yield Occasion(index, version, recurrence.kind, *dates, effective)
        month = add_months(month, 1)


def _dates(
    calendar: Calendar, recurrence: Recurrence, month: date, effective: date
) -> tuple[date, date, date]:
    reference, pricing, pro_forma = (
        calendar.on_or_before(_nominal(rule, month, effective))
        for rule in (recurrence.reference, recurrence.pricing, recurrence.pro_forma)
    )
    return reference, pricing, pro_forma


def _nominal(rule: DateRule, month: date, effective: date) -> date:
    first = add_months(month, rule.months)
    if rule.on in _FRIDAYS:
        anchor = nth_friday(first.year, first.month, 1 + _FRIDAYS.index(rule.on))
    elif rule.on is Anchor.EFFECTIVE:
        anchor = add_months(effective, rule.months)
    else:
        anchor = first if rule.on is Anchor.FIRST_DAY else add_months(first, 1) - _DAY
    return anchor + rule.days * _DAY


def _overridden(market: Market, occasion: Occasion) -> Occasion:
    key, calendar = (occasion.index, occasion.effective), market.calendar
    own = tuple(one for one in market.overrides if (one.index, one.effective) == key)
    moved, source = replace(occasion, overrides=own), Source(market.toml.path)
    for one in own:
        if isinstance(day := one.subject, date):
            source = one.source
            if one.decision is Decision.MOVE_EFFECTIVE:
                moved = replace(moved, effective=calendar.on_or_after(day))
            elif one.decision is Decision.MOVE_PRICING:
                moved = replace(moved, pricing=calendar.on_or_before(day))
            else:
                moved = replace(moved, reference=calendar.on_or_before(day))
    at_base = (
        occasion.pricing == occasion.effective == market.settings.index[occasion.index].base_date
    )
    if not (moved.reference <= moved.pricing < moved.effective or at_base):
        raise InputError(
            f"{moved} is out of order: reference {moved.reference}, pricing {moved.pricing}",
            source,
        )
    return replace(moved, pro_forma=min(max(moved.pro_forma, moved.pricing), moved.effective))
