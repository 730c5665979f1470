"""What the demo shows: a live table on a terminal, and plain lines anywhere else."""

import time
from collections import deque
from datetime import datetime
from zoneinfo import ZoneInfo

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from streamer.model.state import State
from streamer.reports.formatting import move_figure
from streamer.wire.messages.levels import Level

_EVENTS_SHOWN = 4
_MEMBER_COLUMNS = 2
_PLAIN_PERIOD_S = 1


class Screen:
    def __init__(self, console: Console, timezone: ZoneInfo, state: State, first: str) -> None:
        self._first = first
        self.state = state
        self.prices: dict[str, float] = {}
        self.footer = ""
        self._console = console
        self._timezone = timezone
        self._levels: dict[str, Level] = {}
        self._events: deque[str] = deque(maxlen=_EVENTS_SHOWN)
        self._printed_s = 0.0

    def tell(self, event: str) -> None:
        self._events.append(event)
        self._print_plainly(event)

    def show(self, level: Level) -> None:
        self._levels[level.series] = level
        is_first = level.series == self._first
        if is_first and time.monotonic() - self._printed_s >= _PLAIN_PERIOD_S:
            self._printed_s = time.monotonic()
            self._print_plainly("  ".join(cell.plain for cell in self._level_cells(level)))

    def __rich__(self) -> RenderableType:
        series = _table("series", "time", "level", "change", "status", "state")
        shown = {self.state.portfolio.root_of(self._first).index: self._first}
        for candidate in self.state.portfolio.series:
            shown.setdefault(candidate.index, candidate.name)
        for name in (*shown.values(), *(derived.name for derived in self.state.portfolio.derived)):
            if level := self._levels.get(name):
                series.add_row(*self._level_cells(level))
        members: list[RenderableType] = ["", self._members()] if len(shown) == 1 else []
        events = Text("\n".join(self._events), "yellow", no_wrap=True, overflow="ellipsis")
        return Group(series, *members, "", events, Text(self.footer, "dim"))

    def _print_plainly(self, line: str) -> None:
        if not self._console.is_terminal:
            self._console.out(line, highlight=False)

    def _level_cells(self, level: Level) -> list[Text]:
        local = datetime.fromisoformat(level.time).astimezone(self._timezone)
        return [
            Text(level.series),
            Text(f"{local:%Y-%m-%d %H:%M}"),
            Text(f"{level.level:,.2f}", "bold"),
            _change(level.level, level.previous_close),
            Text(level.status),
            Text(f"v{level.state_version}"),
        ]

    def _members(self) -> Table:
        opening = self.state.portfolio
        current = opening.at(self.prices).prices
        basket = next(iter(opening.baskets.values()))
        total = basket.value(current)
        cells = [
            (
                Text(symbol),
                Text(f"{current[symbol]:.2f}"),
                _change(current[symbol], opening.prices[symbol]),
                Text(f"{shares * current[symbol] / total:.1%}"),
            )
            for symbol, shares in sorted(basket.shares.items())
        ]
        table = _table(*("member", "price", "change", "weight") * _MEMBER_COLUMNS)
        height = -(-len(cells) // _MEMBER_COLUMNS)
        for row in range(height):
            table.add_row(*(cell for member in cells[row::height] for cell in member))
        return table


def _table(*headers: str) -> Table:
    table = Table(box=None, header_style="dim", pad_edge=False)
    for header in headers:
        table.add_column(header, justify="left" if header in ("series", "member") else "right")
    return table


def _change(now: float, before: float) -> Text:
    return Text(move_figure(now, before), "green" if now >= before else "red")
