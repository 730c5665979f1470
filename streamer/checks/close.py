"""All the checks on a close and on the night after it."""

from collections.abc import Iterator

from streamer.checks.closing_prices import ClosingPrices
from streamer.checks.findings import Finding
from streamer.checks.jumps import jumps
from streamer.checks.last_trades import unofficial_prices
from streamer.checks.night import Night, night_findings, unconfirmed_prices
from streamer.checks.provisional import disagreements
from streamer.model.ledger_entry import Entry
from streamer.model.portfolio import Portfolio


def figures_of(portfolio: Portfolio) -> set[str]:
    """The symbols whose prices decide its levels."""
    return portfolio.members() | portfolio.rates() | portfolio.legs()


def _next_figures(night: Night) -> set[str]:
    return night.members | night.rates | night.opened.legs()


def close_findings(
    prices: ClosingPrices, night: Night, yesterday: Entry | None
) -> Iterator[Finding]:
    today = figures_of(prices.entry.opened)
    entering = _next_figures(night) - today
    yield from _price_findings(prices, night, today, entering, yesterday)
    yield from (Finding(f"the feed: {warning}") for warning in prices.evidence.warnings)
    yield from night_findings(night)


def opening_findings(
    night: Night, last_close: Entry | None, running: Portfolio | None
) -> Iterator[Finding]:
    """For a night whose close is not signed with it. What `running` has was checked before."""
    entering = _next_figures(night) - figures_of(
        last_close.opened if last_close else running or night.closed
    )
    entering -= figures_of(running) if running else set()
    if last_close:
        prices = ClosingPrices(night.market, last_close, last_close.opened.prices)
        yield from _price_findings(prices, night, set(), entering, None)
    else:
        yield from unconfirmed_prices(night, entering)
    if running is None:  # the folder's history is the administrator's word, so it is only named
        suspects = unconfirmed_prices(night, figures_of(night.closed))
        yield from (s._replace(refuses=False) for s in suspects if s.refuses)
    yield from night_findings(night)


def _price_findings(
    prices: ClosingPrices,
    night: Night,
    today: set[str],
    entering: set[str],
    yesterday: Entry | None,
) -> Iterator[Finding]:
    implied = night.market.settings.implied.keys() - prices.official  # its legs are checked
    entry, symbols = prices.entry, (today | entering) - implied
    yield from jumps(prices, symbols)
    yield from disagreements(prices, symbols)
    yield from unofficial_prices(prices, symbols, yesterday)
    compared = {s for s in entering & entry.closes.keys() if entry.opened.prices.get(s)}
    yield from unconfirmed_prices(night, entering - compared - entry.last_trades.keys())
