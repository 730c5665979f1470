"""Accepting, rejecting and setting prices."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress

from msgspec.structs import replace

from streamer.broker.interface import Broker, BrokerError, Message
from streamer.model.checkpoint import Checkpoint
from streamer.model.command import CommandType
from streamer.model.errors import InputError, StreamerError
from streamer.model.state import State
from streamer.model.values import Clock
from streamer.tools.command_sender import CommandSender
from streamer.tools.corrections import prices
from streamer.tools.corrections.prices import OperatorTick
from streamer.topics.commands import every_command
from streamer.topics.names import Topics
from streamer.topics.withheld import state_of

logger = logging.getLogger(__name__)


class PriceCommands:
    def __init__(self, broker: Broker, topics: Topics, sender: CommandSender) -> None:
        self._broker = broker
        self._topics = topics
        self._sender = sender

    async def accept(self, symbol: str, price: float, reason: str) -> list[OperatorTick]:
        return await self._decide(CommandType.ACCEPT, (symbol, price), reason)

    async def reject(self, symbol: str, price: float, reason: str) -> list[OperatorTick]:
        """A price in doubt, or else one that an operator set."""
        checkpoint, subject = await self._open_day(), (symbol, price)
        if (symbol, price) not in (tick[:2] for tick in prices.doubted_prices(checkpoint)):
            with suppress(BrokerError):  # an account may be allowed to read only the checkpoints
                if state := await self._state_if_set(checkpoint, subject):
                    kind = CommandType.REJECT
                    return [await self._send_set_price(kind, checkpoint, state, subject, reason)]
        return await self._decide(CommandType.REJECT, subject, reason)

    async def accept_all(self, reason: str) -> list[OperatorTick]:
        return await self._decide(CommandType.ACCEPT, None, reason)

    async def reject_all(self, reason: str) -> list[OperatorTick]:
        return await self._decide(CommandType.REJECT, None, reason)

    async def set_price(self, name: str, price: float, reason: str, force: bool = False) -> float:
        """Returns the price that it replaces, which is zero if there was none."""
        checkpoint, topics = await self._open_day(), (self._broker, self._topics)
        state = await state_of(*topics, checkpoint)
        aliases, session = state.tick_format.aliases, state.session
        symbol = name if name in state.portfolio.prices else aliases.get(name, name)
        prices.check_can_trade(state, symbol)
        if checkpoint.clock is Clock.WALL and not (
            checkpoint.time and checkpoint.time >= session.open
        ):
            cause = f"{session.day} has not opened; fix the close in the market folder"
            raise InputError(f"{cause}, and run `streamer restate`")
        replaced = await prices.price_in_force(*topics, checkpoint, state, symbol)
        known = [replaced, doubt.other] if (doubt := checkpoint.doubts.get(symbol)) else [replaced]
        if replaced and not (
            force or any(abs(price - near) <= near * state.max_move for near in known)
        ):
            cause = (
                f"{price:.15g} is more than max_move from the price of {symbol}, {replaced:.15g}"
            )
            raise InputError(f"{cause}; if it is right, give --force")
        await self._send_set_price(
            CommandType.SET_PRICE, checkpoint, state, (symbol, price), reason
        )
        return replaced

    async def _open_day(self) -> Checkpoint:
        """Every shard validates the same ticks, so the one furthest on speaks for all."""
        checkpoint = max(
            await self._sender.checkpoints(), key=lambda checkpoint: checkpoint.position
        )
        if checkpoint.last_trades is not None:
            raise InputError(
                f"{checkpoint.day} has closed, so no price can change; "
                "put the right close in the market folder, and run `streamer eod`"
            )
        return checkpoint

    async def _state_if_set(
        self, checkpoint: Checkpoint, subject: tuple[str, float]
    ) -> State | None:
        for _, command in await every_command(self._broker, self._topics):
            if command.type is CommandType.SET_PRICE and (command.symbol, command.price) == subject:
                return await state_of(self._broker, self._topics, checkpoint)
        return None

    async def _send_set_price(
        self,
        kind: CommandType,
        checkpoint: Checkpoint,
        state: State,
        subject: tuple[str, float],
        reason: str,
    ) -> OperatorTick:
        topics, (symbol, price) = (self._broker, self._topics), subject
        time = max(checkpoint.time or state.session.open, state.session.open)
        partition = await prices.partition_of(*topics, checkpoint, state, symbol)
        opening_price = state.portfolio.prices.get(symbol, 0)
        tick = OperatorTick(symbol, price, time, partition, opening_price, is_set=True)
        starts = await prices.partition_ends(self._broker, self._topics.rejected)
        (sent,) = await self._send(kind, [tick], state.tick_format.aliases, reason)
        if refusal := await prices.why_set_aside(*topics, starts, sent):
            raise StreamerError(f"it is recorded, but had no effect: {refusal}")
        return tick

    async def _decide(
        self, kind: CommandType, subject: tuple[str, float] | None, reason: str
    ) -> list[OperatorTick]:
        """With no symbol and price, it is about all that are in doubt."""
        checkpoint = await self._open_day()
        aliases: dict[str, str] = {}
        with suppress(BrokerError):  # an account may be allowed to read only the checkpoints
            aliases = (await state_of(self._broker, self._topics, checkpoint)).tick_format.aliases
        ticks = prices.doubted_prices(checkpoint)
        if subject:
            name, price = subject
            is_doubted = any(tick.symbol == name for tick in ticks)
            symbol = name if is_doubted else aliases.get(name, name)
            ticks = [prices.doubted_price(checkpoint, symbol, price)]
        elif not ticks:
            raise InputError("no price is held or in doubt")
        elif kind is CommandType.ACCEPT:  # a held price that is accepted ends the gap before it
            ticks = _without_slips(sorted({tick.symbol: tick for tick in reversed(ticks)}.values()))
        await self._send(kind, ticks, aliases, reason)
        after = (await self._sender.checkpoints())[0]
        standing = {(tick.symbol, tick.time) for tick in prices.doubted_prices(after)}
        standing |= {(symbol, doubt.time) for symbol, doubt in after.doubts.items()}
        if missed := [tick.symbol for tick in ticks if (tick.symbol, tick.time) in standing]:
            cause = f"it is recorded, but had no effect on {', '.join(missed)}"
            raise StreamerError(f"{cause}; {self._topics.rejected} says why")
        return ticks

    async def _send(
        self,
        kind: CommandType,
        ticks: Sequence[OperatorTick],
        aliases: Mapping[str, str],
        reason: str,
    ) -> list[Message]:
        """Each goes among its symbol's ticks, so that every reading meets it at the same point."""
        broker, topics, command = self._broker, self._topics, self._sender.command(kind, reason)
        messages = [tick.message(topics, aliases, kind) for tick in ticks]
        await self._sender.record(
            *(replace(command, symbol=tick.symbol, price=tick.price) for tick in ticks)
        )
        before = await prices.partition_ends(broker, topics.ticks)
        await broker.send(messages)
        moves = zip(await prices.partition_ends(broker, topics.ticks), before, strict=False)
        chosen = {tick.partition for tick in ticks}
        ends = {
            number: end
            for number, (end, earlier) in enumerate(moves)
            if end > earlier and chosen & {number, None}
        }

        def has_read_them(checkpoint: Checkpoint) -> bool:
            offsets = dict(enumerate(place.offset for place in checkpoint.partitions))
            return all(offsets.get(number, 0) >= end for number, end in ends.items())

        await self._sender.await_effect(has_read_them)
        return messages


def _without_slips(ticks: list[OperatorTick]) -> list[OperatorTick]:
    """Among the many prices of a real crash, nobody would notice one that has lost a digit."""
    slips = [tick for tick in ticks if tick.looks_like_slip]
    causes = [
        f"{tick.symbol} is left in doubt, as {tick.price:.15g} after {tick.before:.15g} may be a "
        f"slipped decimal point; if it is right, `streamer accept {tick.symbol} {tick.price:.15g}`"
        for tick in slips
    ]
    if slips == ticks:
        raise InputError("\n".join(causes))
    for cause in causes:
        logger.warning("%s", cause)
    return [tick for tick in ticks if not tick.looks_like_slip]
