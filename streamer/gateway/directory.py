"""The series on offer. A new kind of series gets its description here."""

from streamer.gateway.board import Board
from streamer.gateway.documents import Listing
from streamer.model.derived import Derived


def listing(board: Board, name: str) -> Listing:
    if (series := board.series(name)) is None:
        return Listing(name)
    if isinstance(series, Derived):
        return Listing(
            series=name,
            currency=board.state.portfolio.root_of(name).currency,
            decimals=series.decimals,
            derivation=series.kind,
            of=series.of,
        )
    basket = board.state.portfolio.baskets[series.basket]
    return Listing(
        series=name,
        index=series.index,
        returns=series.returns,
        currency=series.currency,
        decimals=series.decimals,
        member_count=len(basket.shares),
    )
