"""The degree-corrected model's likelihood with θ integrated out, not fitted.

P(A | z) = P(A | d, z) P(d | z), and the models differ only in the second factor. It is
Poisson for the ordinary one, and negative binomial if θ has a gamma law. So either is
the degree-corrected likelihood with one more term in each node's field.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betaln, logsumexp

from ..likelihood._batch import Array, Graphs
from ..likelihood._binary import ties_of
from ..likelihood._exposure import observed_shares
from ..likelihood._poisson import PoissonModel, Shape, is_baseline, x_log_y
from ..likelihood._unobserved import Unobserved
from ..propagation._em import STRIDE
from ..search._budget import BRISK
from ..search._degree_levels import negative_binomial
from ..search._evidence import merit
from ..search._workspace import Workspace

_CONCENTRATIONS = 2.0 ** np.arange(-1, 18, 0.5)[:, None, None]
_SETTLED = 0.1  # nats that a stride still gains


def gain_of_gamma_law(model: PoissonModel, marginals: Array) -> float:
    """What a degree-corrected fit with these marginals gains, or rather loses, by the integral."""
    field = _degree_field(ties_of(model.graphs), marginals)
    cost = sum(term.cost_of_effects for term in model.weights.values())
    return float(logsumexp(field, axis=1, b=marginals).sum() - cost)


def integrated_fit(workspace: Workspace, shape: Shape, labels: Array) -> tuple[float, Array]:
    """Run EM from `labels` (1, nodes); return the log-likelihood and the new labels."""
    model, k = PoissonModel(workspace.graphs, True), sum(shape)
    graph, members = ties_of(model.graphs), np.eye(k)[labels[0]]
    hard = model.baseline[0] + model.hard_gain(labels, k)[0]
    best = float(hard + (members * _degree_field(graph, members)).sum())
    cost = sum(term.cost_of_effects for term in model.weights.values())
    if is_baseline(shape):
        return best - cost, labels
    engine = workspace.engine(model, shape)
    run, marginals, earlier = engine.start(labels), members, -np.inf
    for _ in range(BRISK.max_sweeps // STRIDE):
        engine.add_field(_degree_field(graph, marginals))
        score = float(merit(engine, engine.advance(run, STRIDE, 0.0, score=True))[0])
        marginals = engine.marginals(run)
        if score > best:
            best, labels = score, engine.labels(run)
        if abs(score - earlier) < _SETTLED:
            break
        earlier = score
    return best - cost, labels


def _degree_field(graph: Graphs, marginals: Array) -> Array:
    """log P(d_u | r) under the best gamma law of θ, less its value at the fitted θ: (nodes, k)."""
    field, k = np.zeros(marginals.shape), marginals.shape[1]
    for layer in graph.layers:
        own, gaps = layer.undivided, layer.unobserved
        if layer.binary:
            gaps = gaps or Unobserved.of(layer.n)
            rooms = np.array([gaps.partners(own.members[0], i > 0) for i in range(len(own.sides))])
        else:
            rooms = observed_shares(own, marginals.argmax(axis=1)[None], k)[0].astype(np.float16)
        law = _beta_binomial if layer.binary else _negative_binomial
        for degrees, room in zip(own.degrees[0], rooms.astype(float), strict=True):
            seen = room > 0
            distinct, index = np.unique((degrees + 1j * room)[seen], return_inverse=True)
            weights = np.array([np.bincount(index, column) for column in marginals[seen].T])
            rates = weights @ distinct.real / (weights @ distinct.imag + 1e-12)
            terms = law(distinct.real, distinct.imag, rates)
            best = terms[(terms * weights).sum(axis=(1, 2)).argmax()]
            field[seen] += best.T[index] / layer.recurrence
    return field


def _negative_binomial(d: Array, shares: Array, means: Array) -> Array:
    return negative_binomial(d, means[:, None] * shares)


def _beta_binomial(d: Array, partners: Array, chances: Array) -> Array:
    """As `negative_binomial`, where a node's chance of a tie has a beta law."""
    chances = np.clip(chances, 1e-9, 1 - 1e-9)[:, None]
    a, b, gaps = _CONCENTRATIONS * chances, _CONCENTRATIONS * (1 - chances), partners - d
    fitted = x_log_y(d, d / partners) + x_log_y(gaps, gaps / partners)
    return betaln(d + a, gaps + b) - betaln(a, b) - fitted
