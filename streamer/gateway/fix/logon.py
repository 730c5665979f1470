"""What a Logon must be, whether it opens a session or resets one."""

from datetime import datetime

from streamer.gateway.fix.messages import Inbound, Outbound, is_printable, timestamp
from streamer.gateway.fix.tags import VERSION, MsgType, Tag
from streamer.gateway.fix.validation import MalformedError, validate

COMP_ID = "STREAMER"
CLOCK_SKEW_S = 120


def is_timely(message: Inbound, now: datetime) -> bool:
    """A SendingTime that cannot be read is left to validation."""
    sent = message.time(Tag.SENDING_TIME)
    return sent is None or abs((now - sent).total_seconds()) <= CLOCK_SKEW_S


def logon_fault(logon: Inbound, now: datetime) -> str | None:
    client = logon.get(Tag.SENDER_COMP_ID)
    rules = {
        "the first message must be a Logon": logon.kind == MsgType.LOGON,
        f"BeginString must be {VERSION}": logon.get(Tag.BEGIN_STRING) == VERSION,
        f"TargetCompID must be {COMP_ID}": logon.get(Tag.TARGET_COMP_ID) == COMP_ID,
        "SenderCompID must be printable text": client and is_printable(client),
        "each session starts at MsgSeqNum 1: set ResetOnLogon=Y": (
            logon.count(Tag.MSG_SEQ_NUM) == 1
            and (logon.count(Tag.NEXT_EXPECTED_MSG_SEQ_NUM) or 1) == 1
        ),
        f"SendingTime must be within {CLOCK_SKEW_S} seconds of UTC": is_timely(logon, now),
        "EncryptMethod must be 0": logon.count(Tag.ENCRYPT_METHOD) == 0,
        "HeartBtInt must be 0 or more seconds": logon.count(Tag.HEART_BT_INT) is not None,
    }
    if broken := next((rule for rule, holds in rules.items() if not holds), None):
        return broken
    try:
        validate(logon)
    except MalformedError as error:
        return str(error)
    return None


def refusal(logon: Inbound, cause: str, now: datetime) -> bytes:
    """A Logout addressed as the client expects, or its engine would discard the reason."""
    header = {
        Tag.SENDER_COMP_ID: logon.get(Tag.TARGET_COMP_ID),
        Tag.TARGET_COMP_ID: logon.get(Tag.SENDER_COMP_ID),
        Tag.MSG_SEQ_NUM: "1",
        Tag.SENDING_TIME: timestamp(now),
    }
    return Outbound(MsgType.LOGOUT, {Tag.TEXT: cause}).encode(logon.get(Tag.BEGIN_STRING), header)
