"""The hours of other exchanges, as a state has them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from msgspec.structs import replace

from streamer.market.calendar import Calendar
from streamer.market.folder import Market
from streamer.model.portfolio import Portfolio
from streamer.model.state import OtherExchange, Session


def other_exchanges(market: Market, opened: Portfolio, until: date) -> Iterator[OtherExchange]:
    """Each with its sessions from the previous close until that day."""
    symbols: dict[Calendar, list[str]] = defaultdict(list)
    for symbol in sorted(market.other_calendars.keys() & opened.prices.keys()):
        symbols[market.other_calendars[symbol]].append(symbol)
    after = opened.previous_day or opened.day
    days = [after + timedelta(days=count + 1) for count in range((until - after).days)]
    for calendar, listed in symbols.items():
        hours = ((day, *calendar.hours(day)) for day in days if calendar.is_scheduled(day))
        sessions = tuple(Session(day, opens, closes, closes) for day, opens, closes in hours)
        yield OtherExchange(calendar.name, tuple(listed), sessions)


def handing_over_early(
    session: Session, following: date, others: Sequence[OtherExchange]
) -> Session:
    """Trades abroad that count toward the following day must wait for its state."""
    opens = [hours.open for other in others for hours in other.counted(session.day, following)]
    return replace(session, handover=max(session.close, min([session.handover, *opens])))
