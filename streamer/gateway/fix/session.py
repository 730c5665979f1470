"""The session layer of FIX 4.4, for an acceptor that keeps no message. It does no I/O.

A session lasts from a Logon to a Logout, on one connection. Messages are acted on in order of
MsgSeqNum: one that comes early waits for the gap before it to be filled, and one that is rejected
still uses up its number. Whoever sends the first Logout waits a moment for the other's.
"""

import logging
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from streamer.gateway.fix.logon import CLOCK_SKEW_S, COMP_ID, is_timely, logon_fault
from streamer.gateway.fix.messages import FixFields, Inbound, Outbound, about, timestamp
from streamer.gateway.fix.tags import VERSION, MsgType, Tag
from streamer.gateway.fix.tags import SessionRejectReason as Reason
from streamer.gateway.fix.validation import MalformedError, validate

logger = logging.getLogger(__name__)

LOGOUT_WAIT_S = 2
_RESEND_WAIT_S = 10
_PATIENCE = 1.2  # heartbeat intervals, to allow for the time in transit
_MOST_EARLY_MESSAGES = 100  # any more are asked for again
_FATAL = (Reason.COMP_ID, Reason.SENDING_TIME)


class FixSession:
    """It answers `logon`, which must have no `logon_fault`. Hang up once it `is_over`."""

    def __init__(
        self,
        logon: Inbound,
        write: Callable[[bytes], None],
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.client = logon.get(Tag.SENDER_COMP_ID)
        self.is_over = False
        self._password = logon.get(Tag.PASSWORD)
        self._write = write
        self._clock_s = clock_s
        self._heard_s = self._spoke_s = clock_s()
        self._tested_s: float | None = None
        self._logged_out_s: float | None = None
        self._begin(logon)

    @property
    def is_logged_on(self) -> bool:
        return self._logged_out_s is None

    def send(self, message: Outbound) -> None:
        """Nothing new follows a Logout."""
        if self.is_logged_on:
            self._transmit(message, self._next_out)
            self._next_out += 1

    def log_out(self, reason: str | None) -> None:
        if self.is_logged_on:
            if reason:
                logger.info("Logging out FIX client %s: %s", self.client, reason)
            self.send(Outbound(MsgType.LOGOUT, {Tag.TEXT: reason}))
            self._logged_out_s = self._clock_s()

    def receive(self, message: Inbound) -> Iterator[Inbound]:
        """Yields the application's messages that are now in turn."""
        if self.is_over:
            return
        self._heard_s, self._tested_s = self._clock_s(), None
        if message.get(Tag.BEGIN_STRING) != VERSION:
            self._end(f"BeginString must be {VERSION}")
        elif (number := message.count(Tag.MSG_SEQ_NUM)) is None:
            self._end("MsgSeqNum is missing, or is not a number")
        else:
            try:
                self._check_origin(message)
            except MalformedError as error:
                self._reject(message, error)
            else:
                self._place(message, number)
                yield from self._take_turns()

    def keep_time(self) -> None:
        """Call it several times a second."""
        now_s, patience_s = self._clock_s(), self._interval_s * _PATIENCE
        if self._logged_out_s is not None:
            self.is_over |= now_s - self._logged_out_s >= LOGOUT_WAIT_S
        elif not self._interval_s:
            return
        elif self._tested_s is not None and now_s - self._tested_s >= patience_s:
            self._end("the TestRequest was not answered")
        elif self._tested_s is None and now_s - self._heard_s >= patience_s:
            self._tested_s = now_s
            self.send(Outbound(MsgType.TEST_REQUEST, {Tag.TEST_REQ_ID: self._next_out}))
        elif now_s - self._spoke_s >= self._interval_s:
            self.send(Outbound(MsgType.HEARTBEAT))

    def _begin(self, logon: Inbound) -> None:
        self._next_in, self._next_out = 2, 1
        self._waiting: dict[int, Inbound | None] = {}  # None has been acted on already
        self._asked_until, self._asked_s = 0, self._clock_s()
        self._interval_s = int(logon.get(Tag.HEART_BT_INT))
        fields: FixFields = {
            Tag.ENCRYPT_METHOD: 0,
            Tag.HEART_BT_INT: self._interval_s,
            Tag.RESET_SEQ_NUM_FLAG: "Y" if logon.flag(Tag.RESET_SEQ_NUM_FLAG) else None,
            Tag.NEXT_EXPECTED_MSG_SEQ_NUM: 2 if logon.get(Tag.NEXT_EXPECTED_MSG_SEQ_NUM) else None,
        }
        self.send(Outbound(MsgType.LOGON, fields))

    def _end(self, reason: str | None) -> None:
        """For when no Logout can be expected in return."""
        self.log_out(reason)
        self.is_over = True

    def _check_origin(self, message: Inbound) -> None:
        """A field that is missing is left to validation."""
        for tag, expected in ((Tag.SENDER_COMP_ID, self.client), (Tag.TARGET_COMP_ID, COMP_ID)):
            if message.get(tag) not in (expected, ""):
                raise MalformedError(Reason.COMP_ID, tag, f"must be {expected}")
        if not is_timely(message, datetime.now(UTC)):
            complaint = f"must be within {CLOCK_SKEW_S} seconds of UTC"
            raise MalformedError(Reason.SENDING_TIME, Tag.SENDING_TIME, complaint)

    def _place(self, message: Inbound, number: int) -> None:
        """Some messages cannot wait their turn, or each side would wait for the other."""
        kind, is_duplicate = message.kind, message.flag(Tag.POSS_DUP_FLAG)
        if kind == MsgType.LOGON and not is_duplicate:
            self._reset(message)
        elif kind == MsgType.SEQUENCE_RESET and not message.flag(Tag.GAP_FILL_FLAG):
            self._act(message)
        elif kind == MsgType.LOGOUT and number != self._next_in and not is_duplicate:
            self._end(None)
        elif number < self._next_in and not is_duplicate:
            self._end(f"MsgSeqNum too low, expecting {self._next_in} but received {number}")
        elif number < self._next_in:
            try:
                _check_duplicate(message)
            except MalformedError as error:
                self._reject(message, error)
        else:
            is_urgent = kind == MsgType.RESEND_REQUEST and number > self._next_in
            if is_urgent:
                self._act(message)
            if number == self._next_in or len(self._waiting) < _MOST_EARLY_MESSAGES:
                self._waiting[number] = None if is_urgent else message

    def _take_turns(self) -> Iterator[Inbound]:
        while self._next_in in self._waiting and not self.is_over:
            message = self._waiting.pop(self._next_in)
            self._next_in += 1
            if message and self._act(message) and self.is_logged_on:
                yield message
        is_asked = self._next_in <= self._asked_until
        if self._waiting and (not is_asked or self._clock_s() - self._asked_s >= _RESEND_WAIT_S):
            self._asked_until, self._asked_s = max(self._waiting), self._clock_s()
            missing = {Tag.BEGIN_SEQ_NO: self._next_in, Tag.END_SEQ_NO: 0}
            self.send(Outbound(MsgType.RESEND_REQUEST, missing))

    def _act(self, message: Inbound) -> bool:
        """True if it is sound, and is for the application."""
        try:
            validate(message)
            _check_duplicate(message)
            match message.kind:
                case MsgType.TEST_REQUEST:
                    echo = {Tag.TEST_REQ_ID: message.get(Tag.TEST_REQ_ID)}
                    self.send(Outbound(MsgType.HEARTBEAT, echo))
                case MsgType.RESEND_REQUEST:
                    self._fill_gap(message)
                case MsgType.SEQUENCE_RESET:
                    self._skip_to(int(message.get(Tag.NEW_SEQ_NO)))
                case MsgType.LOGOUT:
                    self._end(None)
                case MsgType.REJECT | MsgType.BUSINESS_REJECT:
                    number, text = message.get(Tag.REF_SEQ_NUM), message.get(Tag.TEXT)
                    logger.info("FIX client %s rejected %s: %.200r", self.client, number, text)
                case _:
                    return message.kind not in (MsgType.HEARTBEAT, MsgType.LOGON)
        except MalformedError as error:
            self._reject(message, error)
        return False

    def _reset(self, logon: Inbound) -> None:
        """The daily reset: both sides count from 1 again, and all else goes on."""
        if not logon.flag(Tag.RESET_SEQ_NUM_FLAG):
            self._end("a Logon within a session must have ResetSeqNumFlag=Y")
        elif logon.get(Tag.PASSWORD) not in (self._password, ""):
            self._end("a session cannot change its Password")
        elif fault := logon_fault(logon, datetime.now(UTC)):
            self._end(fault)
        elif self.is_logged_on:
            self._begin(logon)

    def _skip_to(self, number: int) -> None:
        if number < self._next_in:
            complaint = f"may not be below {self._next_in}"
            raise MalformedError(Reason.OUT_OF_RANGE, Tag.NEW_SEQ_NO, complaint)
        self._next_in = number
        self._waiting = {early: held for early, held in self._waiting.items() if early >= number}

    def _fill_gap(self, request: Inbound) -> None:
        """Old market data would pass for new, so nothing is sent again."""
        last_sent = self._next_out - 1
        first, last = int(request.get(Tag.BEGIN_SEQ_NO)), int(request.get(Tag.END_SEQ_NO))
        if not 1 <= first <= last_sent:
            complaint = f"must be from 1 to {last_sent}"
            raise MalformedError(Reason.OUT_OF_RANGE, Tag.BEGIN_SEQ_NO, complaint)
        if 0 < last < first:
            raise MalformedError(Reason.OUT_OF_RANGE, Tag.END_SEQ_NO, "is below BeginSeqNo")
        fields: FixFields = {
            Tag.POSS_DUP_FLAG: "Y",
            Tag.ORIG_SENDING_TIME: timestamp(datetime.now(UTC)),
            Tag.GAP_FILL_FLAG: "Y",
            Tag.NEW_SEQ_NO: min(last or last_sent, last_sent) + 1,
        }
        self._transmit(Outbound(MsgType.SEQUENCE_RESET, fields), first)

    def _reject(self, message: Inbound, error: MalformedError) -> None:
        fields: FixFields = {
            **about(message),
            Tag.REF_TAG_ID: error.tag,
            Tag.SESSION_REJECT_REASON: error.reason,
            Tag.TEXT: str(error),
        }
        self.send(Outbound(MsgType.REJECT, fields))
        if error.reason in _FATAL:
            self._end(str(error))

    def _transmit(self, message: Outbound, number: int) -> None:
        header: FixFields = {
            Tag.SENDER_COMP_ID: COMP_ID,
            Tag.TARGET_COMP_ID: self.client,
            Tag.MSG_SEQ_NUM: number,
            Tag.SENDING_TIME: timestamp(datetime.now(UTC)),
        }
        self._write(message.encode(VERSION, header))
        self._spoke_s = self._clock_s()


def _check_duplicate(message: Inbound) -> None:
    if not message.flag(Tag.POSS_DUP_FLAG) or message.kind == MsgType.SEQUENCE_RESET:
        return
    first_sent, sent = message.time(Tag.ORIG_SENDING_TIME), message.time(Tag.SENDING_TIME)
    if first_sent is None:
        raise MalformedError(Reason.TAG_MISSING, Tag.ORIG_SENDING_TIME, "is required of a PossDup")
    if sent and first_sent > sent:
        raise MalformedError(Reason.SENDING_TIME, Tag.ORIG_SENDING_TIME, "is after SendingTime")
