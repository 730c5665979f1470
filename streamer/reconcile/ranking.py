"""Every cause that could account for a step, the likeliest first."""

from collections.abc import Iterator
from math import exp, log

import numpy as np

from streamer.model.actions import CASH_PAYMENTS
from streamer.reconcile.basket_causes import basket_causes
from streamer.reconcile.cause import OF_THE_BASKET, CauseKind, StepCause
from streamer.reconcile.gaps import Gaps
from streamer.reconcile.likelihood import near, of_size
from streamer.reconcile.member_causes import MemberCauses
from streamer.reconcile.our_history import OurHistory

_WORTH_NAMING = 0.05  # of the likeliest's odds
_MOST_NAMED = 3
_EVENTS_NAMED = 3


def causes_by_place(past: OurHistory) -> dict[int, list[StepCause]]:
    """For each step."""
    gaps, found = past.gaps, {}
    for place in past.steps:
        if place in found:
            continue
        with np.errstate(all="ignore"):  # an amount that makes no sense gets no odds
            found[place] = causes = _ranked(_candidates(past, place))
        if (later := gaps.return_of(place)) and causes[0].kind not in OF_THE_BASKET:
            is_reversal = abs(gaps.changes[later] / gaps.changes[place] + 1) < 0.5
            if is_reversal or causes[0].kind is CauseKind.CLOSE:
                detail = f"undoes the step of {gaps.days[place]}: {causes[0].detail}"
                found[later] = [causes[0]._replace(detail=detail)]
    return found


def cause_without_step(gaps: Gaps, place: int) -> StepCause:
    """Of a gap that is over the tolerance on the first day, or creeps there."""
    if place:
        first, days = gaps.days[0], (gaps.days[place] - gaps.days[0]).days
        rate = float(gaps.logs[place] - gaps.logs[0]) * 360 / days
        detail = f"the gap has crept by {rate:+.3%} a year since {first}: try a lower --tolerance"
        return StepCause(1, CauseKind.DRIFT, detail, amount=rate)
    factor = exp(-gaps.logs[0])
    if power := _power_of_ten(float(gaps.logs[0]), 0.01):
        detail = f"the official levels are {power:g} times ours from the start"
        return StepCause(1, CauseKind.REBASE, detail, amount=power)
    detail = "the gap is there on the first day: check the base value, or compare earlier days"
    return StepCause(1, CauseKind.START, detail, amount=factor)


def _ranked(candidates: Iterator[StepCause]) -> list[StepCause]:
    distinct: dict[tuple[CauseKind, str], StepCause] = {}
    for cause in sorted(candidates, key=lambda cause: -cause.odds):
        distinct.setdefault((cause.kind, cause.symbol), cause)
    first, *others = distinct.values()
    return [first, *(c for c in others if c.odds > _WORTH_NAMING * first.odds)][:_MOST_NAMED]


def _candidates(past: OurHistory, place: int) -> Iterator[StepCause]:
    gaps, members = past.gaps, MemberCauses(past, place)
    yield _of_the_divisor(past, place)
    yield from _of_the_whole(past, place)
    yield from members.tried()
    yield from members.dividends()
    if not gaps.base:
        yield from members.splits()
        if not _is_in_divisors(gaps, place):
            yield from members.closes()
            yield from basket_causes(past, place)


def _is_in_divisors(gaps: Gaps, place: int) -> bool:
    """Whether the official divisor is known, and accounts for the step."""
    moved, change = gaps.divisor_change(place), gaps.changes[place]
    return moved is not None and bool(abs(moved - change) < 0.25 * abs(change))


def _of_the_divisor(past: OurHistory, place: int) -> StepCause:
    gaps, facts = past.gaps, past.steps[place]
    events = facts.divisor_events
    change, review = float(gaps.changes[place]), past.reviews.get(place)
    ours, theirs = gaps.ours[place].divisor, gaps.theirs[place].divisor
    involved = {action.symbol for action in facts.actions if action.type not in CASH_PAYMENTS}
    common = 0.2 if involved or review else 0.02
    common *= 0.05 if gaps.return_of(place) == place + 1 else 1
    fitting = ours and ours * exp(change)
    detail = f"a divisor {exp(change):.8g} times ours would fit"
    moved = gaps.divisor_change(place)
    if moved is not None and abs(moved) > abs(change) / 4:
        common, fitting = 1.0, theirs
        detail = f"the official divisor became {theirs:.12g}, and ours {ours:.12g}"
    elif moved is not None:
        common /= 100
    more = " and more" * (len(events) > _EVENTS_NAMED)
    detail += f"; ours moved for {', '.join(events[:_EVENTS_NAMED])}{more}" if events else ""
    odds = common * float(of_size(abs(change), 0.002, 3)) / abs(change) / 2
    kind = CauseKind.REVIEW if review else CauseKind.DIVISOR
    return StepCause(odds, kind, detail, involved.pop() if len(involved) == 1 else "", fitting)


def _of_the_whole(past: OurHistory, place: int) -> Iterator[StepCause]:
    gaps, facts = past.gaps, past.steps[place]
    change, noise = float(gaps.changes[place]), float(gaps.noise[place])
    before, official = (close.level for close in gaps.theirs[place - 1 : place + 1])
    any_size = float(of_size(abs(change), 0.002, 3)) / abs(change) / 2
    if power := _power_of_ten(change, 0.002 + 3 * noise):
        lasts = gaps.return_of(place) != place + 1
        detail = f"the official levels are multiplied by {power:g} against ours"
        yield StepCause(
            1e9, CauseKind.REBASE if lasts else CauseKind.OFFICIAL, detail, amount=power
        )
    if official == before and not gaps.base and facts.share_unmoved < 0.5:
        yield StepCause(
            100 * any_size, CauseKind.OFFICIAL, "the file repeats the day before's level"
        )
    if gaps.return_of(place) == place + 1:
        yield StepCause(0.01 * any_size, CauseKind.OFFICIAL, "the file's own figure may be wrong")
    if len(facts.days) > 1 and gaps.is_daily:
        detail = f"only we have {', '.join(map(str, facts.days[:-1][:_EVENTS_NAMED]))}"
        yield StepCause(any_size * (0.05 if gaps.ours[place].divisor else 3), CauseKind.DAY, detail)
    if gaps.ours[place].divisor is None:
        yield from _of_the_terms(gaps, place, any_size)


def _of_the_terms(gaps: Gaps, place: int, any_size: float) -> Iterator[StepCause]:
    """Of a derived series."""
    old, new = gaps.theirs[place - 1 : place + 1]
    if gaps.base:
        if new.level < old.level / 2 or gaps.ours[place].level < gaps.ours[place - 1].level / 2:
            yield StepCause(
                1e9, CauseKind.TERMS, "the points start again from zero, on a side or both"
            )
        return
    places = np.arange(max(1, place - 5), min(place + 6, len(gaps.days)))
    years = np.array([(gaps.days[at] - gaps.days[at - 1]).days / 360 for at in places])
    rates, is_today = gaps.changes[places] / years, places == place
    rate, part = float(rates[is_today][0]), float(years[is_today][0])
    odds = any_size * (0.1 if abs(rate) < 0.5 else 0.002)
    if others := rates[~is_today].tolist():
        spread = gaps.noise[place] + 0.1 * abs(rate) * part
        odds += 0.3 * float(near((rate - np.median(others)) * part, spread)) * (abs(rate) < 2)
    detail = f"ours gains {rate:.2%} a year on the official: check its rate, fee or factor"
    yield StepCause(odds, CauseKind.TERMS, detail, amount=rate)


def _power_of_ten(change: float, within: float) -> float | None:
    power = round(-change / log(10))
    return 10.0**power if power and abs(change + power * log(10)) <= within else None
