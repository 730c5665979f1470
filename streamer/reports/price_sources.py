"""Where a day's closing prices came from."""

from streamer.model.ledger_entry import Entry

_SYMBOLS_NAMED = 10


def describe_sources(entry: Entry, members: set[str]) -> str:
    """Where the members' closing prices came from."""
    traded = members & set(entry.on_last_trades)
    carried = members - entry.closes.keys()
    official = len(members) - len(traded) - len(carried)
    used = set().union(*(entry.opened.rates_of(series.name) for series in entry.opened.series))
    pairs = sorted(used & {*entry.on_last_trades})
    return (
        f"{official} from prices.csv, {len(traded)} from last trades{_named(traded)}, "
        f"{len(carried)} carried{_named(carried)}"
    ) + "".join(f"; {pair} from its last tick" for pair in pairs)


def _named(symbols: set[str]) -> str:
    return f" ({', '.join(sorted(symbols))})" if 0 < len(symbols) <= _SYMBOLS_NAMED else ""
