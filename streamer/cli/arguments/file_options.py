"""Options for a table from outside the market folder."""

import argparse
from pathlib import Path
from zoneinfo import ZoneInfo


def add_format_options(
    parser: argparse.ArgumentParser, symbol_help: str = "for a table with no symbol column"
) -> None:
    parser.add_argument("--symbol", type=symbol, help=symbol_help)
    parser.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if 1.234 leaves it open"
    )
    parser.add_argument(
        "--dates",
        choices=["day-first", "month-first"],
        help="the order, if 01/02/2024 leaves it open",
    )
    parser.add_argument(
        "--timezone",
        type=timezone,
        metavar="ZONE",
        help="of a table's times that name none, such as America/Mexico_City or UTC",
    )
    parser.add_argument(
        "--column",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help="which column is our NAME, by its header or its number; may be repeated",
    )
    parser.add_argument(
        "--no-header", action="store_true", help="the rows begin at once; give --column NAME=NUMBER"
    )
    parser.add_argument(
        "--sheet",
        action="append",
        default=[],
        metavar="NAME",
        help="the sheet to read, in which * stands for anything; may be repeated",
    )
    parser.add_argument(
        "--where",
        type=row_filter,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only such rows, or with != leave them out; may be repeated",
    )


def add_tick_options(parser: argparse.ArgumentParser) -> None:
    add_format_options(parser)
    parser.add_argument(
        "--sort", action="store_true", help="put the ticks in order of time, whatever the file's"
    )


def assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not two names with = between them")
    return name, value


def row_filter(text: str) -> tuple[str, str, bool]:
    """The column, the value, and whether such rows are the ones to keep."""
    column, sign, value = text.partition("=")
    if not sign or not column.rstrip("! "):
        raise argparse.ArgumentTypeError(f"{text!r} is neither COLUMN=VALUE nor COLUMN!=VALUE")
    return column.removesuffix("!").strip(), value, not column.endswith("!")


def symbol(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise argparse.ArgumentTypeError(f"{text!r} is not a symbol")
    return text.strip()


def timezone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        cause = f"{text!r} is not a time zone such as America/Mexico_City"
        raise argparse.ArgumentTypeError(cause) from None


def picture(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"{text!r} does not end in .png, .svg or .pdf")
    return Path(text)
