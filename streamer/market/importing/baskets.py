"""Importing a fund's or an index's holdings into holdings.csv."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from streamer.market.holdings import HOLDING_COLUMNS
from streamer.market.importing.outside import (
    Request,
    checked_symbol,
    is_share,
    list_date,
    refuse_unused,
)
from streamer.market.importing.target import Record, Target, plain_number
from streamer.market.saved.forms import Forms
from streamer.market.saved.header import read_header
from streamer.market.table import Row, Table
from streamer.model.errors import InputError, Source, stop

logger = logging.getLogger(__name__)

Basket = dict[str, float]


def import_baskets(
    folder: Path, own_forms: Forms, paths: Sequence[Path], request: Request, index: str
) -> None:
    target = Target(folder, "holdings", HOLDING_COLUMNS, (), own_forms)
    incoming: dict[str, tuple[Basket, Path]] = {}
    for path in paths:
        for day, basket in _read(path, request, index).items():
            first, first_path = incoming.setdefault(day, (basket, path))
            if first != basket:
                raise InputError(f"{first_path} has another basket for {day}", Source(path))

    written = 0
    for day, (basket, path) in sorted(incoming.items()):
        own, others = list[Record](), list[Record]()
        for record in target.records:
            is_own = (record["effective"], record["index"].casefold()) == (day, index.casefold())
            (own if is_own else others).append(record)
        if {record["symbol"]: float(record["shares"] or 0) for record in own} == basket:
            continue
        if own and not request.replace:
            cause = f"{target.path} has another basket for {index} on {day}"
            raise InputError(f"{cause}; --replace takes the new one", Source(path))
        target.records = others + [
            {"effective": day, "index": index, "symbol": symbol, "shares": plain_number(shares)}
            for symbol, shares in sorted(basket.items())
        ]
        written += 1
    if written:
        target.save()
    same = len(incoming) - written
    logger.info("%s: baskets written: %d; there already: %d", target.path, written, same)


def _read(path: Path, request: Request, index: str) -> dict[str, Basket]:
    optional = ("effective", "index", "asset_class")
    header = read_header(path, ("symbol", "shares"), optional, request.forms.currency)
    refuse_unused("--date", request.day, "effective", header)
    day = None if "effective" in header.columns else list_date(header, request)
    baskets: dict[str, Basket] = defaultdict(dict)
    indices, left_out = set[str](), list[str]()

    def take(row: Row) -> None:
        indices.add(row.cell("index").casefold())
        if len(indices) > 1:
            raise row.error(f"this is a second index; keep only the rows of {index}")
        if not is_share(row):
            left_out.append(row.cell("symbol"))
            return
        symbol = checked_symbol(row.cell("symbol"), row.source)
        basket = baskets[str(day or row.date("effective"))]
        if symbol in basket:
            raise row.error(f"{symbol} is already in this basket")
        if (shares := row.number("shares")) is None:
            raise row.error("shares is empty")
        basket[symbol] = shares

    Table.under(header, request.forms).for_each(take, stop)
    if not baskets:
        raise InputError("there are no holdings", Source(path))
    for effective, basket in baskets.items():
        logger.info("%s: %d members of %s from %s", path, len(basket), index, effective)
    if left_out:
        logger.info("%s: left out as cash or derivatives: %s", path, ", ".join(map(repr, left_out)))
    return baskets
