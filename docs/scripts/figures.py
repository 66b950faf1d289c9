"""The manual's figures, as its own examples draw them. `paper.py` makes the others.

python docs/scripts/figures.py [PAGE ...]
"""

from __future__ import annotations

import contextlib
import doctest
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from nxdcsbm.cli import main

DOCS = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def draw(page: Path) -> None:
    text, names = page.read_text("utf-8"), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for language, block in BLOCK.findall(text):
            if language == "pycon":
                for example in doctest.DocTestParser().get_examples(block):
                    exec(example.source, names)
            for command in re.findall(r"^\$ nxdcsbm (.*--plot.*)", block, re.MULTILINE):
                main(shlex.split(command))
        for name in re.findall(r"\(figures/(.*?)\)", text):
            shutil.copy(name, DOCS / "figures")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("tutorial", "results", "hierarchy", "two-mode", "layers"):
        draw(DOCS / f"{name}.md")
