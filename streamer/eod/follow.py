"""Running the end of day after every close and every change to the folder, unattended."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from datetime import date, timedelta
from pathlib import Path

from streamer.eod.job import EndOfDayJob
from streamer.market.folder import Market, read_market
from streamer.model.errors import InputError, stop
from streamer.reports.subscriber_files import DeliveryError
from streamer.tables.reader import SUFFIXES
from streamer.topics.checkpoints import slowest_checkpoint

logger = logging.getLogger(__name__)

_POLL_S = 1
_RETRY_S = 60


async def follow_closes(
    job: EndOfDayJob, folder: Path, wait_s: float, run: Callable[[Market, date], Awaitable[object]]
) -> None:
    """Call `run` once for each turn of events, with the last day that has waited `wait_s`.

    A refusal is logged, and tried again when the folder changes. Files that could not be written
    are tried again every minute.
    """
    ended_s: dict[date, float] = {}
    waited_for, tried, files = date.min, None, _fingerprint(folder)
    retry_s, complaint = None, None
    while True:
        await asyncio.sleep(_POLL_S)
        if not (checkpoint := await slowest_checkpoint(job.broker, job.topics)):
            continue
        now_s, is_over = time.monotonic(), checkpoint.last_trades is not None
        if is_over or checkpoint.standing_in:
            ended_s.setdefault(checkpoint.day - timedelta(days=0 if is_over else 1), now_s)
            due = (day for day, since_s in ended_s.items() if now_s - since_s >= wait_s)
            waited_for = max(due, default=waited_for)
        else:
            ended_s, waited_for = {}, date.min
        earlier, files = files, _fingerprint(folder)
        # An operator's command may have given a settlement value, which belongs in the files.
        circumstances = (
            checkpoint.state_version,
            checkpoint.command_offset,
            is_over,
            files,
            waited_for,
        )
        is_retry = circumstances == tried
        if files != earlier or (is_retry and not (retry_s and now_s >= retry_s)):
            continue  # a file may be half written, or nothing is new
        tried, retry_s = circumstances, None
        try:
            market = await asyncio.to_thread(read_market, folder, stop, job.ledger.indices())
            await run(market, waited_for)
        except InputError as error:
            if not (is_retry and str(error) == complaint):
                logger.error("%s", error)
            complaint = str(error)
            retry_s = now_s + _RETRY_S if isinstance(error, DeliveryError) else None


def _fingerprint(folder: Path) -> list[tuple[str, int, int]]:
    stats = {}
    for path in (*folder.glob("*"), *folder.glob("underlying/*")):
        try:
            if path.suffix.lower() in (*SUFFIXES, ".toml"):
                stats[str(path)] = path.stat()
        except OSError:  # an editor is replacing it
            continue
    return sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in stats.items())
