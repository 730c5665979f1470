"""The commands that need no broker. Each imports what it needs, to keep the others quick."""

import gc
import logging
import sys
from argparse import Namespace
from dataclasses import replace
from itertools import tee

from streamer.cli.commands.file_options import format_options, tick_file
from streamer.cli.commands.signed_market import ledger_path, signed_indices, signed_market
from streamer.market.folder import settings_file
from streamer.model.errors import InputError, counted

logger = logging.getLogger(__name__)


def init(arguments: Namespace) -> None:
    from streamer.simulation.starter_market import write_starter

    write_starter(arguments.folder, arguments.family)
    what = "a SIMULATED market" if arguments.family else "the ROFEX 20 basket of 2017-10-30"
    logger.info("Wrote %s to %s", what, arguments.folder)


def import_files(arguments: Namespace) -> None:
    from streamer.importer.options import ImportOptions
    from streamer.importer.run import import_files

    options = ImportOptions(
        format_options=format_options(arguments),
        index=arguments.index,
        weights=arguments.weights,
        actions=arguments.actions,
        pair=arguments.fx,
        curve=arguments.curve,
        term_days=arguments.days,
        rate_unit=arguments.unit,
        dividend_basis=arguments.dividends,
        symbol=arguments.symbol,
        day=arguments.date,
        renames=dict(arguments.rename),
        wide=arguments.wide,
        adjusted=arguments.adjusted,
        replace=arguments.replace,
        skip_weekends=arguments.skip_weekends,
        dry_run=arguments.dry_run,
    )
    import_files(arguments.market, arguments.files, options)


def check(arguments: Namespace) -> None:
    from streamer.checks.folder import check

    findings = check(arguments.market, signed_indices(arguments))
    for label, problems in (("error", findings.errors), ("warning", findings.warnings)):
        for problem in problems:
            print(f"{label}: {problem}")
    summary = (
        f"{counted(len(findings.errors), 'error')} and {counted(len(findings.warnings), 'warning')}"
    )
    if findings.errors:
        raise InputError(summary)
    logger.info(summary)


def backfill(arguments: Namespace) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from streamer.checks.warnings import duplicates, look_alikes, strays
    from streamer.overnight.backfill import history
    from streamer.reports.closes import CLOSE_COLUMNS, close_rows
    from streamer.reports.formatting import as_csv

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Reading the folder", total=None)
        gc.disable()  # reading makes no garbage, and looking for some takes a tenth of its time
        try:
            market = signed_market(arguments)
        finally:
            gc.enable()
        progress.update(task, description="Closing each day")
        days = progress.track(history(market), len(market.closes), task_id=task)
        rows = close_rows(day.closed for day in days)
        if arguments.chart:
            from streamer.reports.chart import draw_history

            rows, drawn = tee(rows)
            draw_history(drawn, arguments.chart)
        text = as_csv(CLOSE_COLUMNS, rows)
    for warning in (*duplicates(market.actions), *strays(market), *look_alikes(market)):
        logger.warning("%s", warning)
    sys.stdout.write(text)  # only now, so that a history cut short is never taken for complete


def review(arguments: Namespace) -> None:
    from streamer.reports.formatting import as_csv
    from streamer.reports.review import report_review

    report = report_review(signed_market(arguments), arguments.index, arguments.effective)
    sys.stdout.write(as_csv(report.columns, report.members + report.others * arguments.all))
    logger.info("%s", report.summary)


def schedule(arguments: Namespace) -> None:
    from streamer.reports.formatting import as_csv
    from streamer.reports.methodologies import SCHEDULE_COLUMNS, schedule_rows

    rows = schedule_rows(signed_market(arguments), arguments.first, arguments.until)
    sys.stdout.write(as_csv(SCHEDULE_COLUMNS, rows))


def methodologies(arguments: Namespace) -> None:
    from streamer.reports.methodologies import describe_methodologies

    print(*describe_methodologies(), sep="\n")


def replay(arguments: Namespace) -> None:
    from streamer.tools.replay import replay
    from streamer.wire.messages.levels import encode_levels

    market = signed_market(arguments)
    file = tick_file(arguments, market.settings.market.currency)
    # Times with no zone are as often UTC as local, so the market's zone is only suggested.
    file = replace(file, likely_timezone=market.calendar.timezone.key)
    for values in replay(market, file):
        sys.stdout.buffer.writelines(message + b"\n" for _, message in encode_levels(values))


def explain(arguments: Namespace) -> None:
    from streamer.ledger.days import MarketDays
    from streamer.ledger.sqlite import Ledger
    from streamer.reports.explain import explain

    market = signed_market(arguments)
    with Ledger.open(ledger_path(arguments), read_only=True) as ledger:
        print(*explain(MarketDays(market, ledger), arguments.series, arguments.date), sep="\n")


def sheet(arguments: Namespace) -> None:
    from streamer.ledger.sqlite import Ledger
    from streamer.reports.explain import signed_sheets

    settings_file(arguments.market)
    with Ledger.open(ledger_path(arguments), read_only=True) as ledger:
        print(*signed_sheets(ledger, arguments.date), sep="\n")


def basket(arguments: Namespace) -> None:
    from streamer.ledger.days import MarketDays
    from streamer.ledger.sqlite import Ledger
    from streamer.reports.formatting import as_csv
    from streamer.reports.unit_basket import BASKET_COLUMNS, basket_rows

    market = signed_market(arguments)
    with Ledger.open(ledger_path(arguments), read_only=True) as ledger:
        sys.stdout.write(
            as_csv(BASKET_COLUMNS, basket_rows(MarketDays(market, ledger), arguments.series))
        )


def files(arguments: Namespace) -> None:
    from streamer.ledger.days import MarketDays
    from streamer.ledger.sqlite import Ledger
    from streamer.reports.subscriber_files import write_files

    market = signed_market(arguments)
    with Ledger.open(ledger_path(arguments), read_only=True) as ledger:
        market_days = MarketDays(market, ledger)
        day = arguments.date or max(market_days.signed or market.closes)
        print(*write_files(market_days, day, arguments.folder), sep="\n")
