"""The parts from which a methodology file is built."""

import re
from datetime import date
from enum import StrEnum
from typing import Annotated, Any

from msgspec import Meta, field

from streamer.market.config.date_rule import EVE, DateRule, Month
from streamer.market.config.settings import Section
from streamer.model.constraints import Fraction, Positive
from streamer.model.errors import suggest

PositiveInt = Annotated[int, Meta(ge=1)]

CAPITALISATIONS = ("market_cap", "float_cap", "banded_float_cap")
PLAIN_MEASURES = (
    *CAPITALISATIONS,
    *("equal", "float", "listed_months", "growth", "growth_cap", "momentum", "momentum_score"),
)
WINDOW_MEASURES = (
    *("traded_days", "traded_days_listed", "mdvt", "mvtr", "turnover", "average_cap"),
    *("issuer_average_cap", "liquidity_ratio", "participation"),
)


def split_measure(name: str) -> tuple[str, int]:
    """ "mdvt_6m" is the measure mdvt over six months."""
    window = re.fullmatch(r"(\w+)_([1-9][0-9]?)m", name)
    if window and window[1] in WINDOW_MEASURES:
        return window[1], int(window[2])
    if name not in PLAIN_MEASURES:
        known = (*PLAIN_MEASURES, *(f"{measure}_6m" for measure in WINDOW_MEASURES))
        raise ValueError(f"unknown measure {name!r}; {suggest(name, known)}")
    return name, 0


class Part(Section, frozen=True):
    def __post_init__(self) -> None:
        for name in self.measures():
            split_measure(name)

    def measures(self) -> tuple[str, ...]:
        named = getattr(self, "measure", None)
        return (named,) if named else ()


class Step(Part, frozen=True, tag_field="rule"):
    pass


class Column(StrEnum):
    KIND = "kind"
    DOMICILE = "domicile"
    GICS = "gics"
    NACE = "nace"
    EXCHANGE = "exchange"


class Match(Step, frozen=True, tag="match"):
    """A column of securities.csv begins with one of the values."""

    column: Column
    values: tuple[str, ...]
    only_for_gics: tuple[str, ...] = ()


class NotSuspended(Step, frozen=True, tag="not_suspended"):
    """Trading is not suspended on the reference date."""


class Minimum(Step, frozen=True, tag="minimum"):
    """A measure reaches a threshold. With none, it need only be available.

    It is taken on the reference date, unless `as_of` gives another.
    """

    measure: str
    at_least: float | None = None
    members: float | None = None
    relaxed: float | None = None
    strict: bool = False
    as_of: DateRule | None = None


class Cumulative(Step, frozen=True, tag="cumulative"):
    """A name is within a share of the measure's total, counting down from the largest."""

    measure: str
    share: Fraction
    members: Fraction | None = None
    crossing_stays: bool = True


class OneListing(Step, frozen=True, tag="one_listing"):
    """Each issuer's best class. A member gives way only to one with `switch` times its measure."""

    measure: str
    switch: Positive = 1


class Top(Step, frozen=True, tag="top"):
    """The next `count` names after the first `skip`."""

    measure: str
    count: PositiveInt
    skip: Annotated[int, Meta(ge=0)] = 0


class Score(Step, frozen=True, tag="score"):
    """The `count` lowest sums of scores. Ranks up to `count` score 1, and each beyond 1 more."""

    by: tuple[str, ...]
    count: PositiveInt
    tie_break: str

    def measures(self) -> tuple[str, ...]:
        return (*self.by, self.tie_break)


AnyStep = Match | NotSuspended | Minimum | Cumulative | OneListing | Top | Score


class Fill(Part, frozen=True):
    """Reach `count` from the eligible: first those that fail only on the `waive` measures."""

    count: PositiveInt
    measure: str
    waive: tuple[str, ...] = ()

    def measures(self) -> tuple[str, ...]:
        return (self.measure, *self.waive)


class RelativeCap(Part, frozen=True):
    """No weight above `times` the one that another measure would give."""

    measure: str
    times: Positive


class GroupCap(Section, frozen=True):
    """The `largest` names weigh at most `cap` together."""

    largest: PositiveInt
    cap: Fraction
    recap_after_days: PositiveInt | None = None


class Weights(Part, frozen=True):
    """In proportion to a measure, within caps."""

    measure: str
    cap: Fraction = 1
    relative_cap: RelativeCap | None = None
    group_cap: GroupCap | None = None


class ReviewKind(StrEnum):
    FULL = "full"
    REWEIGHT = "reweight"
    NEW_LISTINGS = "new-listings"


class Recurrence(Section, frozen=True):
    """Reviews of one kind, in certain months."""

    months: tuple[Month, ...]
    effective: DateRule
    kind: ReviewKind = ReviewKind.FULL
    reference: DateRule = EVE
    pricing: DateRule = EVE
    pro_forma: DateRule = EVE

    def __post_init__(self) -> None:
        if not self.effective.stays_near_its_month:
            raise ValueError("the effective date must be within a week of a day of its own month")


class Version(Section, frozen=True):
    """The rules from the open of a date on. What is left out is as in the one before.

    `upkeep` takes those keys of an index in market.toml that say how it treats corporate actions.
    """

    reviews: tuple[Recurrence, ...]
    weights: Weights
    first_day: date = field(default=date.min, name="from")
    parent: str | None = None
    list_name: str | None = field(default=None, name="list")
    on_underlying: bool = False
    home_only: bool = False
    eligibility: tuple[AnyStep, ...] = ()
    selection: tuple[AnyStep, ...] = ()
    fill: Fill | None = None
    replace_leavers: bool = False
    reweight_on_replacement: bool = False
    replacement_pricing: DateRule = EVE
    upkeep: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        months = [month for recurrence in self.reviews for month in recurrence.months]
        if len(set(months)) < len(months):
            raise ValueError("a month has two reviews")
        if any("momentum_score" in step.measures() for step in self.eligibility):
            raise ValueError("momentum_score is taken over the eligible, so it cannot define them")

    def other_dates(self) -> set[DateRule]:
        """Those, besides a review's own, on which a rule is judged."""
        steps = (*self.eligibility, *self.selection)
        return {step.as_of for step in steps if isinstance(step, Minimum) and step.as_of}

    def measures(self) -> list[str]:
        weights = self.weights
        parts = (*self.eligibility, *self.selection, self.fill, weights, weights.relative_cap)
        return list(dict.fromkeys(name for part in parts if part for name in part.measures()))


class MethodologyFile(Section, frozen=True):
    """A methodology. It has versions of its own, the `rules` of another, or is a `sector_of` one.

    `defaults` takes the keys of an index in market.toml.
    """

    title: str
    source: str = ""
    source_date: str = ""
    tickers: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    rules: str | None = None
    sector_of: str | None = None
    version: tuple[Version, ...] = ()

    def __post_init__(self) -> None:
        if [bool(self.version), bool(self.rules), bool(self.sector_of)].count(True) != 1:
            raise ValueError("give one of [[version]], rules and sector_of")
        days = [version.first_day for version in self.version]
        if days != sorted(set(days)):
            raise ValueError("each version needs a later `from` than the one before")
