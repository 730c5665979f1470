"""A closed day as the ledger keeps it."""

from collections import defaultdict

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from streamer.model.constraints import Instant, Positive
from streamer.model.doubts import Evidence
from streamer.model.portfolio import Portfolio, index_of
from streamer.model.settled import SettledValue


class Adjustment(Struct, frozen=True):
    """One overnight event, and how far it moved the divisor of each series that it touched."""

    event: str
    divisor_changes: dict[str, float]


class Entry(Struct, frozen=True, kw_only=True):
    """A day's opening portfolio and its closing prices, from which its closing levels follow.

    `on_last_trades` names the closes that were not official. `inputs` is a digest of what the
    market folder said of the day. `evidence` is the calculator's, for the last trades. `sheet` has
    the lines of the sign-off sheet. `settled` has the settlement values that no earlier entry has,
    which may be of earlier days.
    """

    opened: Portfolio
    adjustments: tuple[Adjustment, ...]
    close_time: Instant
    closes: dict[str, Positive]
    last_trades: dict[str, Positive]
    on_last_trades: tuple[str, ...]
    inputs: str
    evidence: Evidence | None = None
    sheet: tuple[str, ...] = ()
    settled: tuple[SettledValue, ...] | UnsetType = UNSET

    @property
    def closed(self) -> Portfolio:
        return self.opened.at(self.closes)

    def agrees_with(self, signed: "Entry") -> bool:
        """In all but words, which may differ between releases, and series retired since."""
        return self._figures(self.opened) == signed._figures(self.opened)

    def _figures(self, running: Portfolio) -> tuple["Entry", dict[str, list[float]]]:
        opened, changes = self.opened, defaultdict(list)
        for adjustment in self.adjustments:
            for name in adjustment.divisor_changes.keys() & running.by_name.keys():
                changes[name].append(adjustment.divisor_changes[name])
        indices = {index_of(name) for name in running.baskets}
        opened = replace(
            opened,
            prices={symbol: price for symbol, price in opened.prices.items() if price},
            baskets={name: b for name, b in opened.baskets.items() if name in running.baskets},
            series=tuple(series for series in opened.series if series.name in running.by_name),
            derived=tuple(series for series in opened.derived if series.name in running.by_name),
            scales={name: n for name, n in (opened.scales or {}).items() if name in indices},
            breach_days={name: n for name, n in opened.breach_days.items() if name in indices},
        )
        return replace(self, opened=opened, adjustments=(), sheet=(), settled=UNSET), changes
