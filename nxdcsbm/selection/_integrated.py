"""The degree-corrected model's likelihood with θ integrated out, not fitted.

P(A | z) = P(A | d, z) P(d | z), and the models differ only in the second factor. It is
Poisson for the ordinary one, and negative binomial if θ has a gamma law. So either is
the degree-corrected likelihood with one more term in each node's field.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from ..graphs._arrays import Array
from ..graphs._shape import Shape, is_baseline
from ..model._model import Model
from ..propagation._em import STRIDE
from ..search._budget import BRISK
from ..search._evidence import merit
from ..search._workspace import Workspace

_SETTLED = 0.1  # nats that a stride still gains


def gain_of_gamma_law(model: Model, marginals: Array) -> float:
    """What a degree-corrected fit with these marginals gains, or rather loses, by the integral."""
    return float(logsumexp(-model.cost_of_effects(marginals), axis=1, b=marginals).sum())


def integrated_fit(workspace: Workspace, shape: Shape, labels: Array) -> tuple[float, Array]:
    """Run EM from `labels` (1, nodes); return the log-likelihood and the new labels."""
    model, k = Model(workspace.graphs, True), sum(shape)
    members = np.eye(k)[labels[0]]
    hard = model.baseline[0] + model.hard_gain(labels, k)[0]
    best = float(hard - (members * model.cost_of_effects(members)).sum())
    if is_baseline(shape):
        return best, labels
    engine = workspace.engine(model, shape)
    run, marginals, earlier = engine.start(labels), members, -np.inf
    for _ in range(BRISK.max_sweeps // STRIDE):
        engine.prior = replace(engine.prior, field=-model.cost_of_effects(marginals))
        score = float(merit(engine, engine.advance(run, STRIDE, 0.0, score=True))[0])
        marginals = engine.marginals(run)
        if score > best:
            best, labels = score, engine.labels(run)
        if abs(score - earlier) < _SETTLED:
            break
        earlier = score
    return best, labels
