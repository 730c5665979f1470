"""Finding methodologies, shipped or the user's own, and applying their defaults to market.toml."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from streamer.market.config.feed import complete_ticks
from streamer.market.config.methodology import MethodologyFile, Version
from streamer.market.config.settings import IndexSettings, Settings
from streamer.model.errors import InputError, Report, Source, stop, suggest
from streamer.model.upkeep import Upkeep
from streamer.tables.toml import TomlFile

_SHIPPED = Path(__file__).parents[1] / "methodologies"
_DEEPEST = 8
_UPKEEP_KEYS = frozenset(Upkeep.__struct_fields__)

# An index's rules, each from the open of a date. The first also serves for any time before it.
DatedUpkeep = tuple[tuple[date, Upkeep], ...]


@dataclass(frozen=True)
class Methodology:
    """`rules` names the file that the versions come from, which twins have in common."""

    name: str
    rules: str
    file: MethodologyFile
    versions: tuple[Version, ...]

    def version_on(self, day: date) -> Version:
        """The first version also serves for any time before it."""
        begun = [version for version in self.versions if version.first_day <= day]
        return begun[-1] if begun else self.versions[0]

    def upkeep(self, given: dict[str, Any]) -> DatedUpkeep:
        """`given` has an index's own keys, which come before a version's and the defaults."""
        dated = {version.first_day: version.upkeep for version in self.versions} or {date.min: {}}
        return tuple(
            (day, msgspec.convert(_overlaid(self.file.defaults, keys, given), Upkeep))
            for day, keys in dated.items()
        )


class Configuration(NamedTuple):
    """market.toml with its methodologies' defaults, and the rules of each index."""

    settings: Settings
    methodologies: dict[str, Methodology]
    upkeep: dict[str, DatedUpkeep]


def upkeep_on(dated: DatedUpkeep, day: date) -> Upkeep:
    return next((upkeep for first, upkeep in reversed(dated) if first <= day), dated[0][1])


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_methodology(
    reference: str, folder: Path, source: Source | None = None, depth: int = 0
) -> Methodology:
    """A shipped name or a .toml file in the folder. With @DATE, only that day's version."""
    name, _, pin = reference.partition("@")
    if not name.endswith(".toml") and name not in shipped_names():
        raise InputError(f"unknown methodology {name!r}; {suggest(name, shipped_names())}", source)
    if depth > _DEEPEST:
        raise InputError(f"{name} draws on itself", source)
    toml = TomlFile(folder / name if name.endswith(".toml") else _SHIPPED / f"{name}.toml")
    file = toml.read(MethodologyFile, prepare=_inherit)
    toml.check(file.defaults, IndexSettings, "defaults")
    for place, version in enumerate(file.version):
        toml.check(version.upkeep, Upkeep, "version", place, "upkeep")
    methodology = Methodology(name, name, file, file.version)
    for other in filter(None, (file.rules, file.sector_of, *(v.parent for v in file.version))):
        drawn_on = load_methodology(other, folder, Source(toml.path), depth + 1)
        if not drawn_on.versions:
            raise InputError(f"{other} is a sector, and has no rules to draw on", Source(toml.path))
        if file.rules:
            versions = tuple(
                msgspec.structs.replace(version, upkeep=_overlaid(version.upkeep, file.defaults))
                for version in drawn_on.versions
            )
            methodology = replace(methodology, rules=drawn_on.rules, versions=versions)
    if not pin:
        return methodology
    if file.sector_of:
        raise InputError(f"{name} follows its parent, so pin that index's methodology", source)
    try:
        return replace(methodology, versions=(methodology.version_on(date.fromisoformat(pin)),))
    except ValueError:
        raise InputError(f"{pin!r} is not a date such as 2019-10-01", source) from None


def _inherit(document: dict[str, Any]) -> None:
    versions = document.get("version")
    if isinstance(versions, list) and all(isinstance(version, dict) for version in versions):
        for position in range(1, len(versions)):
            before, version = versions[position - 1 : position + 1]
            versions[position] = before | version
            old, new = before.get("upkeep"), version.get("upkeep")
            if isinstance(old, dict) and isinstance(new, dict):
                versions[position]["upkeep"] = upkeep = old | new
                treatments = old.get("treatments"), new.get("treatments")
                if isinstance(treatments[0], dict) and isinstance(treatments[1], dict):
                    upkeep["treatments"] = treatments[0] | treatments[1]


def _overlaid(*tables: dict[str, Any]) -> dict[str, Any]:
    """The keys of upkeep in these tables, the later winning. `treatments` go type by type."""
    keys = {key: item for table in tables for key, item in table.items() if key in _UPKEEP_KEYS}
    treatments = (table.get("treatments", {}) for table in tables)
    return keys | {"treatments": {kind: how for table in treatments for kind, how in table.items()}}


def _with_defaults(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    defaults = {key: item for key, item in defaults.items() if key not in _UPKEEP_KEYS}
    if "base_divisor" in table:
        defaults.pop("base_value", None)
    own_date = table.get("base_date", defaults.get("base_date")) != defaults.get("base_date")
    if own_date or "base_divisor" in table:  # what the source says of its own base does not hold
        defaults.pop("first_date", None)
        if "base_date" in defaults and isinstance(values := defaults.get("base_value"), dict):
            defaults["base_value"] = next(iter(values.values()))
    return defaults | table


def read_settings(toml: TomlFile, report: Report = stop) -> Configuration:
    folder = toml.path.parent
    methodologies: dict[str, Methodology] = {}
    tables: dict[str, Any] = {}

    def adopt(indices: dict[str, Any], name: str) -> None:
        source = toml.source("index", name, "methodology")
        methodologies[name] = load_methodology(indices[name]["methodology"], folder, source)
        indices[name] = _with_defaults(indices[name], methodologies[name].file.defaults)

    def prepare(document: dict[str, Any]) -> None:
        if isinstance(document.get("ticks"), dict):
            document["ticks"] = complete_ticks(toml, document["ticks"])
        indices = document.get("index")
        if not isinstance(indices, dict):
            return
        for name, table in indices.items():
            if isinstance(table, dict) and isinstance(table.get("methodology"), str):
                adopt(indices, name)
        unpublished = set()
        for name, methodology in list(methodologies.items()):
            whole, sector = methodology.file.sector_of, indices[name]
            if whole and "parent" not in sector and isinstance(sector.get("base_date"), date):
                if (parent := index_following(whole, methodologies, folder)) is None:
                    # The market has no such index, so one is kept for its sectors, with no series.
                    parent = Path(whole).stem
                    indices[parent] = {"methodology": whole, "returns": [], "base_value": 1}
                    indices[parent]["base_date"] = sector["base_date"]
                    adopt(indices, parent)
                    unpublished.add(parent)
                if parent in unpublished:
                    days = indices[parent]["base_date"], sector["base_date"]
                    indices[parent]["base_date"] = min(days)
                sector["parent"] = parent
        tables.update(indices)

    settings = toml.read(Settings, report, prepare)
    upkeep = {
        name: methodologies[name].upkeep(table)
        if name in methodologies
        else ((date.min, msgspec.convert(_overlaid(table), Upkeep)),)
        for name, table in tables.items()
    }
    return Configuration(settings, methodologies, upkeep)


def index_following(name: str, methodologies: dict[str, Methodology], folder: Path) -> str | None:
    """The market's index with that methodology, or with its twin."""
    rules = load_methodology(name, folder).rules
    return next(
        (index for index, methodology in methodologies.items() if methodology.rules == rules), None
    )
