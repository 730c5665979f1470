"""Every action, on every kind of company, on every day from a review's reference to its open.

IDX takes the three largest of its parent, and holds all of their shares. Prices move only by what
an action takes out of them. Stray closes follow each company that leaves the market.
"""

from itertools import product

import pytest
from pytest import approx

from streamer.market.folder import read_market
from streamer.overnight.backfill import history
from tests.support.markets import write_actions
from tests.support.universe import Stock, weekdays, write_listings, write_universe

FIRST, LAST = "2024-03-01", "2024-04-22"
DAYS = weekdays("2024-03-08", "2024-03-18")
REFERENCE, AFTER_PRICING, EFFECTIVE = DAYS[0], "2024-03-14", DAYS[-1]
CAPS = {"BIG": 900, "MEMBER": 800, "JOINER": 700, "OUTSIDER": 600, "SMALL": 500, "LEAVER": 100}
REVIEWS = """
[[version.reviews]]
months = [3, 4]
effective = { on = "third-friday", days = 3 }
reference = { on = "second-friday" }
pricing = { on = "third-friday", days = -2 }
"""
# The terms of each action, the price after it, and what it multiplies the company's shares by.
ACTIONS = {
    "dividend": ("amount=4", 96, 1),
    "split": ("ratio=2", 50, 2),
    "rights": ("ratio=0.1 price=45", 95, 1.1),
    "rename": ("target=NEW", 100, 1),
    "spin_off": ("target=KID ratio=0.5 price=10", 95, 1),
    "suspend": ("", 100, 1),
    "merger": ("amount=100", 100, 1),
    "delete": ("", 100, 1),
}


def write_family(folder, stocks, publishes_parent, keys=""):
    parent = f'[index.ALL]\nmethodology = "all.toml"\nbase_date = {FIRST}\nbase_value = 1'
    members = ["BIG", "MEMBER", "LEAVER"]
    more = f'returns = ["TR"]\n{parent * publishes_parent}'
    write_universe(folder, stocks, "top.toml", FIRST, LAST, members, FIRST, more)
    head = 'title = "T"\n[[version]]\nweights = { measure = "float_cap" }\n'
    top = 'selection = [{ rule = "top", measure = "float_cap", count = 3 }]'
    (folder / "all.toml").write_text(head + REVIEWS)
    (folder / "top.toml").write_text(f'{head}parent = "all.toml"\n{top}\n{keys}{REVIEWS}')


def stocks_through(kind, subject, day):
    stocks = {symbol: Stock(cap=cap) for symbol, cap in CAPS.items()}
    stocks[subject].closes = {day: ACTIONS[kind][1]}
    if kind == "delete":
        stocks[subject].last = weekdays(day, LAST)[2]
    if kind in ("rename", "spin_off"):
        symbol, price = ("NEW", 100) if kind == "rename" else ("KID", 10)
        stocks[symbol] = Stock(listed=day, closes={day: price}, has_facts=False)
    return stocks


def run(folder):
    """IDX's shares in March and in April, in millions at the first price, and all its levels."""
    closes = {str(day.closed.day): day.closed for day in history(read_market(folder))}
    march, april = (
        {symbol: count / 1e4 for symbol, count in closes[day].basket_of("IDX").shares.items()}
        for day in (EFFECTIVE, LAST)
    )
    return march, april, [closed.levels()["IDX.TR.ARS"] for closed in closes.values()]


def intended(kind, subject, day):
    chosen = {"BIG", "MEMBER", "JOINER"}
    is_gone = kind in ("merger", "delete")
    if subject in chosen and (is_gone or (kind, subject) == ("suspend", "JOINER")):
        chosen.remove(subject)
        if not is_gone or day <= AFTER_PRICING:
            chosen.add("OUTSIDER")
    shares = {symbol: CAPS[symbol] for symbol in chosen}
    if subject in shares:
        shares[subject] *= ACTIONS[kind][2]
        if kind == "rename":
            shares["NEW"] = shares.pop(subject)
        is_held = day > REFERENCE if subject == "MEMBER" else day == EFFECTIVE
        if kind == "spin_off" and is_held:
            shares["KID"] = CAPS[subject] / 2
    return shares


@pytest.mark.parametrize("kind", ACTIONS)
def test_a_review_gives_the_intended_basket_whatever_happens_meanwhile(tmp_path, kind):
    for subject, day in product(("MEMBER", "JOINER", "OUTSIDER", "LEAVER"), DAYS):
        outcomes = []
        for publishes_parent in (False, True):
            write_family(tmp_path, stocks_through(kind, subject, day), publishes_parent)
            write_actions(tmp_path, f"{day} {subject} {kind} {ACTIONS[kind][0]}")
            outcomes.append(run(tmp_path))
        (march, april, levels), case = outcomes[0], (subject, day)
        assert (case, outcomes[1]) == (case, outcomes[0])
        assert (case, march) == (case, approx(intended(kind, subject, day)))
        assert (case, levels) == (case, approx([1000] * len(levels)))
        assert len(april) == 3
        assert kind not in ("merger", "delete", "rename") or subject not in april


@pytest.mark.parametrize("kind", ["split", "rename", "spin_off", "suspend", "merger", "delete"])
def test_the_same_of_the_shares_behind_receipts(tmp_path, kind):
    """A receipt trades on as it was, so only a share that is gone or halted changes the basket."""
    receipts = {symbol: Stock(kind="cedear") for symbol in CAPS}
    for subject, day in product(("MEMBER", "JOINER", "OUTSIDER"), DAYS):
        write_family(tmp_path, receipts, False, "on_underlying = true")
        write_listings(tmp_path / "underlying", stocks_through(kind, subject, day), FIRST, LAST)
        write_actions(tmp_path / "underlying", f"{day} {subject} {kind} {ACTIONS[kind][0]}")
        march, april, levels = run(tmp_path)
        chosen, case = {"BIG", "MEMBER", "JOINER"}, (subject, day)
        is_barred = kind in ("merger", "delete") or (kind, subject) == ("suspend", "JOINER")
        if is_barred and subject in chosen:
            chosen ^= {subject, "OUTSIDER"}
        assert (case, {*march}, {*april}) == (case, chosen, chosen)
        assert levels == approx([1000] * len(levels))
