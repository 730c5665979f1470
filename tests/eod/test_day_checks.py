"""The checks on dates, on the coming night, and on changes to a day that has begun."""

from datetime import date

import pytest
from msgspec.structs import replace

from streamer.eod.planner import plan_first
from streamer.model.errors import InputError
from streamer.model.state import StateKind
from tests.support.chain import assert_fails, assert_names
from tests.support.derived import PR, derived, settlement
from tests.support.markets import (
    CLOSES,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    append,
    rows,
    write_actions,
    write_market,
)

TICKS = {"published": f"{TUESDAY}T20:00"}
WALL = TICKS | {"now": f"{TUESDAY}T21:00"}
MIDDAY = {"published": f"{TUESDAY}T16:00"}


@pytest.fixture
def tuesday(chain):
    chain.finish(TUESDAY, **CLOSES)
    chain.close(TUESDAY)
    return chain


def hours(terms):
    return f"[[calendar.hours]]\nfrom = {TUESDAY}\nuntil = {TUESDAY}\n{terms}"


@pytest.mark.parametrize("clock", [TICKS, WALL])
def test_a_row_in_the_future_is_named_and_closes_no_day(tuesday, clock):
    append(tuesday.folder, "prices", rows(WEDNESDAY, AAA=101))
    append(tuesday.folder, "fx", rows(THURSDAY, USDARS=800))
    plan = tuesday.next(**clock)
    assert_names(plan, f"{WEDNESDAY} is in the future, but has a row for AAA", "row for USDARS")
    tuesday.submit(plan)
    assert tuesday.next(**clock) is None
    assert "in the future" in str(tuesday.next(**clock, insist=True).failed_checks[-1])


@pytest.mark.parametrize("clock", [TICKS, WALL])
def test_todays_closes_under_tomorrows_date_are_refused(chain, clock):
    chain.finish(TUESDAY, **CLOSES)
    chain.close(WEDNESDAY, AAA=101)
    assert_fails(chain.next(**clock), "in the future, but has a row for AAA, BBB, CCC")


def test_a_mistyped_year_is_named(tuesday):
    append(tuesday.folder, "prices", rows("2025-05-14", AAA=101))
    with pytest.raises(InputError, match=f"no row between {TUESDAY} and 2025-05-14"):
        tuesday.next(**TICKS)


def test_whole_days_are_caught_up_though_no_tick_has_reached_them(tuesday):
    tuesday.close(WEDNESDAY, AAA=101)
    tuesday.submit(tuesday.next(**TICKS))
    assert_names(tuesday.next(**TICKS), "no trade confirms its closes")


def test_a_first_state_does_not_open_after_a_day_in_the_future(unstarted):
    unstarted.close(TUESDAY)
    assert_fails(plan_first(unstarted.market_days(), date(2024, 5, 6)), "is in the future")


def test_one_row_does_not_make_a_trading_day_of_one_with_no_trade(chain):
    chain.finish(TUESDAY)
    append(chain.folder, "prices", rows(TUESDAY, AAA=101))
    assert_fails(chain.next(**WALL), "saw no trade on 2024-05-07, and most members have no close")


@pytest.mark.parametrize(
    ("action", "warning"),
    [
        ("AAA dividend amount=30", "pays 30% of the close of 100"),
        ("AAA split ratio=0.5", "raises the price to 200"),
        ("AAA stock_dividend ratio=15", "makes 16 shares of each one"),
        ("AAA rights ratio=1 price=150", "is ignored"),
        ("AAA merger target=BBB ratio=0.2", "gives 10 in shares for one that closed at 100"),
        ("AAAA dividend amount=1", "AAAA has no close in prices.csv"),
    ],
)
def test_an_odd_action_is_named(tuesday, action, warning):
    write_actions(tuesday.folder, f"{WEDNESDAY} {action}")
    assert_names(tuesday.next(), warning)


def test_a_split_on_two_days_is_named_before_the_first(tuesday):
    write_actions(tuesday.folder, *(f"{day} AAA split ratio=2" for day in (WEDNESDAY, THURSDAY)))
    assert_names(tuesday.next(), f"may repeat the split of {THURSDAY}, line 3")


def test_mistyped_shares_are_named(tuesday):
    append(tuesday.folder, "holdings", rows(WEDNESDAY, "IDX", AAA=60, BBB=40, CCC=100))
    assert_names(tuesday.next(), "AAA goes from 20.0% to 60.0% of IDX")


@pytest.mark.parametrize(("rate", "causes"), [(0.045, ()), (0.4, ("ON is 40.00% on 2024-05-07",))])
def test_an_interest_rate_is_held_against_the_one_before(unstarted, rate, causes):
    unstarted.configure(derived("X2", "leveraged", factor=2, rate='"ON"'))
    rates = f"date,curve,rate\n{MONDAY},ON,0.04\n{TUESDAY},ON,{rate}\n"
    (unstarted.folder / "rates.csv").write_text(rates)
    unstarted.start().close(TUESDAY)
    plan = unstarted.next()
    assert_fails(plan, *causes)
    line = f"Interest rate ON, from rates.csv of {TUESDAY}: {rate:.4%} for 1 d"
    assert line in plan.entries[0].sheet


@pytest.mark.parametrize(
    ("old", "new", "refused", "change"),
    [
        ("max_move = 0.2", "max_move = 0.1", True, "max_move is now 0.1"),
        ("max_move = 0.2", "max_move = 0.3", False, "max_move is now 0.3"),
        ("max_move = 0.2", "min_amount = 5", True, "min_amount is now 5"),
        ("[index", hours("open = 12:00:00\n[index"), True, "it now opens at 15:00 UTC"),
        ("[index", hours("close = 18:00:00\n[index"), False, "it now closes at 21:00 UTC"),
        ("[index", '[ticks.aliases]\nA = "AAA"\n[index', False, "[ticks] now reads"),
        ("[index", '[ticks]\ntimezone = "UTC"\n[index', True, "[ticks] now reads"),
        ("from = 12:00:00", "from = 12:30:00", True, f"the average of {PR} now runs from 15:30"),
        ("until = 16:00:00", "until = 16:30:00", False, f"the average of {PR} now runs from 15:00"),
        ("until = 16:00:00", f"dates = [{THURSDAY}]", True, f"the average of {PR} is dropped"),
    ],
)
def test_a_change_to_a_day_that_has_begun_is_refused_or_named(unstarted, old, new, refused, change):
    unstarted.configure(settlement("average", "from = 12:00:00\nuntil = 16:00:00"))
    unstarted.start().edit("market.toml", old, new)
    assert_names(unstarted.next())
    (assert_fails if refused else assert_names)(unstarted.next(**MIDDAY), f"begun, but {change}")


def test_a_suspension_during_the_day_is_refused(chain):
    write_actions(chain.folder, f"{TUESDAY} BBB suspend")
    assert_fails(chain.next(**MIDDAY), "has begun, but the folder now suspends or resumes BBB")


def test_a_rule_changed_after_the_close_is_for_the_next_day(tuesday):
    tuesday.edit("market.toml", "max_move = 0.2", "max_move = 0.1")
    plan = tuesday.next(**TICKS)
    assert plan.state.kind is StateKind.ROLL
    assert_names(plan, "max_move is now 0.1, not 0.2; it is closed as it ran")


def test_a_stand_ins_day_is_not_made_a_holiday_without_a_reason(chain):
    chain.stand_in(**CLOSES)
    chain.configure(f"[calendar]\nholidays = [{WEDNESDAY}]")
    assert_fails(chain.next(published=f"{WEDNESDAY}T16:00"), f"next trading day is now {THURSDAY}")


def withheld(plan):
    return [(item.series, item.reason) for item in plan.state.withheld]


def test_what_falls_on_a_closure_or_outside_the_hours_is_announced_once(unstarted):
    unstarted.configure(derived("FUT", "future", expiry=WEDNESDAY, rate=0))
    unstarted.configure(settlement("opening_quotation", f"dates = [{WEDNESDAY}]", "FUT"))
    unstarted.configure(settlement("average", f"from = 18:00:00\ndates = [{THURSDAY}]"))
    unstarted.configure(f"[calendar]\nholidays = [{WEDNESDAY}]")
    unstarted.start().close(TUESDAY)
    plan = unstarted.next()
    assert withheld(plan) == [
        (PR, f"FUT has no opening_quotation on {WEDNESDAY}, as the market was closed"),
        (PR, f"FUT has no value at its expiry on {WEDNESDAY}, as the market was closed"),
        (
            PR,
            f"{PR} has no average on {THURSDAY}, as its times are outside that day's trading hours",
        ),
    ]
    assert plan.sheet[0].startswith(f"Withheld from {PR}: FUT has no opening_quotation")
    unstarted.submit(plan)
    assert unstarted.next() is None


def test_a_day_that_ran_on_a_stand_in_announces_what_it_lacked(unstarted):
    unstarted.configure(settlement("opening_quotation"))
    unstarted.start().stand_in(**CLOSES)
    unstarted.stand_in(**CLOSES)
    plan = unstarted.next()
    reason = f"{PR} has no opening_quotation on {WEDNESDAY}, as no signed state ran that day"
    assert withheld(plan) == [(PR, reason)]
    assert f"  withheld: {reason}" in plan.entries[1].sheet
    unstarted.submit(plan)
    assert unstarted.next() is None


def test_an_earlier_releases_state_is_not_revised_for_what_it_could_not_have(unstarted):
    unstarted.configure(settlement("average", "from = 18:00:00"))
    write_actions(unstarted.folder, f"{TUESDAY} AAA spin_off ratio=0.5 target=KID price=20")
    state = unstarted.start().head
    assert state.withheld
    assert state.first_prints
    unstarted.signed = unstarted.head = replace(state, withheld=(), first_prints={})
    assert unstarted.next().state.withheld == state.withheld
    unstarted.signed = unstarted.head = replace(unstarted.head, rules_version=1)
    assert unstarted.next() is None


def test_unattended_a_day_waits_for_the_close_of_whatever_traded(chain):
    waiting = {"waits_after": date.min, **TICKS}
    chain.stand_in(AAA=100, BBB=50)
    append(chain.folder, "prices", rows(TUESDAY, AAA=101))
    assert chain.next(**waiting) is None
    assert chain.next(**TICKS, waits_after=date(2024, 5, 7)).entries[0].on_last_trades == ("BBB",)
    append(chain.folder, "prices", rows(TUESDAY, BBB=51))
    assert chain.next(**waiting).entries[0].closes == {"AAA": 101, "BBB": 51}


def test_a_row_for_a_weekend_does_not_open_it(unstarted):
    write_market(unstarted.folder, base="2024-05-10")
    append(unstarted.start().folder, "prices", rows("2024-05-11", AAA=100))
    assert unstarted.next(now="2024-05-10T22:00") is None  # it is left out as a stray
    append(unstarted.folder, "prices", rows("2024-05-11", BBB=50, CCC=20))
    assert_fails(unstarted.next(now="2024-05-10T22:00"), "2024-05-11 is in the future")


@pytest.mark.parametrize(("forward", "causes"), [(816, ()), (930, ("+15.10% from spot",))])
def test_a_forward_is_held_against_its_spot_rate(unstarted, forward, causes):
    hedged = derived("H", "hedged", "IDX.PR.USD")
    write_market(unstarted.folder, index='currencies = ["USD"]', more=hedged)
    (unstarted.folder / "fx.csv").write_text(f"date,pair,rate,forward\n{MONDAY},USDARS,800,808\n")
    unstarted.start().finish(TUESDAY, **CLOSES)
    append(unstarted.folder, "fx", [f"{TUESDAY},USDARS,808,{forward}"])
    plan = unstarted.next()
    assert_fails(plan, *causes)
    assert any("from spot, after +1.00%" in line for line in plan.entries[0].sheet) == bool(causes)


@pytest.mark.parametrize("clock", [TICKS, WALL])
def test_a_row_in_the_future_that_would_skip_days_is_refused_by_name(tuesday, clock):
    append(tuesday.folder, "prices", rows(THURSDAY, AAA=101))
    assert_fails(tuesday.next(**clock), f"{THURSDAY} is in the future", f"{WEDNESDAY} is skipped")
