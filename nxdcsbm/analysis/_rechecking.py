"""Checking again, with the blocks that degree correction hid when k was chosen.

θ can stand in for a block that differs mainly in degree. Such a block still has its own
triangles and assortativity, so a true model would fail at the k that was chosen.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..checks._statistics import ASSORTATIVITY, LEFTOVER, SQUARES, TRIANGLES
from ..graphs._batch import GraphBatch
from ..model._model import Model
from ..results._goodness import Check, GoodnessOfFit, summary
from ..results._report import k_text
from ..search._budget import BRISK
from ..search._clustering import agreement
from ..search._estimate import Estimate, hard_estimate
from ..search._workspace import Workspace
from ..selection._integrated import integrated_fit
from ..selection._rivals import Rivals
from ..selection._statistic import compare_models
from ..terms._laws import unweighted
from ._checking import CLEARLY_BETTER, Checker
from ._network import Network
from ._presenting import present

_OF_BLOCKS = {each.name for each in (LEFTOVER, TRIANGLES, SQUARES, ASSORTATIVITY)}
_REPLACED = (
    "The blocks that fit chooses (k = {chosen}) fail these checks. {faults}. They were replaced "
    "by those of an ordinary model with clearly more evidence{source} (k = {other}). Its blocks "
    "explain the failures, but need not be their true cause."
)


def with_ordinary_blocks(
    first: GoodnessOfFit, checker: Checker, workspace: Workspace, fit: Estimate
) -> GoodnessOfFit:
    """The check at the best ordinary model's blocks if they mend the faults of `first`, or that."""
    faults = _faults(first)
    for graph, source in _graphs_to_search(checker.network) if faults else ():
        if (rival := _rival_fit(workspace, fit, graph)) is None:
            continue
        model = present(checker.network, checker.plan, rival)
        result = replace(checker, model=model).run(first.n_resamples, model.notes)
        if not _faults(result):
            details = ". ".join(f"{each.name.capitalize()}: {summary(each)}" for each in faults)
            chosen, other = k_text(fit.shape), k_text(rival.shape)
            note = _REPLACED.format(chosen=chosen, other=other, faults=details, source=source)
            model = replace(model, notes=(*model.notes, note))
            return replace(result, model=model, notes=(*result.notes, note), _replaced=first)
    return first


def _graphs_to_search(network: Network) -> Iterator[tuple[GraphBatch, str]]:
    """Each with the words that the note has for it."""
    (graph,) = network.graph.layers
    # The noise of weights can hide blocks that the joined pairs show, or pass for others.
    if graph.as_counts.has_weights:
        yield unweighted(graph), " in the graph without its weights"
    yield graph, ""


def _faults(result: GoodnessOfFit) -> list[Check]:
    """The failures that missing blocks could cause."""
    return [c for c in result.checks if c.pvalue <= result.level and c.name in _OF_BLOCKS]


def _rival_fit(workspace: Workspace, fit: Estimate, graph: GraphBatch) -> Estimate | None:
    """The degree-corrected model at the best ordinary one's blocks, if that is clearly better."""
    other = workspace.on(graph)
    rivals = Rivals(other, compare_models(other, fit.shape, BRISK, [fit.labels[None]]), False)
    best = rivals.best()
    integrated = integrated_fit(other, fit.shape, rivals.corrected.labels)
    # Bands of degree imitate any assortativity, so a near tie is no reason to prefer them.
    lead = best.score - rivals.score(*integrated)
    if lead < CLEARLY_BETTER or agreement(best.labels[0], fit.labels, best.k) == 1:
        return None
    model = Model(workspace.graphs, True)
    rival = hard_estimate(model, best.labels[0], best.shape, marginals=best.marginals)
    return replace(rival, structured=True)  # though θ leaves such blocks little to gain
