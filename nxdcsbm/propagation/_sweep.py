"""The E step: one sweep over all nodes, and the log-likelihood that goes with it.

Messages are (runs, slots, k) and marginals (runs, nodes, k), both in rank order. A
message's scale cancels everywhere, so it is normalised only when it grows large.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graphs._arrays import Array
from ..model._label_prior import FORBIDDEN
from ..terms._counts import LOWEST_RATE
from ..terms._exposure import outer_by_layer
from ._layout import HeavyNodes, Layout, Tile
from ._potentials import Potentials

_GROUP = 12  # factors, whose product stays within float64 however extreme they are
_LARGEST_MESSAGE = 1e4  # with factors within LOWEST_RATE of 1, float32 then cannot overflow
_LOG_FLOOR = {4: -45.0, 8: -300.0}  # of a probability, by bytes; far above subnormal numbers


@dataclass(frozen=True)
class NodeTerms:
    """What the sweep knows of each node, in rank order."""

    weights: Array  # (graphs, nodes, sides + modes): θ for each side, then 1 for its mode
    allowed: Array  # (modes, k): whether each block is of each mode
    scale: Array  # (graphs, kinds): a typical factor, which is taken out of the products
    sees_self_pairs: Array  # (layers,)
    field: Array | None = None  # (1 or runs, nodes, k): from the prior and the mean field


class Propagation:
    """Messages and marginals of some runs, updated in place."""

    def __init__(
        self, layout: Layout, nodes: NodeTerms, owner: Array, messages: Array, marginals: Array
    ) -> None:
        self.tiles, self.n_light = layout.tiles_for(owner), layout.n_light[owner]
        self.nodes, self.messages, self.marginals = nodes, messages, marginals
        self.layers, self.sides = layout.sides, len(layout.sides)
        weights = nodes.weights if len(nodes.weights) == 1 else nodes.weights[owner]
        self.weights = weights.astype(marginals.dtype, copy=False)
        self.scale = nodes.scale[owner, :, None, None]
        self.ones = np.ones((marginals.shape[2],) * 2, dtype=marginals.dtype)
        self.foreign = -FORBIDDEN * ~nodes.allowed
        self.own_rates = [self._own_rates(tile) for tile in self.tiles]
        # (runs, sides + modes, k): κ_r for each side, then the expected sizes of the blocks.
        parts = [self._totals(marginals[:, t.nodes].astype(float), t) for t in self.tiles]
        self.totals: Array = sum(parts[1:], parts[0])
        self.self_pairs: Array | float = 0.0
        self.undamped: Array | None = None  # if set, it receives the marginals before damping

    def sweep(self, potentials: Potentials, damping: Array) -> tuple[Array, Array]:
        """Update every node once, tile by tile.

        Returns the expected number of pairs of each kind (runs, kinds, k, k), and how
        far the marginals moved on average, before damping.
        """
        self._prepare(potentials)
        runs, n, k = self.marginals.shape
        kept = damping.astype(self.messages.dtype)[:, None, None] if damping.any() else None
        sums, moved = np.zeros(self.factors.shape), np.zeros(runs)
        heavy_counts: Array | None = None
        self.self_pairs = 0.0
        for tile, own_rates in zip(self.tiles, self.own_rates, strict=True):
            incoming, y, logits = self._receive(tile)
            if tile.heavy:
                neighbours, _ = self._add_mean_field(tile, tile.heavy, own_rates, logits)
            marginals = _softmax(logits, self.marginals.dtype)
            if tile.width:
                sums += self._send(tile, marginals, incoming, y, kept)
            if self.undamped is not None:
                self.undamped[:, tile.nodes] = marginals
            stored = self.marginals[:, tile.nodes]
            step = marginals - stored
            moved += np.abs(step).reshape(runs, -1).sum(axis=1)
            if kept is not None:
                step *= 1 - kept
            stored[...] = marginals if kept is None else stored + step
            # The field must follow the marginals at once, or the two chase each other.
            self.totals += self._totals(step, tile)
            if tile.heavy:
                found = neighbours.swapaxes(1, 2) @ _of_heavy(marginals, tile.heavy)
                heavy_counts = found if heavy_counts is None else heavy_counts + found
                self.self_pairs = self.self_pairs + self._lack(stored, tile.heavy, own_rates)
        sums *= self.factors
        if heavy_counts is not None:
            sums[:, : self.sides * k] += heavy_counts
        return sums.reshape(runs, -1, k, k).swapaxes(2, 3), moved / (2 * n)

    def exposure(self) -> Array:
        """The expected Σ θ_u θ_v between each two blocks in each layer, after a sweep."""
        kappa = np.maximum(self.totals[:, : self.sides], 0)
        own = self.self_pairs / self.layers.pair_share[:, None, None]
        return np.maximum(outer_by_layer(kappa, self.layers) + own, 0)

    def log_likelihood(self, potentials: Potentials) -> Array:
        """Σ log Z^u − Σ log Z^{uv}, less half of what the mean field counts from both ends.

        log Z^u is taken as Σ_r μ_r (logit_r − log μ_r). That is the same at a fixed point,
        and without light pairs it makes the whole a lower bound wherever the run stands.
        """
        self._prepare(potentials)
        total = -0.5 * (self.totals[:, : self.sides] * self._field()).sum(axis=(1, 2))
        total += 0.5 * (np.log(self.scale[:, :, 0, 0]) * self.n_light).sum(axis=1)
        for tile, own_rates in zip(self.tiles, self.own_rates, strict=True):
            _, y, logits = self._receive(tile)
            logits, marginals = logits.astype(float), self.marginals[:, tile.nodes].astype(float)
            if tile.heavy:
                twice = self._add_mean_field(tile, tile.heavy, own_rates, logits)[1]
                total -= 0.5 * (twice * _of_heavy(marginals, tile.heavy)).sum(axis=(1, 2))
            marginals *= logits > -FORBIDDEN / 2
            marginals /= marginals @ self.ones
            logits -= np.log(marginals + 1e-300)
            present = self.weights[:, tile.nodes, self.sides :] @ self.nodes.allowed
            total += (marginals * logits * present).sum(axis=(1, 2))
            if tile.width:
                y *= self.messages[:, tile.slots]
                log_z = np.log(y @ self.ones[0], dtype=float)
                if tile.padding is not None:
                    log_z.ravel()[tile.padding] = 0
                total -= 0.5 * log_z.sum(axis=1)
        return total

    def _prepare(self, potentials: Potentials) -> None:
        runs, _, k = self.marginals.shape
        factors = potentials.rates.swapaxes(2, 3) / self.scale
        factors = np.minimum(np.maximum(factors, LOWEST_RATE), 1 / LOWEST_RATE)
        self.factors = np.ascontiguousarray(factors.reshape(runs, -1, k), self.messages.dtype)
        self.potentials, self.minus_coupling = potentials, -potentials.coupling
        self.slopes = np.empty((runs, self.weights.shape[2], k), dtype=self.messages.dtype)
        self.slopes[:, self.sides :] = potentials.log_gamma[:, None] + self.foreign
        self.log_rates: Array | None = None

    def _field(self) -> Array:
        """−(ωκ)_r, shaped (runs, sides, k). Edges out of a node meet the others' κ_in."""
        kappa = self.totals.take(self.layers.opposite, axis=1)
        return (self.minus_coupling @ kappa[..., None])[..., 0]

    def _receive(self, tile: Tile) -> tuple[Array, Array, Array]:
        """Return μ^{w→u}, Y^{w→u}_r = Σ_s ω_rs μ^{w→u}_s and log γ_r − θ_u (ωκ)_r + Σ_w log Y."""
        runs, _, k = self.messages.shape
        self.slopes[:, : self.sides] = self._field()
        logits = self.weights[:, tile.nodes] @ self.slopes
        incoming = y = logits
        if tile.width:
            incoming = self.messages.reshape(-1, k).take(tile.sources, axis=0, mode="clip")
            if by_kind := tile.sorted:
                factors = self.factors.reshape(runs, -1, k, k)[
                    np.arange(runs)[:, None], by_kind.kinds
                ]
                y = (incoming @ factors).reshape(-1, k).take(by_kind.places, axis=0)
                y = y.reshape(runs, -1, k)
            else:
                incoming = incoming.reshape(runs, -1, self.factors.shape[1])
                y = incoming @ self.factors
            if tile.padding is not None:
                y.reshape(-1, k)[tile.padding] = 1
            logits = logits + _log_product(y.reshape(runs, tile.width, -1)).reshape(logits.shape)
        if self.nodes.field is not None:
            logits += self.nodes.field[:, tile.nodes]
        return incoming, y, logits

    def _send(
        self, tile: Tile, marginals: Array, incoming: Array, y: Array, kept: Array | None
    ) -> Array:
        """Store μ^{u→v} ∝ μ^u / Y^{v→u}; return its products with the messages that came in."""
        runs, stored = len(y), self.messages[:, tile.slots]
        cavity, by_node = stored if kept is None else y, (runs, tile.width, -1)
        np.divide(marginals.reshape(runs, 1, -1), y.reshape(by_node), out=cavity.reshape(by_node))
        sums = self._by_kind(tile, incoming, cavity)
        if kept is not None:
            cavity *= (1 - kept) / (cavity @ self.ones)
            stored *= kept / (stored @ self.ones)
            stored += cavity
        elif stored.max() > _LARGEST_MESSAGE:
            stored /= stored @ self.ones
        return sums

    def _by_kind(self, tile: Tile, incoming: Array, cavity: Array) -> Array:
        """Σ μ^{v→u}_s μ^{u→v}_r over the slots of each kind, shaped (runs, kinds * k, k)."""
        if not (by_kind := tile.sorted):
            return incoming.swapaxes(1, 2) @ cavity
        runs, _, k = cavity.shape
        sums = incoming.swapaxes(2, 3) @ cavity.reshape(-1, k).take(by_kind.slots, axis=0)
        is_own = by_kind.kinds[:, None] == np.arange(self.scale.shape[1])[:, None]
        return (is_own.astype(sums.dtype) @ sums.reshape(runs, -1, k * k)).reshape(runs, -1, k)

    def _add_mean_field(
        self, tile: Tile, heavy: HeavyNodes, own_rates: Array, logits: Array
    ) -> tuple[Array, Array]:
        """Add Σ_w a_uw Σ_s μ^w_s log ω_rs, and set right the pair of a node with itself.

        The field takes that pair for two nodes, θ² (ωμ^u)_r, where it is ½ θ² ω_rr or unseen.
        Returns Σ_w a_uw μ^w, and the part of the terms that is linear in the marginals.
        """
        runs, _, k = self.marginals.shape
        if self.log_rates is None:
            rates = self.potentials.rates[:, : self.sides]
            self.log_rates = np.log(rates.swapaxes(2, 3)).reshape(runs, -1, k)
            omega = self.potentials.coupling.take(self.layers.out, axis=1)
            self.both_ways = (omega + omega.swapaxes(2, 3)).reshape(runs, -1, k)
            self.diagonal = np.einsum("glrr->glr", omega) * self.nodes.sees_self_pairs[:, None]
        pairs = heavy.pairs if self.marginals.dtype == float else heavy.pairs_in_float32
        neighbours = (pairs @ self.marginals.reshape(-1, k)).reshape(runs, -1, self.sides * k)
        linear = neighbours @ self.log_rates
        own = _by_layer(own_rates, _of_heavy(self.marginals[:, tile.nodes], heavy))
        linear += own @ self.both_ways
        logits.reshape(-1, k)[heavy.places] += (linear - own_rates @ self.diagonal).reshape(-1, k)
        return neighbours, linear

    def _own_rates(self, tile: Tile) -> Array:
        """½ θ², or θ_out θ_in, of a tile's heavy nodes, shaped (runs, count, layers)."""
        if not tile.heavy:
            return self.ones
        runs, layers, theta = len(self.marginals), self.layers, self.weights[:, tile.nodes]
        theta = _of_heavy(np.broadcast_to(theta, (runs, *theta.shape[1:])), tile.heavy).astype(
            float
        )
        products = layers.pair_share * theta[:, :, layers.out] * theta[:, :, layers.into]
        return products * tile.heavy.chosen[:, :, None]

    def _lack(self, marginals: Array, heavy: HeavyNodes, own_rates: Array) -> Array:
        """What κ_r κ_s lacks of the exposure, because a node is in one block with itself."""
        marginals, (runs, _, k) = _of_heavy(marginals, heavy), marginals.shape
        lack = -(_by_layer(own_rates, marginals).swapaxes(1, 2) @ marginals).reshape(runs, -1, k, k)
        diagonal, seen = np.einsum("glrr->glr", lack), self.nodes.sees_self_pairs[:, None]
        # Unseen, a block of one node has no exposure, which rounding must not turn into a huge ω.
        diagonal -= np.where(seen, lack.sum(axis=3), 1e-10 * diagonal)
        return lack

    def _totals(self, marginals: Array, tile: Tile) -> Array:
        return self.weights[:, tile.nodes].swapaxes(1, 2) @ marginals


def _by_layer(rates: Array, marginals: Array) -> Array:
    """Each node's marginals times its rate in each layer, shaped (runs, nodes, layers * k)."""
    return (rates[..., None] * marginals[:, :, None]).reshape(*marginals.shape[:2], -1)


def _of_heavy(values: Array, heavy: HeavyNodes) -> Array:
    """Pick the heavy nodes from a tile's (runs, nodes, ...)."""
    runs, _, width = values.shape
    return values.reshape(-1, width).take(heavy.places, axis=0).reshape(runs, -1, width)


def _log_product(y: Array) -> Array:
    """Σ log Y over axis 1. Logarithms are dear, so each is of as many factors as stay in range."""
    runs, width, size = y.shape
    if width <= _GROUP:
        with np.errstate(over="ignore", invalid="ignore"):
            product = y.prod(axis=1)
        limits = np.finfo(y.dtype)
        if product.min() > limits.tiny and product.max() < limits.max:
            return np.log(product, out=product)
    groups, left_over = divmod(width, _GROUP)
    total = (
        np.log(y[:, :left_over].prod(axis=1, dtype=float)) if left_over else np.zeros((runs, size))
    )
    if groups:
        products = y[:, left_over:].reshape(runs, _GROUP, -1).prod(axis=1, dtype=float)
        total += np.log(products, out=products).reshape(runs, groups, size).sum(axis=1)
    return total


def _softmax(logits: Array, dtype: np.dtype) -> Array:
    # numpy is slow to reduce a short last axis, so the blocks go first for a moment.
    shifted = np.ascontiguousarray(logits.reshape(-1, logits.shape[2]).T)
    shifted -= shifted.max(axis=0)
    shifted = shifted.astype(dtype, copy=False)
    np.maximum(shifted, _LOG_FLOOR[dtype.itemsize], out=shifted)
    np.exp(shifted, out=shifted)
    marginals = np.empty(logits.shape, dtype=dtype)
    np.divide(shifted, shifted.sum(axis=0), out=marginals.reshape(shifted.shape[::-1]).T)
    return marginals
