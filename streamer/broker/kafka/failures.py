"""How a request to Kafka fails, and what the user can do about it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import TypeVar

from aiokafka import errors

Row = TypeVar("Row")


class Code(IntEnum):
    """Those of Kafka's error codes that are acted on."""

    UNKNOWN_SERVER_ERROR = -1
    OFFSET_OUT_OF_RANGE = 1
    UNKNOWN_TOPIC = 3
    LEADER_NOT_AVAILABLE = 5
    TIMED_OUT = 7
    NOT_ENOUGH_REPLICAS_AFTER_APPEND = 20
    ILLEGAL_GENERATION = 22
    INCONSISTENT_GROUP_PROTOCOL = 23
    UNKNOWN_MEMBER = 25
    INVALID_SESSION_TIMEOUT = 26
    REBALANCE_IN_PROGRESS = 27
    CLUSTER_AUTHORIZATION_FAILED = 31
    TOPIC_EXISTS = 36
    INVALID_PARTITIONS = 37
    INVALID_CONFIG = 40
    POLICY_VIOLATION = 44
    OUT_OF_ORDER_SEQUENCE = 45
    DUPLICATE_SEQUENCE = 46
    INVALID_PRODUCER_EPOCH = 47
    INVALID_TRANSACTION_STATE = 48
    INVALID_PRODUCER_ID_MAPPING = 49
    INVALID_TRANSACTION_TIMEOUT = 50
    CONCURRENT_TRANSACTIONS = 51
    NOT_ATTEMPTED = 55
    UNKNOWN_PRODUCER = 59
    MEMBER_ID_REQUIRED = 79
    PRODUCER_FENCED = 90
    TRANSACTION_ABORTABLE = 120


# A broker, a replica or a coordinator is not ready, or has moved.
_PASSING = {2, 3, 5, 6, 8, 9, 13, 14, 15, 16, 19, 41, 51, 56, 72, 74, 75, 78, 80, 88, 89, 100, 103}
# The broker itself cannot say whether the request took effect.
_IN_DOUBT = {Code.UNKNOWN_SERVER_ERROR, Code.TIMED_OUT, Code.NOT_ENOUGH_REPLICAS_AFTER_APPEND}
_ACLS = "docs/operator/security.md lists the ACLs"
_TOO_FEW_REPLICAS = "fewer replicas are in step than min.insync.replicas asks: bring a broker back"
_TOO_LARGE = "raise the topic's max.message.bytes, which without DescribeConfigs is taken for 1 MB"
_REMEDIES = {
    5: "the partition has no leader: bring one of its brokers back",
    10: _TOO_LARGE,
    15: "on a cluster of fewer than three brokers, lower offsets.topic.replication.factor and "
    "transaction.state.log.replication.factor",
    18: "raise the topic's segment.bytes",
    19: _TOO_FEW_REPLICAS,
    20: _TOO_FEW_REPLICAS,
    29: f"this user lacks a right to the topic; {_ACLS}",
    30: f"this user lacks Read on the group; {_ACLS}",
    31: f"this user lacks a right to the cluster; {_ACLS}",
    32: "this machine's clock and the broker's differ by more than the topic allows",
    38: "the cluster has fewer brokers than its default.replication.factor",
    43: "the topic's message.format.version must be 0.11 or later",
    47: "another calculator has taken over, or the transaction outlasted its timeout",
    53: f"this user lacks Write on the transactional id; {_ACLS}",
    56: "the broker's disk has failed or is full",
    81: "raise the broker's group.max.size",
    87: "the broker finds the records invalid; see its log",
    90: "another calculator has taken over",
}


class RequestError(Exception):
    """One attempt has failed. If the failure `passes`, another may succeed."""

    passes = True
    is_in_doubt = False


class UnreachableError(RequestError):
    """The request was never sent."""


class LoginError(UnreachableError):
    """It may pass too, as when a token's file is renewed a little late."""


class MissingTopicError(RequestError):
    """A broker that has only just started may not know of it yet."""


class NoAnswerError(RequestError):
    """The request may have taken effect, or may yet."""

    is_in_doubt = True


class AnswerError(RequestError):
    """The broker answered with an error code."""

    def __init__(self, code: int, explanation: str | None = None) -> None:
        known = errors.for_code(code)
        name = f" {known.__name__}" if known.errno == code else ""
        words = filter(None, (explanation, _REMEDIES.get(code)))
        super().__init__(": ".join((f"[Error {code}]{name}", *words)))
        self.code, self.explanation = code, explanation or ""
        self.is_in_doubt = code in _IN_DOUBT
        self.passes = self.is_in_doubt or code in _PASSING


def check(code: int, explanation: str | None = None) -> None:
    if code:
        raise AnswerError(code, explanation)


def only(rows: Sequence[Row] | None) -> Row:
    """The answer about the one thing that was asked."""
    if not rows or len(rows) > 1:
        raise NoAnswerError("the broker's answer is not about what was asked")
    return rows[0]
