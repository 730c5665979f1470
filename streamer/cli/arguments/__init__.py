"""The command line. Each module declares the commands of its namesake in `cli.commands`."""

import argparse
from importlib import import_module
from importlib.metadata import version

from streamer.cli.arguments.common import Commands

_GROUPS = (
    *("folder", "reconcile", "factsheet", "calculator", "gateway", "eod"),
    *("operator", "records", "topics", "simulation"),
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="streamer", description="A real-time equity index calculator.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"streamer {version('streamer')}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for group in _GROUPS:
        import_module(f"{__name__}.{group}").add_commands(Commands(subparsers, group))
    return parser
