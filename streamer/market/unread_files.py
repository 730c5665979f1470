"""Files in a market folder that look like its tables, and are not read."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from streamer.model.errors import InputError, Source
from streamer.tables.reader import SUFFIXES, find_table
from streamer.tables.synonyms import fold

_OTHER_NAMES = {
    "prices": ("price", "closes", "precios", "cierres", "cotizaciones", "preços", "cotações"),
    "holdings": ("holding", "baskets", "cartera", "carteira"),
    "actions": ("action", "corporate", "dividend", "split", "eventos", "acciones", "proventos"),
    "securities": ("security", "especies"),
    "fx": (),
    "rates": ("tasas",),
    "factors": (),
    "divisors": ("divisor",),
    "overrides": ("override",),
}
_MISTYPED = 0.85  # how alike actoins and actions are
_OTHER_SUFFIXES = (".txt", ".json", ".xlsm", ".xlsb", ".numbers", ".zip", ".html", ".xml")


def unread_files(folder: Path) -> Iterator[InputError]:
    """Such as actions.csv.csv, "prices (1).csv" or dividends.xlsx."""
    for directory in filter(Path.is_dir, (folder, folder / "underlying")):
        tables = {name: find_table(directory, name) for name in _OTHER_NAMES}
        for path in sorted(set(directory.glob("*")) - set(tables.values())):
            if path.is_file() and (name := _table_meant(path)):
                remedy = (
                    f"since there is a {tables[name].name}"
                    if tables[name].exists()
                    else f"since that table must be named {name}.csv, {name}.xlsx or the like"
                )
                yield InputError(f"{path.name} is ignored, {remedy}", Source(directory))


def _table_meant(path: Path) -> str | None:
    """Editors' locks, methodologies and the copies that an import keeps are meant as none."""
    if path.name.startswith((".", "~$")) or path.suffix in (".bak", ".toml"):
        return None
    words = [fold(word) for word in re.findall(r"[^\W\d_]+", path.name)]
    is_table = path.suffix.lower() in (*SUFFIXES, *_OTHER_SUFFIXES)
    for name, others in _OTHER_NAMES.items():
        starts = tuple(map(fold, (name, *others)))
        has_its_name = path.name.lower().partition(".")[0].strip() == name
        is_alike = any(word.startswith(starts) for word in words) or get_close_matches(
            name, words, cutoff=_MISTYPED
        )
        if has_its_name or (is_table and is_alike):
            return name
    return None
