"""What a fit stores, and what follows from that alone. `BlockModel` adds what users can ask."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._choices import POISSON_MODELS
from .._notes import Kind, of_kind
from ..adapters._design import Design
from ..adapters._matching import Identity
from ..adapters._node_index import places_of
from ..arguments._options import Options
from ..graphs._arrays import Array
from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape
from ..graphs._unobserved import Unobserved
from ..terms._held import Held
from ..terms._laws import MARKS, laws_named
from ..terms._marks import Marks, Parameters
from ._covariate_prior import CovariatePrior
from ._pair_effects import PairEffects
from ._report import k_text, plain_node
from ._stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Stored):
    """The public fields are described at `BlockModel`."""

    nodes: tuple[Hashable, ...]
    labels: Array
    marginals: Array
    gamma: Array
    omega: Array
    theta: Array
    log_likelihood: float
    converged: bool
    n_iter: int
    degree_corrected: bool
    directed: bool
    n_edges: int
    notes: tuple[str, ...]
    _theta_scale: Array  # (sides, k): what θ was divided by in each block
    _links: tuple[Array, Array]  # the columns and row offsets of the joined pairs
    _k_from: str  # "user", "select_k" or "hierarchy": what would give this k again
    _k_was_chosen: bool  # also under the other model, which `_k_from` takes for the user's k
    _total_weight: float
    modes: Array | None = None
    k_by_mode: tuple[int, ...] | None = None
    weight_model: str | None = "counts"
    weight_scale: float = 1.0
    _names: tuple[Hashable, ...] | None = None  # what the user calls the nodes, if not by number
    _weight: Hashable | None = None  # the edge attribute that was fitted
    _pins: Array | None = None  # the block of each node that was fixed, or -1
    _block_names: tuple[str | None, ...] | None = None  # of the blocks that were given as groups
    layers: dict[Hashable, Self] | None = None
    _layers_by: Any = None  # the edge attribute or the columns that gave the layers
    _period: Any = None  # that cut their times into waves
    _layer: Hashable | None = None  # the name of the layer that this is the model of
    _layer_gains: tuple[float, ...] = ()  # the nats that the blocks gain in each, beyond chance
    _of_marks: Parameters | None = None  # of the law of the weights
    _gaps: tuple[Array, ...] | None = None  # the unobserved pairs, from `Unobserved.as_arrays`
    _whole_theta: Array | None = None  # (sides, n): θ to predict with, where little was observed
    _prior: CovariatePrior | None = None
    _starts: Array | None = None  # the group of each node in `init`, or -1
    _inherited: tuple[Design, ...] = ()  # the covariates of models given as `init` or `fixed`
    _recurrence: float = 1.0  # how many of a layer's ties counted as one
    _pairs: PairEffects | None = None

    @property
    def k(self) -> int:
        """The number of blocks, empty ones included."""
        return len(self.gamma)

    def _block_name(self, block: int) -> str:
        """The group that a block was given as, or else its number."""
        names = self._block_names or ()
        if names and (name := names[block]) is not None:
            return name
        return f"new {block}" if str(block) in names else str(block)

    @property
    def _shape(self) -> Shape:
        return self.k_by_mode or (self.k,)

    @property
    def _k_text(self) -> str:
        return k_text(self._shape)

    @property
    def _blocks_text(self) -> str:
        """How many blocks have nodes."""
        used = np.unique(self.labels)
        if self.k_by_mode is None:
            return f"{len(used):,} block{'s' * (len(used) > 1)}"
        rows = int((used < self.k_by_mode[0]).sum())
        return f"{rows:,} block{'s' * (rows > 1)} of rows and {len(used) - rows:,} of columns"

    @property
    def _parts(self) -> list[Self]:
        """The model of each layer, or else this one."""
        return [*self.layers.values()] if self.layers else [self]

    @property
    def _options(self) -> Options:
        """How the fitted graph was loaded."""
        ways = {layer.directed for layer in self._parts}
        return Options(
            weight=self._weight,
            directed=self.directed if len(ways) == 1 else None,
            two_mode=self.modes is not None,
            layers=self._layers_by,
            period=self._period,
        )

    @property
    def _is_baseline(self) -> bool:
        return self.k == len(self.k_by_mode or (1,))

    @property
    def _has_structure(self) -> bool:
        return not self._is_baseline and not of_kind(self.notes, Kind.NO_STRUCTURE)

    @property
    def _has_weights(self) -> bool:
        return self.weight_model in ("scaled", *MARKS) or self._n_pairs != self.n_edges

    @property
    def _n_pairs(self) -> int:
        """Those that are joined."""
        return len(self._links[0]) // (2 - self.directed)

    @property
    def _neighbour_counts(self) -> Array:
        return np.diff((self._pattern + self._pattern.T).indptr)

    @property
    def _strengths(self) -> Array:
        """Each node's total weight, under degree correction."""
        return (self._sides * self._theta_scale[:, self.labels]).sum(axis=0).astype(np.float32)

    @property
    def _confidence(self) -> Array:
        if not self._has_structure:  # such labels fit noise, however surely
            blocks = np.array(self._shape)
            return 1 / blocks[0 * self.labels if self.modes is None else self.modes]
        return self.marginals[np.arange(len(self.labels)), self.labels]

    @property
    def _given_groups(self) -> list[Array]:
        """Those that the user gave the fit, each with -1 for the nodes that it left out."""
        was_partition = self._block_names is not None and self._pins is None and not self.n_iter
        given = self._pins, self._starts, self.labels if was_partition else None
        return [each for each in given if each is not None]

    @property
    def _designs(self) -> tuple[Design, ...]:
        """All covariates that had a say in the blocks."""
        return (self._prior.design, *self._inherited) if self._prior else self._inherited

    @property
    def _is_isolated(self) -> Array:
        """The nodes whose blocks mean nothing, as nothing at all spoke for them."""
        prior = self._prior
        if prior and prior.weights is not None and prior.weights.any():
            return np.zeros(len(self.nodes), dtype=bool)
        is_named = np.any([each >= 0 for each in self._given_groups if each is not self._starts], 0)
        return (self._neighbour_counts == 0) & ~is_named

    @property
    def _identity(self) -> Identity:
        return Identity(self.nodes, self._names, self._pattern)

    @property
    def _pattern(self) -> sparse.csr_array:
        ones = np.ones(len(self._links[0]), dtype=np.int8)
        return sparse.csr_array((ones, *self._links), shape=(len(self.nodes),) * 2)

    def _was_fitted_to(self, adjacency: sparse.csr_array) -> bool:
        """Whether the same pairs are joined."""
        return not (self._pattern != (adjacency > 0)).nnz

    @property
    def _unobserved(self) -> Unobserved | None:
        return None if self._gaps is None else Unobserved.of(len(self.nodes), *self._gaps)

    @property
    def _unobserved_by_layer(self) -> dict[Hashable, Unobserved]:
        """Each layer's gaps, among all nodes."""
        parts = zip(self.layers or (), self._placed_layers(), strict=True)
        return {
            name: gaps.placed(places, len(self.nodes))
            for name, (layer, places) in parts
            if (gaps := layer._unobserved)
        }

    def _joined(self) -> Array:
        """m_rs of the pairs that are joined, however heavily."""
        return self._held.layer.block_edges(self.labels[None], self.k)[0]

    def _edges_between(self) -> Array:
        """In proportion to m_rs. A model keeps no weights, so those are as it expects them."""
        if not self._has_weights:
            return self._joined()
        if self._pairs and self._is_counted:
            return self._pairs.edges
        sizes = np.bincount(self.labels, minlength=self.k)
        return self.omega / self.weight_scale * np.outer(sizes, sizes)

    @property
    def _is_counted(self) -> bool:
        """Whether ω is a rate of Poisson counts."""
        return self.weight_model in POISSON_MODELS

    @property
    def _held(self) -> Held:
        layer = GraphBatch.of(self._pattern * 1.0, self.directed, self.modes, self._unobserved)
        layer = replace(layer, laws=laws_named(self.weight_model, layer)[:1])
        return Held(
            layer.anchored(self.labels[None]), self.degree_corrected, self.labels, self.marginals
        )

    def _refuse_pair_covariates(self, call: str, reason: str) -> None:
        if self._pairs:
            raise ValueError(
                f"{call} cannot use the model's pair_covariates, as {reason}. "
                "Fit a model without them for this."
            )

    @property
    def _law_of_marks(self) -> type[Marks]:
        return MARKS[str(self.weight_model)]

    def _name(self, index: int) -> int | float | str:
        return plain_node((self._names or self.nodes)[index])

    @property
    def _sides(self) -> Array:
        return self.theta.reshape(len(self.nodes), -1).T

    @property
    def _sides_to_predict(self) -> Array:
        return self._sides if self._whole_theta is None else self._whole_theta

    def _placed_layers(self) -> Iterator[tuple[Self, Array]]:
        """Each layer, and the places of its nodes among all."""
        for layer in (self.layers or {}).values():
            yield layer, places_of(layer.nodes, self.nodes)
