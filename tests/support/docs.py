"""The manual, and the examples in it."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def page_text(name):
    """No two pages have one name, whatever their folders."""
    (path,) = DOCS.rglob(name)
    return path.read_text()


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", page_text(page), re.DOTALL)
