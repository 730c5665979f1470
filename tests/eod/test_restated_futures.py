"""A restatement prices a future's dividends again, but only those that were known at the time."""

import pytest
from pytest import approx

from streamer.ledger.sqlite import Ledger
from tests.support.abroad import CLOSES, write_abroad, write_listings
from tests.support.chain import Chain
from tests.support.derived import derived
from tests.support.markets import THURSDAY, TUESDAY, append, rows, write_actions


@pytest.fixture
def chain(tmp_path):
    """NY's 2 shares will pay 0.1 dollars each, which is 40 points."""
    write_abroad(tmp_path, more=derived("FUT", "future", expiry="2024-05-31", rate=0))
    write_actions(tmp_path, f"{THURSDAY} NY dividend amount=0.1")
    with Ledger.open(None) as ledger:
        yield Chain(tmp_path, ledger)


def sign_tuesday(chain):
    chain.start()
    append(chain.folder, "prices", rows(TUESDAY, **CLOSES))
    chain.submit(chain.next())


def restated_future(chain):
    return chain.restate(TUESDAY).entries[0].closed.levels()["FUT"]


def test_a_currency_that_was_forgotten(chain):
    listings = (chain.folder / "securities.csv").read_text()
    write_listings(chain.folder, {"TK": "JPY,XTKS,JP"})
    sign_tuesday(chain)
    (chain.folder / "securities.csv").write_text(listings)
    assert restated_future(chain) == approx(960)


def test_index_shares_that_were_wrong(chain):
    sign_tuesday(chain)
    append(chain.folder, "holdings", rows(TUESDAY, "IDX", AAA=10, NY=6))
    assert restated_future(chain) == approx(1000 - 6 * 100 / 10)


def test_a_dividend_that_was_announced_since(chain):
    sign_tuesday(chain)
    write_actions(chain.folder, f"{THURSDAY} NY dividend amount=0.2")
    chain.edit("prices.csv", f"{TUESDAY},AAA,100", f"{TUESDAY},AAA,105")
    assert restated_future(chain) == approx(1010 - 40)
