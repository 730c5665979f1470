"""What market.toml may say."""

from datetime import date, time
from typing import Annotated
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct, field

from streamer.model.actions import Reinvest, Treatment
from streamer.model.portfolio import Decimals, Positive, ReturnType

Currency = Annotated[str, Meta(pattern="^[A-Z]{3}$")]
LocalTime = Annotated[time, Meta(tz=False)]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class MarketSettings(Section, frozen=True):
    """The exchange, and the rules that all its indices share."""

    calendar: str
    currency: Currency
    interval_s: Annotated[float, Meta(ge=0.001, le=86_400)] = field(default=1, name="interval")
    withholding: Annotated[float, Meta(ge=0, le=1)] = 0
    max_move: Positive = 0.2

    def __post_init__(self) -> None:
        if abs(self.interval_s * 1000 - self.interval_ms) > 1e-6:
            raise ValueError("interval must be a whole number of milliseconds")

    @property
    def interval_ms(self) -> int:
        return round(self.interval_s * 1000)


class IndexSettings(Section, frozen=True):
    """One index. It has a series for each return type in each currency."""

    base_date: date
    base_value: Positive | None = None
    base_divisor: Positive | None = None
    returns: tuple[ReturnType, ...] = (ReturnType.PR,)
    currencies: tuple[Currency, ...] = ()
    treatment: Treatment = Treatment.MARKET_CAP
    reinvest: Reinvest = Reinvest.CLOSE
    decimals: Decimals = 2

    def __post_init__(self) -> None:
        if (self.base_value is None) == (self.base_divisor is None):
            raise ValueError("give either base_value or base_divisor")
        if not self.returns:
            raise ValueError("returns is empty")
        for name, items in (("returns", self.returns), ("currencies", self.currencies)):
            if len(set(items)) < len(items):
                raise ValueError(f"{name} has an item twice")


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


class Settings(Section, frozen=True):
    """The settings of a market folder."""

    market: MarketSettings
    index: dict[str, IndexSettings]
    calendar: Corrections = Corrections()

    def __post_init__(self) -> None:
        if not self.index:
            raise ValueError("there is no [index.NAME] table")
        for name in self.index:
            # A dot divides a series' name, and a first = or @ would make it a spreadsheet formula.
            if not name[:1].isalnum() or "." in name or not name.isprintable():
                raise ValueError(
                    f"index name {name!r} must begin with a letter or a digit, and have no dot"
                )
