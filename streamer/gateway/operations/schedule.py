"""What is due: the day's settlement values, and what the market folder has for the coming days."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from streamer.gateway.operations.report import ComingEvent, SettlementDue
from streamer.gateway.store.settlements import SettlementStore
from streamer.market.config.derived import Average
from streamer.market.folder import Market
from streamer.model.portfolio import Portfolio
from streamer.model.state import State, Withheld
from streamer.model.values import ValueType
from streamer.review.schedule import scheduled_reviews

_HORIZON = timedelta(days=14)


def settlements_due(
    state: State, store: SettlementStore, withheld: Sequence[Withheld]
) -> Iterator[SettlementDue]:
    today = state.session.day
    owed = {(item.series, item.type) for item in withheld if item.day == today}
    for rule in state.settlements:
        out = [v for day, v in store.of(rule.series) if (day, v.type) == (today, rule.type)]
        lacking = "withheld" if (rule.series, rule.type) in owed else "due"
        level, status = (out[-1].level, out[-1].status) if out else (None, lacking)
        yield SettlementDue(rule.series, rule.type, rule.start, rule.end, level, status)


def coming_events(market: Market, running: Portfolio) -> list[ComingEvent]:
    """From the running day on, for a fortnight."""
    after, until = running.previous_day or running.day, running.day + _HORIZON
    members = running.members()
    events = [
        ComingEvent(market.calendar.on_or_after(action.ex_date), "action", str(action))
        for action in market.actions_between(after, until)
        if action.symbol in members
    ]
    for index in market.settings.index:
        given = {holdings.effective for holdings in market.holdings.get(index, ())}
        events += (ComingEvent(day, "basket", index) for day in given)
        reviews = {plan.effective for plan in scheduled_reviews(market, index, after, until)}
        events += (ComingEvent(day, "review", index) for day in reviews - given)
    for rule in market.settings.settlement:
        kind = ValueType.AVERAGE if isinstance(rule, Average) else ValueType.OPENING_QUOTATION
        events += (ComingEvent(day, kind, rule.series) for day in rule.dates or ())
    events += (ComingEvent(d.carry.expiry, "expiry", d.name) for d in running.derived if d.carry)
    return sorted((e for e in events if after < e.day <= until), key=lambda event: event.day)
