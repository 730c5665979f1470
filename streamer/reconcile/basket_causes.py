"""Causes in the basket. One that differs makes the gap step day after day, as prices move."""

from collections.abc import Iterator

import numpy as np

from streamer.model.arrays import Floats
from streamer.reconcile.cause import CauseKind, StepCause
from streamer.reconcile.likelihood import near
from streamer.reconcile.our_history import OurHistory

_DAYS = 7
_MOST_PAIRED = 600
_CHANCE_FITS = 0.003  # how often one may be expected, among all that are tried
_WORST_FIT = 0.2


def basket_causes(past: OurHistory, place: int) -> Iterator[StepCause]:
    """A difference is fitted to the days on one side of the step, and judged by the step itself."""
    gaps, facts = past.gaps, past.steps[place]
    if gaps.base or not facts.leverage or len(past.symbols) < 2:
        return
    start, change = gaps.run_start(place), float(gaps.changes[place])
    reviews = [past.reviews[at] for at in range(start - 2, start + 1) if at in past.reviews]
    since = f"since the review of {reviews[-1]}" if reviews else f"since {gaps.days[start]}"
    after = np.arange(place + 1, min(place + 1 + _DAYS, len(gaps.days)))
    for side in (after, np.arange(max(1, start + 1, place - _DAYS), place)):
        if len(side) < 2 or 2 * gaps.is_rounding[side].sum() > len(side):
            continue
        changes, days = gaps.changes[side], np.append(side, place)
        has_both_signs = gaps.changes[days].min() < 0 < gaps.changes[days].max()
        odds = float(near(change, np.median(np.abs(changes)))) * (0.5 if has_both_signs else 0.05)
        odds *= float(gaps.is_step[side].mean() >= 0.5)
        hint = "" if reviews else ": a review or a replacement may be missing"
        yield StepCause(odds, CauseKind.REVIEW, f"the baskets seem to differ {since}{hint}")

        excess = np.expm1(past.returns[days] - past.basket_returns[days, None])
        lacking = np.expm1(-gaps.changes[days]) / facts.leverage
        if chosen := _best_fit(excess[:-1], lacking[:-1]):
            chosen_excess = excess[:, chosen]
            weights = np.linalg.lstsq(chosen_excess[:-1], lacking[:-1])[0]
            misses = (lacking - chosen_excess @ weights) * facts.leverage
            spread = gaps.noise[place] + misses[:-1].std() + 0.05 * abs(change)
            ranked = sorted(zip(weights.tolist(), chosen, strict=True), key=lambda w: -abs(w[0]))
            words = " and ".join(
                f"{abs(weight):.2%} {'more' if weight > 0 else 'less'} in {past.symbols[number]}"
                for weight, number in ranked
            )
            yield StepCause(
                5 * float(near(misses[-1], spread)),
                CauseKind.REVIEW if reviews else CauseKind.WEIGHT,
                f"the official index seems to have {words}, {since}",
                past.symbols[ranked[0][1]],
                ranked[0][0],
            )


def _best_fit(excess: Floats, lacking: Floats) -> list[int]:
    """The security, or else the two, whose returns account for the steps too well to be chance."""
    days, count = excess.shape
    total = lacking @ lacking
    unit = excess / np.linalg.norm(excess, axis=0)
    shares = np.nan_to_num(lacking @ unit)
    best = int(np.abs(shares).argmax())
    left = max(0, 1 - shares[best] ** 2 / total) ** 0.5
    single = [best] if _is_telling(left, days - 1, count) else []
    if count > _MOST_PAIRED or days < 4:
        return single
    alike = np.nan_to_num(unit.T @ unit)
    explained = np.add.outer(shares**2, shares**2) - 2 * alike * np.outer(shares, shares)
    explained = np.where(alike**2 < 0.99, explained / (1 - alike**2), 0)
    pair = divmod(int(explained.argmax()), count)
    pair_left = max(0, 1 - explained[pair] / total) ** 0.5
    is_better = not single or (left > 0.05 and pair_left < left / 4)
    return [*pair] if is_better and _is_telling(pair_left, days - 2, count**2 / 2) else single


def _is_telling(left: float, spare_days: int, tried: float) -> bool:
    return left < _WORST_FIT and left**spare_days * tried < _CHANCE_FITS
