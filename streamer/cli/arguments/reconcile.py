"""The options of `streamer reconcile`."""

import argparse
from math import inf
from pathlib import Path

from streamer.cli.arguments.common import Commands
from streamer.cli.arguments.file_options import add_format_options, picture


def add_commands(commands: Commands) -> None:
    summary = "compare a series' closes with a file of official ones, and explain each step, as CSV"
    parser = commands.add("reconcile", summary)
    parser.add_argument("series", metavar="SERIES")
    parser.add_argument("file", type=Path, metavar="FILE", help="a table of official levels")
    parser.add_argument(
        "--tolerance",
        type=_basis_points,
        default=1.0,
        metavar="BP",
        help="exit 1 if a gap is over so many basis points (default: 1)",
    )
    parser.add_argument(
        "--chart", type=picture, metavar="FILE", help="draw the gap too, as .png, .svg or .pdf"
    )
    add_format_options(parser, symbol_help="the file's name for the series, if it has several")


def _basis_points(text: str) -> float:
    try:
        if 0 <= (number := float(text)) < inf:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of basis points, such as 0.5")
