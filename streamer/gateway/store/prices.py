"""The last trades under one state, as they stood at a few recent times."""

from streamer.wire.messages.prices import LastTrades, PricesMessage

_TIMES_KEPT = 8  # prices and values come on different topics, so either may be ahead


class RecentPrices:
    """`snapshots` has the newest first."""

    def __init__(self) -> None:
        self.snapshots: list[LastTrades] = []
        self._parts: list[PricesMessage] = []

    def add(self, part: PricesMessage) -> None:
        """Records come without their keys, so a part replaces those that it overlaps."""
        if symbols := _symbols(part):
            self._parts = [*(old for old in self._parts if symbols.isdisjoint(_symbols(old))), part]
        elif len(self._parts) <= 1:
            self._parts = [part]
        self._parts = [old for old in self._parts if old is part or _symbols(old)]
        if all(_times(old) == _times(part) for old in self._parts):
            self._take_snapshots(part)

    def _take_snapshots(self, newest: PricesMessage) -> None:
        prices: dict[str, float] = {}
        traded_ms: dict[str, int] = {}
        for part in self._parts:
            prices |= part.prices
            traded_ms |= part.traded_ms
        self._keep(LastTrades(newest.time, prices, traded_ms))
        if newest.live:
            prices, traded_ms = dict(prices), dict(traded_ms)
            for live in filter(None, (part.live for part in self._parts)):
                prices |= live.prices
                traded_ms |= live.traded_ms
            traded = {symbol: price for symbol, price in prices.items() if price}
            self._keep(LastTrades(newest.live.time, traded, traded_ms))

    def _keep(self, snapshot: LastTrades) -> None:
        others = (old for old in self.snapshots if old.time != snapshot.time)
        in_order = sorted([snapshot, *others], key=lambda kept: kept.time, reverse=True)
        self.snapshots = in_order[:_TIMES_KEPT]


def _symbols(part: PricesMessage) -> set[str]:
    return {*part.prices, *(part.live.prices if part.live else ())}


def _times(part: PricesMessage) -> tuple[object, ...]:
    return part.time, part.live and part.live.time
