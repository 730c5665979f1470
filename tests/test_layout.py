"""The rules of naming and layout that import-linter cannot hold."""

import ast
from collections import defaultdict
from pathlib import Path

from tests.support.docs import page_text

ROOT = Path(__file__).parents[1]
SOURCE = {path: ast.parse(path.read_text()) for path in sorted(ROOT.glob("streamer/**/*.py"))}


def type_names(module):
    for node in module.body:
        match node:
            case ast.Assign(value=ast.Call(func=ast.Name("TypeVar" | "TypeVarTuple"))):
                pass
            case (
                ast.ClassDef(name=name)
                | ast.Assign(targets=[ast.Name(name)])
                | ast.AnnAssign(target=ast.Name(name))
            ) if name.lstrip("_")[:1].isupper() and not name.isupper():
                yield name.lstrip("_")


def test_a_types_name_means_one_thing():
    homes = defaultdict(list)
    for path, module in SOURCE.items():
        for name in type_names(module):
            homes[name].append(path.name)
    assert {"State", "Ticks", "Positive"} <= homes.keys()
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_a_variable_is_named_for_what_it_holds():
    unnamed = [
        f"{path}:{node.lineno}"
        for path, module in SOURCE.items()
        for node in ast.walk(module)
        if getattr(node, "id", getattr(node, "arg", None)) in ("one", "own")
    ]
    assert unnamed == []


def test_tests_mirror_the_packages():
    packages = {path.parent.name for path in ROOT.glob("streamer/*/__init__.py")}
    tested = {path.relative_to(ROOT).parts[1] for path in ROOT.glob("tests/*/**/test_*.py")}
    assert tested - packages == {"deploy", "docs", "faults", "formats", "schemas"}
    assert packages - tested == set()


def test_the_architecture_page_lists_every_package():
    page = page_text("architecture.md")
    packages = [path.parent.name for path in ROOT.glob("streamer/*/__init__.py")]
    assert [name for name in packages if f"`{name}`" not in page] == []
