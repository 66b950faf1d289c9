"""What the command line does once its options are parsed."""

from __future__ import annotations

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..adapters._dispatch import write_attributes
from ..adapters._input_graph import InputGraph
from ..adapters._text import printable
from ..adapters._two_mode import with_modes
from ..api._degree_correction_test import degree_correction_test
from ..api._fit import fit
from ..api._goodness_of_fit import goodness_of_fit
from ..io._contents import FileContents, contents_of_graph
from ..io._errors import Hints, ReadError
from ..io._read import load_table, read_contents
from ..io._tidy import as_input, as_networkx, tidy
from ..io._write import GRAPH_SUFFIXES, check_destination, replacing, write_graph
from ..io.tables._node_table import add_nodes, read_groups
from ..results._block_model import BlockModel
from ..results._degree_correction import DegreeCorrectionResult
from ..results._goodness import GoodnessOfFit
from ..results._report import graph_summary, wrapped

Result = BlockModel | DegreeCorrectionResult | GoodnessOfFit
_PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def run(options: Namespace) -> None:
    """Read, analyse, report and save."""
    if options.seed is not None and options.seed < 0:
        raise ValueError("--seed must be 0 or more.")
    partition = getattr(options, "partition", None)
    inputs = [
        options.file,
        options.nodes,
        partition if partition and Path(partition).is_file() else None,
    ]
    for path, suffixes in ((options.output, GRAPH_SUFFIXES), (options.plot, _PICTURE_SUFFIXES)):
        for source in inputs if path else ():
            check_destination(path, source, suffixes)
    if options.plot:
        from .. import plot  # noqa: F401  (fails now, and not after the work, without matplotlib)

    name = options.example or ("standard input" if options.file == "-" else options.file)
    options.two_mode = options.two_mode or isinstance(options.k, tuple)
    try:
        contents = tidy(
            _read(options), options.directed, options.multigraph, options.weight, options.giant
        )
    except ReadError as error:
        raise ValueError(f"{name}: {error}") from None
    graph = _graph(contents, options)
    options.as_one_mode = contents.modes is not None and graph.modes is None
    groups = (
        None if partition is None else _groups(partition, contents, graph.notes, options.encoding)
    )
    summary = graph_summary(len(graph.nodes), graph.n_edges, graph.directed, graph.modes)
    lines = [printable(f"Read {name}: {summary}."), *(wrapped("  ", note) for note in graph.notes)]
    print(*lines, "", sep="\n", file=sys.stderr if options.json else sys.stdout, flush=True)

    result = _analyse(graph if options.json else replace(graph, notes=[]), groups, options)
    if options.output:
        annotated = as_networkx(contents, options.multigraph)
        write_attributes(annotated, graph.nodes, result._columns())
        write_graph(annotated, options.output, contents.node_ids)
    if options.plot:
        _save_picture(result, graph, options.plot)
    print(json.dumps(result.to_dict()) if options.json else result, flush=True)


def _read(options: Namespace) -> FileContents:
    if options.example:
        import networkx as nx

        graph = nx.karate_club_graph()
        contents = contents_of_graph(graph, list(graph.edges(data=True)), False)
        if options.nodes:
            add_nodes(contents, load_table(options.nodes, options.encoding))
        return contents
    columns = options.columns
    if columns and len(columns) == 1:
        columns = columns[0].split(",")
    hints = Hints(
        options.directed,
        columns,
        options.header,
        _DELIMITER_NAMES.get(options.delimiter, options.delimiter),
        options.weight,
        options.two_mode,
        options.keep_na,
        options.sheet,
    )
    return read_contents(options.file, hints, options.encoding, options.format, options.nodes)


def _graph(contents: FileContents, options: Namespace) -> InputGraph:
    """A file that states two modes gets them, unless one k or a direction is given."""
    graph = as_input(contents, options.weight)
    stated = graph.modes is not None and options.k is None and not options.directed
    if options.two_mode and options.directed:
        raise ValueError("A two-mode model has no direction. Leave out --directed.")
    if options.two_mode or stated:
        return with_modes(graph, True, partial(_attribute, contents))
    if graph.modes is not None:
        why = (
            "--directed was given" if options.directed else "-k is one number; give two, as in 2,3"
        )
        graph.notes.append(f"The two modes were fitted as one, since {why}.")
    return replace(graph, modes=None)


def _attribute(contents: FileContents, name: Hashable) -> list[Any] | None:
    values = [data.get(str(name)) for data in contents.node_data or ()]
    return values if any(value is not None for value in values) else None


def _groups(
    partition: str, contents: FileContents, notes: list[str], encoding: str | None
) -> dict[Hashable, Any]:
    """The groups in a node attribute or a file, adding to `notes`."""
    if (values := _attribute(contents, partition)) is not None:
        return dict(zip(contents.nodes, values, strict=True))
    if not Path(partition).is_file():
        known = dict.fromkeys(name for data in contents.node_data or () for name in data)
        raise ValueError(
            f"--partition takes a file with rows of a node and its group, or a node attribute; "
            f"{partition!r} is neither. The nodes have: {', '.join(map(repr, known)) or 'none'}."
        )
    try:
        groups, more = read_groups(load_table(partition, encoding), contents)
    except ReadError as error:
        raise ValueError(f"{partition}: {error}") from None
    notes += more
    return dict(groups)


def _analyse(graph: InputGraph, groups: Any, options: Namespace) -> Result:
    common = {"seed": options.seed, "n_jobs": options.jobs, "weight_model": options.weight_model}
    common |= {"two_mode": False} if options.as_one_mode else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the report's notes repeat them
        if options.command == "fit":
            return fit(graph, options.k, degree_corrected=not options.ordinary, **common)
        common |= {"n_resamples": options.resamples, "partition": groups}
        if options.command == "check":
            return goodness_of_fit(
                graph, options.k, degree_corrected=not options.ordinary, **common
            )
        return degree_correction_test(graph, options.k, method=options.method, **common)


def _save_picture(result: Result, graph: InputGraph, path: Path) -> None:
    from matplotlib.figure import Figure

    from .. import plot

    if isinstance(result, BlockModel):
        figure = Figure(figsize=(7, 6), layout="constrained")
        plot.adjacency(graph, result, ax=figure.subplots())
    elif isinstance(result, GoodnessOfFit):
        figure = Figure(figsize=(7.5, 3.6), layout="constrained")
        plot.checks(result, ax=figure.subplots())
    else:
        figure = Figure(figsize=(10, 3.8), layout="constrained")
        left, right = figure.subplots(1, 2)
        plot.null_distribution(result, ax=left)
        plot.degrees(result, ax=right)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=120)
