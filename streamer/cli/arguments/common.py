"""Options that several commands share, and the types of their values."""

import argparse
import re
from datetime import date
from math import isfinite
from pathlib import Path

from streamer.cli.arguments.overview import example

USUAL_PREFIX = "streamer"
_EXAMPLE = "example:\n  "


class _HelpFormatter(argparse.HelpFormatter):
    """An example stays on one line, so that it can be pasted."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return text if text.startswith(_EXAMPLE) else super()._fill_text(text, width, indent)


class Commands:
    """Declares the commands of one `module` in `cli.commands`."""

    def __init__(
        self, subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]", module: str
    ) -> None:
        self._subparsers, self._module = subparsers, module

    def add(
        self,
        name: str,
        summary: str,
        market: bool = True,
        is_service: bool = False,
        stamps_logs: bool = False,
    ) -> argparse.ArgumentParser:
        """The command is the function `name`. A service runs until it is stopped, so a signal is
        its normal end. Any other command that gets one has failed to finish."""
        added = self._subparsers.add_parser(
            name,
            description=summary,
            epilog=f"{_EXAMPLE}{example(name)}",
            formatter_class=_HelpFormatter,
            allow_abbrev=False,
        )
        added.set_defaults(module=self._module, is_service=is_service, stamps_logs=stamps_logs)
        if market:
            added.add_argument("market", type=Path, metavar="MARKET", help="a market folder")
        return added


def add_family(parser: argparse.ArgumentParser) -> None:
    summary = "a simulated market with all of that exchange's indices, in place of ROFEX 20"
    parser.add_argument("--family", choices=["byma", "bmv"], help=summary)


def add_ledger(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ledger", type=Path, metavar="FILE", help="default: MARKET/ledger.sqlite")


def add_kafka(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--kafka",
        required=required,
        type=servers,
        metavar="HOST:PORT",
        help="a broker, or several with commas between",
    )
    parser.add_argument("--prefix", default=USUAL_PREFIX, help="of the topics (default: streamer)")


def add_lossy_topics(parser: argparse.ArgumentParser) -> None:
    summary = "only warn if a topic's settings would lose states or the ledger"
    parser.add_argument("--allow-lossy-topics", action="store_true", help=summary)


def add_http(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--http",
        type=address,
        metavar="HOST:PORT",
        help="serve /metrics, /healthz and /readyz; with no HOST, on loopback",
    )


def address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:]+)\]|([\w.-]*)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def servers(text: str) -> str:
    addresses = (address(server.strip()) for server in text.split(","))
    return ",".join(
        f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses
    )


def positive(text: str) -> float:
    try:
        if isfinite(number := float(text)) and number > 0:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def iso_date(text: str) -> date:
    try:
        if 1900 < (day := date.fromisoformat(text)).year < 2200:
            return day
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2024-05-31")


def reason(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise argparse.ArgumentTypeError("a reason must be one line of text")
    return text


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)
