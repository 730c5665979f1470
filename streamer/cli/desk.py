"""The administrator's commands: close, restate, and rebuild the ledger."""

import logging
from argparse import Namespace
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from streamer.cli.offline import ledger_path
from streamer.ledger.books import Books
from streamer.ledger.closing import Plan, plan_first
from streamer.ledger.store import Ledger, set_aside
from streamer.log.kafka import KafkaLog
from streamer.log.topics import Topics
from streamer.market.folder import Market, read_market, settings_file
from streamer.model.errors import InputError
from streamer.reports.files import write_files
from streamer.reports.plan import describe_opening, describe_plan
from streamer.service.eod import Desk
from streamer.service.sync import LedgerSync, open_ledger
from streamer.service.unattended import follow_closes

logger = logging.getLogger(__name__)


async def eod(arguments: Namespace) -> None:
    if arguments.follow and (arguments.dry_run or arguments.reason):
        raise InputError("--follow goes with neither --dry-run nor --override")
    market = read_market(arguments.market)
    if not arguments.kafka:
        if not arguments.dry_run:
            raise InputError("--kafka is needed, except for a --dry-run from the folder alone")
        with Ledger.open(None) as nothing_signed:
            print(*describe_plan(plan_first(Books(market, nothing_signed))), sep="\n")
        return
    async with _desk(arguments) as desk:
        if arguments.follow:
            async for market, plan in follow_closes(desk, arguments.market, 60 * arguments.wait):
                _deliver(desk, market, plan, arguments)
        idle = True
        async for plan in desk.end_of_day(market):
            _deliver(desk, market, plan, arguments)
            idle = False
        if idle and arguments.dry_run:
            print("The day is not over. If it closed at its opening prices:")
            print(*describe_opening(await desk.preview(market)), sep="\n")
        elif idle:
            logger.info("Nothing to do: the next state is already there")


async def restate(arguments: Namespace) -> None:
    market = read_market(arguments.market)
    async with _desk(arguments) as desk:
        if plan := await desk.restate(market, arguments.date):
            _deliver(desk, market, plan, arguments)
        else:
            logger.info("Nothing to do: the folder agrees with the ledger from %s", arguments.date)


async def rebuild(arguments: Namespace) -> None:
    settings_file(arguments.market)
    topics, path = Topics(arguments.prefix), ledger_path(arguments)
    async with KafkaLog.connect(arguments.kafka) as log:
        await log.require(topics.states, topics.ledger)
        if path.exists():
            set_aside(path)
        with Ledger.open(path) as ledger:
            await LedgerSync(log, topics, ledger).catch_up()
            logger.info("%s has %d days", path, len(ledger.inputs()))


@asynccontextmanager
async def _desk(arguments: Namespace) -> AsyncIterator[Desk]:
    topics = Topics(arguments.prefix)
    async with KafkaLog.connect(arguments.kafka) as log:
        if arguments.command == "eod" and not arguments.dry_run:
            await log.create(topics.all())
        else:
            await log.require(topics.states, topics.ledger, topics.checkpoints)
        async with open_ledger(log, topics, ledger_path(arguments), arguments.dry_run) as ledger:
            yield Desk(log, topics, ledger, arguments.reason, arguments.dry_run)


def _deliver(desk: Desk, market: Market, plan: Plan, arguments: Namespace) -> None:
    print(*describe_plan(plan), sep="\n")
    verb = "Would submit" if desk.dry_run else "Submitted"
    print(f"{verb} state {plan.state.version}, for {plan.state.session.day}", flush=True)
    if arguments.files and not desk.dry_run:
        books = Books(market, desk.ledger)
        days = {entry.opened.day for entry in plan.entries}
        for day in sorted(days | ({plan.opening.closed.day} & books.signed.keys())):
            write_files(books, day, arguments.files)
