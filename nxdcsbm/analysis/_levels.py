"""One level of blocks, with a look at whether they hold smaller ones; or a whole hierarchy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._wording import Spelling
from ..results._block_model import BlockModel
from ..results._hierarchy import Hierarchy
from ..search._estimate import Estimate, hard_estimate
from ..search._moves import conditional_marginals
from ..search._partitions import Partitions
from ..search._pool import Disagreement
from ..selection._levels import Levels
from ..tallies._clusters import Clusters
from ._execution import Execution
from ._fit_notes import notes_on_dispersion
from ._fitting import Fitting
from ._informing import informed_at_labels
from ._network import Network
from ._plan import Plan
from ._presenting import present
from ._room import check_memory


def fit_one_level(network: Network, work: Execution) -> BlockModel:
    fitting = Fitting.of(network, work)
    fit, choice, notes = fitting.estimate(), fitting.plan.choice, []
    can_nest = not (fitting.plan.is_given or network.given.layers or network.given.pair_covariates)
    if choice and choice.finer and can_nest:
        flat = Partitions.of(fit.labels[None], fit.shape)
        if _levels(network, flat, work).has_finer(flat, fit.degree_corrected, choice.finer):
            notes.append(
                "These blocks probably hold smaller ones, which one level cannot resolve. "
                f"{Spelling('--hierarchy', 'fit_hierarchy')} finds them."
            )
    if fit.structured and fit.disagreement:
        notes.append(_on_disagreement(fit.disagreement))
    return fitting.model(fit, notes)


def _on_disagreement(found: Disagreement) -> str:
    also = f", and ended with {found.ks[0]} to {found.ks[-1]} blocks" if found.ks[1:] else ""
    return (
        f"The search's runs disagree on the blocks of {found.share:.0%} of the nodes{also}. So "
        "another seed may give other blocks, whatever a node's confidence. "
        f"{Spelling('--consensus', 'consensus')} makes one answer of many fits."
    )


def fit_all_levels(network: Network, work: Execution) -> Hierarchy:
    fitting, finer = Fitting.of(network, work), None
    choice = None if fitting.plan.is_given else fitting.plan.choice
    if choice:
        flat = Partitions.of(choice.fit.labels, choice.fit.shape)
        finer = _levels(network, flat, work).finer(flat, network.options.degree_corrected)
    if finer is None:
        fit = fitting.estimate()
        models = [fitting.model(fit)]
    else:
        fit = _at_labels(network, finer)
        models = [present(network, Plan(fit.shape, [*notes_on_dispersion(network, fit)]), fit)]
    finest = Partitions.of(fit.labels[None], fit.shape)
    for groups in _levels(network, finest, work).above(finest, bool(choice)):
        fit = _grouped(network, fit, groups)
        models.append(present(network, Plan(fit.shape), fit))
    if choice:  # only another hierarchy could find these levels again
        models = [replace(model, _k_from="hierarchy", _k_was_chosen=True) for model in models]
    return Hierarchy(tuple(models), models[0].notes)


def _levels(network: Network, flat: Partitions, work: Execution) -> Levels:
    """The search for other levels than `flat`."""
    weighted = [each.weight_model == "scaled" for each in network.readings]
    return Levels.of(network.graph, flat, weighted, work.rng, work.tick)


def _at_labels(network: Network, found: Partitions) -> Estimate:
    """EM would undo blocks this small, so they are kept, with each node's doubt given the rest."""
    check_memory(network.graph.n // 4, 0, found.k)  # only the result holds an n × k array
    model, labels = network.model, found.sorted_by_mode()
    marginals = conditional_marginals(Clusters.of(model), Partitions.of(labels, found.shape(0)))
    fit = hard_estimate(model, labels[0], found.shape(0), marginals=marginals)
    if network.covariates is not None:
        fit = informed_at_labels(network.graph, network.covariates, fit)
    return replace(fit, structured=True)


def _grouped(network: Network, below: Estimate, groups: Partitions) -> Estimate:
    parent = groups.labels[0]
    marginals = below.marginals @ sparse.csr_array(np.eye(groups.k)[parent])
    fit = hard_estimate(network.model, parent[below.labels], groups.shape(0), marginals=marginals)
    return replace(fit, structured=True)
