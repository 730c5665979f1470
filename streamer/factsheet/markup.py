"""HTML in which any text is escaped unless it was built here."""

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    """What is markup already."""


def tag(name: str, *contents: str, kind: str = "", **attributes: str) -> Html:
    """`kind` is its class."""
    named = {"class": kind, **attributes}.items()
    opening = "".join(f' {key}="{escape(text)}"' for key, text in named if text)
    inner = "".join(part if isinstance(part, Html) else escape(part) for part in contents)
    return Html(f"<{name}{opening}>{inner}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Html:
    """The first cell of each row names it."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    return tag("table", head if header else "", tag("tbody", *body), kind=kind)
