"""From a path to a graph."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ..adapters._asked import asked_codes, asked_layers
from ..adapters._frames import is_frame, lazy_hint
from ..adapters._networkx import READ_LAYERS, READ_WEIGHT
from ..adapters._periods import check_period
from ..adapters._text import lookalikes
from ..adapters._unobserved import ATTRIBUTE, one_way_notes
from ._contents import FileContents, as_list
from ._errors import AS_EDGES, FREE_NODES, Hints, ReadError
from ._matrices import contents_of_array
from ._options import BINARY, IN_MEMORY, TABLES, check_options
from ._source import Source, open_source
from ._text import decode_text
from ._tidy import as_networkx, tidy
from ._unknown_values import drop_unknown, is_our_output
from .formats._multiplex import companion_names, name_layers
from .formats._pajek_values import pajek_values
from .tables._frame import contents_of_frame, grid_of_frame
from .tables._node_table import add_nodes, add_nodes_if_they_fit
from .tables._rows import Grid, TextGrid

# The module and the function of each format. They load on use.
_PARSERS = {
    "edgelist": (".tables._edge_list", "parse"),
    "adjlist": (".formats._lists", "parse_adjacency_list"),
    "sif": (".formats._lists", "parse_sif"),
    "dimacs": (".formats._lists", "parse_dimacs"),
    "dl": (".formats._dl", "parse"),
    "gml": (".formats._gml", "parse"),
    "graphml": (".formats._xml", "parse"),
    "gexf": (".formats._xml", "parse"),
    "pajek": (".formats._pajek", "parse"),
    "infomap": (".formats._infomap", "parse"),
    "mpx": (".formats._multinet", "parse"),
    "mtx": (".formats._matrix_market", "parse"),
    "json": (".formats._node_link", "parse"),
    "xlsx": (".formats._workbook", "parse"),
    "npz": (".formats._arrays", "parse_npz"),
    "mat": (".formats._arrays", "parse_mat"),
}
_COMMENTS = r"(?:\s*+[#%][^\n]*+)*+\s*+"
_OPENINGS = {
    "mtx": r"\s*%+\s*MatrixMarket",
    "graphml": r"\s*<(\?xml|!|graphml|gexf|html)",
    "json": r'\s*(\{\s*["}]|\[\s*[\[{])',
    "pajek": _COMMENTS + r"\*\s*(network|vertices)\b",
    "gml": _COMMENTS + r'(\w++\s++("[^"]*+"|[\d.]++)' + _COMMENTS + r"){0,5}graph\s*\[",
}
# Lines that mark a format, even below a title.
_LANDMARKS = {
    "pajek": r"^\*(vertices|arcs|edges)\b",
    "dl": r'\A(.*\n){0,10}\W{0,9}dl[\s,;|"]+(n[rcm]?[\s,;|"]*[=\d]|format\b)',
    "dimacs": r"^\W{0,9}p\W+(edges?|col|sp|max|min)\W+\d+\W+\d+\W*$"
    r"|^\d+ +\d+ *(\ne +\d+ +\d+ *){3}",
    "mtx": r"^\W{0,9}%MatrixMarket",
    "mpx": r"^#(type\s++multi(plex|layer)|actor attributes)\b"
    r"|\A(?>[\s\S]*?^#(actors|layers)$)[\s\S]*^#edges$",
}
_INFOMAP = re.compile(
    r"^\*((multilayer|multiplex|intra|inter|links)[ \t]*[0-9]*|vertices)[ \t]*(#.*)?$"
    rf"|\A{_COMMENTS}\*(edges|arcs)\b",
    re.I | re.M,
)
_EXTENSIONS = {
    f".{name}": name for name in ("gml", "graphml", "gexf", "json", "adjlist", "sif", "dl", "mpx")
}
_EXTENSIONS |= {".cyjs": "json", ".col": "dimacs", ".clq": "dimacs"}
_UNSUPPORTED = r"\s*((strict\s+)?(di)?graph\s*[\w\"]*\s*\{|nodedef>|\(tlp|\*node data)"


def read_graph(
    path: Any,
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
    two_mode: bool = False,
    keep_na: bool | None = None,
    sheet: str | None = None,
    nodes: Any = None,
    layers: bool | str | int | Sequence[str | int] | None = None,
    period: str | float | None = None,
    keep_zeros: bool = False,
    missing: float | Sequence[float] | None = None,
) -> Any:
    """Read a network file into a networkx graph.

    Tables of edges, adjacency matrices and the common graph formats are recognised by
    their content, also inside gzip and zip. Nodes and edges keep their attributes, and
    ``G.graph["read_notes"]`` says what was merged, dropped or assumed.

    Parameters
    ----------
    path : str, path, DataFrame or matrix
        The file, ``"-"`` for standard input, a table of pandas, polars or Arrow, or a matrix.
    directed : bool, optional
        By default as the file states, and undirected if it does not.
    multigraph : bool
        Whether rows that repeat a pair stay separate edges. By default they are merged.
    weight : str, optional
        The column or attribute that holds weights. It is checked, stored as
        numbers under this name, and rows that repeat a pair add up. Give the
        same name to :func:`fit` or :func:`degree_correction_test` to have it used.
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
    format : str, optional
        Overrides detection: "edgelist" (which covers matrices in CSV), "adjlist", "gml",
        "graphml", "gexf", "pajek", "mtx", "json", "dl", "sif", "dimacs", "xlsx", "npz",
        "mat", "mpx" or "infomap".
    two_mode : bool
        Whether a table's two columns, or its rows and columns, are different kinds of
        node even where their names are the same. Nodes get the attribute ``bipartite``.
    keep_na : bool, optional
        Whether NA and the like are a node's name or an attribute's value, or mark a missing
        one. Detected by default.
    sheet : str, optional
        The sheet, the file in a zip, or the matrix or network to read, if there are several.
    nodes : str, path or DataFrame, optional
        A table with a row for each node, which adds attributes and isolated nodes.
    layers : str, int, list or True, optional
        The column or attribute that names each edge's layer, by name or by number from 1.
        Or a list of columns, one for each layer, in which any cell but 0 is a tie and its
        value the attribute ``weight``. Or True for the layers that the format states.
        Rows are then merged only within a layer. Pass ``layers=True`` to :func:`fit` to
        have them used. By default, layers are pooled.
    period : str or number, optional
        Cuts the times in the column `layers` into waves of this length, such as "6h", "1D",
        "1W", "1M" or "1Y" for dates and Unix seconds, or a number in the column's own unit.
        Each edge's time gives way to the start of its wave, and no rows are merged.
    keep_zeros : bool
        Whether every row of an edge list is an edge, even if a column that looks like the
        tie is 0 or false. A `weight` of 0 is still no edge.
    missing : list of numbers, optional
        The values that mean "not observed", such as ``[9, 10]`` in RSiena's files. A matrix that
        plainly holds such codes is refused without it, and ``[]`` says that it has none.

    Returns
    -------
    networkx.Graph, DiGraph, MultiGraph or MultiDiGraph
        With `layers`, a multigraph whose edges have that attribute, or else ``layer``.
        Also a multigraph if a pair has both a positive and a negative `weight`.

    Raises
    ------
    ValueError
        If the file is broken, ambiguous or past a limit. The message gives the line
        and the option that settles it.
    OSError
        If the file cannot be opened.
    """
    hints = Hints(directed, columns, header, delimiter, weight, bool(two_mode), keep_na, sheet)
    hints = replace(
        hints,
        layers=asked_layers(layers),
        keep_zeros=bool(keep_zeros),
        missing=asked_codes(missing),
    )
    check_period(period, hints.layers)
    contents = read_contents(path, hints, encoding, format, nodes)
    contents = tidy(
        contents,
        directed,
        multigraph,
        weight,
        giant,
        layers=hints.layers,
        period=period,
        missing=hints.missing,
    )
    graph = as_networkx(contents, multigraph)
    if two_mode and contents.modes is None:
        contents.notes.append("The file states no modes. Pass two_mode to the fit instead.")
    if contents.layers is not None:
        names = dict.fromkeys(as_list(contents.edge_data[contents.layers]))
        contents.notes += lookalikes([name for name in names if isinstance(name, str)], "Layers")
    if any(parts := contents.unobserved.values()):
        if not contents.directed and contents.modes is None:
            contents.notes += {note for each in parts for note in one_way_notes(each)}
        contents.notes.append(
            "Some pairs were not observed. Every fit leaves them out, as the node attribute "
            f"{ATTRIBUTE!r} tells it to."
        )
    if contents.notes:
        graph.graph["read_notes"] = " ".join(contents.notes)
    if weight is not None:
        graph.graph[READ_WEIGHT] = weight
    if contents.layers is not None:
        graph.graph[READ_LAYERS] = contents.layers
    return graph


def read_contents(
    path: Any, hints: Hints, encoding: str | None, format: str | None, nodes: Any = None
) -> FileContents:
    """Parse a file of any format, or a DataFrame, as it was written, and its table of `nodes`."""
    if format is not None and format not in _PARSERS:
        raise ValueError(f"format must be one of {', '.join(_PARSERS)}, not {format!r}.")
    if hints.columns is not None and (isinstance(hints.columns, str) or len(hints.columns) != 2):
        raise ValueError(f"columns must name two columns, not be {hints.columns!r}.")
    if hints.delimiter is not None and not re.fullmatch(r"[\t !#-~]", hints.delimiter):
        raise ValueError(f"delimiter must be one ASCII character, not {hints.delimiter!r}.")
    if is_frame(path) or getattr(path, "ndim", None) == 2:
        notes = check_options(IN_MEMORY, hints, encoding, format)
        contents = (contents_of_frame if is_frame(path) else contents_of_array)(path, hints)
        contents.notes += notes
    else:
        contents = _parse(path, hints, encoding, format)
    if nodes is not None and len(contents.nodes):
        try:
            add_nodes(contents, load_table(nodes, encoding, contents), hints.keep_na)
        except ReadError as error:
            raise ReadError(f"in the table of nodes, {error}") from None
    return contents


def load_table(path: Any, encoding: str | None, contents: FileContents) -> Grid:
    """The rows of a table of nodes: text, a workbook's sheet, a DataFrame or Pajek's values."""
    if is_frame(path):
        return grid_of_frame(path, Hints(), with_index=True)
    if (source := _load(path)).members:
        return import_module(".formats._workbook", __package__).node_sheet(source)
    text = decode_text(source.data, encoding)[0]
    values = pajek_values(text, Path(source.name).stem or "partition", contents)
    return values or TextGrid(text, None)


def _parse(path: Any, hints: Hints, encoding: str | None, format: str | None) -> FileContents:
    source = _load(path, hints.sheet)
    hints = replace(hints, most_nodes=FREE_NODES + min(len(source.data), 8 * source.packed_size))
    if source.name == hints.sheet:  # it chose the file of a zip, and has done its work
        hints = replace(hints, sheet=None)
    format = format or _binary_format(source)
    text, notes = ("", []) if format in BINARY else decode_text(source.data, encoding)
    if format is None:
        format = _text_format(text, source.suffix)
    notes += check_options(format, hints, encoding, format)
    module, function = _PARSERS[format]
    notes, given = [*source.notes, *notes], source if format in BINARY else text
    beside, companions = source.node_table, source.companions
    files = companion_names(source.name) if format == "edgelist" else {}
    hints = replace(hints, is_multiplex=bool(files))
    del source
    contents: FileContents = getattr(import_module(module, __package__), function)(given, hints)
    contents.notes[:0] = notes
    records = contents.node_data or ()
    if format not in TABLES and not (hints.keep_na is None and is_our_output(records)):
        contents.notes += drop_unknown(records, hints.keep_na)
    if files and contents.stated_layers:
        if "layers" in companions:
            names = decode_text(companions["layers"], encoding)[0]
            name_layers(contents, names, Path(files["layers"]).name)
        beside = companions.get("nodes", beside)
    if beside is not None:
        add_nodes_if_they_fit(
            contents, lambda: TextGrid(decode_text(beside, encoding)[0], None), hints.keep_na
        )
    return contents


def _load(path: str | os.PathLike[str], part: str | None = None) -> Source:
    if isinstance(path, str) and path == "-":
        return open_source(sys.stdin.buffer, "", part)
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"Expected a path or a table, not {type(path).__name__}.{lazy_hint(path)}")
    with Path(path).open("rb") as stream:
        source = open_source(stream, Path(path).name, part)
    for kind, name in companion_names(Path(path).name).items():
        if (companion := Path(path).with_name(name)).is_file():
            source.companions[kind] = _load(companion).data
    return source


def _binary_format(source: Source) -> str | None:
    if source.members:
        return "npz" if source.members[0].endswith(".npy") else "xlsx"
    has_header = source.data.startswith(b"MATLAB") and source.data[126:128] in (b"IM", b"MI")
    is_binary = source.data.startswith(b"MATLAB") or 0 in source.data[:4]
    return "mat" if has_header or (source.suffix == ".mat" and is_binary) else None


def _text_format(text: str, suffix: str) -> str:
    opening = text[:200_000]
    # The list of vertices may be long, so the sections below it are sought in the whole text.
    if re.match(_COMMENTS + r"\*", opening) and _INFOMAP.search(text):
        return "infomap"
    for format, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.IGNORECASE):
            return format
    if suffix in _EXTENSIONS:
        return _EXTENSIONS[suffix]
    for format, pattern in _LANDMARKS.items():
        if re.search(pattern, opening, re.IGNORECASE | re.MULTILINE):
            return format
    if suffix in (".xlsx", ".npz"):
        raise ReadError(f"this {suffix} file is damaged, or is none. If it is text, rename it.")
    if suffix == ".lgl" or re.match(_UNSUPPORTED, opening[:500], re.I):
        raise ReadError(
            "this format is not supported. Save the network as an edge list or GraphML or, if it "
            f"is an edge list, pass {AS_EDGES}."
        )
    return "edgelist"
