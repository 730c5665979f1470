"""Runs a command, and turns its failure into a sentence and an exit code."""

import io
import logging
import os
import sys
from collections.abc import Sequence

from streamer.cli.arguments import build_parser
from streamer.model.errors import InputError, StreamerError

_FAILED, _BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 130, 141
_RUN_UNTIL_STOPPED = ("demo", "run", "simulate")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    _configure_output(arguments.command)
    try:
        from streamer.cli import commands  # here, so that Ctrl-C while it loads is caught too

        getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except StreamerError as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except KeyboardInterrupt:
        return 0 if arguments.command in _RUN_UNTIL_STOPPED else _INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return 0


def _configure_output(command: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    stamp = "%(asctime)s " if command == "run" else ""
    logging.basicConfig(format=f"{stamp}%(levelname)s: %(message)s")
    for level in (logging.INFO, logging.WARNING, logging.ERROR):
        logging.addLevelName(level, logging.getLevelName(level).lower())
    logging.getLogger("streamer").setLevel(logging.WARNING if command == "demo" else logging.INFO)
    logging.getLogger("streamer.service.http").setLevel(logging.INFO)
    # It logs every retry, some with tracebacks. What matters reaches the user as a LogError.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
