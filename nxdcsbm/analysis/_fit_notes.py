"""What the reader of a fit should know."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._notes import Kind, Note
from .._wording import Spelling
from ..graphs._batch import GraphBatch
from ..graphs._shape import is_baseline
from ..results._report import model_name
from ..search._estimate import Estimate
from ..terms._dispersion import Dispersion, dispersion
from ._network import Network
from ._plan import Plan
from ._unobserved_notes import unknown_rates

_FEW_NODES = 4


def notes_on_fit(network: Network, plan: Plan, fit: Estimate) -> Iterator[str]:
    if plan.numbered_by:
        yield from plan.numbered_by.legend(fit.shape)
    if not (plan.is_given or is_baseline(fit.shape)):
        yield from _on_found_blocks(network, fit)
    if fit.skipped:
        others = f" or {len(fit.skipped) - 1:,} more" if len(fit.skipped) > 1 else ""
        yield (
            f"The fixed groups keep their numbers, so no node is in block {fit.skipped[0]}"
            f"{others}. If the numbers are only names, give them as text."
        )
    for each in network.readings:
        if not plan.is_given and _has_senders_beside_receivers(each.graph, fit):
            yield each.about(
                "A block holds both nodes that only send ties and nodes that only receive them. "
                "Degree correction cannot tell those apart. If that difference matters, fit the "
                f"ordinary model with {Spelling('--ordinary', 'degree_corrected=False')}."
            )
        yield from map(each.about, unknown_rates(each.graph, fit.labels, len(fit.gamma)))
    yield from _faults(fit)


def notes_on_dispersion(network: Network, fit: Estimate) -> Iterator[str]:
    """Say so if the counts vary about `fit` in a way that is far from Poisson."""
    for each in network.readings:
        if each.weight_model == "counts" and each.graph.has_weights:
            layer, labels = each.graph, fit.labels
            if fit.anchor is not None:  # where its coefficients have been fitted already
                layer, labels = network.graph.layers[0], fit.anchor[0]
            found = dispersion(layer, labels, len(fit.gamma))
            if found.is_far:
                yield each.about(_far_from_poisson(found))


def _far_from_poisson(found: Dispersion) -> str:
    fault = (
        f"vary {found.ratio:,.{1 if found.ratio > 1 else 3}f} times as much as Poisson counts would"
    )
    if found.step > 1 and found.ratio < found.step:
        fault = f"are all multiples of {found.step:,}, which Poisson counts would not be"
    worth = "overstates" if found.ratio > 1 else "understates"
    return (
        f"Repeated edges or weights {fault}. Counting them {worth} the evidence for blocks, so "
        "a node's confidence is no probability here."
    )


def _on_found_blocks(network: Network, fit: Estimate) -> Iterator[str]:
    if not fit.structured:
        yield Note(
            f"The {model_name(fit.degree_corrected)} model found no structure: its blocks fit no "
            "better than chance would make them, so its labels carry no information.",
            Kind.NO_STRUCTURE,
        )
    if isolated := (~network.graph.degrees[0].any(axis=0) & network.is_seen).sum():
        yield (
            f"Isolated nodes: {isolated:,}. No edge gives evidence for their block, so do "
            "not interpret it."
        )


def _has_senders_beside_receivers(layer: GraphBatch, fit: Estimate) -> bool:
    """θ can be 0 on either side, so degree correction never needs a block to part these."""
    if not (fit.degree_corrected and layer.directed):
        return False
    matrix, labels, k = layer.adjacency, fit.labels, len(fit.gamma)
    degrees = np.array([np.diff(matrix.indptr), np.bincount(matrix.indices, minlength=layer.n)])
    degrees = degrees * layer.seen[0].all(axis=0)
    total, is_mixed = degrees.sum(axis=0), np.ones(k, dtype=bool)
    for own in degrees:
        share = np.bincount(labels, own, k) / np.maximum(np.bincount(labels, total, k), 1)
        pure = np.bincount(labels, (own == total) & (total > 1), k)
        by_chance = np.bincount(labels, share[labels] ** total * (total > 1), k)
        is_mixed &= pure >= 2 * by_chance + _FEW_NODES
    return bool(is_mixed.any())


def _faults(fit: Estimate) -> Iterator[Note]:
    name, k = model_name(fit.degree_corrected), len(fit.gamma)
    if empty := k - len(np.unique(fit.labels)) - len(fit.skipped):
        yield Note(
            f"{empty} of the {name} model's {k} blocks "
            f"{'is' if empty == 1 else 'are'} empty. "
            "Under this model, the edges give no evidence for so many.",
            Kind.FAULTY_FIT,
        )
    if not fit.converged:
        yield Note(
            f"The {name} fit did not converge in {fit.n_iter} iterations, so its "
            "log-likelihood is not reliable.",
            Kind.FAULTY_FIT,
        )
