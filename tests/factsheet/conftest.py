"""Five and a half years of simulated closes, with an index that is reset and rebased."""

import numpy as np
import pandas as pd
import pytest

from streamer import api
from tests.support.derived import derived
from tests.support.markets import rows, write_market
from tests.support.weights import write_weights

FIRST = "2019-03-01"


@pytest.fixture(scope="session")
def prices():
    days, symbols = pd.bdate_range(FIRST, "2024-08-30"), [f"S{n:02}" for n in range(12)]
    steps = np.random.default_rng(7).normal(0.0003, 0.02, (len(days), len(symbols)))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, symbols).round(4)


@pytest.fixture(scope="session")
def weights(prices):
    return pd.Series(np.arange(1, 13) / 78, prices.columns)


@pytest.fixture(scope="session")
def long_folder(tmp_path_factory, prices, weights):
    """B holds S00 alone, from 2021. Two members are in energy, and one has no sector."""
    codes = [10, 101020, 15, 20, 25, 30, 35, 40, 45, 50, 55, ""]
    folder = write_market(
        tmp_path_factory.mktemp("long"),
        calendar="XNYS",
        base=FIRST,
        index='reset = "quarterly"\nrebase = [{ from = 2024-06-10, factor = 0.1 }]',
        more="[index.B]\nbase_date = 2021-06-01\nbase_value = 100\ndecimals = 8\n"
        + derived("X2", "leveraged", factor=2, rate=0.04, base=FIRST),
        prices=[row for day, at in prices.iterrows() for row in rows(day.date(), **at)],
        securities=[
            f"{FIRST},{symbol},The {symbol} Company of Somewhere Far Away,stock,AR,{code},1,1"
            for symbol, code in zip(prices, codes, strict=True)
        ],
    )
    with (write_weights(folder, (FIRST, weights)) / "holdings.csv").open("a") as file:
        file.write("2021-06-01,B,S00,1\n")
    return folder


@pytest.fixture(scope="session")
def tables(long_folder):
    return api.factsheet(long_folder, "IDX.PR.ARS", against="B.PR.ARS")
