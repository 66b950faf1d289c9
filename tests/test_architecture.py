"""Imports run one way, also those inside functions or for type checks."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import nxdcsbm

ROOT = Path(nxdcsbm.__file__).parent


def imports():
    """Each module of a subpackage, with the modules of the project that it imports."""
    found = {}
    for path in ROOT.glob("*/**/*.py"):
        parts = path.relative_to(ROOT.parent).with_suffix("").parts
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        found[".".join(parts)] = {
            resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.level and node.module
        }
    return found


def test_the_table_of_imports_is_what_the_folders_import():
    page = Path(__file__).parents[1] / "docs" / "architecture.md"
    rows = re.findall(r"^\| `(\w+)/` \|.*\|(.*)\|$", page.read_text("utf-8"), re.MULTILINE)
    table = {folder: set(re.findall(r"`(\w+)`", cell)) for folder, cell in rows}
    assert table.keys() == {path.parent.name for path in ROOT.glob("*/__init__.py")}
    allowed = {}
    for folder, direct in table.items():  # a folder that is not yet known would be a cycle
        allowed[folder] = direct.union(*(allowed[each] for each in direct))
    for module, used in imports().items():
        own = module.split(".")[1]
        assert {each.split(".")[1] for each in used} & table.keys() <= allowed[own] | {own}, module


def test_no_modules_import_each_other():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
