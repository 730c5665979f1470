"""`streamer check`."""

import re

import pytest

from tests.support.markets import (
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    rows,
    write_actions,
)


def test_check_passes_a_sound_folder(cli, eventful_folder):
    assert cli("check", eventful_folder) == (0, "", "0 errors and 0 warnings")


def test_check_lists_every_problem_at_once(cli, eventful_folder):
    append(eventful_folder, "prices", [f"{TUESDAY},CCC,x", "7/5/24,CCC,1", f"{THURSDAY},CCC,40"])
    append(eventful_folder, "holdings", [f"{MONDAY},IDX,NEW,1", f"{MONDAY},IXD,AAA,1"])
    append(eventful_folder, "fx", [f"{THURSDAY},USDARS,-1"])
    write_actions(
        eventful_folder,
        f"{TUESDAY} AAA dividend amount=100",
        f"{TUESDAY} AAA splitt ratio=2",
        f"{TUESDAY} CCC dividend amount=1",
        f"{TUESDAY} CCC dividend amount=1",
        f"{TUESDAY} CCc split ratio=2",
        "2024-05-20 BBB dividend amount=99",
    )
    result = cli("check", eventful_folder)
    found = re.findall(r"^(\w+): .*/(\w+)\.csv(?:, line (\d+))?", result.out, re.MULTILINE)
    assert result.code == 2
    assert sorted(" ".join(problem).strip() for problem in found) == [
        *("error actions 2", "error actions 3", "error actions 7", "error fx 4"),
        *("error holdings 5", "error holdings 6", "error prices 7", "error prices 8"),
        *("warning actions 5", "warning actions 6", *["warning prices"] * 3),
    ]
    assert f"BBB closes {TUESDAY} at 26, -48% from its opening price of 50" in result.out
    assert f"{WEDNESDAY} is skipped" in result.out


def test_check_reads_the_tables_even_when_the_settings_are_wrong(cli, eventful_folder):
    path = eventful_folder / "market.toml"
    path.write_text(path.read_text().replace("decimals", "decimal").replace('"ARS"', "7", 1))
    append(eventful_folder, "prices", [f"{TUESDAY},CCC,x"])
    places = re.findall(r"(\w+\.\w+), line (\d+)", cli("check", eventful_folder).out)
    assert places == [("market.toml", "3"), ("market.toml", "8"), ("prices.csv", "7")]


@pytest.mark.parametrize(
    ("actions", "later", "said"),
    [
        (["AAA rename target=NEW"], {"NEW": 100}, f"renamed on {TUESDAY}; it is NEW by then"),
        (["AAA merger target=BBB ratio=2"], {}, f"merged into BBB on {TUESDAY}"),
        (["AAA delete"], {}, f"deleted on {TUESDAY}"),
        (["AAA delete"], {"AAA": 100}, ""),
        (["AAA rename target=NEW", "CCC rename target=AAA"], {"NEW": 100}, ""),
    ],
)
def test_a_basket_that_names_a_former_symbol(cli, folder, actions, later, said):
    append(folder, "prices", rows(TUESDAY, BBB=50, **later) + rows(WEDNESDAY, BBB=50, **later))
    append(folder, "holdings", rows(WEDNESDAY, "IDX", AAA=1, BBB=1))
    write_actions(folder, *(f"{TUESDAY} {action}" for action in actions))
    result = cli("check", folder)
    warning = f"holdings.csv, line 5: AAA is in IDX's basket of {WEDNESDAY}"
    assert (result.code, warning in result.out, said in result.out) == (0, bool(said), True)
