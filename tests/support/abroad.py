"""A peso market with members abroad.

IDX has 10 AAA at 100 pesos, 2 NY at 1.5 dollars and 1 TK at 200 yen. With a dollar at 1,000 and a
peso at 0.2 yen, they are worth 1,000, 3,000 and 1,000, over a divisor of 5.

In May, Buenos Aires trades from 14:00 to 20:00 UTC, New York from 13:30, and Tokyo from 0 to 6.
"""

from tests.support.markets import MONDAY, rows, write_market

CLOSES = {"AAA": 100, "NY": 1.5, "TK": 200}
SHARES = {"AAA": 10, "NY": 2, "TK": 1}
RATES = {"USDARS": 1000, "ARSJPY": 0.2}
LISTINGS = {"NY": "USD,XNYS,US", "TK": "JPY,XTKS,JP"}
MEP = '[implied.MEPARS]\npairs = [{ local = "AL30", foreign = "AL30D" }]\n'


def write_listings(folder, listings):
    lines = [f"2000-01-03,{symbol},{listing}\n" for symbol, listing in listings.items()]
    (folder / "securities.csv").write_text(
        "date,symbol,price_currency,calendar,domicile\n" + "".join(lines)
    )


def write_abroad(folder, market="", base=MONDAY, prices=(), fx=(), listings=None, **options):
    options.setdefault("holdings", rows(base, "IDX", **SHARES))
    prices, fx = [*rows(base, **CLOSES), *prices], [*rows(base, **RATES), *fx]
    write_market(folder, market, base=base, prices=prices, fx=fx, **options)
    write_listings(folder, LISTINGS | (listings or {}))
    return folder
