from datetime import date, timedelta

import holidays
import pytest

from streamer.market.folder import read_market
from tests.support.markets import write_market


@pytest.fixture
def calendar(tmp_path):
    return lambda name, more="": (
        read_market(write_market(tmp_path, calendar=name, more=more)).calendar
    )


def hours_utc(calendar, day):
    session = calendar.session(date.fromisoformat(day))
    return f"{session.open:%H:%M}-{session.close:%H:%M}"


@pytest.mark.parametrize(
    ("name", "day", "hours"),
    [
        ("XBUE", "2025-07-25", "14:00-20:00"),
        ("XBUE", "2025-07-28", "13:30-20:00"),
        ("XBUE", "2024-12-24", "14:00-18:00"),
        ("XBUE", "2026-12-24", "13:30-18:00"),
        ("XBUE", "2040-12-24", "13:30-18:00"),
        ("XBUE", "2026-06-17", "13:30-20:00"),  # a holiday to the library
        ("XMEX", "2026-01-15", "14:30-21:00"),
        ("XMEX", "2026-07-15", "13:30-20:00"),
        ("XNYS", "2024-11-29", "14:30-18:00"),
    ],
)
def test_trading_hours(calendar, name, day, hours):
    assert hours_utc(calendar(name), day) == hours


@pytest.mark.parametrize(
    ("name", "day", "following"),
    [
        ("XBUE", "2024-05-10", "2024-05-13"),
        ("XBUE", "2026-06-12", "2026-06-16"),
        ("XBUE", "2026-06-16", "2026-06-17"),
        ("XBUE", "2026-11-06", "2026-11-11"),
        ("XBUE", "2025-12-30", "2026-01-02"),
        ("XBUE", "2040-12-28", "2041-01-02"),
        ("XBUE", "2021-12-23", "2021-12-27"),
        ("XBUE", "2024-08-16", "2024-08-19"),
        ("XBUE", "2025-06-13", "2025-06-17"),
        ("XBUE", "2025-10-09", "2025-10-13"),
        ("XBUE", "2025-11-14", "2025-11-17"),
        ("XBUE", "2025-11-21", "2025-11-25"),
        ("XMEX", "2024-09-30", "2024-10-02"),
    ],
)
def test_the_next_trading_day(calendar, name, day, following):
    assert str(calendar(name).next_day(date.fromisoformat(day))) == following


def test_a_users_corrections_come_last(calendar):
    corrected = calendar(
        "XBUE",
        "[calendar]\nholidays = [2026-11-06]\ntrading_days = [2026-11-09]\n"
        "[[calendar.hours]]\nfrom = 2026-11-09\nuntil = 2026-11-09\nclose = 13:00:00",
    )
    assert corrected.next_day(date(2026, 11, 5)) == date(2026, 11, 9)
    assert hours_utc(corrected, "2026-11-09") == "13:30-16:00"
    assert hours_utc(corrected, "2026-11-11") == "13:30-20:00"


def test_a_users_entry_wins_over_a_yearly_rule(calendar):
    corrected = calendar(
        "XBUE",
        "[calendar]\ntrading_days = [2026-12-31]\n"
        "[[calendar.hours]]\nfrom = 2026-12-24\nuntil = 2026-12-24\nclose = 14:00:00",
    )
    assert corrected.next_day(date(2026, 12, 30)) == date(2026, 12, 31)
    assert hours_utc(corrected, "2026-12-24") == "13:30-17:00"


@pytest.mark.parametrize(("name", "first_year"), [("XBUE", 2026), ("XMEX", 2019)])
def test_the_holidays_package_agrees_until_2035(calendar, name, first_year):
    listed = holidays.financial_holidays(name, years=range(first_year, 2036))
    first, ours = date(first_year, 1, 1), calendar(name)
    days = (first + timedelta(n) for n in range((date(2036, 1, 1) - first).days))
    shut = {day for day in days if day.weekday() < 5 and not ours.is_scheduled(day)}
    assert shut == {day for day in listed if day.weekday() < 5}
