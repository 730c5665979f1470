"""Tables for market.toml."""

from tests.support.markets import MONDAY

PR = "IDX.PR.ARS"
_UNCHAINED = ("dividend-points", "fair-value", "future")


def derived(name, kind, of=PR, base=MONDAY, **terms):
    """It starts at 100, if its kind has a base value."""
    terms = ({} if kind in _UNCHAINED else {"base_value": 100}) | {"decimals": 6} | terms
    lines = "".join(f"{key} = {value}\n" for key, value in terms.items())
    return f'[derived.{name}]\nkind = "{kind}"\nof = "{of}"\nbase_date = {base}\n{lines}'


def settlement(kind, times="", series=PR):
    return f'[[settlement]]\nseries = "{series}"\ntype = "{kind}"\n{times}\n'
