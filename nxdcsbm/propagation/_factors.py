"""The edge factors ω^a of one sweep: what crosses an edge, and what it counts for.

The classes do the same three things to a tile. `receive` gives Σ_w log Y^{w→u},
with Y^{w→u}_r = Σ_s ω_rs^a μ^{w→u}_s. `send` stores μ^{u→v} ∝ μ^u / Y^{v→u} and adds
to the expected edge counts. `log_pair_sum` gives Σ log Z^{uv} over the tile's slots.
Messages are shaped (runs, slots, k), so that a neighbour's k numbers are fetched
together; all work arrays are (runs, k, slots), so that numpy's inner loops are long.
"""

from __future__ import annotations

import numpy as np

from ..likelihood._batch import Array
from ._layout import Inbox, Layout, Tile

_WIDE = 64  # sums over more slots than this are accumulated in float64
_FEW_ROWS, _MANY_SLOTS = 4, 2000


def log_floor(dtype: np.dtype) -> float:
    """The log of the smallest probability kept, safely above the subnormal numbers."""
    return -70.0 if dtype == np.float32 else -650.0


def log_sum_exp(values: Array, axis: int) -> Array:
    """log Σ exp for finite values, keeping the axis; scipy's is several times slower."""
    peak = values.max(axis=axis, keepdims=True)
    shifted = np.maximum(values - peak, log_floor(values.dtype))
    return np.log(np.exp(shifted, out=shifted).sum(axis=axis, keepdims=True)) + peak


def _fetch(messages: Array, inbox: Inbox) -> Array:
    joined = messages.reshape(-1, messages.shape[2])
    return joined.take(inbox.sources, axis=0, mode="clip").swapaxes(1, 2)


def _is_thin(values: Array) -> bool:
    """Whether (runs, rows, slots) is so long and thin that BLAS wastes most of a matrix product."""
    return bool(values.shape[1] <= _FEW_ROWS and values.shape[2] >= _MANY_SLOTS)


def _sum_over_slots(left: Array, right: Array) -> Array:
    """Σ left_r right_s, shaped (runs, r, s)."""
    if _is_thin(right):
        return (left[:, :, None, None] @ right[:, None, :, :, None])[..., 0, 0]
    return left @ right.swapaxes(1, 2)


def _factor_table(kinds: Array, log_rates: Array, dtype: np.dtype) -> Array:
    """The factor of each kind of pair, shaped (runs, k, kinds, k)."""
    log_factors = np.einsum("tl,blrs->brts", kinds, log_rates)
    return np.exp(np.maximum(log_factors, 0.6 * log_floor(dtype))).astype(dtype)


def _log_product(tile: Tile, y: Array) -> Array:
    """Σ log Y for each node, with one logarithm a node unless the product underflows."""
    if tile.width > _WIDE:
        return tile.by_node(np.log(y)).sum(axis=2, dtype=float)
    product = tile.by_node(y).prod(axis=2)
    if product.min() > np.finfo(y.dtype).tiny:
        return np.log(product, out=product)
    return tile.by_node(np.log(y)).sum(axis=2)


class PlainFactors:
    """Small edge counts: one k × k matrix for each kind of pair, and plain products."""

    def __init__(self, layout: Layout, log_rates: Array, messages: Array) -> None:
        self.messages = messages
        self.kinds = layout.kinds
        self.factors = _factor_table(layout.kinds, log_rates, messages.dtype)
        self.sums: dict[tuple[int, ...], Array] = {}
        self.joined: dict[tuple[int, ...], Array] = {}
        self.run_index = np.arange(len(messages))[:, None]
        self.identity = np.eye(messages.shape[2], dtype=messages.dtype)

    def receive(self, tile: Tile) -> Array:
        self.incoming, self.y = self._open(tile.inbox)
        if tile.rare:
            self.rare_incoming, rare_y = self._open(tile.rare)
            self.y[self.run_index, :, tile.rare.places] += rare_y.swapaxes(1, 2)
        if tile.padding is not None:
            self.y += tile.padding
        return _log_product(tile, self.y)

    def send(self, tile: Tile, marginals: Array, logits: Array, damping: Array | None) -> None:
        cavity = self.y
        by_node = tile.by_node(cavity)
        np.divide(marginals[:, :, None], by_node, out=by_node)
        self.sums[tile.inbox.kinds] += _sum_over_slots(cavity, self.incoming)
        if tile.rare:
            rare_cavity = cavity[self.run_index, :, tile.rare.places]
            self.sums[tile.rare.kinds] += (self.rare_incoming @ rare_cavity).swapaxes(1, 2)
        scale, stored = 1 / cavity.sum(axis=1, keepdims=True), self.messages[:, tile.slots]
        if damping is None and _is_thin(cavity):
            np.multiply(cavity, scale, out=stored.swapaxes(1, 2))
            return
        cavity *= scale
        if damping is None:
            # BLAS transposes faster than numpy copies.
            np.matmul(cavity.swapaxes(1, 2), self.identity, out=stored)
        else:
            stored *= damping
            stored += cavity.swapaxes(1, 2) @ (self.identity * (1 - damping))

    def log_pair_sum(self, tile: Tile) -> Array:
        return _log_pair_sum(self.y, self.messages[:, tile.slots])

    def layer_counts(self) -> Array:
        """Expected edges between blocks in each layer, shaped (runs, layers, k, k)."""
        runs, _, k = self.messages.shape
        sums = np.zeros(self.factors.shape)
        for kinds, partial in self.sums.items():
            sums[:, :, kinds] += partial.reshape(runs, k, -1, k)
        return np.einsum("tl,brts->blrs", self.kinds, sums * self.factors)

    def _open(self, inbox: Inbox) -> tuple[Array, Array]:
        """Return the incoming messages and their Y."""
        runs, _, k = self.messages.shape
        incoming = _fetch(self.messages, inbox)
        if inbox.powers is not None or _is_thin(incoming):
            incoming = np.ascontiguousarray(incoming)
        if inbox.powers is not None:
            # Giving each kind its own k rows lets one matrix product serve them all.
            incoming = incoming[:, None] * inbox.powers[:, :, None]
            incoming = incoming.reshape(runs, len(inbox.kinds) * k, -1)
        if inbox.kinds not in self.joined:
            self.joined[inbox.kinds] = self.factors[:, :, inbox.kinds].reshape(runs, k, -1)
            self.sums[inbox.kinds] = np.zeros(self.joined[inbox.kinds].shape)
        return incoming, self.joined[inbox.kinds] @ incoming


class AbreastFactors:
    """Small edge counts on many tiny graphs, with all arrays in Fortran order.

    The run axis is then the only long one, and each slot looks up its own factor.
    """

    def __init__(self, layout: Layout, log_rates: Array, messages: Array) -> None:
        self.messages = messages
        table = _factor_table(layout.kinds, log_rates, messages.dtype)
        runs, k = table.shape[:2]
        self.table = np.ascontiguousarray(table.transpose(3, 1, 2, 0)).reshape(k, k, -1)
        self.sums = np.zeros((runs, log_rates.shape[1], k, k), order="F")

    def receive(self, tile: Tile) -> Array:
        k, inbox = len(self.table), tile.inbox
        assert inbox.places is not None
        incoming = self.messages.T.reshape(k, -1).take(inbox.sources.T, axis=1, mode="clip")
        joint = self.table.take(inbox.places.T, axis=2, mode="clip")
        joint *= incoming[:, None]
        self.joint = joint.T  # (runs, slots, r, s)
        self.y = joint.sum(axis=0).transpose(2, 0, 1)
        if tile.padding is not None:
            self.y += tile.padding
        return _log_product(tile, self.y)

    def send(self, tile: Tile, marginals: Array, logits: Array, damping: Array | None) -> None:
        assert tile.inbox.powers is not None
        by_node = tile.by_node(self.y)
        np.divide(marginals[:, :, None], by_node, out=by_node)
        cavity = self.y.swapaxes(1, 2)
        for layer, powers in enumerate(tile.inbox.powers.swapaxes(0, 1)):
            self.sums[:, layer] += np.einsum(
                "btr,btrs->brs", cavity * powers[..., None], self.joint
            )
        cavity /= cavity.sum(axis=2, keepdims=True)
        stored = self.messages[:, tile.slots]
        stored[...] = cavity if damping is None else cavity + damping * (stored - cavity)

    def log_pair_sum(self, tile: Tile) -> Array:
        return _log_pair_sum(self.y, self.messages[:, tile.slots])

    def layer_counts(self) -> Array:
        return self.sums


def _log_pair_sum(y: Array, outgoing: Array) -> Array:
    y *= outgoing.swapaxes(1, 2)
    return np.log(y.sum(axis=1)).sum(axis=1, dtype=float)


class HeavyFactors:
    """Large edge counts: ω^a spans any range, so messages are kept as logarithms."""

    def __init__(self, layout: Layout, log_rates: Array, messages: Array) -> None:
        self.messages = messages
        self.shape = log_rates.shape
        self.log_rates = log_rates.reshape(*self.shape[:2], -1).swapaxes(1, 2)
        self.sums = np.zeros(self.log_rates.shape)  # (runs, k * k, layers)

    def receive(self, tile: Tile) -> Array:
        runs, _, k = self.messages.shape
        self.joint = (self.log_rates @ tile.inbox.powers).reshape(runs, k, k, -1)
        self.joint += _fetch(self.messages, tile.inbox)[:, None]
        self.log_y = log_sum_exp(self.joint, axis=2)[:, :, 0]
        return tile.by_node(self.log_y).sum(axis=2)

    def send(self, tile: Tile, marginals: Array, logits: Array, damping: Array | None) -> None:
        assert tile.inbox.powers is not None
        cavity = self.log_y
        by_node = tile.by_node(cavity)
        np.subtract((logits - log_sum_exp(logits, axis=1))[:, :, None], by_node, out=by_node)
        self.joint += cavity[:, :, None]
        beliefs = np.exp(np.clip(self.joint, log_floor(cavity.dtype), 0))
        self.sums += beliefs.reshape(*self.sums.shape[:2], -1) @ tile.inbox.powers.swapaxes(1, 2)
        if damping is not None:
            cavity += damping * (self.messages[:, tile.slots].swapaxes(1, 2) - cavity)
        self.messages[:, tile.slots] = (cavity - log_sum_exp(cavity, axis=1)).swapaxes(1, 2)

    def log_pair_sum(self, tile: Tile) -> Array:
        outgoing = self.messages[:, tile.slots].swapaxes(1, 2)
        return log_sum_exp(self.log_y + outgoing, axis=1).sum(axis=(1, 2))

    def layer_counts(self) -> Array:
        """Expected edges between blocks in each layer, shaped (runs, layers, k, k)."""
        return self.sums.swapaxes(1, 2).reshape(self.shape)


Factors = PlainFactors | AbreastFactors | HeavyFactors
