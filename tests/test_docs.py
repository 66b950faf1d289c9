"""The examples of the README, the manual and the docstrings."""

import doctest
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from support.manual import BLOCK, PUBLIC

from nxdcsbm.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]
_NUMBER = r"[+-]?[0-9][0-9.,]*"
# What depends on the simulated graphs, or on rounding, may differ between processors.
SIMULATED = [
    rf"expects {_NUMBER} ± {_NUMBER}",
    rf"z (= {_NUMBER}|is between {_NUMBER} and {_NUMBER})",
    rf"\bp [<=] {_NUMBER}",
    rf"(with those of|together, from) {_NUMBER}",
    rf"expected {_NUMBER} \({_NUMBER}%?\)",
    rf", times {_NUMBER}(e-[0-9]+)? as degree correction fits the graph better",
    r"Top blocks .*? of the ordinary fit",
    rf"after {_NUMBER} iterations",
]


def comparable(report):
    """A report's words, and those of its figures that do not depend on simulation."""
    return re.sub("|".join(SIMULATED), "…", " ".join(report.split())).split()


def test_a_changed_figure_is_noticed_unless_it_is_simulated():
    line = "Λ = {}, where the ordinary model expects {} ± 2.09; z = 1.0".format
    assert comparable(line(18.73, 16.72)) == comparable(line(18.73, 16.9))
    assert comparable(line(18.73, 16.72)) != comparable(line(18.74, 16.72))


def run_python(block, names, page):
    for library in re.findall(r"import (graph_tool|igraph|matplotlib|pandas)", block):
        pytest.importorskip(library)
    examples = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
    names.update(examples.globs)


def run_console(block, capsys):
    for command, shown in re.findall(r"^\$ nxdcsbm (.*)\n((?:(?!\$).*\n)*)", block, re.MULTILINE):
        capsys.readouterr()
        assert main(shlex.split(command)) == 0
        assert not shown or comparable(capsys.readouterr().out) == comparable(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys, request):
    blocks, names = BLOCK.findall(page.read_text("utf-8")), {}
    if page.name in PUBLIC:
        for path in (request.getfixturevalue("data") / PUBLIC[page.name]).iterdir():
            shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    for language, block in blocks:
        if language == "pycon":
            run_python(block, names, page)
        else:
            run_console(block, capsys)


@pytest.mark.parametrize(
    "module",
    [
        "api._consensus",
        "api._fit",
        "api._fit_dynamic",
        "api._fit_hierarchy",
        "api._stability",
        "api._select_k",
        "api._to_csr",
        "api._degree_correction_test",
        "api._goodness_of_fit",
        "theory",
    ],
)
def test_docstrings(module):
    outcome = doctest.testmod(import_module(f"nxdcsbm.{module}"))
    assert outcome.attempted
    assert not outcome.failed
