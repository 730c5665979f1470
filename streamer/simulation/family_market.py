"""A simulated market that runs a whole family of indices. No symbol or price in it is real."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from streamer.market.calendar import Calendar
from streamer.market.config.load import load_methodology, shipped_names
from streamer.market.config.settings import Corrections
from streamer.model.errors import Source
from streamer.reports.formatting import as_csv

_HEADERS = {
    "prices": ("date", "symbol", "close", "volume", "value", "trades"),
    "actions": ("ex_date", "symbol", "type", "amount", "ratio"),
    "securities": (
        *("date", "symbol", "issuer", "kind", "domicile", "gics", "shares", "float"),
        *("nace", "exchange", "growth"),
    ),
}
# No company is in health care, so that one sector index is empty.
_SECTORS = (
    *("40101010", "10102010", "55101010", "15102010", "50101020"),
    *("30202010", "20103010", "25301040", "60201010", "45103010"),
)
# Sub-industries of the shares behind CEDEARs, before and after GICS changed.
_ABROAD = (
    *((code, code) for code in ("45103020", "45301020", "50203010", "45202030", "10102010")),
    ("25502020", "25503030"),
    ("45102020", "40201060"),
)
_GICS_CHANGE = date(2023, 3, 20)
_PESOS_A_DOLLAR = 100
_BOND = "B30"  # with a D, its price in dollars


@dataclass(frozen=True)
class Family:
    calendar: str
    currency: str
    country: str
    prefixes: tuple[str, ...]
    flagship: str  # the methodology that comes first, and so is shown first
    stocks: int
    cedears: int
    demo_day: date  # the eve of a review
    implied: str = ""  # a currency that a bond's prices imply, in which the flagship is shown too
    first_day: date = date(2023, 1, 2)
    base_date: date = date(2024, 1, 31)
    last_day: date = date(2024, 12, 30)


FAMILIES = {
    "byma": Family(
        "XBUE",
        "ARS",
        "AR",
        ("sp-", "rofex", "equal"),
        "sp-merval",
        50,
        28,
        date(2024, 3, 15),
        "MEP",
    ),
    "bmv": Family("XMEX", "MXN", "MX", ("irt-", "ipc-"), "ipc-compmx", 76, 0, date(2024, 4, 30)),
}


def family_files(family: Family) -> dict[str, str]:
    """The text of each file in the market folder, by its path there."""
    market = _Simulation(family)
    for rank in range(family.stocks):
        market.add_stock(rank)
    for rank in range(family.cedears):
        market.add_cedear(rank)
    if family.implied:
        market.add_bond()
    tables = {
        f"{name}.csv": as_csv(_HEADERS[Path(name).name], sorted(rows, key=lambda row: str(row[0])))
        for name, rows in market.tables.items()
    }
    return {"market.toml": _settings(family), **tables}


def _settings(family: Family) -> str:
    names = [name for name in shipped_names() if name.startswith(family.prefixes)]
    names.sort(key=lambda name: bool(load_methodology(name, Path()).file.sector_of))
    names.sort(key=lambda name: name != family.flagship)
    currencies = implied = ""
    if family.implied:
        currencies = f'currencies = ["{family.currency}", "{family.implied}"]\n'
        legs = f'{{ local = "{_BOND}", foreign = "{_BOND}D" }}'
        implied = f"\n[implied.{family.implied}{family.currency}]\npairs = [{legs}]\n"
    tables = (
        f"[index.{name.removeprefix('sp-').removeprefix('byma-').upper()}]\n"
        f'methodology = "{name}"\nbase_date = {family.base_date}\nbase_value = 1000\n'
        + (currencies if name == family.flagship else "")
        for name in names
    )
    market = f'[market]\ncalendar = "{family.calendar}"\ncurrency = "{family.currency}"\n'
    return (
        "\n".join(["# A SIMULATED market: no symbol or price in it is real.\n", market, *tables])
        + implied
    )


class _Simulation:
    def __init__(self, family: Family) -> None:
        self.tables: dict[str, list[tuple[object, ...]]] = defaultdict(list)
        self._family = family
        self._random = np.random.default_rng(1)
        calendar = Calendar(family.calendar, Corrections(), [family.first_day], Source(Path()))
        length = (family.last_day - family.first_day).days
        every_day = (family.first_day + timedelta(days=count) for count in range(length + 1))
        self._days = [day for day in every_day if calendar.is_scheduled(day)]
        self._market_moves = self._random.normal(0.0004, 0.01, len(self._days))

    def add_stock(self, rank: int) -> None:
        """Sizes fall with rank. A few ranks get a story: a second class, a listing, a takeover."""
        symbol, days = f"S{rank:02}", self._days
        since_base = [row for row, day in enumerate(days) if day > self._family.base_date]
        rows = {9: range(since_base[5], len(days)), 12: range(since_base[100])}.get(
            rank, range(len(days))
        )
        cap = 2e12 / (rank + 1) ** 1.4
        price = float(self._random.uniform(20, 400))
        facts = (
            "S06" if rank == 7 else symbol,
            "stock",
            "LU" if rank % 19 == 4 else self._family.country,
            _SECTORS[rank % len(_SECTORS)],
        )
        floating = round(float(self._random.uniform(0.15, 0.8)), 3)
        self._describe("", days[rows[0]], symbol, *facts, round(cap / price), floating)
        if rank == 15:
            self._describe("", days[since_base[60]], symbol, "", "", "", _SECTORS[1])
        if rows[-1] + 1 < len(days):
            self.tables["actions"].append((days[rows[-1] + 1], symbol, "merger", round(price), ""))
        self._trade(
            "", symbol, self._walk(price), cap / 700, rows, odds=0.5 if rank % 11 == 10 else 0.995
        )

    def add_cedear(self, rank: int) -> None:
        symbol, first, rows = f"C{rank:02}", self._days[0], range(len(self._days))
        prices, cap = self._walk(float(self._random.uniform(50, 300))), 3e12 / (rank + 1)
        old_gics, new_gics = _ABROAD[rank % len(_ABROAD)]
        figures = (
            round(cap / prices[0]),
            0.9,
            "47.91",
            "XNAS",
            round(self._random.uniform(0.4, 1), 2),
        )
        self._describe("underlying/", first, symbol, symbol, "stock", "US", old_gics, *figures)
        if first < _GICS_CHANGE:
            self._describe("underlying/", _GICS_CHANGE, symbol, "", "", "", new_gics)
        self._describe("", first, symbol, symbol, "cedear", "US", new_gics)
        self._trade("underlying/", symbol, prices, cap / 200, rows, odds=1)
        self._trade(
            "",
            symbol,
            [price * _PESOS_A_DOLLAR / 10 for price in prices],
            9e7 / (rank + 2),
            rows,
            odds=1,
        )

    def add_bond(self) -> None:
        """It trades in pesos and in dollars, and the peso slides."""
        moves = self._random.normal((0, 0.001), (0.004, 0.005), (len(self._days), 2))
        dollars, rates = (np.exp(np.cumsum(moves, axis=0)) * (50, _PESOS_A_DOLLAR)).T
        for symbol, prices in ((_BOND, dollars * rates), (f"{_BOND}D", dollars)):
            self._describe("", self._days[0], symbol, _BOND, "bond")
            for day, price in zip(self._days, prices.round(2).tolist(), strict=True):
                self.tables["prices"].append((day, symbol, price, 10**5, round(price * 10**5), 500))

    def _describe(self, folder: str, *cells: object) -> None:
        padding = ("",) * (len(_HEADERS["securities"]) - len(cells))
        self.tables[f"{folder}securities"].append((*cells, *padding))

    def _walk(self, price: float) -> list[float]:
        moves = self._market_moves + self._random.normal(0, 0.012, len(self._days))
        return list(price * np.exp(np.cumsum(moves)))

    def _trade(
        self,
        folder: str,
        symbol: str,
        prices: list[float],
        usual_value: float,
        rows: range,
        odds: float,
    ) -> None:
        """Daily rows, with a dividend about twice a year and now and then a split."""
        scale = 1.0
        for row, (luck, trading, activity) in zip(
            rows, self._random.random((len(rows), 3)), strict=True
        ):
            day = self._days[row]
            if row > rows[0] and luck < 0.008:
                amount = round(0.015 * scale * prices[row], 2)
                self.tables[f"{folder}actions"].append(
                    (day, symbol, "dividend", max(amount, 0.01), "")
                )
                scale *= 0.985
            elif row > rows[0] and luck > 0.9995:
                self.tables[f"{folder}actions"].append((day, symbol, "split", "", 2))
                scale /= 2
            if row == rows[0] or trading < odds:
                close = round(float(scale * prices[row]), 2)
                volume = 1 + int(usual_value * (0.5 + activity) / close)
                value = round(volume * close)
                self.tables[f"{folder}prices"].append(
                    (day, symbol, close, volume, value, 1 + int(value**0.5 / 30))
                )
