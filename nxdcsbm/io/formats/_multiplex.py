"""De Domenico's multiplex files: NAME_multiplex.edges, with NAME_layers.txt and NAME_nodes.txt.

The edges are a table like any other, whose rows are a layer, two nodes and a weight.
"""

from __future__ import annotations

import re

from ...adapters._layers import USUAL_LAYER
from .._contents import FileContents, as_list
from .._errors import ReadError
from .._stated_layers import state_layers
from ..tables._rows import TextGrid

_EDGES = re.compile(r"(.*)([_-])multiplex\.edges(\.gz)?", re.IGNORECASE | re.DOTALL)


def companion_names(name: str) -> dict[str, str]:
    """The files that name the layers and describe the nodes; none for another kind of file."""
    found = _EDGES.fullmatch(name)
    return {x: f"{found[1]}{found[2]}{x}.txt" for x in ("layers", "nodes")} if found else {}


def name_layers(contents: FileContents, text: str, file: str) -> None:
    """Replace the layers' numbers by their names, from rows of a number and a name."""
    try:
        names = _names(text)
    except ReadError as error:
        contents.notes.append(f"The layers keep their numbers, since in {file!r}, {error}")
        return
    keys = as_list(contents.edge_data.pop(str(contents.stated_layers)))
    keys = [int(key) if isinstance(key, str) and key.isdecimal() else key for key in keys]
    contents.aliases |= {
        a: USUAL_LAYER for a, n in contents.aliases.items() if n == contents.stated_layers
    }
    state_layers(contents, keys, names)
    unnamed = len(set(keys) - {None, *names})
    but = f", but for {unnamed:,} that it lacks" * (unnamed > 0)
    contents.notes.append(f"The layers are named by {file!r}{but}.")


def _names(text: str) -> dict[int, str]:
    names: dict[int, str] = {}
    for row in TextGrid(text, None):
        if re.fullmatch(r"[0-9]{1,15}", row.cells[0]) and row.filled > 1:
            name = " ".join(row.cells[1 : row.filled])
            if names.setdefault(int(row.cells[0]), name) != name:
                raise ReadError(f"layer {row.cells[0]} has a second name.", row.line)
    if not names:
        raise ReadError("no row holds a number and a name.")
    return names
