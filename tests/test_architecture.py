"""Imports run one way, also those inside functions or for type checks."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import nxdcsbm

ROOT = Path(nxdcsbm.__file__).parent
ORDER = "theory likelihood propagation search selection nulls checks adapters io arguments results"
TOP = ["_choices", "_notes", "_wording", "_migrations", "_threads"]
ORDER = [*TOP, *ORDER.split(), "analysis", "api", "plot", "cli"]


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


def test_a_package_imports_only_those_below_it():
    for module, used in imports().items():
        rank = ORDER.index(module.split(".")[1])
        assert not [each for each in used if ORDER.index(each.split(".")[1]) > rank], module


def test_no_modules_import_each_other():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
