"""What the command line does once its options are parsed."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..adapters._asked import Layers, asked_codes, asked_layers
from ..adapters._input_graph import InputGraph
from ..adapters._layers import SIGNS, USUAL_LAYER
from ..adapters._periods import check_period
from ..adapters._text import printable
from ..arguments._dispatch import write_attributes
from ..arguments._loading import load
from ..arguments._options import Options
from ..io._cells import LINKS_HEADER
from ..io._contents import FileContents, contents_of_graph
from ..io._errors import Hints, ReadError
from ..io._read import load_table, read_contents
from ..io._tidy import as_networkx, tidy
from ..io._write import GRAPH_SUFFIXES, write_graph, write_rows
from ..io.tables._node_table import add_nodes, read_groups
from ..io.tables._pair_values import read_pair_values
from ..results._report import graph_summary, wrapped
from ._analyses import Findings, analyse
from ._destinations import check_destination
from ._gephi import add_labels, add_viz, copy_attribute

_PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_NOT_FOR_WAVES = (
    "partition",
    "covariates",
    "pair_covariates",
    "compare",
    "stability",
    "only_layer",
    "jobs",
)


def run(options: Namespace) -> None:
    """Read, analyse, report and save."""
    if options.seed is not None and options.seed < 0:
        raise ValueError("--seed must be 0 or more.")
    named = {
        name: getattr(options, name)
        for name in ("partition", "compare", "groups")
        if getattr(options, name)
    }
    inputs = [
        options.file,
        options.nodes,
        *(x for x in (*named.values(), *(options.pair_covariates or ())) if Path(x).is_file()),
    ]
    outputs = (".csv",) if options.command == "links" else GRAPH_SUFFIXES
    saved = (options.output, outputs), (options.plot, _PICTURE_SUFFIXES), (options.moves, (".csv",))
    for path, suffixes in saved:
        for source in inputs if path else ():
            check_destination(path, source, suffixes)
    _check_dynamic(options)
    if options.hierarchy and options.pair_covariates:
        raise ValueError("--pair-covariates does not go with --hierarchy. Leave one out.")
    _check_picture(options)
    check_period(options.period, None if options.layers is None else _layers(options))
    if options.plot:
        from .. import plot  # noqa: F401  (fails now, and not after the work, without matplotlib)
        from ._pictures import save_picture

    name = options.example or ("standard input" if options.file == "-" else options.file)
    options.two_mode = options.two_mode or any(
        isinstance(k, tuple) for k in getattr(options, "ks", None) or [options.k]
    )
    try:
        contents = tidy(
            as_read := _read(options),
            options.directed,
            options.multigraph,
            options.weight,
            options.giant,
            layers=_layers(options),
            period=options.period,
            only_layer=options.only_layer,
            missing=options.missing,
        )
    except ReadError as error:
        raise ValueError(f"{name}: {error}") from None
    graph = load(contents, _loading_options(contents, options))
    options.as_one_mode = contents.modes is not None and graph.modes is None
    if options.as_one_mode:
        why = (
            "--directed was given" if options.directed else "-k is one number; give two, as in 2,3"
        )
        graph.notes.append(f"The two modes were fitted as one, since {why}.")
    groups = {
        option: _groups(option, given, contents, as_read, graph.notes, options)
        for option, given in named.items()
    }
    for option in "covariates", "given":
        if names := getattr(options, option):
            groups[option] = {
                name: dict(zip(contents.nodes, _column(f"--{option}", name, contents), strict=True))
                for name in names
            }
    if options.pair_covariates:
        groups["pair_covariates"] = _pair_covariates(contents, options)
    picture = _picture(options, graph)
    lines = [
        printable(f"Read {name}: {_summary(graph)}."),
        *(wrapped("  ", note) for note in graph.notes),
    ]
    print(*lines, "", sep="\n", file=sys.stderr if options.json else sys.stdout, flush=True)

    findings = analyse(graph if options.json else replace(graph, notes=[]), groups, options)
    if options.output:
        _save(findings, contents, graph, options)
    if options.moves:
        _write_columns(findings.main._move_columns(0.5), options.moves)
    if options.plot:
        save_picture(picture, findings, graph, options.plot)
    print(json.dumps(findings.to_dict()) if options.json else findings, flush=True)


def _summary(graph: InputGraph) -> str:
    """A pair that is joined in two layers is two edges."""
    layers = graph.layers or {}
    n_pairs = sum(layer.n_pairs for layer in graph.parts.values())
    summary = graph_summary(
        len(graph.nodes), n_pairs, graph.total_weight, graph.directed, graph.modes
    )
    return summary + f", in {len(layers):,} layer{'s' * (len(layers) > 1)}" * bool(layers)


def _check_dynamic(options: Namespace) -> None:
    if not options.dynamic:
        if options.moves:
            raise ValueError("--moves saves who changed block between waves. Add --dynamic.")
        return
    for name in _NOT_FOR_WAVES:
        if getattr(options, name):
            raise ValueError(
                f"--{name.replace('_', '-')} does not go with --dynamic. Leave one out."
            )
    if options.picture not in (None, "flows"):
        raise ValueError(f"--dynamic draws only flows. Leave out --picture {options.picture}.")
    if options.moves and options.output and options.moves.resolve() == options.output.resolve():
        raise ValueError("--moves and --output name the same file. Give each its own.")


def _check_picture(options: Namespace) -> None:
    """A picture that cannot be drawn is refused before any work."""
    if options.picture and not options.plot:
        raise ValueError("--picture chooses what --plot FILE draws. Add --plot.")
    needs = {"hierarchy": "hierarchy", "cross-table": "compare", "flows": "dynamic"}
    needed = needs.get(options.picture)
    if options.command == "fit" and needed and not getattr(options, needed):
        raise ValueError(f"--picture {options.picture} needs --{needed}.")


def _picture(options: Namespace, graph: InputGraph) -> str:
    if options.dynamic:
        return "flows"
    if options.picture == "layers" and not graph.layers:
        raise ValueError(
            "--picture layers needs a network with layers. Add --layers, or --weight for signs."
        )
    usual = "layers" if graph.layers and options.command == "fit" else options.usual_picture
    return str(options.picture or ("hierarchy" if options.hierarchy else usual))


def _layers(options: Namespace) -> Layers:
    """--dynamic implies the file's own layers, as does --only-layer unless it asks for a sign."""
    if options.layers is None:
        is_sign = options.only_layer in SIGNS and options.weight
        return True if options.dynamic or (options.only_layer is not None and not is_sign) else None
    return asked_layers(options.layers[0] if len(options.layers) == 1 else options.layers or True)


def _save(
    findings: Findings, contents: FileContents, graph: InputGraph, options: Namespace
) -> None:
    if options.command == "links":
        write_rows([LINKS_HEADER, *findings.main.rows], options.output)
        return
    suffix = options.output.suffix.lower()
    if options.dynamic and suffix == ".csv":
        _write_columns(findings.main._columns(), options.output)
        return
    annotated = as_networkx(contents, options.multigraph)
    if options.dynamic:
        findings.main.annotate(annotated)
    else:
        write_attributes(annotated, graph.nodes, findings.columns())
    if suffix == ".gexf":
        # A node that changes its block has no one colour or place.
        for note in [] if options.dynamic else add_viz(annotated, graph, findings.model.labels):
            print(wrapped("Note: ", note), file=sys.stderr)
        add_labels(annotated)
        if options.weight:
            copy_attribute(annotated, options.weight, "weight")  # Gephi takes no other
        if contents.layers:  # whose own name, such as "type", may be one that GEXF reserves
            copy_attribute(annotated, contents.layers, USUAL_LAYER)
    write_graph(annotated, options.output, contents.node_ids)


def _write_columns(columns: dict[str, list[Any]], path: Path) -> None:
    write_rows([[*columns], *zip(*columns.values(), strict=True)], path)


def _read(options: Namespace) -> FileContents:
    if options.example:
        import networkx as nx

        for_files = ["columns", "header", "delimiter", "sheet", "format", "keep_zeros", "missing"]
        if not (options.nodes or options.partition or options.compare or options.groups):
            for_files += ["encoding", "keep_na"]
        for name in for_files:
            if getattr(options, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} applies to a file, not to --example.")
        graph = nx.karate_club_graph() if options.example == "karate" else nx.les_miserables_graph()
        contents = contents_of_graph(graph, list(graph.edges(data=True)), False)
        if options.nodes:
            add_nodes(
                contents, load_table(options.nodes, options.encoding, contents), options.keep_na
            )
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
        layers=_layers(options),
        keep_zeros=bool(options.keep_zeros),
        missing=asked_codes(options.missing),
    )
    return read_contents(options.file, hints, options.encoding, options.format, options.nodes)


def _loading_options(contents: FileContents, options: Namespace) -> Options:
    """A file that states two modes gets them, unless one k or a direction is given."""
    if options.non_respondents is not None:  # for an error that lists the nodes' attributes
        _column("--non-respondents", options.non_respondents, contents)
    is_stated = contents.modes is not None and options.k is None and not options.directed
    return Options(
        weight=options.weight,
        directed=options.directed,
        two_mode=options.two_mode or is_stated,
        non_respondents=options.non_respondents,
    )


def _column(option: str, name: str, contents: FileContents) -> list[Any]:
    if (values := contents.node_attribute(name)) is None:
        raise ValueError(
            f"{option} takes a node attribute or a column of --nodes, and {name!r} is neither. "
            f"The nodes have: {_attributes(contents)}."
        )
    return values


def _pair_covariates(contents: FileContents, options: Namespace) -> dict[Hashable, Any]:
    """Each under the name of its attribute, or of its file without the folder and the ending."""
    found: dict[Hashable, Any] = {}
    for given in options.pair_covariates:
        if (values := contents.node_attribute(given)) is not None:
            found[given] = dict(zip(contents.nodes, values, strict=True))
        elif Path(given).is_file():
            name = given if Path(given).stem in found else Path(given).stem
            try:
                found[name] = read_pair_values(load_table(given, options.encoding, contents))
            except ReadError as error:
                raise ValueError(f"{given}: {error}") from None
        else:
            raise ValueError(
                f"--pair-covariates takes a file with a value for each pair, or a node attribute; "
                f"{given!r} is neither. The nodes have: {_attributes(contents)}."
            )
    return found


def _attributes(contents: FileContents) -> str:
    known = dict.fromkeys(name for data in contents.node_data or () for name in data)
    return ", ".join(map(repr, known)) or "none"


def _groups(
    option: str,
    partition: str,
    contents: FileContents,
    as_read: FileContents,
    notes: list[str],
    options: Namespace,
) -> dict[Hashable, Any]:
    """The groups in a node attribute or a file, adding to `notes`.

    A file is matched to all the nodes that were read, since Pajek's go by their order.
    """
    if (values := contents.node_attribute(partition)) is not None:
        return dict(zip(contents.nodes, values, strict=True))
    if not Path(partition).is_file():
        raise ValueError(
            f"--{option} takes a file with rows of a node and its group, or a node attribute; "
            f"{partition!r} is neither. The nodes have: {_attributes(contents)}."
        )
    try:
        table = load_table(partition, options.encoding, as_read)
        groups, more = read_groups(table, as_read, options.keep_na)
    except ReadError as error:
        raise ValueError(f"{partition}: {error}") from None
    notes += more
    if not (groups := {node: groups[node] for node in contents.nodes if node in groups}):
        raise ValueError(f"{partition} gives none of the graph's nodes a group.")
    return dict(groups)
