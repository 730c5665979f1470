"""The command line. Each module declares the commands of its namesake in `cli.commands`."""

import argparse
from importlib import import_module
from importlib.metadata import version

from streamer.cli.arguments.common import Commands
from streamer.cli.arguments.overview import overview

_GROUPS = (
    *("folder", "reconcile", "factsheet", "calculator", "gateway", "eod"),
    *("operator", "records", "topics", "simulation"),
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="streamer", allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--version", action="version", version=f"streamer {version('streamer')}")
    subparsers = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, help="one of those above"
    )
    for group in _GROUPS:
        import_module(f"{__name__}.{group}").add_commands(Commands(subparsers, group))
    summaries = {name: command.description or "" for name, command in subparsers.choices.items()}
    parser.description = f"A real-time equity index calculator.\n{overview(summaries)}"
    return parser
