"""Runs a command, and turns its failure into a sentence and an exit code."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from streamer.cli.arguments import build_parser
from streamer.model.errors import InputError, StreamerError

_FAILED, _BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    is_service = arguments.module in ("serving", "showing") or getattr(arguments, "follow", False)
    _configure_output(arguments.command, is_service)
    try:
        # Imported only now: it is quicker, and Ctrl-C while it loads is caught too.
        command = getattr(import_module(f"streamer.cli.{arguments.module}"), arguments.command)
        if work := command(arguments):
            from streamer.cli.signals import run_until_signalled

            run_until_signalled(work)
        sys.stdout.flush()
    except StreamerError as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except KeyboardInterrupt:
        return 0 if is_service else _INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return 0


def _configure_output(command: str, is_service: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    stamp = "%(asctime)s " if is_service and command != "demo" else ""
    logging.basicConfig(format=f"{stamp}%(levelname)s: %(message)s")
    for level in (logging.INFO, logging.WARNING, logging.ERROR):
        logging.addLevelName(level, logging.getLevelName(level).lower())
    logging.getLogger("streamer").setLevel(logging.WARNING if command == "demo" else logging.INFO)
    logging.getLogger("streamer.service.http").setLevel(logging.INFO)
    # It logs every retry, some with tracebacks. What matters reaches the user as a LogError.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
