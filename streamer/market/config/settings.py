"""What market.toml may say."""

from datetime import date
from functools import cached_property
from math import prod
from typing import Annotated
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct, field

from streamer.market.config.date_rule import MONTH_END, DateRule, Month
from streamer.market.config.derived import Average, DerivedSettings, LocalTime, OpeningQuotation
from streamer.market.config.reset import Reset, check_reset_after, months_of
from streamer.model.about import About
from streamer.model.constraints import Decimals, Fraction, NonNegative, Positive
from streamer.model.portfolio import ReturnType
from streamer.model.state import CloseMethod, CloseRule, Thresholds
from streamer.model.tick_format import TickFormat
from streamer.model.upkeep import Reinvest, Upkeep
from streamer.tables.format_options import FileSettings

Currency = Annotated[str, Meta(pattern="^[A-Z]{3}$")]
GicsCode = Annotated[str, Meta(pattern="^([0-9]{2}){1,4}$")]

FreshCoverage = Annotated[float, Meta(ge=0, lt=1)]
SecondsInDay = Annotated[float, Meta(gt=0, le=86_400)]

_AUCTION_WAIT_S, _AVERAGE_WINDOW_S = 300, 1200


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Withholding(Section, frozen=True):
    """The rate of tax on dividends that go ex from a date on: all, or those of one domicile."""

    rate: Fraction
    first_day: date = field(default=date.min, name="from")
    domicile: Annotated[str, Meta(pattern="^[A-Z]{2}$")] | None = None


class Rebase(Section, frozen=True):
    """From the open of a date, an index's levels are multiplied by `factor`."""

    factor: Positive
    first_day: date = field(name="from")


class MarketSettings(Section, frozen=True):
    """The exchange, and the rules that all its indices share."""

    calendar: str
    currency: Currency
    interval_s: Annotated[float, Meta(ge=0.001, le=86_400)] = field(default=1, name="interval")
    withholding: Fraction | tuple[Withholding, ...] = 0
    max_move: Positive = 0.2
    min_amount: NonNegative = 0
    opening_coverage: Fraction | None = None
    fresh_coverage: FreshCoverage | None = None
    stale_after_s: SecondsInDay | None = field(default=None, name="stale_after")
    tolerance: Fraction | None = None

    def __post_init__(self) -> None:
        if abs(self.interval_s * 1000 - self.interval_ms) > 1e-6:
            raise ValueError("interval must be a whole number of milliseconds")
        dated = self.withholding if isinstance(self.withholding, tuple) else ()
        if len({(rate.first_day, rate.domicile) for rate in dated}) < len(dated):
            raise ValueError("withholding has two rates from one date")

    def withholding_on(self, day: date, domicile: str | None = None) -> float:
        """A domicile's own rate, once it has begun, comes before the general one."""
        if not isinstance(self.withholding, tuple):
            return self.withholding
        begun = [
            (bool(period.domicile), period.first_day, period.rate)
            for period in self.withholding
            if period.first_day <= day and period.domicile in (None, domicile)
        ]
        return max(begun)[-1] if begun else 0.0

    @property
    def withholds_by_domicile(self) -> bool:
        return isinstance(self.withholding, tuple) and any(w.domicile for w in self.withholding)

    @property
    def interval_ms(self) -> int:
        return round(self.interval_s * 1000)


class IndexSettings(Upkeep, frozen=True, kw_only=True):
    """One index. It has a series for each return type in each currency.

    A key of upkeep holds for all time, in place of its methodology's. A threshold of status that is
    left out is the market's.
    """

    base_date: date
    methodology: str | None = None
    first_date: date | None = None
    base_value: Positive | Annotated[dict[ReturnType, Positive], Meta(min_length=1)] | None = None
    base_divisor: Positive | None = None
    returns: tuple[ReturnType, ...] = (ReturnType.PR,)
    currencies: tuple[Currency, ...] = ()
    decimals: Decimals = 2
    rebase: tuple[Rebase, ...] = ()
    reset: Reset | tuple[Month, ...] = Reset.NEVER
    reset_after: DateRule = MONTH_END
    parent: str | None = None
    gics: tuple[GicsCode, ...] = ()
    opening_coverage: Fraction | None = None
    fresh_coverage: FreshCoverage | None = None
    stale_after_s: SecondsInDay | None = field(default=None, name="stale_after")
    tolerance: Fraction | None = None

    def __post_init__(self) -> None:
        if self.parent and not self.gics:
            raise ValueError("an index with a parent needs gics")
        if (self.base_value is None) == (self.base_divisor is None):
            raise ValueError("give either base_value or base_divisor")
        for name, items in (("returns", self.returns), ("currencies", self.currencies)):
            if len(set(items)) < len(items):
                raise ValueError(f"{name} has an item twice")
        if self.first_date and (self.first_date > self.base_date or self.base_divisor):
            raise ValueError("first_date needs a later base_date, and a base_value")
        days = [rebase.first_day for rebase in self.rebase]
        if len(set(days)) < len(days):
            raise ValueError("rebase has two factors from one date")
        check_reset_after(self.reset_after)
        if months_of(self.reset) and (self.methodology or self.parent):
            raise ValueError("reset is for an index with no methodology and no parent")
        if self.reset_after != MONTH_END and not months_of(self.reset):
            raise ValueError("reset_after needs reset, which names the months")

    def base_value_of(self, returns: ReturnType) -> float | None:
        """A return type with no value of its own takes the first."""
        if isinstance(self.base_value, dict):
            return self.base_value.get(returns, next(iter(self.base_value.values())))
        return self.base_value

    def rebase_between(self, after: date, until: date) -> float:
        return prod(rebase.factor for rebase in self.rebase if after < rebase.first_day <= until)


class Hours(Section, frozen=True):
    """Trading hours between two dates, both included. What is left out stays as it was."""

    first_day: date = field(default=date.min, name="from")
    last_day: date = field(default=date.max, name="until")
    open: LocalTime | None = None
    close: LocalTime | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if self.first_day > self.last_day:
            raise ValueError("from is later than until")
        try:
            ZoneInfo(self.timezone or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown timezone {self.timezone!r}") from None


class Corrections(Section, frozen=True):
    """Changes to the exchange's calendar. Of two entries for one day, the later wins."""

    holidays: tuple[date, ...] = ()
    trading_days: tuple[date, ...] = ()
    hours: tuple[Hours, ...] = ()

    def __post_init__(self) -> None:
        if both := set(self.holidays) & set(self.trading_days):
            raise ValueError(f"{min(both)} is both a holiday and a trading day")


class CloseSettings(Section, frozen=True):
    """How a security's closing price is formed. With no method, the feed's description decides."""

    method: CloseMethod | None = None
    wait_s: Annotated[int, Meta(ge=1, le=7200)] | None = field(default=None, name="wait")
    window_s: Annotated[int, Meta(ge=1, le=86_400)] | None = field(default=None, name="window")

    def __post_init__(self) -> None:
        if self.wait_s and self.method in (CloseMethod.LAST_TRADE, CloseMethod.AVERAGE):
            raise ValueError('wait is for method = "auction"')
        if self.window_s and self.method is not CloseMethod.AVERAGE:
            raise ValueError('window is for method = "average"')


class LegSettings(Section, frozen=True):
    """One security in two currencies. One `foreign` is worth `ratio` of `local`."""

    local: str
    foreign: str
    ratio: Positive = 1.0
    first_day: date = field(default=date.min, name="from")
    last_day: date = field(default=date.max, name="until")

    def __post_init__(self) -> None:
        if self.local == self.foreign:
            raise ValueError("local and foreign must be two securities")
        if self.first_day > self.last_day:
            raise ValueError("from is later than until")


class ImpliedSettings(Section, frozen=True):
    """An exchange rate: the median, over its pairs, of local × ratio / foreign."""

    pairs: Annotated[tuple[LegSettings, ...], Meta(min_length=1, max_length=50)]


class Settings(Section, frozen=True, dict=True):
    """The settings of a market folder.

    `official` gives, for a series, the symbol of its owner's own values on the tick topic.
    """

    market: MarketSettings
    index: dict[str, IndexSettings]
    ticks: TickFormat = TickFormat()
    close: CloseSettings = CloseSettings()
    calendar: Corrections = Corrections()
    files: FileSettings = FileSettings()
    about: dict[str, About] = {}
    derived: dict[str, DerivedSettings] = {}
    settlement: tuple[OpeningQuotation | Average, ...] = ()
    official: dict[str, str] = {}
    implied: dict[str, ImpliedSettings] = {}

    def __post_init__(self) -> None:
        if not self.index:
            raise ValueError("there is no [index.NAME] table")
        if self.close.wait_s and self.close_rule.method is not CloseMethod.AUCTION:
            raise ValueError('wait under [close] needs method = "auction"')
        for name in self.index:
            # A dot divides a series' name, and a first = or @ would make it a spreadsheet formula.
            if not name[:1].isalnum() or "." in name or not name.isprintable():
                raise ValueError(
                    f"index name {name!r} must begin with a letter or a digit, and have no dot"
                )
            if not self.index[name].returns and all(
                other.parent != name for other in self.index.values()
            ):
                raise ValueError(f"{name} has no returns, and is no other index's parent")
            if self.index[name].gics:
                self._check_parent(name)

    def _check_parent(self, name: str) -> None:
        sector = self.index[name]
        parent = self.index.get(sector.parent or "")
        if parent is None or parent.gics:
            raise ValueError(f"{name} needs as its parent an index that has no gics of its own")
        if (parent.first_date or parent.base_date) > (sector.first_date or sector.base_date):
            raise ValueError(f"{name} cannot start before its parent, {sector.parent}")
        if sector.reinvest is Reinvest.PAYER:
            raise ValueError(f"{name} has its parent's holdings, so cannot reinvest in the payer")

    @cached_property
    def derived_in_order(self) -> dict[str, DerivedSettings]:
        """Each after the one that it follows."""

        def depth(name: str) -> int:
            return 1 + depth(self.derived[name].of) if name in self.derived else 0

        return {name: self.derived[name] for name in sorted(self.derived, key=depth)}

    @property
    def close_rule(self) -> CloseRule:
        usual = CloseMethod.AUCTION if self.ticks.auction_conditions else CloseMethod.LAST_TRADE
        match method := self.close.method or usual:
            case CloseMethod.AUCTION:
                return CloseRule(method, wait_s=self.close.wait_s or _AUCTION_WAIT_S)
            case CloseMethod.AVERAGE:
                return CloseRule(method, window_s=self.close.window_s or _AVERAGE_WINDOW_S)
        return CloseRule()

    def thresholds(self, name: str) -> Thresholds:
        given = {
            key: value
            for section in (self.market, self.index[name])
            for key in Thresholds.__struct_fields__
            if (value := getattr(section, key)) is not None
        }
        return Thresholds(**given)

    @property
    def first_series(self) -> str | None:
        """That of the first index in the file, which screens open on."""
        return next((series for name in self.index for series in self.series_names(name)), None)

    def series_names(self, name: str) -> list[str]:
        index = self.index[name]
        currencies = index.currencies or (self.market.currency,)
        return [f"{name}.{kind}.{currency}" for kind in index.returns for currency in currencies]
