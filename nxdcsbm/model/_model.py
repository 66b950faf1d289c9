"""A model: the log-likelihood as a sum of terms, and that of the labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..graphs._arrays import Array, block_totals
from ..graphs._batch import Graphs
from ..graphs._shape import Shape
from ..terms._counts import Counts
from ..terms._exposure import Exposure
from ..terms._held import Held
from ..terms._marks import Marks
from ..terms._term import Term
from ._label_prior import cost_of_gamma, label_score


@dataclass(frozen=True)
class Model:
    """The ordinary or the degree-corrected model of a batch of graphs.

    Its *baseline* is the fit without structure: one block, or one for each mode.
    """

    graphs: Graphs
    degree_corrected: bool
    fitted_theta: Array | None = None  # if it is not the degree

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.graphs, self.degree_corrected, self.fitted_theta)

    @cached_property
    def terms(self) -> dict[Term, list[int]]:
        """Each term, and the layers that it is about."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        for index, layer in enumerate(self.graphs.layers):
            for law in cast(Sequence[type[Term]], layer.laws) or [Counts]:
                groups.setdefault((law, layer.directed, law.group(index, layer)), []).append(index)
        return {key[0].of(self.exposure.of_layers(own)): own for key, own in groups.items()}

    @cached_property
    def telling(self) -> list[Term]:
        """The terms that the labels have a say in."""
        return [term for term in self.terms if term.tells_blocks]

    @cached_property
    def marks(self) -> dict[int, Marks]:
        """The term of each layer's weights."""
        return {own[0]: term for term, own in self.terms.items() if isinstance(term, Marks)}

    @cached_property
    def beyond_ties(self) -> list[Term]:
        """The terms that EM has in the mean field."""
        return [rest for term in self.telling if (rest := term.beyond_ties)]

    @cached_property
    def baseline(self) -> Array:
        """The exact maximised log-likelihood of the baseline, for each graph."""
        return np.sum([term.baseline for term in self.terms], axis=0)

    @cached_property
    def log_constant(self) -> Array:
        """What EM adds to the ties' Σ m log ω − ωE and to the gains of `beyond_ties`."""
        exposure = self.exposure
        return self.baseline - (exposure.n_edges * (np.log(exposure.mean_omega) - 1)).sum(axis=1)

    def layer_gains(self, labels: Array, k: int) -> Array:
        """How far hard labels (graphs, nodes) pass the baseline, shaped (graphs, layers)."""
        gains = np.zeros((len(self.graphs.layers), len(labels)))
        for term in self.telling:
            gains[self.terms[term]] += term.gains(labels, k)
        return gains.T

    def hard_gain(self, labels: Array, k: int) -> Array:
        """The same for the whole log-likelihood, which has that of the labels too."""
        sizes, modes = block_totals(self.graphs.present, labels, k), self.graphs.members.sum(axis=2)
        return self.layer_gains(labels, k).sum(axis=1) + label_score(sizes) - label_score(modes)

    def cost(self, shape: Shape, labels: Array) -> float:
        """The nats that the parameters cost, beyond those of the baseline, at labels (1, nodes)."""
        of_terms = sum(term.cost(shape, labels) for term in self.telling)
        members = self.graphs.members[0]
        used = [np.count_nonzero(np.bincount(labels[0, each])) for each in members]
        return of_terms + cost_of_gamma(members.sum(axis=1), shape, used)

    def slack(self, labels: Array, k: int) -> float:
        """How far the exact likelihood of one graph's labels (nodes,) passes that of the terms."""
        return sum(term.slack(labels, k) for term in self.telling)

    def node_gains(self, labels: Array, k: int) -> Array:
        """What each node's own effects gain. They sum to Λ, if the labels are certain."""
        return np.zeros(labels.shape) + sum(term.node_gains(labels, k) for term in self.terms)

    def cost_of_effects(self, marginals: Array) -> Array:
        """What each node loses in each block, if θ and its other effects are integrated out."""
        return np.zeros(marginals.shape) + sum(x.cost_of_effects(marginals) for x in self.terms)


def law_of_ties(fit: Held) -> Counts:
    """The term of a held layer's ties."""
    return cast(Counts, next(iter(Model(fit.layer, fit.degree_corrected).terms)))
