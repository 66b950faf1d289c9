"""From a path to a graph."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from ._contents import FileContents, Hints, ReadError, option
from ._text import read_text
from ._tidy import as_networkx, tidy

_PARSERS = {
    "edgelist": "._edge_list",
    "gml": "._gml",
    "graphml": "._xml",
    "gexf": "._xml",
    "pajek": "._pajek",
    "mtx": "._matrix_market",
    "json": "._node_link",
}
_COMMENTS = r"(?:\s*+[#%][^\n]*+)*+\s*+"
_OPENINGS = {
    "mtx": r"\s*%+\s*MatrixMarket",
    "graphml": r"\s*<(\?xml|!|graphml|gexf|html)",
    "json": r'\s*(\{\s*["}]|\[\s*[\[{])',
    "pajek": _COMMENTS + r"\*\s*(network|vertices)\b",
    "gml": _COMMENTS + r'(\w++\s++("[^"]*+"|[\d.]++)' + _COMMENTS + r"){0,5}graph\s*\[",
}
_EXTENSIONS = {".gml": "gml", ".graphml": "graphml", ".gexf": "gexf", ".json": "json"}
_UNSUPPORTED = (
    r"\s*(dl\s+n\s*=|dl\s*\n|(strict\s+)?(di)?graph\s*[\w\"]*\s*\{|nodedef>|\(tlp|\*node data)"
)


def read_graph(
    path: str | os.PathLike[str],
    *,
    directed: bool | None = None,
    multigraph: bool = False,
    weight: str | None = None,
    columns: Sequence[str | int] | None = None,
    giant: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
) -> Any:
    """Read a network file into a networkx graph.

    Edge lists, adjacency matrices in CSV, GML, GraphML, GEXF, Pajek, Matrix Market
    and node-link JSON are recognised by their content, gzipped or not. Nodes and
    edges keep their attributes, and ``G.graph["read_notes"]`` says what was merged,
    dropped or assumed.

    Parameters
    ----------
    path : str or path
        The file, or ``"-"`` for standard input.
    directed : bool, optional
        By default as the file states, and undirected if it does not.
    multigraph : bool
        Whether rows that repeat a pair stay separate edges. By default they are merged.
    weight : str, optional
        The column or attribute that counts edges. It is checked, stored as whole
        numbers under this name, and merged rows keep the largest. Give the same name
        to :func:`fit` or :func:`degree_correction_test` to have it counted.
    columns : pair of str or int, optional
        An edge list's two endpoint columns, by name or by number from 1.
    giant : bool
        Whether to keep only the largest component, direction ignored.
    header : bool, optional
        Whether an edge list's first row names its columns. Detected by default.
    delimiter : str, optional
        The character between cells; a space stands for any blanks. Detected by default.
    encoding : str, optional
        The text encoding. Unicode and Western European text are detected.
    format : {"edgelist", "gml", "graphml", "gexf", "pajek", "mtx", "json"}, optional
        Overrides detection. ``"edgelist"`` covers adjacency matrices in CSV too.

    Returns
    -------
    networkx.Graph, DiGraph, MultiGraph or MultiDiGraph

    Raises
    ------
    ValueError
        If the file is broken, ambiguous or past a limit. The message gives the line
        and the option that settles it.
    OSError
        If the file cannot be opened.
    """
    contents = read_contents(path, Hints(directed, columns, header, delimiter), encoding, format)
    contents = tidy(contents, directed, multigraph, weight, giant)
    graph = as_networkx(contents, multigraph)
    if contents.notes:
        graph.graph["read_notes"] = " ".join(contents.notes)
    return graph


def read_contents(
    path: str | os.PathLike[str], hints: Hints, encoding: str | None, format: str | None
) -> FileContents:
    """Parse a file of any format, as it was written."""
    if format is not None and format not in _PARSERS:
        raise ValueError(f"format must be one of {', '.join(_PARSERS)}, not {format!r}.")
    if hints.columns is not None and (isinstance(hints.columns, str) or len(hints.columns) != 2):
        raise ValueError(f"columns must name two columns, not be {hints.columns!r}.")
    if hints.delimiter is not None and not re.fullmatch(r"[\t !#-~]", hints.delimiter):
        raise ValueError(f"delimiter must be one ASCII character, not {hints.delimiter!r}.")
    if path == "-":
        text, notes = read_text(sys.stdin.buffer, encoding)
    else:
        with Path(path).open("rb") as stream:
            text, notes = read_text(stream, encoding)
    format = format or _detect(text, Path(path))
    if format != "edgelist" and hints != Hints(hints.directed):
        raise ReadError(f"columns, header and delimiter apply to edge lists, but this is {format}.")
    contents: FileContents = import_module(_PARSERS[format], __package__).parse(text, hints)
    contents.notes[:0] = notes
    return contents


def _detect(text: str, path: Path) -> str:
    opening = text[:200_000]
    for format, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.IGNORECASE):
            return format
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    if extension in _EXTENSIONS:
        return _EXTENSIONS[extension]
    if re.search(r"^\*(vertices|arcs|edges)\b", opening, re.IGNORECASE | re.MULTILINE):
        return "pajek"
    if extension in (".adjlist", ".lgl", ".sif") or re.match(_UNSUPPORTED, opening[:500], re.I):
        raise ReadError(
            "this format is not supported. Save the network as an edge list or GraphML or, if it "
            f"is an edge list, pass {option('--format edgelist', 'format=')}."
        )
    return "edgelist"
