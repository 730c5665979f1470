"""Both pages in Chromium, on a desktop and a phone, in English and in Spanish."""

import re
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.async_api import expect

from streamer.gateway import page as page_files
from streamer.gateway.auth import Keys
from streamer.tools.operator import Operator
from tests.support.derived import derived, settlement
from tests.support.gateway import PR, SECRETS, until, value, write_key
from tests.support.markets import THURSDAY, TUESDAY, WEDNESDAY, append, rows, write_market

pytestmark = pytest.mark.browser

DESKTOP, PHONE = {"width": 1440, "height": 810}, {"width": 360, "height": 740}
REASON = "<b>a long reason</b>, which must stay in sight on a narrow screen, and stay text"
CLOSES = {"AAA": 105, "BBB": 50, "CCC": 20}
# The text of whatever reaches past the side of the screen, or past a box that would hide it.
CUT_OFF = """() => [...document.querySelectorAll("body *:not(.chart *, thead, thead *)")]
  .filter((e) => e.checkVisibility() && (e.getBoundingClientRect().right > innerWidth + 1 ||
    (getComputedStyle(e).overflowX !== "visible" && e.scrollWidth > e.clientWidth + 1)))
  .map((e) => e.textContent)"""


@pytest.fixture
def folder(tmp_path):
    more = derived("MAY", "future", expiry=TUESDAY, rate=0.365) + settlement("opening_quotation")
    more += derived("JUN", "future", expiry="2024-06-26", rate=0.365, symbol='"F"')
    more += '[about.IDX]\nname = "The index"\ntranslations.es.name = "El índice"\n'
    rebase = f"rebase = [{{ from = {WEDNESDAY}, factor = 10 }}]"
    return write_market(tmp_path / "market", "interval = 3600\nstale_after = 86400", rebase, more)


@pytest.fixture
async def screens(browser):
    """Opens an address at each size in each language."""
    errors = []

    async def open_all(url):
        pages = []
        for viewport, locale in product((DESKTOP, PHONE), ("en-US", "es-AR")):
            page = await browser.new_page(viewport=viewport, locale=locale)
            page.on("pageerror", lambda error: errors.append(error))
            await page.goto(url)
            pages.append(SimpleNamespace(page=page, is_spanish=locale == "es-AR"))
        return pages

    yield open_all
    assert errors == []


async def all_show(screens, selector, english, spanish=None):
    for screen in screens:
        text = spanish if screen.is_spanish and spanish else english
        await expect(screen.page.locator(selector).first).to_contain_text(text)


async def nothing_is_cut_off(screens):
    for screen in screens:
        assert await screen.page.evaluate(CUT_OFF) == []


async def first_close_is(page, text):
    async def is_shown():
        await page.locator("#daily .u-over").hover(position={"x": 2, "y": 20})
        return text in await page.locator("#daily .note").inner_text()

    await until(is_shown)


async def test_the_traders_page(screens, exchange, client):
    await exchange.trade("14:30:00", **CLOSES)
    await exchange.close(**CLOSES)
    pages = await screens(client.url)
    desktop = pages[0].page
    await all_show(pages, "#quote .badge", "final", "definitivo")
    await all_show(pages, "#daily .periods", "+1.00%", "+1,00%")
    await first_close_is(desktop, "06 · 1,000.000000")
    await exchange.trade("14:30:00", WEDNESDAY, **CLOSES)
    await first_close_is(desktop, "10,000.000000 · published as 1,000.000000")
    await exchange.close(WEDNESDAY, AAA=110, BBB=50, CCC=20)
    await client.history("daily", PR, 3)
    await desktop.mouse.move(0, 0)
    await all_show(pages, "#quote .title", "The index", "El índice")
    await all_show(pages, "#quote .level", "10,200.000000", "10.200,000000")
    await all_show(pages, "#quote .change", "+0.99%", "+0,99%")
    await all_show(pages, "#quote dl", "Divisor0.50000000", "Divisor0,50000000")
    await all_show(pages, "#daily .periods", "+2.00%", "+2,00%")
    await all_show(pages, "#divisors", "IDX rebased", "cambio de base de IDX")
    await all_show(pages, "#settlements", "1,010.000000", "1.010,000000")
    await all_show(pages, '#series [data-key="MAY"]', "expired", "vencido")
    await nothing_is_cut_off(pages)

    await first_close_is(desktop, "10,000.000000 · published as 1,000.000000")
    for screen in pages:
        await screen.page.locator('#members [data-shows="basket"]').click()
    await all_show(pages, '#basket [data-key="AAA"]', "20.0", "20,0")

    await Operator(exchange.broker, exchange.topics).hold(["IDX"], REASON)
    await exchange.trade("15:30:00", "2024-05-09", AAA=112)
    await all_show(pages, "#quote .badge", "held", "retenido")
    await all_show(pages, "#quote .reason", REASON)
    await nothing_is_cut_off(pages)
    for screen in pages:
        await screen.page.evaluate("scrollTo(0, 0)")
        await expect(screen.page.locator("#quote .level")).to_be_in_viewport(ratio=1)
        await screen.page.locator("#divisors").scroll_into_view_if_needed()
        await expect(screen.page.locator("#alarm", has_text=REASON)).to_be_in_viewport(ratio=1)


@pytest.mark.usefixtures("client")
async def test_an_expired_future_and_stale_series(screens, exchange):
    await exchange.close(**CLOSES)
    await exchange.close(WEDNESDAY, **CLOSES)
    await exchange.trade("14:30:00", THURSDAY, **CLOSES)
    client = await exchange.gateway(stale_after_s=0.1)
    pages = await screens(f"{client.url}/#series=MAY")
    await all_show(pages, "#quote .ending", f"expired on {TUESDAY}", "venció el 07/05/2024")
    await all_show(pages, f'#series [data-key="{PR}"]', "stale", "sin actualizar")
    for screen in pages:
        for hidden in ("#intraday", "#members", "#divisors"):
            await expect(screen.page.locator(hidden)).to_be_hidden()
        name = screen.page.locator(f'#series [data-key="{PR}"] span').first
        assert await name.evaluate("(name) => name.getClientRects().length") == 1
    await nothing_is_cut_off(pages)

    restated = {"type": "correction", "status": "closed", "replaces": 1010, "reason": "typo"}
    await exchange.send("levels", value(99, 1008, "MAY", "20:00:00", **restated))
    await all_show(pages, "#quote .level", "1,008.000000", "1.008,000000")
    await all_show(pages, "#settlements", "replaces 1,010.000000 · typo", "1.010,000000 · typo")
    for screen in pages:
        await screen.page.locator(f'#series [data-key="{PR}"]').click()
        for shown in ("#intraday", "#members"):
            await expect(screen.page.locator(shown)).to_be_visible()
    translate = "(text) => import('/page/language.js').then((m) => m.sentence(text))"
    spanish = await pages[1].page.evaluate(translate, "MERVAL review of 2024-03-18")
    assert spanish == "rebalanceo de MERVAL del 18/03/2024"


@pytest.mark.usefixtures("prompt_stand_in")
async def test_the_operators_page(screens, exchange, folder):
    await exchange.calculate()
    client = await exchange.gateway(
        keys=Keys(operator=True), read_market=exchange.market, is_demo=True
    )
    operator = Operator(exchange.broker, exchange.topics, "night-shift")
    await exchange.trade("14:30:00", **CLOSES)
    await exchange.trade("14:40:00", BBB=5)
    await exchange.trade("15:30:00", AAA=105)
    await client.latest(seq=2)
    await operator.hold([PR], REASON)
    pages = await screens(f"{client.url}/operator")
    bad_print, hold = "[data-kind=held_price]", "[data-kind=held_series]"
    await all_show(pages, bad_print, "It weighs 39.6% of IDX", "Pesa 39,6% de IDX")
    await all_show(pages, bad_print, "streamer reject BBB 5 --reason REASON --prefix test")
    await all_show(pages, hold, REASON)
    await all_show(pages, hold, "night-shift placed the hold", "La retuvo night-shift")
    await all_show(pages, hold, f"streamer release {PR} --reason REASON --prefix test")
    await all_show(pages, hold, f"after the official value of {TUESDAY}", "oficial del 07/05/2024")
    await all_show(pages, hold, "No command can reach the demo", "Ninguna orden llega a la demo")
    await all_show(pages, "#running", "an ordinary day", "una rueda normal")
    await all_show(pages, "#calculators", "“streamer run”", "«streamer run»")
    await all_show(pages, "#rejections", '"symbol": "BBB"')
    await nothing_is_cut_off(pages)

    await operator.prices.reject("BBB", 5, "a slipped decimal point")
    await operator.release([PR], "mended")
    await exchange.trade("14:30:00", WEDNESDAY, **CLOSES)
    missed = "[data-kind=stand_in]"
    await all_show(pages, f"{missed} h3", f"was missed: {WEDNESDAY}", "08/05/2024")
    await all_show(pages, missed, "streamer eod MARKET --prefix test")
    await all_show(pages, "#settlements", "A stand-in publishes none", "no publica ninguna")
    append(folder, "prices", rows(TUESDAY, **CLOSES))
    await exchange.end_of_day()
    await exchange.trade("15:30:00", WEDNESDAY, **CLOSES)
    await all_show(pages, "#concerns", "Nothing needs attention", "Nada requiere atención")


async def test_a_delayed_key_without_members_and_a_coming_rebase(browser, exchange, tmp_path):
    await exchange.calculate()
    keys = Keys(write_key(tmp_path / "keys.toml", members=False, delay=1))
    client, page = await exchange.gateway(keys=keys), await browser.new_page()
    await exchange.close(**CLOSES)
    await page.goto(client.url)
    await page.get_by_label("API key").fill(SECRETS["all"])
    await page.keyboard.press("Enter")
    await expect(page.locator("#delay")).to_have_text("Delayed 1 s")
    await expect(page.locator("#quote .rebase")).to_contain_text(f"by 10 from {WEDNESDAY}")
    await expect(page.locator("#quote .level")).to_have_text("1,010.000000")
    for hidden in ("#members", "#divisors", "#operator"):
        await expect(page.locator(hidden)).to_be_hidden()


async def test_every_phrase_has_its_spanish_with_the_same_blanks(browser, client):
    page, folder = await browser.new_page(), Path(page_files.__file__).parent
    await page.goto(client.url)
    spanish = await page.evaluate("import('/page/spanish/phrases.js').then((m) => m.PHRASES)")
    source = "".join(path.read_text() for path in folder.rglob("*.*") if path.suffix != ".pyc")
    found = re.findall(r'(?:\bt\(\s*|head: )"([^"]+)"|data-t>([^<]+)<', source)
    assert {in_script or in_page for in_script, in_page in found} - spanish.keys() == set()
    for english, translated in spanish.items():
        assert {*re.findall(r"{\w+}", english)} == {*re.findall(r"{\w+}", translated)}
