"""The manual's figures, as its own examples draw them. `paper.py` makes the others.

PYTHONPATH=. python docs/scripts/figures.py [PAGE ...]
"""

from __future__ import annotations

import contextlib
import doctest
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from nxdcsbm.cli import main
from tests.support.manual import BLOCK, PUBLIC

DOCS = Path(__file__).resolve().parents[1]


def draw(page: Path) -> None:
    text, names = page.read_text("utf-8"), {}
    data = Path(os.environ.get("NXDCSBM_DATA", "")).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for path in (data / PUBLIC[page.name]).iterdir() if page.name in PUBLIC else ():
            shutil.copy(path, folder)
        for language, block in BLOCK.findall(text):
            if language == "pycon":
                for example in doctest.DocTestParser().get_examples(block):
                    exec(example.source, names)
            for command in re.findall(r"^\$ nxdcsbm (.*--plot.*)", block, re.MULTILINE):
                main(shlex.split(command))
        for name in re.findall(r"\(figures/(.*?)\)", text):
            shutil.copy(name, DOCS / "figures")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("tutorial", "results", "hierarchy", "two-mode", "layers", "pairs"):
        draw(DOCS / f"{name}.md")
