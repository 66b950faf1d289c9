"""The coefficients of covariates of pairs, at the blocks that a fit ended with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._notes import Kind, Note
from ..graphs._arrays import Array
from ..graphs._shape import is_baseline
from ..model._model import Model
from ..results._pair_effects import PairEffects
from ..search._estimate import MAX_ITER, TOL, Estimate, Finisher, hard_estimate
from ..search._restarts import Found
from ..search._workspace import Workspace
from ..terms._pair_factor import anchor_labels, pair_factor
from ..terms._pair_regression import MarkRegression
from ._network import Network

_DECISIVE = 0.8  # share of the log-likelihood that the covariates take away


def at_own_blocks(
    workspace: Workspace,
    fit: Estimate,
    pins: Array | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
) -> Estimate:
    """The search had β and θ from rough blocks. Fit them at those that it found, and converge."""
    if not workspace.graphs.has_pair_covariates:
        return fit
    are_real = fit.structured or pins is not None  # or else they would confirm themselves
    anchor = fit.labels[None] if are_real else workspace.graphs.members.argmax(axis=1)
    model = Model(workspace.graphs.anchored(anchor), fit.degree_corrected)
    if is_baseline(fit.shape) or len(np.unique(fit.labels)) == len(fit.shape):
        found = hard_estimate(model, fit.labels, fit.shape, fit.n_iter)
    else:
        workspace = workspace.on(model.graphs)
        start = Found.at(workspace.engine(model, fit.shape, pins), fit.labels[None])
        finisher = Finisher(workspace, start, tol, max_iter)
        found = finisher.steady(finisher.plain() if are_real else finisher.best())
    return replace(found, anchor=anchor, disagreement=fit.disagreement)


def pair_effects(network: Network, fit: Estimate, anchor: Array | None) -> PairEffects | None:
    if (covariates := network.given.pair_covariates) is None:
        return None
    (layer,), corrected = network.graph.anchored(anchor).layers, fit.degree_corrected
    factor, k = pair_factor(layer, corrected), len(fit.gamma)
    # A θ that nothing was observed of is the mean of its block.
    members, seen = np.eye(k)[fit.labels], layer.seen[0]
    means = (factor.theta @ members + 1e-9) / (seen @ members + 1e-9)
    theta = np.where(seen > 0, factor.theta, means[:, fit.labels])
    of_weights, shift = None, 0.0
    if layer.weights is not None:
        found = MarkRegression(layer, np.log(layer.weights), anchor_labels(layer), corrected)
        of_weights, shift = found.effects(), float(found.shifts.mean())
    return PairEffects(
        covariates,
        factor.fit.effects(layer),
        of_weights,
        network.outward(theta.T).T,
        fit.omega[0],
        float(factor.offset),
        -shift,
        fit.edges[0],
    )


def notes_on_pair_effects(effects: PairEffects | None) -> Iterator[str]:
    if effects is None:
        return
    if effects.of_ties.share > _DECISIVE:
        yield Note(
            "The pair covariates all but decide which pairs are joined, as in a graph of nearest "
            "neighbours. The model takes ties to come by chance, so its coefficients, blocks and "
            "p-values cannot be used here.",
            Kind.WARNING,
        )
    errors = [each.std_errors for each in (effects.of_ties, effects.of_weights) if each]
    for name, error in zip(effects.covariates.names, np.min(errors, axis=0), strict=True):
        if np.isinf(error):
            yield (
                f"The pair covariate {name!r} cannot be told apart from the blocks, the nodes' own "
                "effects or the other covariates, so its coefficient means nothing."
            )
