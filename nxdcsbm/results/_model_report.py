"""What a fit found, in words."""

from __future__ import annotations

import numpy as np

from .._wording import Spelling
from ..graphs._arrays import Array
from ._fitted import Fitted
from ._report import Report, Table, graph_summary, model_name, shortened, shortened_apart

_BLOCKS_SHOWN, _MEMBERS_SHOWN, _PARTNERS_SHOWN = 30, 3, 2
_WORTH_NAMING = 0.05  # share of a block's edges


def input_rows(model: Fitted) -> list[tuple[str, str]]:
    """The graph that was fitted."""
    pairs = sum(part._n_pairs for part in model._parts)
    total = sum(part._total_weight for part in model._parts)
    summary = graph_summary(len(model.nodes), pairs, total, model.directed, model.modes)
    if model.layers:
        summary += f", in {len(model.layers):,} layer{'s' * (len(model.layers) > 1)}"
    how = " (chosen)" if model._k_was_chosen else ""
    rows = [("Graph", f"{summary}; k = {model.k_by_mode or model.k}{how}")]
    if model._layer is not None:
        rows.append(("Layer", f"{model._layer!r}, with the blocks of all layers"))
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
    return rows


def model_report(model: Fitted) -> Report:
    name, rows = (
        f"{model_name(model.degree_corrected).capitalize()} stochastic block model",
        input_rows(model),
    )
    rows += model._prior.rows() if model._prior else []
    likelihood, used = f"{model.log_likelihood:,.2f}", len(np.unique(model.labels))
    if not model._has_structure:
        found = (
            "no structure was found. No division of the nodes explains the edges better than none."
        )
        if model._is_baseline and model._k_from == "user":
            found = (
                f"one block{' in each mode' * (model.k > 1)}, as asked, so no structure was sought."
            )
        elif model._k_from == "user":
            found = "no structure was found. Its blocks fit no better than chance would make them."
        return Report(f"{name}: {found}", [*rows, ("Log-likelihood", likelihood)], model.notes)
    if model.n_iter:
        likelihood += f", {'not ' * (not model.converged)}converged after {model.n_iter} iterations"
    confidence = (
        f"{model._confidence.mean():.1%} for the average node, taking the fitted blocks as known; "
        f"{Spelling('--stability', 'stability()')} tests those"
    )
    rows += [("Confidence", confidence), ("Log-likelihood", likelihood)]
    found = f"{used:,} block{'s' * (used > 1)}."
    if not model.converged:
        cure = Spelling("a smaller k", "a larger max_iter or a smaller k")
        found = f"unreliable, as it did not converge. Try {cure}."
    tables = [_block_table(model), *_layer_table(model)]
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


def _block_table(model: Fitted) -> Table:
    sizes = np.bincount(model.labels, minlength=model.k)
    used, shown = np.flatnonzero(sizes), _blocks_shown(model)
    degrees, edges = _degrees(model), _edges_between(model, sizes)
    titles, brief = (shortened_apart(map(model._block_name, range(model.k)), n) for n in (28, 12))
    rows = []
    for block in shown:
        members = np.flatnonzero(model.labels == block)
        members = members[np.argsort(-degrees[members], kind="stable")[:_MEMBERS_SHOWN]]
        names = ", ".join(shortened(str(model._name(node))) for node in members.tolist())
        links = _partners(brief, block, edges[block])
        side = "" if model.modes is None else (" rows", " columns")[model.modes[members[0]]]
        rows.append((titles[block], f"{sizes[block]:,}{side}", links, names))
    what = "weight" if any(part._has_weights for part in model._parts) else "edges"
    heading = f"Its {what} {'go' if what == 'edges' else 'goes'}{' out' * model.directed} to"
    in_full = Spelling("--output", "to_frame()")
    footer = f"These are the {len(shown)} largest blocks; {in_full} has all."
    best = "Most edges" if model._has_weights and not model.degree_corrected else "Best connected"
    return Table(("Block", "Nodes", heading, best), rows, 2, footer * (len(used) > len(shown)))


def _degrees(model: Fitted) -> Array:
    """Strengths, if θ has them, and otherwise each node's number of neighbours."""
    in_theta = model._has_weights and model.degree_corrected
    return model._strengths if in_theta else model._neighbour_counts


def _edges_between(model: Fitted, sizes: Array) -> Array:
    """Rows in proportion to m_rs. A model keeps no weights, so those are as it expects them."""
    if model._has_weights:
        return model.omega * sizes / model.weight_scale
    return model._joined()


def _partners(names: list[str], block: int, edges: Array) -> str:
    if edges.sum() < 1e-6:
        return "none"
    shares = edges / edges.sum()
    best = np.argsort(-shares, kind="stable")[:_PARTNERS_SHOWN].tolist()
    best = [other for other in best if other == best[0] or shares[other] >= _WORTH_NAMING]
    return ", ".join(f"{'itself' if r == block else names[r]} ({shares[r]:.0%})" for r in best)
