from datetime import date

import pytest

from streamer.market.folder import read_market
from streamer.market.market_data import read_market_data
from streamer.model.errors import stop
from streamer.overnight.build_state import first_state
from streamer.review.price_history import PriceHistory
from streamer.tables.format_options import FormatOptions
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
        PriceHistory(read_market_data(tmp_path, "ARS", FormatOptions(), stop, True)),
    )
    assert trading.price("AAA", day) == pytest.approx(91)
    assert first_state(read_market(tmp_path), day).portfolio.prices["AAA"] == pytest.approx(91)
