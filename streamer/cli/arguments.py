"""The command line."""

import argparse
import re
from importlib.metadata import version
from math import isfinite
from pathlib import Path


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="streamer", description="A real-time equity index calculator.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"streamer {version('streamer')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, market: bool = True) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if market:
            added.add_argument("market", type=Path, metavar="MARKET", help="a market folder")
        return added

    demo = command("demo", "run the whole service on simulated ticks, with no broker", market=False)
    _add_http(demo)

    init = command("init", "write a starter market folder", market=False)
    init.add_argument("folder", type=Path, metavar="DIR")

    command("backfill", "print every close from the base date on, as CSV")

    replay = command("replay", "print the values for a file of ticks, as JSON Lines")
    replay.add_argument("ticks", type=Path, metavar="TICKS", help="JSON Lines or CSV, or gzipped")

    run = command("run", "calculate from Kafka until stopped")
    _add_kafka(run)
    _add_http(run)
    run.add_argument(
        "--clock",
        choices=["wall", "ticks"],
        default="wall",
        help="what moves time on (default: wall)",
    )
    run.add_argument(
        "--lateness",
        type=_positive,
        default=0.5,
        metavar="SECONDS",
        help="on the wall clock, how long a value waits for a quiet partition (default: 0.5)",
    )

    eod = command("eod", "fix the close, build the next day's state and submit it")
    _add_kafka(eod)

    simulate = command("simulate", "send a day of simulated ticks to Kafka")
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
    return parser


def _add_kafka(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kafka",
        required=True,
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


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)
