"""Whether a message is well formed, by the dictionary."""

import re
from collections import deque
from collections.abc import Callable
from itertools import pairwise

from streamer.gateway.fix.dictionary import FieldList, fix44
from streamer.gateway.fix.messages import SOH, FixField, Inbound, read_timestamp
from streamer.gateway.fix.tags import MsgType, Tag
from streamer.gateway.fix.tags import SessionRejectReason as Reason

_DECIMALS = ("FLOAT", "QTY", "PRICE", "PRICEOFFSET", "AMT", "PERCENTAGE")
_FORMATS: dict[str, Callable[[str], object]] = {
    "INT": re.compile(r"-?[0-9]{1,18}").fullmatch,
    **dict.fromkeys(("LENGTH", "NUMINGROUP", "SEQNUM"), re.compile(r"[0-9]{1,18}").fullmatch),
    **dict.fromkeys(_DECIMALS, re.compile(r"-?([0-9]+(\.[0-9]*)?|\.[0-9]+)").fullmatch),
    "CHAR": lambda text: len(text) == 1,
    "BOOLEAN": lambda text: text in ("Y", "N"),
    "MONTHYEAR": re.compile(r"[0-9]{4}(0[1-9]|1[0-2])([0-3][0-9]|w[1-5])?").fullmatch,
    "UTCTIMESTAMP": read_timestamp,
    "UTCTIMEONLY": lambda text: read_timestamp(f"20000101-{text}"),
    **dict.fromkeys(("UTCDATEONLY", "LOCALMKTDATE"), lambda day: read_timestamp(f"{day}-00:00:00")),
}
# The answers to these requests have codes of their own for a value that is not supported.
_LEFT_TO_REQUESTS: dict[str, tuple[Tag, ...]] = {
    MsgType.MARKET_DATA_REQUEST: (
        Tag.SUBSCRIPTION_REQUEST_TYPE,
        Tag.MD_UPDATE_TYPE,
        Tag.MD_ENTRY_TYPE,
    ),
    MsgType.SECURITY_LIST_REQUEST: (Tag.SECURITY_LIST_REQUEST_TYPE,),
}


class MalformedError(Exception):
    """It calls for a Reject. Its text quotes no value, since that may be an API key."""

    def __init__(self, reason: Reason, tag: int, complaint: str) -> None:
        super().__init__(f"{fix44().name_of(tag)} {complaint}")
        self.reason = reason
        self.tag = int(tag)


def validate(message: Inbound) -> None:
    dictionary = fix44()
    if message.kind and message.kind not in dictionary.bodies:
        raise MalformedError(Reason.INVALID_MSG_TYPE, Tag.MSG_TYPE, "is not one of FIX 4.4")
    for before, field in pairwise(message.fields):
        _check_value(field, before, message.kind)
    parts = (dictionary.header, dictionary.bodies[message.kind], dictionary.trailer)
    rest = deque(message.fields)
    found = [_take_part(rest, part) for part in parts]
    if rest:
        raise _misplaced(message, rest, parts)
    for part, tags in zip(parts, found, strict=True):
        _check_required(part, tags)


def _check_value(field: FixField, before: FixField, kind: str) -> None:
    tag, text = field
    if (definition := fix44().fields.get(tag)) is None:
        raise MalformedError(Reason.INVALID_TAG, tag, "is not defined in FIX 4.4")
    if not text:
        raise MalformedError(Reason.NO_VALUE, tag, "has no value")
    if definition.type == "DATA":
        if fix44().type_of(before.tag) != "LENGTH" or int(before.text) != len(text):
            raise MalformedError(Reason.WRONG_FORMAT, tag, "must come just after its length")
    elif SOH in text:
        raise MalformedError(Reason.DELIMITER_IN_VALUE, tag, "has the field delimiter in it")
    if not _FORMATS.get(definition.type, bool)(text):
        raise MalformedError(Reason.WRONG_FORMAT, tag, f"is not of the type {definition.type}")
    if definition.choices and tag not in (Tag.MSG_TYPE, *_LEFT_TO_REQUESTS.get(kind, ())):
        chosen = text.split(" ") if definition.type == "MULTIPLEVALUESTRING" else [text]
        if definition.type == "INT":  # it may have leading zeros
            chosen = [str(int(text))]
        if not definition.choices.issuperset(chosen):
            raise MalformedError(Reason.OUT_OF_RANGE, tag, "has a value that FIX 4.4 lacks")


def _take_part(rest: deque[FixField], part: FieldList) -> set[int]:
    """The fields of a header, a body or a trailer may come in any order."""
    found = set()
    while rest and (tag := rest[0].tag) in part.tags:
        if tag in found:
            raise MalformedError(Reason.TAG_REPEATED, tag, "appears more than once")
        found.add(tag)
        _take_field(rest, part)
    return found


def _take_field(rest: deque[FixField], within: FieldList) -> None:
    tag, text = rest.popleft()
    if group := within.groups.get(tag):
        members = 0
        while rest and rest[0].tag in group.tags:
            _take_member(rest, group)
            members += 1
        if members != int(text):
            complaint = f"is {int(text)}, but the group has {members}"
            raise MalformedError(Reason.GROUP_COUNT, tag, complaint)


def _take_member(rest: deque[FixField], group: FieldList) -> None:
    """It begins with the group's first field, and keeps the dictionary's order."""
    first, found = group.tags[0], list[int]()
    while rest and (tag := rest[0].tag) in group.tags and not (found and tag == first):
        is_in_order = group.tags.index(tag) > group.tags.index(found[-1]) if found else tag == first
        if not is_in_order:
            raise MalformedError(Reason.GROUP_OUT_OF_ORDER, tag, "is out of order in its group")
        found.append(tag)
        _take_field(rest, group)
    _check_required(group, set(found))


def _check_required(part: FieldList, found: set[int]) -> None:
    for tag in part.required:
        if tag not in found:
            raise MalformedError(Reason.TAG_MISSING, tag, "is required")


def _misplaced(
    message: Inbound, rest: deque[FixField], parts: tuple[FieldList, ...]
) -> MalformedError:
    tag, taken = rest[0].tag, message.fields[: -len(rest)]
    if any(tag in part.tags for part in parts):
        if any(field.tag == tag for field in taken):
            return MalformedError(Reason.TAG_REPEATED, tag, "appears more than once")
        return MalformedError(Reason.TAG_OUT_OF_ORDER, tag, "is out of order")
    if any(tag in part.grouped for part in parts):
        return MalformedError(Reason.GROUP_OUT_OF_ORDER, tag, "is outside its group")
    return MalformedError(Reason.TAG_NOT_IN_MESSAGE, tag, "is not a field of this message type")
