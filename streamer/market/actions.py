"""Reading actions.csv."""

import logging
from dataclasses import replace
from pathlib import Path

from streamer.market.table import Row, Table
from streamer.model.actions import Action, ActionType
from streamer.model.errors import suggest

logger = logging.getLogger(__name__)

_NEEDS = {
    ActionType.DIVIDEND: ("amount",),
    ActionType.SPECIAL_DIVIDEND: ("amount",),
    ActionType.CAPITAL_RETURN: ("amount",),
    ActionType.SPLIT: ("ratio",),
    ActionType.STOCK_DIVIDEND: ("ratio",),
    ActionType.RIGHTS: ("ratio", "price"),
    ActionType.SHARE_CHANGE: ("ratio",),
    ActionType.SPIN_OFF: ("target", "ratio"),
    ActionType.MERGER: ("target", "ratio"),
    ActionType.REPLACE: ("target",),
    ActionType.DELETE: (),
}


def read_actions(path: Path) -> list[Action]:
    """The actions in an order that does not depend on that of the rows."""
    actions = [_action(row) for row in Table(path, ("ex_date", "symbol", "type"))]
    seen: dict[Action, Action] = {}
    for action in actions:
        first = seen.setdefault(replace(action, source=action.source._replace(line=None)), action)
        if first is not action:
            logger.warning("%s: repeats line %s; both apply", action.source, first.source.line)
    return sorted(actions, key=lambda a: (a.ex_date, a.symbol, a.type, a.target, a.amount, a.ratio))


def _action(row: Row) -> Action:
    name = row.text("type")
    try:
        kind = ActionType(name.lower())
    except ValueError:
        known = (kind.value for kind in ActionType)
        raise row.error(f"unknown type {name!r}; {suggest(name, known)}") from None
    needs = _NEEDS[kind]
    for column in needs:
        if not row.cell(column):
            raise row.error(f"a {kind} needs its {column}")
    action = Action(
        ex_date=row.date("ex_date"),
        symbol=row.text("symbol"),
        type=kind,
        source=row.source,
        amount=row.positive("amount") if "amount" in needs else 0.0,
        ratio=row.positive("ratio") if "ratio" in needs else 0.0,
        price=row.number("price"),
        target=row.text("target") if "target" in needs else "",
        currency=row.cell("currency").upper(),
        fx_rate=row.positive("fx_rate") if row.cell("fx_rate") else None,
    )
    if action.target == action.symbol:
        raise row.error(f"{action.symbol} cannot be its own target")
    if action.fx_rate and not action.currency:
        raise row.error("fx_rate is given but currency is not")
    return action
