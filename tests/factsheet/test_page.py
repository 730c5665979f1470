"""`streamer factsheet`, and its page in a browser."""

import re
import shutil

import pytest
from playwright.async_api import async_playwright

from tests.support.derived import PR, derived
from tests.support.docs import examples
from tests.support.markets import CLOSES, MONDAY, TUESDAY, WEDNESDAY, rows, write_market

MARKUP = "<img src=x onerror=alert(1)>&amp;"


def words(page):
    return " ".join(re.sub(r"(?s)<(style|svg).*?</\1>|<[^>]+>", " ", page).split())


@pytest.mark.browser
async def test_in_a_browser(cli, long_folder, tables, tmp_path):
    """The fullest page fits one sheet, and users' text stays text."""
    path, odd = tmp_path / "page.html", tmp_path / "odd"
    assert cli("factsheet", long_folder, PR, "--against=B.PR.ARS", "--output", path).code == 0
    name = f"A{MARKUP}"
    write_market(
        odd,
        more=derived(f'"{name}"', "leveraged", factor=2),
        prices=rows(MONDAY, **{MARKUP: 1}) + rows(TUESDAY, **{MARKUP: 2}),
        holdings=rows(MONDAY, "IDX", **{MARKUP: 1}),
        securities=[f"{MONDAY},{MARKUP},</style>{MARKUP},stock,AR,10,1,1"],
    )
    odd_pages = cli("factsheet", odd, name).out, cli("factsheet", odd, PR, "--against", name).out
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, requested = await browser.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        await page.goto(path.as_uri())
        assert requested == [path.as_uri()]
        shown = await page.locator(".periods tbody tr").first.locator("td").all_inner_texts()
        changes = tables["periods"].query("series == @PR").change
        assert shown == [f"{change:.2%}".replace("-", "−") for change in changes]
        assert await page.locator("svg").is_visible()
        assert len(re.findall(rb"/Type /Page\b", await page.pdf(prefer_css_page_size=True))) == 1
        for content in odd_pages:
            await page.set_content(content)
            assert await page.locator("img").count() == 0
            text = await page.locator("body").inner_text()
            assert (name in text, f"</style>{MARKUP}" in text) == (True, True)
        await browser.close()


@pytest.fixture
def crash(tmp_path):
    """The index halves on Tuesday, which takes X3 to zero. No member is in BANKS."""
    halves = {symbol: close / 2 for symbol, close in CLOSES.items()}
    banks = f'[index.BANKS]\nparent = "IDX"\ngics = ["40"]\nbase_date = {MONDAY}\nbase_value = 1\n'
    return write_market(
        tmp_path,
        more=banks + derived("X3", "leveraged", factor=3) + derived("DIV", "dividend-points"),
        prices=rows(MONDAY, **CLOSES) + rows(TUESDAY, **halves) + rows(WEDNESDAY, **CLOSES),
        securities=[f"{MONDAY},{symbol},,stock,AR,10,1,1" for symbol in CLOSES],
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([PR, "--date", MONDAY], "There is no return yet"),
        ([PR, "--against=DIV"], "DIV, not drawn"),
        ([PR], f"ran from {MONDAY} to {TUESDAY}, and was made up on {WEDNESDAY}"),
        (["X3"], "Since start Return −100.00% Largest drawdown −100.00%"),
        (["DIV", "--against", PR], "dividend points has no return"),
        (["BANKS.PR.ARS"], "It has no members"),
    ],
)
def test_short_histories_and_zero_levels(cli, crash, arguments, said):
    assert said in words(cli("factsheet", crash, *arguments).out)


def test_with_no_sectors_and_the_same_bytes_each_time(cli, folder):
    page = cli("factsheet", folder, PR).out
    assert "No member has a sector" in words(page)
    assert cli("factsheet", folder, PR).out == page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["IDX.PR.AR"], f"there is no series 'IDX.PR.AR'; did you mean '{PR}'?"),
        ([PR, "--against=NONE"], "there is no series 'NONE'"),
        ([PR, "--against", PR], "against itself"),
        ([PR, "--date=2024-05-03"], "has no close by 2024-05-03"),
        ([PR, "--output=page.pdf"], "print it from a browser"),
        ([PR, "--output=nowhere/page.html"], "cannot be written"),
    ],
)
def test_what_is_refused(cli, folder, monkeypatch, arguments, cause):
    monkeypatch.chdir(folder)
    result = cli("factsheet", folder, *arguments)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.slow
def test_the_manuals_example_and_a_methodologys_rules(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "market", "--family", "byma")
    names = {}
    exec(examples("factsheet.md", "python")[0], names)
    rules = dict(names["tables"]["rules"].to_numpy())
    assert rules["Reviews"] == "Full in March and September; reweight in June and December."
    assert rules["Weights"] == "By free-float capitalisation; no member above 15%."


def test_the_name_the_description_and_the_tax_by_domicile(cli, tmp_path):
    write_market(
        tmp_path,
        'withholding = [{ rate = 0.07 }, { domicile = "US", rate = 0.3 }, '
        f'{{ domicile = "GB", rate = 0 }}, {{ domicile = "JP", rate = 0.1, from = {TUESDAY} }}]',
        index='returns = ["NTR"]',
        more='[about.IDX]\nname = "Three <b>"\ndescription = "Some <i> shares."',
    )
    said = words(cli("factsheet", tmp_path, "IDX.NTR.ARS").out)
    assert "Three &lt;b&gt; IDX.NTR.ARS · Net total return in ARS" in said
    assert "Some &lt;i&gt; shares." in said
    assert "domicile: GB 0%, US 30%, and 7% elsewhere." in said
