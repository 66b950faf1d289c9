"""From a fit of the edges alone to one that covariates inform, if they pay for themselves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array
from ..graphs._batch import Graphs
from ..graphs._shape import allowed_blocks, is_baseline
from ..model._model import Model
from ..model._regression import Coefficients, Regression, log_evidence, screen_by_blocks
from ..search._estimate import Estimate, hard_estimate
from ..search._informed import InformedSearch

_ROUNDS = 4  # of the regression, where the labels of the other nodes are held


def informed(
    search: InformedSearch,
    plain: Estimate,
    starts: list[Array],
    patience: int,
    tol: float,
    max_iter: int,
) -> Estimate:
    """`starts` are further labels (1, nodes) to try."""
    if is_baseline(plain.shape):
        return _uninformed(search.matrix, plain)
    of_edges = [plain.labels[None]] if len(np.unique(plain.labels)) > len(plain.shape) else []
    for mean_field in False, True:  # which settles where BP does not
        found = search.best(plain.shape, of_edges, starts, patience, mean_field)
        if found is None:
            break
        found.finish(tol, max_iter, search.workspace.tick)
        if found.run.converged[0] or tol == 0 or not plain.converged:
            if found.gain > plain.log_likelihood - search.model.baseline[0]:
                return found.estimate(plain.log_likelihood)
            break
    return _uninformed(search.matrix, plain)


def informed_at_labels(graph: Graphs, matrix: sparse.csr_array, plain: Estimate) -> Estimate:
    """For blocks too small for EM: each node is placed again, given the labels of the others."""
    marginals, log_gamma = plain.marginals.toarray(), np.log(plain.gamma + 1e-12)
    passed = screen_by_blocks(matrix, marginals, graph.members[0])
    if not passed.chances.any():
        return _uninformed(matrix, plain)
    regression = Regression(matrix, passed, allowed_blocks(graph, plain.shape), plain.gamma)
    log_psi = np.log(marginals + 1e-300) - log_gamma
    for _ in range(_ROUNDS):
        log_prior = regression.update(log_psi)
    if regression.evidence(log_psi) <= passed.cost:
        return _uninformed(matrix, plain)
    joint = log_prior + log_psi
    marginals = np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True))
    model, labels = Model(graph, plain.degree_corrected), marginals.argmax(axis=1)
    fit = hard_estimate(model, labels, plain.shape, marginals=marginals)
    found = regression.coefficients(log_evidence(log_prior, log_psi))
    likelihood = plain.log_likelihood + found.gain
    return replace(fit, log_likelihood=likelihood, structured=True, coefficients=found)


def _uninformed(matrix: sparse.csr_array, plain: Estimate) -> Estimate:
    weights = np.zeros((matrix.shape[1], len(plain.gamma)))
    return replace(plain, coefficients=Coefficients(weights, np.log(plain.gamma + 1e-300), 0.0))
