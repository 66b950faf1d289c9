"""The examples of the README, the manual and the docstrings."""

import doctest
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from nxdcsbm.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]
# Which of two phrases a report uses depends on where Λ falls among the null graphs.
SET_BY_THE_DRAWS = {
    "p < 0": "p = 0",
    "z is between 0 and 0": "z = 0",
    "rank among": "distance from the mean of",
}


def wording(report):
    """Simulated figures may differ between platforms, so only a report's words are compared."""
    words = " ".join(re.sub(r"[0-9][0-9.,]*", "0", report).split())
    for phrase, alternative in SET_BY_THE_DRAWS.items():
        words = words.replace(phrase, alternative)
    return words.split()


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
        assert not shown or wording(capsys.readouterr().out) == wording(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    blocks, names = BLOCK.findall(page.read_text("utf-8")), {}
    monkeypatch.chdir(tmp_path)
    for language, block in blocks:
        if language == "pycon":
            run_python(block, names, page)
        else:
            run_console(block, capsys)


@pytest.mark.parametrize(
    "module",
    [
        "api._fit",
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
