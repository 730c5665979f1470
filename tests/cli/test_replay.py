import gzip
import json

import pytest

from tests.support import reference
from tests.support.markets import (
    CLOSES,
    MONDAY,
    SHARES,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    ms,
    random_day,
    rows,
    trade,
    write_market,
    write_ticks,
)


@pytest.fixture
def folder(tmp_path):
    return write_market(tmp_path / "market", "interval = 3600")


@pytest.fixture
def replay(cli, folder, tmp_path):
    def run(ticks):
        path = write_ticks(tmp_path / "ticks", ticks) if isinstance(ticks, list) else ticks
        result = cli("replay", folder, path)
        assert result.code == 0, result.err
        return [json.loads(line) for line in result.out.splitlines()]

    return run


def closes(messages):
    return {m["time"][:10]: m["level"] for m in messages if m["type"] == "close"}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("form", ["jsonl", "csv"])
def test_each_form_of_file_gives_the_reference_values(replay, folder, tmp_path, form, pack):
    write_market(folder, "interval = 60")
    ticks = random_day(1, CLOSES, 2000, dirty=True)
    columns = ["ts", "symbol", "price", "size", "id", "cancel"]
    table = [columns, *([tick.get(column, "") for column in columns] for tick in ticks)]
    lines = map(json.dumps, ticks) if form == "jsonl" else (",".join(map(str, r)) for r in table)
    (tmp_path / "ticks").write_bytes(pack("\r\n".join(lines).encode("utf-8-sig")))

    expected = reference.levels([ticks], CLOSES, SHARES, 5, interval_s=60)
    assert reference.intraday(replay(tmp_path / "ticks")) == pytest.approx(expected, abs=6e-7)


def test_days_roll_on_official_closes_or_else_on_last_trades(replay, folder):
    append(folder, "prices", rows(TUESDAY, AAA=110))
    append(folder, "actions", [f"{THURSDAY},AAA,split,,2"])
    days = {TUESDAY: 105, WEDNESDAY: 120, THURSDAY: 65}
    messages = replay([trade("AAA", price, ms("15:00:00", day)) for day, price in days.items()])

    assert closes(messages) == {TUESDAY: 1020, WEDNESDAY: 1040, THURSDAY: 1060}
    opens = [message["level"] for message in messages if "T14:" in message["time"]]
    assert opens == [1000, 1020, 1040]
    assert [message["seq"] for message in messages] == list(range(1, 28))


def test_it_starts_from_the_close_before_the_first_tick_and_ends_with_the_last_ticks_day(
    replay, folder
):
    append(
        folder, "prices", rows(TUESDAY, AAA=110) + rows(WEDNESDAY, AAA=115) + rows(THURSDAY, AAA=1)
    )
    # 01:00 UTC on Thursday is still Wednesday in Buenos Aires.
    messages = replay(
        [trade("AAA", 1, ms("09:00:00", WEDNESDAY)), trade("AAA", 1, ms("01:00:00", THURSDAY))]
    )
    assert [message["level"] for message in messages] == [1020] * 8 + [1030]


def test_closes_are_carried_over_days_that_the_folder_lacks(replay, folder):
    append(folder, "actions", [f"{TUESDAY},AAA,split,,2"])
    assert closes(replay([trade("AAA", 55, ms("15:00:00", THURSDAY))])) == {THURSDAY: 1020}


def test_a_bad_record_is_named_and_stops_nothing(cli, folder, tmp_path):
    ticks = ["not json", "", trade("AAA", -5, ms("15:00:00")), trade("AAA", 110, ms("15:00:00"))]
    result = cli("replay", folder, path := write_ticks(tmp_path / "ticks", ticks))
    assert json.loads(result.out.splitlines()[-1])["level"] == 1020
    assert f"{path}, line 1: set aside: the record is not a well-formed tick" in result.err
    assert f"{path}, line 3: set aside: price is" in result.err
    assert "1 trade, 1 unreadable, 1 bad_price" in result.err


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "there are no ticks"),
        ([trade("AAA", 1, ms("15:00:00", "2200-01-06"))], "is too long before 2200-01-06"),
        (["symbol;price;ts", "AAA;100;1715090400", "AAA;99,5;1715090401"], "line 3: price '99,5'"),
        (["symbol,price,time"], "line 1: no column named ts"),
        (["symbol,price,ts", f"AAA,1,{TUESDAY} 11:00:00"], "line 2: no tick can be read"),
        ([trade("AAA", 1, ms("15:00:00", MONDAY))], f"no index has a close before {MONDAY}"),
        ([trade("AAA", 1, ms("15:00:00", "2024-05-11"))], "2024-05-11, which is not a trading day"),
    ],
)
def test_a_file_with_nothing_to_replay_is_an_error(cli, folder, tmp_path, lines, cause):
    result = cli("replay", folder, write_ticks(tmp_path / "ticks", lines))
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
