"""One session of headless Chromium, through a day, a dividend and each kind of failure."""

import asyncio
import re
from itertools import count

import pytest
from playwright.async_api import expect

from deploy.kafka.broker import free_port
from streamer.gateway.auth import Keys
from tests.support.derived import derived
from tests.support.gateway import PR, SECRETS, TR, until, value, write_keys
from tests.support.markets import TUESDAY, WEDNESDAY

MARKUP = '<img src=x onerror="document.body.remove()">'
# How many pixels of a chart have the colour of its line.
INKED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((blue, at) => at % 4 == 2 && blue > 240 && data[at + 1] > 150).length;
}"""

pytestmark = pytest.mark.browser


@pytest.fixture
async def page(browser):
    return await browser.new_page(viewport={"width": 1440, "height": 810})


def cells(page, panel, key):
    return page.locator(f'#{panel} tr[data-key="{key}"] td')


async def test_a_traders_day(page, exchange, tmp_path):
    errors, requested = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requested.append(request.url))
    calculator = await exchange.calculate()
    options = {"title": MARKUP, "http": ("127.0.0.1", free_port()), "read_market": exchange.market}
    options["timezone"] = "America/Argentina/Buenos_Aires"
    gateway = await exchange.gateway(**options, keys=Keys(write_keys(tmp_path / "keys.toml")))

    await page.goto(gateway.url)
    for key, cause in (("wrong", "is needed"), (SECRETS["all"], "is not known")):
        await expect(page.locator("#key[open]")).to_contain_text(cause)
        await page.get_by_label("API key").fill(key)
        await page.keyboard.press("Enter")
    await expect(page.locator("#title")).to_have_text(MARKUP)
    await check_a_day_and_a_dividend(page, exchange)
    calculator.cancel()
    await check_warnings(page, exchange)

    await gateway.stop()
    await expect(page.locator("#alarm")).to_contain_text("DISCONNECTED")
    await expect(page.locator("#series .badge")).to_have_text(["offline"] * 3)
    await expect(page).to_have_title(re.compile("^OFFLINE"))

    await exchange.gateway(**options, stale_after_s=0.5)
    await expect(page.locator("#link")).to_have_text("connected")
    await expect(page.locator("#alarm")).to_contain_text("STALE")
    await expect(page.locator("#quote .level")).to_have_css("text-decoration-line", "line-through")
    await check_recovery(page, exchange)

    assert not errors
    assert all(url.startswith(gateway.url) and "secret" not in url for url in requested)


async def test_the_futures_table_and_a_derived_series(page, exchange, folder):
    with (folder / "market.toml").open("a") as settings:
        settings.write(derived("JUN", "future", TR, expiry="2024-06-26", rate=0.365, symbol='"F"'))
    await exchange.calculate()
    await page.goto((await exchange.gateway()).url + "#series=JUN")
    await exchange.trade("15:00:00", F=1060)
    await exchange.trade("15:30:00", AAA=100)
    row = ["JUN50 days", "1,050.000000", "1,060.00", "+60.00", "43.80%"]
    await expect(cells(page, "futures", "JUN")).to_contain_text(row)
    await expect(page.locator("#members .note")).to_contain_text(f"3 in {TR}")


async def check_a_day_and_a_dividend(page, exchange):
    await exchange.trade("14:30:00", AAA=110)
    await exchange.trade("16:30:00", AAA=110)
    await expect(cells(page, "series", PR)).to_have_text([PR, "1,020.000000", "+2.00%", "firm"])
    await expect(page.locator("#alarm")).to_be_hidden()
    await cells(page, "series", TR).first.click()
    await expect(page.locator("#quote .name")).to_have_text(TR)
    row = ["AAA", "110.00", "+10.00%", "21.57%", "+20.00"]
    await expect(cells(page, "members", "AAA")).to_have_text(row)

    await until(lambda: page.locator("#daily canvas").evaluate(INKED))  # one close, as a dot

    await exchange.close(AAA=105, BBB=50, CCC=20)
    await expect(page.locator("#quote .badge")).to_have_text("closed · final")
    await expect(page.locator("#quote")).to_contain_text(f"{TUESDAY} 17:00:00")
    row = [WEDNESDAY, "AAA dividend (amount 5)", "4.9504950", "-0.990%"]  # 5,000 / 1,010
    await expect(cells(page, "divisors", WEDNESDAY)).to_have_text(row)
    await expect(page.locator("#daily .note")).to_have_text(f"+1.00% from 2024-05-06 to {TUESDAY}")
    for chart in ("intraday", "daily"):
        await until(lambda chart=chart: page.locator(f"#{chart} canvas").evaluate(INKED))

    await exchange.trade("14:10:00", WEDNESDAY, AAA=100)
    await expect(cells(page, "series", TR)).to_have_text([TR, "1,010.000000", "0.00%", "firm"])
    await expect(cells(page, "series", PR)).to_have_text([PR, "1,000.000000", "-0.99%", "firm"])
    await expect(page.locator("#intraday .note")).to_have_text(WEDNESDAY)


async def check_warnings(page, exchange):
    today = {"day": WEDNESDAY, "state_version": 2, "epoch": 10**6}
    await exchange.send(
        "live",
        value(99, series=PR, status="held", reason=MARKUP, **today),
        value(1, series=MARKUP, status="auction", **today),
    )
    await expect(page.locator("#alarm")).to_have_text(f"HELD: {PR} ({MARKUP}) | AUCTION: {MARKUP}")
    await expect(page.locator("#series .badge")).to_have_text(["held", "firm", "auction"])
    await cells(page, "series", PR).first.click()
    await expect(page.locator("#quote .reason")).to_have_text(MARKUP)
    await page.locator("#series tbody tr").last.click()
    await expect(page.locator("#members .note")).to_have_text(f"{MARKUP} has no basket of its own")
    await expect(page.locator("#members tbody tr")).to_have_count(0)
    await expect(page.locator("img")).to_have_count(0)


async def check_recovery(page, exchange):
    async def publish():
        for seq in count(100):
            today = {"day": WEDNESDAY, "state_version": 2, "epoch": 10**6}
            await exchange.send("live", *(value(seq, series=s, **today) for s in (PR, TR, MARKUP)))
            await asyncio.sleep(0.05)

    publishing = asyncio.create_task(publish())
    await expect(page.locator("#series .badge")).to_have_text(["firm"] * 3)
    await expect(page.locator("#alarm")).to_be_hidden()
    publishing.cancel()
