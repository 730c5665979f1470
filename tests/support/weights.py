"""Baskets of weights, for the small market of markets.py."""

from tests.support.markets import MONDAY, rows

WEIGHTS = {"AAA": 0.5, "BBB": 0.3, "CCC": 0.2}


def write_weights(folder, *baskets):
    """Each basket is a day and IDX's weights by symbol."""
    lines = [line for day, weights in baskets for line in rows(day, "IDX", **weights)]
    lines = lines or rows(MONDAY, "IDX", **WEIGHTS)
    (folder / "holdings.csv").write_text("\n".join(["effective,index,symbol,weight", *lines, ""]))
    return folder
