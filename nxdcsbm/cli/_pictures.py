"""The pictures that the command line saves."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure

from .. import plot
from ..adapters._input_graph import InputGraph
from ..io._write import replacing
from ..plot._of_test import weight_factors
from ._analyses import Findings

_SIZES = {"test": (10.5, 3.8), "checks": (7.5, 3.6), "hierarchy": (7.5, 3.2)}  # inches
_SIZES |= {"network": (7, 6), "adjacency": (7, 6)}


def save_picture(name: str, findings: Findings, graph: InputGraph, path: Path) -> None:
    if name in ("layers", "flows"):  # whose size `plot` settles
        is_flows = name == "flows"
        ax: Any = (
            plot.flows(findings.main) if is_flows else plot.layers(graph, findings.model).flat[0]
        )
        figure = ax.figure
        pyplot.close(figure)  # which can still be saved
    else:
        figure = _drawn(name, findings, graph)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=150)


def _drawn(name: str, findings: Findings, graph: InputGraph) -> Figure:
    main, model = findings.main, findings.model
    panels = 2 if name == "test" or (name == "network" and hasattr(main, "dcsbm")) else 1
    width, height = _SIZES.get(name, (6, 4.4))
    figure = Figure(figsize=(width * panels ** (name == "network"), height), layout="constrained")
    ax: Any = figure.subplots(1, panels)
    if name == "test":
        plot.null_distribution(main, ax=ax[0])
        (weight_factors if main._is_due_to_weights else plot.degrees)(main, ax=ax[1])
    elif name == "network":
        plot.network(graph, main if panels == 2 or hasattr(main, "levels") else model, ax=ax)
    elif name == "adjacency":
        plot.adjacency(graph, model, ax=ax)
    else:
        shown = {"omega": model, "cross-table": findings.more.get("comparison", main)}
        getattr(plot, name.replace("-", "_"))(shown.get(name, main), ax=ax)
    return figure
