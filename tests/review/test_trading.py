from datetime import date

import pytest

from streamer.market.folder import read_market
from streamer.market.listings import read_listings
from streamer.market.saved.forms import Forms
from streamer.model.errors import stop
from streamer.overnight.states import first_state
from streamer.review.trading import Trading
from tests.support.markets import CLOSES, MONDAY, TUESDAY, rows, write_market


def test_a_foreign_payment_is_converted_as_the_roll_converts_it(tmp_path):
    write_market(
        tmp_path,
        prices=rows(MONDAY, **CLOSES) + rows(TUESDAY, BBB=50),
        actions=[f"{TUESDAY},AAA,dividend,0.01,,,,USD,"],
        fx=[f"{MONDAY},USDARS,900", f"{TUESDAY},USDARS,1000"],
    )
    day, trading = (
        date.fromisoformat(TUESDAY),
        Trading(read_listings(tmp_path, Forms(), stop, True), "ARS"),
    )
    assert trading.price("AAA", day) == pytest.approx(91)
    assert first_state(read_market(tmp_path), day).portfolio.prices["AAA"] == pytest.approx(91)
