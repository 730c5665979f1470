"""A made-up index, whose official levels are worked out here by chaining each day's return."""

import random
from datetime import date, timedelta

from tests.support.markets import MONDAY, read_csv, rows, write_actions, write_market

SYMBOLS = [letter * 3 for letter in "ABCDEFGH"]
DAYS = [str(day) for n in range(70) if (day := date(2024, 5, 6) + timedelta(n)).weekday() < 5]
DIVIDEND_DAY, SPLIT_DAY, REVIEW_DAY, QUIET_DAY = DAYS[10], DAYS[20], DAYS[32], DAYS[5]
DIVIDEND = f"{DIVIDEND_DAY} BBB dividend amount=2.5"
SPLIT = f"{SPLIT_DAY} CCC split ratio=3"
TR = "IDX.TR.ARS"


class OfficialIndex:
    """The folder is right until a test changes `closes`, `actions` or `holdings`."""

    def __init__(self, folder, cli):
        self.folder, self.file, self._cli = folder / "market", folder / "official.csv", cli
        chance = random.Random(7)
        prices = {symbol: 40.0 + 17 * number for number, symbol in enumerate(SYMBOLS)}
        shares = {symbol: 100 + 31 * number for number, symbol in enumerate(SYMBOLS[:-1])}
        self.closes, self.levels, level = {MONDAY: prices}, {MONDAY: 10_000.0}, 10_000.0
        self.actions, self.holdings = [DIVIDEND, SPLIT], {MONDAY: dict(shares)}
        for day in DAYS[1:]:
            opening, cash = dict(prices), 0
            if day == SPLIT_DAY:
                opening["CCC"], shares["CCC"] = opening["CCC"] / 3, shares["CCC"] * 3
            if day == REVIEW_DAY:
                self.holdings[day] = shares = {s: chance.randrange(50, 400) for s in SYMBOLS}
            before = sum(count * opening[symbol] for symbol, count in shares.items())
            if day == DIVIDEND_DAY:
                opening["BBB"], cash = opening["BBB"] - 2.5, 2.5 * shares["BBB"]
            prices = {s: round(p * chance.gauss(1, 0.01), 2) for s, p in opening.items()}
            level *= (sum(count * prices[s] for s, count in shares.items()) + cash) / before
            self.closes[day], self.levels[day] = prices, level
        self.settings, self.more, self.index = "", "", 'returns = ["PR", "TR"]'

    def write(self):
        write_market(
            self.folder,
            self.settings,
            self.index,
            self.more,
            prices=[row for day, closes in self.closes.items() for row in rows(day, **closes)],
            holdings=[r for day, held in self.holdings.items() for r in rows(day, "IDX", **held)],
        )
        toml = self.folder / "market.toml"
        text = toml.read_text().replace("decimals = 6", "decimals = 2")
        toml.write_text(text.replace("base_value = 1000\n", "base_value = 10000\n"))
        write_actions(self.folder, *self.actions)
        return self.folder

    def table(self, decimals=2):
        return "date,level\n" + "".join(f"{d},{x:.{decimals}f}\n" for d, x in self.levels.items())

    def run(self, *options, text=None, series=TR):
        """The rows by date, with the command's result kept beside them."""
        self.file.write_text(text or self.table())
        self.result = self._cli("reconcile", self.write(), series, self.file, *options)
        return {row["date"]: row for row in read_csv(self.result.out)}

    def scale_from(self, first, factor):
        self.levels = {d: x * (factor if d >= first else 1) for d, x in self.levels.items()}
