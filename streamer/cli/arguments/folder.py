"""The options of the commands that need no broker."""

import argparse
import re
from pathlib import Path

from streamer.cli.arguments.common import Commands, add_family, add_ledger, iso_date
from streamer.cli.arguments.file_options import (
    add_format_options,
    add_tick_options,
    assignment,
    picture,
    symbol,
)


def add_commands(commands: Commands) -> None:
    init = commands.add("init", "write a starter market folder", market=False)
    init.add_argument("folder", type=Path, metavar="DIR")
    add_family(init)

    _add_import(commands)
    commands.add("check", "list every problem in a market folder")
    backfill = commands.add("backfill", "print every close from the base date on, as CSV")
    backfill.add_argument(
        "--chart", type=picture, metavar="FILE", help="draw them too, as .png, .svg or .pdf"
    )

    replay = commands.add("replay", "print the values for a file of ticks, as JSON Lines")
    replay.add_argument("ticks", type=Path, metavar="TICKS", help="JSON Lines or a table")
    add_tick_options(replay)

    review = commands.add("review", "print an index's next basket, as CSV")
    review.add_argument("index", metavar="INDEX")
    review.add_argument(
        "--effective", type=iso_date, required=True, metavar="DATE", help="its first day"
    )
    review.add_argument("--all", action="store_true", help="list the candidates left out too")

    schedule = commands.add("schedule", "print the dates of reviews and resets, as CSV")
    schedule.add_argument(
        "--from", dest="first", type=iso_date, metavar="DATE", help="default: the base date"
    )
    schedule.add_argument(
        "--until", type=iso_date, metavar="DATE", help="default: a year after the last close"
    )

    commands.add("methodologies", "list the methodologies that ship", market=False)

    summary = "show why a divisor moved, and each member's points"
    explain = commands.add("explain", summary, market=False)
    explain.add_argument(
        "market", type=Path, nargs="?", default=Path(), metavar="MARKET", help="default: here"
    )
    explain.add_argument("series", metavar="SERIES")
    explain.add_argument("date", type=iso_date, metavar="DATE")
    add_ledger(explain)

    sheet = commands.add("sheet", "show again the sign-off sheet of a signed day")
    sheet.add_argument("date", type=iso_date, metavar="DATE")
    add_ledger(sheet)

    summary = "print the basket for one index unit, today and at the next open, as CSV"
    basket = commands.add("basket", summary)
    basket.add_argument("series", metavar="SERIES")
    add_ledger(basket)

    files = commands.add("files", "write a day's files for subscribers")
    files.add_argument("folder", type=Path, metavar="DIR")
    files.add_argument("--date", type=iso_date, help="default: the last close")
    add_ledger(files)


def _add_import(commands: Commands) -> None:
    summary = "add outside closes, holdings, dividends, splits or rates to a market folder"
    parser = commands.add("import", summary)
    parser.set_defaults(command="import_files")  # no function can be named import
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="FILE", help="a table, or a folder of them"
    )
    parser.add_argument("--dry-run", action="store_true", help="say what would be done, and stop")
    parser.add_argument("--replace", action="store_true", help="overwrite what differs")

    group = parser.add_argument_group("what the files hold (default: what their headers say)")
    contents = group.add_mutually_exclusive_group()
    contents.add_argument("--index", metavar="NAME", help="this index's holdings")
    contents.add_argument("--actions", action="store_true", help="dividends and splits")
    contents.add_argument("--fx", type=_pair, metavar="PAIR", help="exchange rates, such as USDARS")
    contents.add_argument("--curve", type=symbol, metavar="NAME", help="interest rates")
    contents.add_argument("--wide", action="store_true", help="closes, under each symbol's header")

    figures = parser.add_argument_group("what the figures are")
    figures.add_argument("--adjusted", action="store_true", help="closes adjusted for dividends")
    figures.add_argument(
        "--weights", action="store_true", help="a basket's weights, even if it has shares too"
    )
    figures.add_argument(
        "--dividends", choices=["paid", "split-adjusted"], help="the amounts before a split"
    )
    figures.add_argument("--unit", choices=["percent", "fraction"], help="of interest rates")
    figures.add_argument("--days", type=_days, help="the term of --curve (default: 1)")

    add_format_options(parser)
    parser.add_argument(
        "--date", type=iso_date, help="for a table with no dates (default: its title's or name's)"
    )
    parser.add_argument(
        "--rename",
        type=assignment,
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="the folder's symbol for one of the files'; may be repeated",
    )
    parser.add_argument(
        "--skip-weekends", action="store_true", help="leave out closes of Saturdays and Sundays"
    )


def _pair(text: str) -> str:
    if not (codes := re.fullmatch(r"([A-Z]{3})[-/]?(?!\1)([A-Z]{3})", text.upper())):
        raise argparse.ArgumentTypeError(f"{text!r} is not two currency codes, such as USDARS")
    return codes[1] + codes[2]


def _days(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 100_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of days")
    return int(text)
