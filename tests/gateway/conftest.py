import pytest

from tests.support.gateway import Exchange
from tests.support.markets import WEDNESDAY, write_market


@pytest.fixture
def folder(tmp_path):
    """Hourly values, from 14:00 to 20:00. AAA pays 5 on Wednesday."""
    return write_market(
        tmp_path / "market",
        "interval = 3600",
        'returns = ["PR", "TR"]\nreinvest = "open"',
        actions=[f"{WEDNESDAY},AAA,dividend,5,,,,,"],
    )


@pytest.fixture
async def exchange(folder):
    async with Exchange(folder) as exchange:
        yield exchange


@pytest.fixture
async def client(exchange):
    await exchange.calculate()
    return await exchange.gateway()
