"""The command line. Each module here declares the commands of its namesake in `cli`."""

import argparse
from importlib import import_module
from importlib.metadata import version

from streamer.cli.arguments.common import Commands

_GROUPS = (
    "showing",
    "serving",
    "piping",
    "offline",
    "desk",
    "control",
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="streamer", description="A real-time equity index calculator.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"streamer {version('streamer')}")
    commands = Commands(parser)
    for group in _GROUPS:
        import_module(f"{__name__}.{group}").add_commands(commands)
    return parser
