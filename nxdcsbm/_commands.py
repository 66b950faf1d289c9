"""What the command line does once its options are parsed."""

from __future__ import annotations

import json
import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ._degree_correction import degree_correction_test
from ._fitting import fit
from ._model import BlockModel
from ._report import graph_summary, wrapped
from ._result import DegreeCorrectionResult
from .adapters._dispatch import write_attributes
from .adapters._input_graph import InputGraph
from .io._contents import FileContents, Hints, ReadError, contents_of_graph
from .io._read import read_contents
from .io._tidy import as_network, as_networkx, tidy
from .io._write import GRAPH_SUFFIXES, check_destination, replacing, write_graph

_PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def run(options: Namespace) -> None:
    """Read, fit or test, report and save."""
    if options.seed is not None and options.seed < 0:
        raise ValueError("--seed must be 0 or more.")
    if options.output:
        check_destination(options.output, options.file, GRAPH_SUFFIXES)
    if options.plot:
        check_destination(options.plot, options.file, _PICTURE_SUFFIXES)
        from . import plot  # noqa: F401  (fails now, and not after the work, without matplotlib)

    name = options.example or ("standard input" if options.file == "-" else options.file)
    try:
        contents = tidy(
            _read(options), options.directed, options.multigraph, options.weight, options.giant
        )
    except ReadError as error:
        raise ValueError(f"{name}: {error}") from None
    network = as_network(contents, options.weight)
    summary = graph_summary(len(network.nodes), network.n_edges, network.directed)
    lines = [
        f"Read {name}: {summary}.",
        *(wrapped("  ", n) for n in contents.notes + network.notes),
    ]
    print(*lines, "", sep="\n", file=sys.stderr if options.json else sys.stdout, flush=True)

    notes = contents.notes + network.notes if options.json else []
    result = _analyse(replace(network, notes=notes), options)
    if options.output:
        graph = as_networkx(contents, options.multigraph)
        write_attributes(graph, network.nodes, result._columns())
        write_graph(graph, options.output)
    if options.plot:
        _save_picture(result, network, options.plot)
    print(json.dumps(result.to_dict()) if options.json else result, flush=True)


def _read(options: Namespace) -> FileContents:
    if options.example:
        import networkx as nx

        graph = nx.karate_club_graph()
        return contents_of_graph(graph, list(graph.edges(data=True)), False)
    columns = options.columns
    if columns and len(columns) == 1:
        columns = columns[0].split(",")
    delimiter = _DELIMITER_NAMES.get(options.delimiter, options.delimiter)
    hints = Hints(options.directed, columns, options.header, delimiter)
    return read_contents(options.file, hints, options.encoding, options.format)


def _analyse(network: InputGraph, options: Namespace) -> BlockModel | DegreeCorrectionResult:
    common = {"seed": options.seed, "n_jobs": options.jobs}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the report's notes repeat them
        if options.command == "fit":
            return fit(network, options.k, degree_corrected=not options.ordinary, **common)
        return degree_correction_test(
            network, options.k, method=options.method, n_resamples=options.resamples, **common
        )


def _save_picture(
    result: BlockModel | DegreeCorrectionResult, network: InputGraph, path: Path
) -> None:
    from matplotlib.figure import Figure

    from . import plot

    if isinstance(result, BlockModel):
        figure = Figure(figsize=(6, 6), layout="constrained")
        plot.adjacency(network, result, ax=figure.subplots())
    else:
        figure = Figure(figsize=(10, 3.8), layout="constrained")
        left, right = figure.subplots(1, 2)
        plot.null_distribution(result, ax=left)
        plot.degrees(result, ax=right)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=120)
