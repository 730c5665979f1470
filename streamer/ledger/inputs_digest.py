"""The digest of what a market folder says of a day, which the ledger keeps with its close.

Stored digests are compared with new ones for as long as a ledger lives. So nothing here may depend
on how anything is shown, and a new kind of input may count only in folders that have it.
"""

from datetime import date
from hashlib import sha256

from streamer.market.folder import Market
from streamer.overnight.resets import resets_between


def inputs_digest(market: Market, after: date, day: date) -> str:
    """Changes if the folder comes to say something else of the day or the night before it."""
    baskets = [market.holdings_between(index, after, day) for index in sorted(market.holdings)]
    always = (
        [action.canonical for action in market.actions_between(after, day)],
        [late.canonical for late in market.late_dividends_between(after, day)],
        [(fixing.pair, fixing.rate) for fixing in market.fixings_between(after, day)],
        [sorted(basket.shares.items()) for basket in baskets if basket],
        sorted(market.given_closes(day).items()),
    )
    divisors = market.divisors_between(after, day).items()
    if_any = (
        market.rates.dated(after),
        sorted(market.factors.by_date.get(after, {}).items()),
        sorted(("rebase", *rebase) for rebase in market.rebases_between(after, day).items()),
        sorted(("divisor", name, row.divisor) for name, row in divisors),
        [
            ("weights", index, sorted(basket.weights.items()))
            for index, given in zip(sorted(market.holdings), baskets, strict=True)
            for basket in (given, *resets_between(market, index, after, day))
            if basket and basket.weights
        ],
    )
    return sha256(repr((*always, *filter(None, if_any))).encode()).hexdigest()
