"""Values as market-data entries."""

from collections.abc import Iterator
from datetime import UTC

from streamer.gateway.fix.messages import FixFields
from streamer.gateway.fix.tags import EntryType, Tag
from streamer.gateway.value import LEVEL_TYPES, SETTLING_TYPES, Value
from streamer.model.values import CLOSING_TYPES, Status, ValueType

# QuoteCondition. Whatever is neither of these, a status to come included, is not firm.
_CONDITIONS: dict[str, str] = {Status.FIRM: "A", Status.CLOSED: "B"}
_NON_FIRM = "I"
# OpenCloseSettlFlag
_DAILY, _EXPECTED, _PREVIOUS_DAY = "0", "3", "4"


def entries(value: Value, is_current: bool, in_full: bool) -> Iterator[tuple[EntryType, FixFields]]:
    """A value that is not current, such as an earlier day's correction, is only ever a close."""
    if value.type in SETTLING_TYPES:
        yield EntryType.SETTLEMENT, _entry(value)
    if value.type not in LEVEL_TYPES:
        return
    if is_current:
        yield EntryType.INDEX_VALUE, _entry(value)
    if value.type in CLOSING_TYPES:
        flag = _EXPECTED if value.type == ValueType.PROVISIONAL_CLOSE else _DAILY
        yield EntryType.CLOSE, _entry(value, flag)
    elif in_full and value.previous_close is not None:
        previous = {Tag.MD_ENTRY_PX: value.previous_close}
        yield EntryType.CLOSE, {**previous, Tag.OPEN_CLOSE_SETTL_FLAG: _PREVIOUS_DAY}
    for kind, level in ((EntryType.HIGH, value.high), (EntryType.LOW, value.low)):
        if is_current and level is not None:
            yield kind, {Tag.MD_ENTRY_PX: level}


def _entry(value: Value, flag: str | None = None) -> FixFields:
    time = value.time.astimezone(UTC)
    words = f"{value.type} {value.status}" + (" late" if value.late else "")
    if value.type in SETTLING_TYPES and value.replaces is not None:
        words += f" replaces {value.replaces:.15g}"
    return {
        Tag.MD_ENTRY_PX: value.level,
        Tag.MD_ENTRY_DATE: f"{time:%Y%m%d}",
        Tag.MD_ENTRY_TIME: time.time().isoformat("milliseconds"),
        Tag.QUOTE_CONDITION: _CONDITIONS.get(value.status, _NON_FIRM),
        Tag.OPEN_CLOSE_SETTL_FLAG: flag,
        Tag.TEXT: f"{words}: {value.reason}" if value.reason else words,
    }
