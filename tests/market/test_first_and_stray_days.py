"""Which dates an index has a close on."""

import pytest
from pytest import approx

from tests.support.markets import (
    CLOSES,
    MONDAY,
    SHARES,
    TUESDAY,
    WEDNESDAY,
    append,
    rows,
    write_market,
)

SUNDAY, NEXT_MONDAY = "2024-05-12", "2024-05-13"


def test_history_before_the_base_date_is_scaled_to_each_base_value(closes, tmp_path):
    write_market(
        tmp_path,
        base=TUESDAY,
        index='first_date = 2020-01-01\nreturns = ["PR", "TR", "NTR"]',
        prices=[*rows(MONDAY, **CLOSES), *rows(TUESDAY, AAA=225), *rows(WEDNESDAY, AAA=350)],
        holdings=rows(MONDAY, "IDX", **SHARES),
    )
    settings = tmp_path / "market.toml"
    settings.write_text(settings.read_text().replace("= 1000", "= { PR = 100, TR = 250 }"))
    found = closes(tmp_path)
    for kind, expected in (
        ("PR", [80, 100, 120]),
        ("TR", [200, 250, 300]),
        ("NTR", [80, 100, 120]),
    ):
        levels = [found[day, f"IDX.{kind}.ARS"][0] for day in (MONDAY, TUESDAY, WEDNESDAY)]
        assert levels == approx(expected)


@pytest.mark.parametrize(
    ("strays", "more", "counts", "warning"),
    [
        ({"AAA": 101}, "", False, f"the rows of Sunday {SUNDAY} are left out"),
        ({"AAA": 101}, f"[calendar]\ntrading_days = [{SUNDAY}]", True, ""),
        (CLOSES, "", True, f"Sunday {SUNDAY} has closes, and so counts as a trading day"),
    ],
)
def test_rows_on_a_sunday(cli, closes, tmp_path, strays, more, counts, warning):
    write_market(tmp_path, base="2024-05-10", more=more)
    append(tmp_path, "prices", [*rows(SUNDAY, **strays), *rows(NEXT_MONDAY, **CLOSES)])
    assert ((SUNDAY, "IDX.PR.ARS") in closes(tmp_path)) == counts
    said = cli("check", tmp_path).out
    assert warning in said if warning else not said
