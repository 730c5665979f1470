"""`streamer reconcile`."""

import logging
import sys
from argparse import Namespace

from streamer.cli.commands.file_options import format_options
from streamer.cli.commands.signed_market import signed_market
from streamer.model.errors import StreamerError
from streamer.reconcile import report
from streamer.reports.formatting import as_csv

logger = logging.getLogger(__name__)


def reconcile(arguments: Namespace) -> None:
    series, tolerance_bp = arguments.series, arguments.tolerance
    market, options = signed_market(arguments), format_options(arguments)
    found = report.reconcile(
        market, series, arguments.file, tolerance_bp, options, arguments.symbol
    )
    if arguments.chart:
        from streamer.reconcile.chart import draw_gap

        draw_gap(series, found, tolerance_bp, arguments.chart)
    sys.stdout.write(as_csv(report.ReconciledDay._fields, found.days))
    sys.stdout.flush()
    for line in found.summary():
        logger.info("%s", line)
    if over := found.over_tolerance:
        days = f"{len(over)} days, from {over[0].date}" if len(over) > 1 else over[0].date
        raise StreamerError(f"the gap is over {tolerance_bp:g} bp on {days}")
