"""The command line."""

import argparse
import re
from datetime import date
from importlib.metadata import version
from math import isfinite
from pathlib import Path


class _Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._all = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(
        self, module: str, name: str, summary: str, market: bool = True
    ) -> argparse.ArgumentParser:
        """The command is the function `name` in that module of this package."""
        added = self._all.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(module=module)
        if market:
            added.add_argument("market", type=Path, metavar="MARKET", help="a market folder")
        return added


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="streamer", description="A real-time equity index calculator.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"streamer {version('streamer')}")
    commands = _Commands(parser)
    _add_serving(commands)
    _add_offline(commands)
    _add_desk(commands)
    return parser


def _add_serving(commands: _Commands) -> None:
    summary = "run the whole service on simulated ticks, with no broker"
    demo = commands.add("serving", "demo", summary, market=False)
    _add_http(demo)
    _add_family(demo)

    run = commands.add("serving", "run", "calculate from Kafka until stopped")
    _add_kafka(run)
    _add_http(run)
    run.add_argument(
        "--clock", choices=["wall", "ticks"], default="wall", help="what moves time (default: wall)"
    )
    run.add_argument(
        "--lateness",
        type=_positive,
        default=0.5,
        metavar="SECONDS",
        help="on the wall clock, how long a value waits for a quiet partition (default: 0.5)",
    )

    simulate = commands.add("serving", "simulate", "send a day of simulated ticks to Kafka")
    _add_kafka(simulate)
    simulate.add_argument(
        "--speed",
        type=_positive,
        help="times real time (default: 1 if the market is open now, else the day in a minute)",
    )
    simulate.add_argument(
        "--rate", type=_positive, default=200, help="ticks a second (default: 200)"
    )
    simulate.add_argument("--seed", type=_whole, default=0, help="of the random walk (default: 0)")


def _add_offline(commands: _Commands) -> None:
    init = commands.add("offline", "init", "write a starter market folder", market=False)
    init.add_argument("folder", type=Path, metavar="DIR")
    _add_family(init)

    commands.add("offline", "check", "list every problem in a market folder")
    commands.add("offline", "backfill", "print every close from the base date on, as CSV")

    replay = commands.add(
        "offline", "replay", "print the values for a file of ticks, as JSON Lines"
    )
    replay.add_argument("ticks", type=Path, metavar="TICKS", help="JSON Lines or CSV, or gzipped")

    review = commands.add("offline", "review", "print an index's next basket, as CSV")
    review.add_argument("index", metavar="INDEX")
    review.add_argument(
        "--effective", type=_date, required=True, metavar="DATE", help="its first day"
    )
    review.add_argument("--all", action="store_true", help="list the candidates left out too")

    schedule = commands.add("offline", "schedule", "print the dates of reviews, as CSV")
    schedule.add_argument(
        "--from", dest="first", type=_date, metavar="DATE", help="default: the base date"
    )
    schedule.add_argument(
        "--until", type=_date, metavar="DATE", help="default: a year after the last close"
    )

    commands.add("offline", "methodologies", "list the methodologies that ship", market=False)

    summary = "show why a divisor moved, and each member's points"
    explain = commands.add("offline", "explain", summary, market=False)
    explain.add_argument(
        "market", type=Path, nargs="?", default=Path(), metavar="MARKET", help="default: here"
    )
    explain.add_argument("series", metavar="SERIES")
    explain.add_argument("date", type=_date, metavar="DATE")
    _add_ledger(explain)

    files = commands.add("offline", "files", "write a day's files for subscribers")
    files.add_argument("folder", type=Path, metavar="DIR")
    files.add_argument("--date", type=_date, help="default: the last close")
    _add_ledger(files)


def _add_desk(commands: _Commands) -> None:
    eod = commands.add("desk", "eod", "fix the close, build the next day's state and submit it")
    eod.add_argument(
        "--override",
        dest="reason",
        type=_reason,
        help="submit what fails a check, and record this reason",
    )
    eod.add_argument("--follow", action="store_true", help="stay, and run after every close")
    eod.add_argument(
        "--wait",
        type=_positive,
        default=120,
        metavar="MINUTES",
        help="with --follow, how long to wait for official closes (default: 120)",
    )

    restate = commands.add("desk", "restate", "close again from a date on, and publish corrections")
    restate.add_argument("date", type=_date, metavar="DATE", help="the first day that is wrong")
    restate.add_argument("--reason", type=_reason, required=True, help="recorded and published")

    rebuild = commands.add("desk", "rebuild", "build the ledger anew from Kafka")
    for command in (eod, restate, rebuild):
        _add_kafka(command, required=command is not eod)
        _add_ledger(command)
    for command in (eod, restate):
        command.add_argument("--dry-run", action="store_true", help="show it, and submit nothing")
        command.add_argument("--files", type=Path, metavar="DIR", help="write subscribers' files")


def _add_family(parser: argparse.ArgumentParser) -> None:
    summary = "a simulated market with all of that exchange's indices, in place of ROFEX 20"
    parser.add_argument("--family", choices=["byma", "bmv"], help=summary)


def _add_ledger(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ledger", type=Path, metavar="FILE", help="default: MARKET/ledger.sqlite")


def _add_kafka(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--kafka",
        required=required,
        type=_servers,
        metavar="HOST:PORT",
        help="a broker, or several with commas between",
    )
    parser.add_argument("--prefix", default="streamer", help="of the topics (default: streamer)")


def _add_http(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--http",
        type=_address,
        metavar="HOST:PORT",
        help="serve /metrics, /healthz and /readyz; with no HOST, on loopback",
    )


def _address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:]+)\]|([\w.-]*)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def _servers(text: str) -> str:
    addresses = (_address(server.strip()) for server in text.split(","))
    return ",".join(
        f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses
    )


def _positive(text: str) -> float:
    try:
        if isfinite(number := float(text)) and number > 0:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def _date(text: str) -> date:
    try:
        if 1900 < (day := date.fromisoformat(text)).year < 2200:
            return day
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2024-05-31")


def _reason(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise argparse.ArgumentTypeError("a reason must be one line of text")
    return text


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)
