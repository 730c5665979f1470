"""What a basket holds, by member and by sector, and how much of it a night turns over."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import fsum
from typing import NamedTuple

from msgspec.structs import replace

from streamer.market.folder import Market
from streamer.model.actions import CASH_PAYMENTS, EXITS, SHARE_CHANGES, ActionType
from streamer.model.ex_prices import NightActions
from streamer.model.portfolio import Basket, Portfolio
from streamer.model.upkeep import Upkeep
from streamer.overnight.corporate_actions import adjust, rename_members

UNCLASSIFIED = "Unclassified"
_SECTORS = {
    "10": "Energy",
    "15": "Materials",
    "20": "Industrials",
    "25": "Consumer Discretionary",
    "30": "Consumer Staples",
    "35": "Health Care",
    "40": "Financials",
    "45": "Information Technology",
    "50": "Communication Services",
    "55": "Utilities",
    "60": "Real Estate",
}
_NEED_TRADES = (*EXITS, *SHARE_CHANGES, ActionType.FLOAT_CHANGE)


class MemberWeight(NamedTuple):
    symbol: str
    issuer: str | None
    sector: str
    weight: float


class SectorWeight(NamedTuple):
    sector: str
    members: int
    weight: float


def member_weights(market: Market, closed: Portfolio, series: str) -> list[MemberWeight]:
    """Heaviest first. A derived series has those of the index that it follows."""
    members = []
    for symbol, weight in _weights(_basket(closed, series), closed.prices).items():
        security = market.securities.at(symbol, closed.day)
        issuer, gics = (security.issuer, security.gics) if security else (None, None)
        sector = _SECTORS.get(gics[:2], f"GICS {gics[:2]}") if gics else UNCLASSIFIED
        members.append(MemberWeight(symbol, issuer, sector, weight))
    return sorted(members, key=lambda member: (-member.weight, member.symbol))


def sector_weights(members: Iterable[MemberWeight]) -> list[SectorWeight]:
    by_sector = defaultdict(list)
    for member in members:
        by_sector[member.sector].append(member.weight)
    sectors = (SectorWeight(name, len(held), fsum(held)) for name, held in by_sector.items())
    return sorted(sectors, key=lambda row: (row.sector == UNCLASSIFIED, -row.weight, row.sector))


def night_turnover(market: Market, closed: Portfolio, opened: Portfolio, series: str) -> float:
    """Half the sum of the changes in weight at the open, against a holder who did not trade."""
    old, new = _basket(closed, series), _basket(opened, series)
    actions = market.actions_between(closed.day, opened.day)
    if old.shares == new.shares and all(action.type in CASH_PAYMENTS for action in actions):
        return 0.0
    received = [action for action in actions if action.type not in _NEED_TRADES]
    night = NightActions(received, closed.prices, market.currencies)
    held = adjust(rename_members(old, night), Upkeep(), night).basket
    before = _weights(replace(held, marks=held.marks | new.marks), opened.prices)
    after = _weights(new, opened.prices)
    changes = (abs(after.get(symbol, 0) - before.get(symbol, 0)) for symbol in before | after)
    return round(fsum(changes) / 2, 14)


def _basket(portfolio: Portfolio, series: str) -> Basket:
    return portfolio.baskets[portfolio.root_of(series).basket]


def _weights(basket: Basket, prices: Mapping[str, float]) -> dict[str, float]:
    values = basket.member_values(prices)
    total = fsum(values.values()) or 1.0
    return {symbol: value / total for symbol, value in values.items()}
