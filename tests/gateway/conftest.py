import shutil

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.markets import WEDNESDAY, write_market
from tests.support.process import PATIENCE_S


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
async def browser():
    expect.set_options(timeout=1000 * PATIENCE_S)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium") or "chromium"
        )
        yield browser
        await browser.close()
