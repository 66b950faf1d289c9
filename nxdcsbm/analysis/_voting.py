"""One model from many independent fits, whose blocks are matched and put to a vote."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from ..arguments._dispatch import attribute
from ..arguments._options import Options, is_model
from ..graphs._arrays import Array
from ..graphs._shape import is_baseline, modes_of_blocks
from ..results._agreement import ari
from ..results._block_model import BlockModel
from ..results._consensus import Consensus
from ..search._estimate import Estimate, hard_estimate
from ..selection._rough import anchored_with_covariates
from ._execution import Execution
from ._fitting import Fitting, GivenGroups
from ._network import Network
from ._plan import Plan
from ._refitting import matched, refits, shared_members

_MOST_ROUNDS = 20  # a vote mostly settles in a few
_VOTED = (
    "These blocks come from a vote among {count} fits. The log-likelihood takes them as certain, "
    "so do not compare it with that of a single fit."
)


@dataclass(frozen=True)
class Voter:
    """One fit, in the order of inference, without the search that found it."""

    fit: Estimate
    plan: Plan
    chose_k: bool

    @property
    def has_structure(self) -> bool:
        return not is_baseline(self.fit.shape) and (self.fit.structured or self.plan.is_given)


def fit_and_vote(network: Network, count: int, work: Execution) -> Consensus:
    groups = GivenGroups.of(network)
    voters = list(refits(partial(_voter, _for_workers(network), groups), count, work))
    # Labels that fit only noise must not blur real blocks, nor a few lucky fits outvote the rest.
    has_structure = np.array([each.has_structure for each in voters])
    is_found = 2 * has_structure.sum() >= count
    majority = [each for each in voters if each.has_structure == is_found]
    central = _most_central(majority)
    in_all = [x for x in central.plan.notes if all(x in each.plan.notes for each in voters)]
    plan = replace(central.plan, notes=in_all)
    fitting = Fitting.at(network, network.workspace(work), plan, groups)
    if is_found:
        fit = _voted(fitting, central, majority)
        fitting = Fitting.at(network, fitting.workspace, replace(plan, shape=fit.shape), groups)
        model = fitting.model(fit, [_VOTED.format(count=len(majority))])
    else:
        model = fitting.model(replace(central.fit, marginals=_probabilities(central.fit)))
    model = _with_k_chosen(model) if central.chose_k else model

    found = (network.outward(each.fit.labels) for each in voters)
    partitions = np.array([matched(x, model.labels, model.k, fitting.pins) for x in found])
    agrees = partitions == model.labels
    if not model._is_baseline:
        agrees &= has_structure[:, None] & model._has_structure
    shapes = np.array([each.fit.shape for each in voters])
    return Consensus(
        model,
        support=agrees.mean(axis=0),
        ks=shapes.sum(axis=1),
        ks_by_mode=None if model.modes is None else shapes,
        partitions=partitions,
        notes=(*model.notes, *_notes(voters, model, groups)),
    )


def _for_workers(network: Network) -> Network:
    """Without the user's own objects, which have been read, and may be large or not pickle."""
    asked = network.options
    options = Options(
        k=asked.k,
        degree_corrected=asked.degree_corrected,
        init=asked.init if is_model(asked.init) else None,
        n_init=asked.n_init,
        max_iter=asked.max_iter,
        tol=asked.tol,
    )
    return replace(network, options=options, attribute=partial(attribute, network.given))


def _voter(network: Network, groups: GivenGroups, work: Execution) -> Voter:
    if network.graph.has_pair_covariates:  # shared rough blocks would make the fits agree
        layer, seed = network.graph.layers[0], int(work.rng.integers(2**63))
        network = replace(network, graph=anchored_with_covariates(layer, seed))
    fitting = Fitting.of(network, work, groups)
    fit, plan = fitting.estimate(), fitting.plan
    # All fits are held at once, so each keeps its largest array in single precision.
    fit = replace(fit, marginals=fit.marginals.astype(np.float32), hard_labels=fit.labels)
    return Voter(fit, replace(plan, winner=None), plan.choice is not None)


def _most_central(voters: Sequence[Voter]) -> Voter:
    """The fit that agrees most with the others, by the adjusted Rand index."""
    agreement = np.zeros(len(voters))
    for (i, first), (j, second) in combinations(enumerate(x.fit for x in voters), 2):
        agreement[[i, j]] += ari(shared_members(first.labels, second.labels, len(second.gamma)))
    return voters[int(agreement.argmax())]


def _voted(fitting: Fitting, central: Voter, voters: Sequence[Voter]) -> Estimate:
    """Start from the central fit's blocks, and match and vote until no node moves."""
    network, start = fitting.network, central.fit
    labels, k, pins = start.labels, len(start.gamma), network.inward(fitting.pins)
    for _ in range(_MOST_ROUNDS):
        votes = sum((_ballots(each.fit, labels, k, pins) for each in voters), np.zeros(1))
        labels, earlier = votes.argmax(axis=1), labels
        if np.array_equal(labels, earlier):
            break
    kept = np.union1d(labels, _reserved(central.plan)) if central.chose_k else np.arange(k)
    shape = tuple(np.bincount(modes_of_blocks(start.shape)[kept]).tolist())
    marginals = votes[:, kept] / votes[:, kept].sum(axis=1, keepdims=True)
    # EM would leave the vote for the nearest optimum, so the rates are those of its labels.
    labels = kept.searchsorted(labels)
    anchor = None if start.anchor is None else labels[None]
    fit = hard_estimate(network.model_at(anchor), labels, shape, start.n_iter, marginals)
    return replace(
        fit,
        anchor=anchor,
        structured=start.structured,
        converged=start.converged,
        skipped=start.skipped,
        coefficients=start.coefficients and start.coefficients.in_order(kept),
    )


def _reserved(plan: Plan) -> Array:
    """The blocks that the user's groups number, which stay even if they are empty."""
    counts = plan.numbered_by.shape if plan.numbered_by else (0,)
    return np.concatenate([mode * plan.shape[0] + np.arange(n) for mode, n in enumerate(counts)])


def _ballots(fit: Estimate, reference: Array, k: int, pins: Array | None) -> Array:
    """A fit's probabilities for the k blocks of `reference`, shaped (nodes, k).

    A block without a match votes for the one that holds most of it.
    """
    marginals = _probabilities(fit)
    target = np.array([np.bincount(reference, each, k).argmax() for each in marginals.T])
    numbers = matched(fit.labels, reference, k, pins)
    target[fit.labels[numbers < k]] = numbers[numbers < k]
    return marginals @ np.eye(k)[target]


def _probabilities(fit: Estimate) -> Array:
    marginals = fit.marginals if isinstance(fit.marginals, np.ndarray) else fit.marginals.toarray()
    return marginals / marginals.sum(axis=1, keepdims=True, dtype=float)


def _with_k_chosen(model: BlockModel) -> BlockModel:
    layers = model.layers and {
        name: replace(layer, _k_was_chosen=True) for name, layer in model.layers.items()
    }
    return replace(model, _k_from="select_k", _k_was_chosen=True, layers=layers)


def _notes(voters: Sequence[Voter], model: BlockModel, groups: GivenGroups) -> Iterator[str]:
    count, blank = len(voters), sum(not each.has_structure for each in voters)
    if blank and model._has_structure:
        yield f"{blank} of the {count} fits found no structure, and so support no node."
    elif 0 < blank < count:
        yield f"{count - blank} of the {count} fits did find blocks, so faint ones may exist."
    if unsettled := sum(not each.fit.converged for each in voters):
        yield f"{unsettled} of the {count} fits did not converge."
    if groups.pins is not None:
        yield "Fixed nodes were fixed in every fit."
    if groups.start is not None:
        yield "Every fit also started from init, so the fits may agree more than others would."
