"""The E step: one sweep of belief propagation, and the Bethe log-likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..likelihood._batch import Array
from ._factors import AbreastFactors, Factors, HeavyFactors, PlainFactors, log_floor, log_sum_exp
from ._layout import Layout, Tile

_FORBIDDEN = 1e30  # what a pinned node pays for any other block


@dataclass(frozen=True)
class Potentials:
    """The parameters, in the form in which the messages meet them."""

    log_prior: Array  # (runs, k)
    log_rates: Array  # (runs, layers, k, k): a pair's factor is a product of their powers
    coupling: Array  # (runs, sides, k, k): turns κ into the field of the non-edges

    @classmethod
    def of_block_model(cls, gamma: Array, omega: Array, directed: bool) -> Potentials:
        """Return the potentials of the Poisson block model."""
        if not directed:
            return cls(np.log(gamma), np.log(omega)[:, None], omega[:, None])
        reverse = omega.swapaxes(1, 2)
        layers = np.stack([omega, reverse, omega * reverse], axis=1)
        return cls(np.log(gamma), np.log(layers), layers[:, :2])


class Propagation:
    """Messages and marginals of some runs, updated in place.

    `marginals` is (runs, k, nodes) and `weights` is (graphs, sides + 1, nodes), both
    in rank order. The weights are θ for each side, then 1 for each present node.
    `pins` holds each node's known block, or -1. Messages in Fortran order are swept abreast.
    """

    def __init__(
        self,
        layout: Layout,
        weights: Array,
        pins: Array | None,
        owner: Array,
        messages: Array,
        marginals: Array,
    ) -> None:
        self.layout = layout
        self.abreast = len(owner) > 1 and messages.flags.f_contiguous
        self.tiles = (
            layout.tiles_abreast(owner, messages.dtype) if self.abreast else layout.tiles_for(owner)
        )
        self.owner = owner
        self.pins = pins
        self.messages = messages
        self.marginals = marginals
        weights = weights if len(weights) == 1 else weights[owner]
        self.weights = np.asarray(weights, marginals.dtype, order="F" if self.abreast else "C")
        # (runs, k, sides + 1): κ_r for each side, then the expected size of the block.
        parts = [self._totals(marginals[:, :, t.nodes].astype(float), t) for t in self.tiles]
        self.totals: Array = sum(parts[1:], parts[0])

    def sweep(self, potentials: Potentials, damping: Array) -> tuple[Array, Array]:
        """Update every message once, tile by tile.

        Returns the expected edge counts (runs, layers, k, k), and how far the
        marginals moved on average, before damping.
        """
        factors, _ = self._factors(potentials)
        kept = damping.astype(self.messages.dtype)[:, None, None] if damping.any() else None
        moved = np.zeros(len(self.owner))
        for tile in self.tiles:
            logits = self._logits(tile, factors, potentials)
            marginals = _softmax(logits, self.marginals.dtype)
            factors.send(tile, marginals, logits, kept)
            stored = self.marginals[:, :, tile.nodes]
            step = marginals - stored
            moved += np.abs(step).sum(axis=(1, 2))
            if kept is not None:
                step *= 1 - kept
                marginals = stored + step
            stored[...] = marginals
            # The field must follow the messages at once, or the two chase each other.
            self.totals += self._totals(step, tile)
        return factors.layer_counts(), moved / (2 * self.marginals.shape[2])

    def log_likelihood(self, potentials: Potentials) -> Array:
        """Σ log Z^u − Σ log Z^{uv} + ½ κᵀωκ for each run; the messages stay as they are."""
        factors, log_scale = self._factors(potentials)
        total = 0.5 * (log_scale * self.layout.layer_totals[self.owner]).sum(axis=1)
        for tile in self.tiles:
            log_z = log_sum_exp(self._logits(tile, factors, potentials), axis=1)[:, 0]
            total += (log_z * self.weights[:, -1, tile.nodes]).sum(axis=1, dtype=float)
            total -= 0.5 * factors.log_pair_sum(tile)
        return total + 0.5 * (self.totals[:, :, :-1] * self._field(potentials)).sum(axis=(1, 2))

    def _factors(self, potentials: Potentials) -> tuple[Factors, Array]:
        log_scale = potentials.log_rates.max(axis=(2, 3))
        log_rates = potentials.log_rates - log_scale[:, :, None, None]
        light = AbreastFactors if self.abreast else PlainFactors
        kind = HeavyFactors if self.layout.heavy else light
        return kind(self.layout, log_rates, self.messages), log_scale

    def _field(self, potentials: Potentials) -> Array:
        """(ωκ)_r, shaped (runs, k, sides). Edges out of a node meet the others' κ_in."""
        return np.einsum("bjrs,bsj->brj", potentials.coupling, self.totals[:, :, -2::-1])

    def _logits(self, tile: Tile, factors: Factors, potentials: Potentials) -> Array:
        """log γ_r − θ_u (ωκ)_r + Σ_w log Y^{w→u}_r, shaped (runs, k, nodes)."""
        logits = factors.receive(tile)
        terms = (-self._field(potentials), potentials.log_prior[:, :, None])
        slopes = np.concatenate(terms, axis=2, dtype=logits.dtype)
        logits += self._product(slopes, self.weights[:, :, tile.nodes])
        if self.pins is not None:
            pins = self.pins[:, None, tile.nodes]
            logits -= _FORBIDDEN * ((pins >= 0) & (pins != np.arange(logits.shape[1])[:, None]))
        return logits

    def _totals(self, marginals: Array, tile: Tile) -> Array:
        return self._product(marginals, self.weights[:, :, tile.nodes].swapaxes(1, 2))

    def _product(self, left: Array, right: Array) -> Array:
        return np.einsum("bij,bjk->bik", left, right, order="F") if self.abreast else left @ right


def _softmax(logits: Array, dtype: np.dtype) -> Array:
    shifted = (logits - logits.max(axis=1, keepdims=True)).astype(dtype, copy=False)
    np.maximum(shifted, log_floor(dtype), out=shifted)
    np.exp(shifted, out=shifted)
    shifted /= shifted.sum(axis=1, keepdims=True)
    return shifted
