"""The series on offer. A new kind of series gets its description here."""

from streamer.gateway.board import Board
from streamer.gateway.documents import Listing


def listing(board: Board, name: str) -> Listing:
    if (series := board.series(name)) is None:
        return Listing(name)
    basket = board.state.portfolio.baskets[series.basket]
    return Listing(
        series=name,
        index=series.index,
        returns=series.returns,
        currency=series.currency,
        decimals=series.decimals,
        member_count=len(basket.shares),
    )
