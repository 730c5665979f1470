"""The [about.NAME] tables of market.toml: names, descriptions and identifiers."""

import re
from collections.abc import Iterator, Mapping
from string import ascii_uppercase, digits

from msgspec.structs import replace

from streamer.market.config.load import Methodology
from streamer.market.config.settings import Settings
from streamer.model.about import About
from streamer.model.errors import InputError, suggest
from streamer.tables.toml import TomlFile


def with_titles(settings: Settings, methodologies: Mapping[str, Methodology]) -> dict[str, About]:
    """An index that is given no name has its methodology's title."""
    about = dict(settings.about)
    for index, methodology in methodologies.items():
        given = about.get(index, About())
        about[index] = replace(given, name=given.name or methodology.file.title[:200] or None)
    return about


def faults_in_about(settings: Settings, toml: TomlFile) -> Iterator[InputError]:
    series = {name for index in settings.index for name in settings.series_names(index)}
    known = series | settings.derived.keys() | settings.index.keys()
    owners: dict[tuple[str, str], str] = {}
    for name, about in settings.about.items():
        faults = [*_faults_in_text(about)]
        if name not in known:
            faults.append(f"there is no such index or series; {suggest(name, known)}")
        elif name in settings.index and about.identifiers:
            example = next(iter(settings.series_names(name)), f"{name}.PR.USD")
            faults.append(f'identifiers differ by series, so put them in [about."{example}"]')
        for scheme, code in about.identifiers.items():
            if (owner := owners.setdefault((scheme, code), name)) != name:
                faults.append(f"{owner} has the same {scheme}, {code}")
        for fault in faults:
            yield InputError(f"about.{name}: {fault}", toml.source("about", name))


def _faults_in_text(about: About) -> Iterator[str]:
    for scheme, code in about.identifiers.items():
        if not re.fullmatch("[a-z][a-z0-9_]{0,39}", scheme):
            yield f"write the scheme {scheme!r} in small letters, such as isin, ric or bloomberg"
        elif not code.isprintable():
            yield f"the {scheme} {code!r} has a character that cannot be printed"
        elif scheme == "isin" and not _is_isin(code):
            yield f"{code!r} is no ISIN: its form or its check digit is wrong"
    for language in about.translations:
        if not re.fullmatch("[a-z]{2,3}", language):
            yield f"{language!r} is not the code of a language, such as es"
    for wording in (about, *about.translations.values()):
        if wording.name and not wording.name.isprintable():
            yield f"the name {wording.name!r} has a character that cannot be printed"


def _is_isin(code: str) -> bool:
    """ISO 6166: letters count from 10, and the digits then pass Luhn's test."""
    if not re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", code):
        return False
    figures = "".join(str((digits + ascii_uppercase).index(letter)) for letter in code)
    weighted = (int(figure) * (1 + place % 2) for place, figure in enumerate(reversed(figures)))
    return sum(sum(divmod(number, 10)) for number in weighted) % 10 == 0
