"""What a fit found, in words."""

from __future__ import annotations

import numpy as np

from .._wording import Spelling
from ..graphs._arrays import Array
from ..graphs._shape import modes_of_blocks
from ._fitted import Fitted
from ._report import Report, Table, graph_summary, model_name, shortened, shortened_apart

_BLOCKS_SHOWN, _MEMBERS_SHOWN, _PARTNERS_SHOWN = 30, 3, 2
_WORTH_NAMING = 0.05  # share of a block's edges
_NO_EDGES = 1e-6  # the floor on the rates leaves less
_ROUNDING = 1e-9
MAY_STILL_EXIST = "There may still be blocks that are too faint or too small to find."


def input_rows(model: Fitted) -> list[tuple[str, str]]:
    """The graph that was fitted."""
    pairs = sum(part._n_pairs for part in model._parts)
    total = sum(part._total_weight for part in model._parts)
    summary = graph_summary(len(model.nodes), pairs, total, model.directed, model.modes)
    if model.layers:
        summary += f", in {len(model.layers):,} layer{'s' * (len(model.layers) > 1)}"
    how = " (chosen)" if model._k_was_chosen else ""
    rows = [("Graph", f"{summary}; k = {model._k_text}{how}")]
    if model._layer is not None:
        rows.append(("Layer", f"{model._layer!r}, whose blocks were fitted with the others"))
    laws = {str(each.weight_model) for each in (model.layers or {}).values()}
    if len(laws) > 1:
        rows.append(("Weights", f"each layer has its own law ({', '.join(sorted(laws))})"))
    elif model.weight_model == "scaled" and model.layers:
        rows.append(("Weights", "scaled in each layer by its own φ. Degree here means strength"))
    elif model.weight_model == "binary":
        rows.append(("Edges", "binary: each pair is joined or not"))
    elif model.weight_model == "lognormal":
        rows.append(("Weights", "log-normal, with a mean for each pair of blocks"))
    elif model.weight_model == "scaled":
        words = (
            f"scaled by φ = {model.weight_scale:,.4g}, the weight that counts as one edge. "
            "Degree here means strength: the total weight of a node's edges"
        )
        rows.append(("Weights", words))
    return rows + (model._pairs.rows() if model._pairs else [])


def pair_tables(model: Fitted) -> list[Table]:
    return model._pairs.tables() if model._pairs else []


def model_report(model: Fitted) -> Report:
    name, rows = (
        f"{model_name(model.degree_corrected).capitalize()} stochastic block model",
        input_rows(model),
    )
    rows += model._prior.rows() if model._prior else []
    likelihood = f"{model.log_likelihood:,.2f}"
    if not model._has_structure:
        found = f"no structure was found. {MAY_STILL_EXIST}"
        if model._is_baseline and model._k_from == "user":
            found = (
                f"one block{' in each mode' * (model.k > 1)}, as asked, so no structure was sought."
            )
        elif model._k_from == "user":
            found = (
                "no structure was found. These blocks fit no better than by chance. "
                f"{MAY_STILL_EXIST}"
            )
        rows.append(("Log-likelihood", likelihood))
        return Report(f"{name}: {found}", rows, model.notes, pair_tables(model))
    if model.n_iter:
        likelihood += f", {'not ' * (not model.converged)}converged after {model.n_iter} iterations"
    rows.append(("Log-likelihood", likelihood))
    found = f"{model._blocks_text}."
    if not model.converged:
        cure = Spelling("a smaller k", "a larger max_iter or a smaller k")
        found = f"unreliable, as it did not converge. Try {cure}."
    tables = [*pair_tables(model), block_table(model), *_layer_table(model)]
    if model._prior:
        tables += model._prior.tables({r: model._block_name(r) for r in _blocks_shown(model)})
    return Report(f"{name}: {found}", rows, model.notes, tables)


def _blocks_shown(model: Fitted) -> list[int]:
    sizes = np.bincount(model.labels)
    used = np.flatnonzero(sizes)
    return sorted(used[np.argsort(-sizes[used], kind="stable")[:_BLOCKS_SHOWN]].tolist())


def _layer_table(model: Fitted) -> list[Table]:
    """How much each layer tells about the blocks."""
    if not model.layers:
        return []
    layers, gains, rows = [*model.layers.values()], np.array(model._layer_gains), []
    names = shortened_apart(model.layers)
    for index in np.sort(np.argsort(-gains, kind="stable")[:_BLOCKS_SHOWN]):
        layer, share = layers[index], gains[index] / max(gains.sum(), 1e-9)
        edges = layer._joined()
        kind = "two-mode" if model.modes is not None else f"{edges.trace() / edges.sum():.0%}"
        counts = (f"{len(layer.nodes):,}", f"{edges.sum() / (2 - layer.directed):,.0f}")
        rows.append((names[index], *counts, kind, f"{gains[index]:,.0f} nats", f"{share:.0%}"))
    footer = "A layer's evidence is how much the blocks raise its log-likelihood, beyond chance."
    footer += f" These {len(rows)} have the most." * (len(rows) < len(layers))
    header = ("Layer", "Nodes", "Edges", "Inside blocks", "Evidence", "Share")
    return [Table(header, rows, len(header), footer)]


def block_table(model: Fitted, support: Array | None = None) -> Table:
    """With each node's `support`, a column has its mean in each block."""
    sizes = np.bincount(model.labels, minlength=model.k)
    used, shown = np.flatnonzero(sizes), _blocks_shown(model)
    degrees, (shares, excess) = _degrees(model), _shares_and_excess(model)
    titles, brief = (shortened_apart(map(model._block_name, range(model.k)), n) for n in (28, 12))
    rows = []
    for block in shown:
        members = np.flatnonzero(model.labels == block)
        members = members[np.argsort(-degrees[members], kind="stable")[:_MEMBERS_SHOWN]]
        names = ", ".join(shortened(str(model._name(node))) for node in members.tolist())
        links = _partners(brief, block, shares[block], excess[block])
        side = "" if model.modes is None else (" rows", " columns")[model.modes[members[0]]]
        mean = [] if support is None else [f"{support[model.labels == block].mean():.0%}"]
        rows.append((titles[block], f"{sizes[block]:,}{side}", *mean, links, names))
    what = "weight" if any(part._has_weights for part in model._parts) else "edges"
    heading = f"Its {what} {'go' if what == 'edges' else 'goes'}{' out' * model.directed} to"
    in_full = Spelling("--output", "to_frame()")
    footer = "A block's partners are those whose share is furthest above chance."
    if len(used) > len(shown):
        footer += f" These are the {len(shown)} largest blocks; {in_full} has all."
    best = "Most edges" if model._has_weights and not model.degree_corrected else "Best connected"
    numbers = ("Block", "Nodes") if support is None else ("Block", "Nodes", "Support")
    return Table((*numbers, heading, best), rows, len(numbers), footer)


def _degrees(model: Fitted) -> Array:
    """Strengths, if θ has them, and otherwise each node's number of neighbours."""
    in_theta = model._has_weights and model.degree_corrected
    return model._strengths if in_theta else model._neighbour_counts


def _shares_and_excess(model: Fitted) -> tuple[Array, Array]:
    """The share of each block's edges that each block gets, and that less its share by chance.

    By chance, a block gets its share of all the edges that end in its mode.
    """
    edges, modes = model._edges_between(), modes_of_blocks(model._shape)
    ends = edges.sum(axis=0)
    shares = edges / np.maximum(edges.sum(axis=1, keepdims=True), _NO_EDGES)
    return shares, shares - ends / np.bincount(modes, ends)[modes]


def _partners(names: list[str], block: int, shares: Array, excess: Array) -> str:
    if shares.sum() < 0.5:
        return "none"
    first, *others = np.argsort(-excess, kind="stable")[:_PARTNERS_SHOWN].tolist()
    if excess[first] < _ROUNDING:
        return "all, as by chance"
    best = [first, *(r for r in others if excess[r] > _ROUNDING and shares[r] >= _WORTH_NAMING)]
    return ", ".join(f"{'itself' if r == block else names[r]} ({shares[r]:.0%})" for r in best)
