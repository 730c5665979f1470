"""What the options say of a file from outside the market folder."""

from argparse import Namespace
from pathlib import Path

from streamer.market.saved.forms import DateOrder, DecimalMark, Forms
from streamer.market.text import STANDARD_INPUT
from streamer.market.tick_table import TickFile


def forms(arguments: Namespace, currency: str | None = None) -> Forms:
    decimal = DecimalMark(arguments.decimal) if arguments.decimal else None
    dates = DateOrder(arguments.dates) if arguments.dates else None
    return Forms(decimal, dates, currency, by_option=True)


def tick_file(arguments: Namespace, currency: str | None = None) -> TickFile:
    path = STANDARD_INPUT if arguments.ticks == Path("-") else arguments.ticks
    return TickFile(path, forms(arguments, currency), arguments.symbol, arguments.timezone)
