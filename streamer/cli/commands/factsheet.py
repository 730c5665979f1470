"""`streamer factsheet`."""

import logging
import sys
from argparse import Namespace

from streamer.cli.commands.signed_market import ledger_path
from streamer.factsheet.figures import read_factsheet
from streamer.factsheet.page import factsheet_html
from streamer.model.errors import InputError, Source
from streamer.tables.encoding import write_whole

logger = logging.getLogger(__name__)


def factsheet(arguments: Namespace) -> None:
    output = arguments.output
    if output and output.suffix.lower() not in (".html", ".htm"):
        cause = "the page is HTML, so name it .html; for a PDF, print it from a browser"
        raise InputError(cause, Source(output))
    figures = read_factsheet(
        arguments.market,
        ledger_path(arguments),
        arguments.series,
        arguments.against,
        arguments.date,
    )
    page = factsheet_html(figures)
    if output is None:
        sys.stdout.write(page)
        return
    try:
        write_whole(output, page.encode())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", Source(output)) from error
    logger.info("Wrote %s, as of %s", output, figures.closed.day)
