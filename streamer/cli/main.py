"""Runs a command, and turns its failure into a sentence and an exit code."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from streamer.cli.arguments import build_parser
from streamer.cli.logs import configure_logs, report_failure
from streamer.model.errors import InputError, StreamerError

_FAILED, _BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    is_service = arguments.module in ("serving", "showing") or getattr(arguments, "follow", False)
    is_demo = arguments.command == "demo"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        configure_logs(stamped=is_service and not is_demo, quiet=is_demo)
        # Imported only now: it is quicker, and Ctrl-C while it loads is caught too.
        command = getattr(import_module(f"streamer.cli.{arguments.module}"), arguments.command)
        if work := command(arguments):
            from streamer.cli.signals import run_until_signalled

            run_until_signalled(work)
        sys.stdout.flush()
    except StreamerError as error:
        report_failure(error)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except KeyboardInterrupt:
        return 0 if is_service else _INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return 0
