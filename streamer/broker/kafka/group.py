"""Membership of a Kafka group, which is used only to hand out shards. It is given no partitions.

Brokers allow no session under 6 s, but they let a round of the group be as short as it likes, and
drop whoever misses one. So when a shard's leader shows no sign of life, another member calls a
round. A leader that is well joins it and keeps its shards; the coordinator alone decides.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Any, NoReturn

import msgspec
from aiokafka.coordinator.protocol import ConsumerProtocol
from aiokafka.protocol.admin import DescribeGroupsRequest
from aiokafka.protocol.group import (
    HeartbeatRequest,
    JoinGroupRequest,
    LeaveGroupRequest,
    SyncGroupRequest,
)

from streamer.broker.assignor import Claim, assign_shards
from streamer.broker.interface import BrokerError, Group, RosterEntry
from streamer.broker.kafka.cluster import Cluster, CoordinatorOf
from streamer.broker.kafka.failures import AnswerError, Code, RequestError, check, only
from streamer.broker.kafka.signs_of_life import Generation, SignsOfLife

_LEAST_SESSION_S, _LONGEST_SESSION_S = 6, 1800  # by the brokers' defaults
_LEAVE_S = 2
_NEW_ROUND = (Code.REBALANCE_IN_PROGRESS, Code.ILLEGAL_GENERATION, Code.UNKNOWN_MEMBER)


class KafkaMember:
    def __init__(self, cluster: Cluster, group: Group) -> None:
        self.heard_s = -inf
        self._cluster, self._group = cluster, group
        self._session_s = max(_LEAST_SESSION_S, group.session_s)
        self._member_id = ""
        self._rounds_called = 0
        self._must_join = asyncio.Event()
        self._signs_of_life = SignsOfLife(group, self._ask)

    async def run(
        self, claim: Callable[[], Claim], assign: Callable[[frozenset[int]], None]
    ) -> NoReturn:
        self._claim, self._started_s = claim, asyncio.get_running_loop().time()
        try:
            while True:
                generation = await self._cluster.retrying(
                    "take part in the group", self._group.name, self._join
                )
                assign(generation.shards)
                async with asyncio.TaskGroup() as tasks:
                    staying = [tasks.create_task(self._send_heartbeats(generation))]
                    if not generation.is_alone:
                        staying.append(tasks.create_task(self._watch_others(generation)))
                    await self._must_join.wait()
                    for task in staying:
                        task.cancel()
        finally:
            await self._leave()

    def rejoin(self) -> None:
        self._must_join.set()

    async def _join(self) -> Generation:
        while True:
            self._must_join.clear()
            try:
                return await self._go_through_round()
            except AnswerError as error:
                if not await self._mend(error.code):
                    raise

    async def _go_through_round(self) -> Generation:
        group = self._group
        # The coordinator starts a round for a member whose claim has changed.
        claim = msgspec.structs.asdict(self._claim()) | {"rounds_called": self._rounds_called}
        metadata = ConsumerProtocol.METADATA(0, [group.topic], msgspec.json.encode(claim))
        protocols = [(f"streamer-1 {group.protocol}", metadata.encode())]
        timeouts_ms = (round(self._session_s * 1000), round(group.round_s * 1000))
        request = JoinGroupRequest(
            group.name, *timeouts_ms, self._member_id, None, "consumer", protocols
        )
        joined = await self._ask(request, self._session_s)
        self._member_id = joined.member_id or self._member_id
        check(joined.error_code)
        assignments = self._assignments(joined.members) if joined.members else []
        number, asked_s = joined.generation_id, asyncio.get_running_loop().time()
        request = SyncGroupRequest(group.name, number, self._member_id, None, assignments)
        synced = await self._ask(request, self._session_s)
        check(synced.error_code)
        try:
            shards = _shards_in(synced.member_assignment or b"")
        except ValueError:
            raise RequestError("the coordinator has given no assignment") from None
        self.heard_s = asked_s
        return Generation(number, self._member_id, shards, len(assignments) == 1)

    def _assignments(self, members: list[tuple[Any, ...]]) -> list[tuple[str, bytes]]:
        """The coordinator picks one member to work them out for all."""
        try:
            claims = {
                name: msgspec.json.decode(
                    ConsumerProtocol.METADATA.decode(metadata).user_data, type=Claim
                )
                for name, *_, metadata in members
            }
        except (ValueError, TypeError, msgspec.DecodeError):
            raise RequestError("one of its members is no calculator") from None
        return [
            (name, ConsumerProtocol.ASSIGNMENT(0, [], bytes(sorted(shards))).encode())
            for name, shards in assign_shards(claims, self._group.shards).items()
        ]

    async def _mend(self, code: int) -> bool:
        """Whether it is worth joining again at once."""
        group = self._group
        if code == Code.UNKNOWN_MEMBER:
            self._member_id = ""
        elif code == Code.INVALID_SESSION_TIMEOUT:
            if self._session_s >= _LONGEST_SESSION_S:
                cause = f"Kafka allows no session of {group.session_s:g} s or more"
                raise BrokerError(f"{cause}; lower --session-timeout")
            self._session_s *= 2  # the broker does not say what its least is
        elif code == Code.INCONSISTENT_GROUP_PROTOCOL:
            # By then any member that was killed is gone.
            if asyncio.get_running_loop().time() > self._started_s + self._session_s + 1:
                cause = f"the calculators in {group.name} do not run with {group.protocol}"
                raise BrokerError(f"{cause}; match them, or stop them all first")
            await asyncio.sleep(group.heartbeat_s)
        else:
            return code in (*_NEW_ROUND, Code.MEMBER_ID_REQUIRED)
        return True

    async def _send_heartbeats(self, generation: Generation) -> None:
        request = HeartbeatRequest(self._group.name, generation.number, generation.member_id)

        async def is_current() -> bool:
            asked_s = asyncio.get_running_loop().time()
            if (code := (await self._ask(request)).error_code) in _NEW_ROUND:
                return False
            check(code)
            self.heard_s = asked_s
            return True

        while await self._cluster.retrying("take part in the group", self._group.name, is_current):
            await asyncio.sleep(self._group.heartbeat_s)
        self.rejoin()

    async def _watch_others(self, generation: Generation) -> None:
        await self._signs_of_life.until_one_is_silent(generation)
        self._rounds_called += 1
        self.rejoin()

    async def _leave(self) -> None:
        """So that a standby takes over at once. It may fail, to no harm."""
        with suppress(RequestError, BrokerError, TimeoutError):
            async with asyncio.timeout(_LEAVE_S):
                if self._member_id:
                    await self._ask(LeaveGroupRequest(self._group.name, self._member_id))

    async def _ask(self, request: object, wait_s: float = 0) -> Any:
        address = await self._cluster.coordinator(CoordinatorOf.GROUP, self._group.name)
        return await self._cluster.ask(address, request, wait_s)


async def read_roster(cluster: Cluster, group_name: str) -> list[RosterEntry]:
    async def describe() -> list[RosterEntry]:
        address = await cluster.coordinator(CoordinatorOf.GROUP, group_name)
        answer = await cluster.ask(address, DescribeGroupsRequest([group_name]))
        code, _, _, _, _, members, *_ = only(answer.groups)
        check(code)
        try:
            return [
                RosterEntry(name, host.lstrip("/"), _shards_in(given) if given else frozenset())
                for name, _, host, _, given in members
            ]
        except ValueError:
            raise RequestError("one of its members is no calculator") from None

    return await cluster.retrying("describe the group", group_name, describe)


def _shards_in(assignment: bytes) -> frozenset[int]:
    return frozenset(ConsumerProtocol.ASSIGNMENT.decode(assignment).user_data or ())
