"""What the user says of one import."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from streamer.model.errors import InputError
from streamer.tables.format_options import FormatOptions


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """With no `index`, `actions`, `pair` or `curve`, each file's header says what it holds."""

    format_options: FormatOptions
    index: str | None = None
    weights: bool = False
    actions: bool = False
    pair: str | None = None
    curve: str | None = None
    term_days: int | None = None
    rate_unit: Literal["percent", "fraction"] | None = None
    dividend_basis: Literal["paid", "split-adjusted"] | None = None
    symbol: str | None = None
    day: date | None = None
    renames: Mapping[str, str] = field(default_factory=dict)
    wide: bool = False
    adjusted: bool = False
    replace: bool = False
    skip_weekends: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        if self.index is not None and (self.symbol or self.skip_weekends):
            raise InputError("--symbol and --skip-weekends are for closes, not for holdings")
        if self.weights and self.index is None:
            raise InputError("--weights needs --index, to say whose they are")
        if (self.pair or self.curve) and (self.symbol or self.day or self.skip_weekends):
            raise InputError("--symbol, --date and --skip-weekends are not for rates")
        if self.term_days and not self.curve:
            raise InputError("--days is the term of the rate that --curve names")
