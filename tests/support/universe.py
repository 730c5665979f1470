"""Markets for reviews, flat enough that every measure can be worked out by hand."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from tests.support.markets import read_csv


@dataclass
class Stock:
    """It trades at 100 on `days` of every 10 weekdays. Money is in millions."""

    cap: float = 10_000
    value: float = 10
    trades: int = 100
    float: float = 1
    days: int = 10
    issuer: str = ""
    kind: str = "stock"
    domicile: str = "AR"
    gics: str = "40101010"
    listed: str = "1900-01-01"
    last: str = "9999-12-31"
    has_facts: bool = True
    closes: dict = field(default_factory=dict)  # each price holds from its date on
    more: dict = field(default_factory=dict)


def weekdays(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = (first + timedelta(days=count) for count in range((last - first).days + 1))
    return [str(day) for day in days if day.weekday() < 5]


def write_listings(folder, stocks, first, last):
    folder.mkdir(exist_ok=True)
    prices, more = (
        ["date,symbol,close,volume,value,trades"],
        ["underlying", "exchange", "growth", "nace"],
    )
    securities = [",".join(["date,symbol,issuer,kind,domicile,gics,shares,float", *more])]
    for symbol, stock in stocks.items():
        facts = [
            stock.issuer or symbol,
            stock.kind,
            stock.domicile,
            stock.gics,
            stock.cap * 1e4,
            stock.float,
        ]
        cells = [first, symbol, *facts, *(stock.more.get(column, "") for column in more)]
        securities += [",".join(map(str, cells))] * stock.has_facts
        close = 100
        for count, day in enumerate(weekdays(first, last)):
            close = stock.closes.get(day, close)
            if stock.listed <= day <= stock.last and count % 10 < stock.days:
                value = stock.value * 1e6
                prices.append(f"{day},{symbol},{close},{value / close},{value},{stock.trades}")
    (folder / "prices.csv").write_text("\n".join([*prices, ""]))
    (folder / "securities.csv").write_text("\n".join([*securities, ""]))


def write_universe(folder, stocks, methodology, first, last, members=(), base=None, more=""):
    """Index IDX holds `members` from its base date, which by default is the last day."""
    write_listings(folder, stocks, first, last)
    base = base or last
    (folder / "market.toml").write_text(
        '[market]\ncalendar = "24/5"\ncurrency = "ARS"\n'
        f'[index.IDX]\nmethodology = "{methodology}"\n'
        f"base_date = {base}\nbase_value = 1000\ndecimals = 6\n{more}\n"
    )
    holdings = "".join(f"{base},IDX,{symbol},1000\n" for symbol in members)
    (folder / "holdings.csv").write_text(f"effective,index,symbol,shares\n{holdings}")
    return folder


def numbered(prefix, count, first=0, **figures):
    return {f"{prefix}{number:02}": Stock(**figures) for number in range(first, first + count)}


class Outcome:
    def __init__(self, result):
        assert result.code == 0, result.err
        self.summary = result.err
        self.rows = {row["symbol"]: row for row in read_csv(result.out)}
        self.weights = {s: weight for s, weight in self.column("weight").items() if weight}

    def column(self, name):
        return {symbol: float(row[name]) for symbol, row in self.rows.items() if row[name]}

    def rule(self, symbol):
        return self.rows[symbol]["rule"]


def shares_of(figures, total=1):
    return {symbol: total * figure / sum(figures.values()) for symbol, figure in figures.items()}
