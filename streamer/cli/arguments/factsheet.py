"""The options of `streamer factsheet`."""

from pathlib import Path

from streamer.cli.arguments.common import Commands, add_ledger, iso_date


def add_commands(commands: Commands) -> None:
    summary = "write one page on a series: its history, returns, risk, members and rules, as HTML"
    parser = commands.add("factsheet", summary)
    parser.add_argument("series", metavar="SERIES")
    parser.add_argument("--against", metavar="SERIES", help="another series to compare it with")
    parser.add_argument("--date", type=iso_date, help="default: the last close")
    parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")
    add_ledger(parser)
