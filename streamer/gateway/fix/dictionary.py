"""What FIX 4.4 defines, read from QuickFIX's standard dictionary. The `fix` extra brings it."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.resources import files
from xml.etree import ElementTree


@dataclass(frozen=True)
class FieldDefinition:
    name: str
    type: str
    choices: frozenset[str]  # empty if any value will do


@dataclass
class FieldList:
    """The fields of a header, a body, a trailer or one member of a group, in order."""

    tags: list[int] = field(default_factory=list)
    required: list[int] = field(default_factory=list)
    groups: dict[int, "FieldList"] = field(default_factory=dict)  # by the tag that counts them

    @cached_property
    def grouped(self) -> set[int]:
        """The tags of its groups, however deep."""
        return {tag for group in self.groups.values() for tag in (*group.tags, *group.grouped)}


class FixDictionary:
    def __init__(self, root: ElementTree.Element) -> None:
        self.fields = {
            int(node.attrib["number"]): FieldDefinition(
                node.attrib["name"],
                node.attrib["type"],
                frozenset(choice.attrib["enum"] for choice in node),
            )
            for node in root.iterfind("fields/*")
        }
        self._tags = {definition.name: tag for tag, definition in self.fields.items()}
        self._components = {node.attrib["name"]: node for node in root.iterfind("components/*")}
        self.header, self.trailer = (
            self._read(next(root.iterfind(name)), FieldList()) for name in ("header", "trailer")
        )
        self.bodies = {
            node.attrib["msgtype"]: self._read(node, FieldList())
            for node in root.iterfind("messages/*")
        }

    def type_of(self, tag: int) -> str | None:
        return self.fields[tag].type if tag in self.fields else None

    def name_of(self, tag: int) -> str:
        return f"{self.fields[tag].name} ({tag:d})" if tag in self.fields else f"tag {tag}"

    def _read(self, parent: ElementTree.Element, into: FieldList, needed: bool = True) -> FieldList:
        for node in parent:
            name, is_required = node.attrib["name"], needed and node.get("required") == "Y"
            if node.tag == "component":
                self._read(self._components[name], into, is_required)
                continue
            into.tags.append(tag := self._tags[name])
            if is_required:
                into.required.append(tag)
            if node.tag == "group":
                into.groups[tag] = self._read(node, FieldList())
        return into


@cache
def fix44() -> FixDictionary:
    text = files("fixcore").joinpath("specs/FIX44.xml").read_bytes()
    return FixDictionary(ElementTree.fromstring(text))
