"""The result of refitting slightly changed data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape
from ._block_model import BlockModel
from ._report import Report, Reported, Table, counted_ks, plain_node
from ._stored import Stored

_STABLE = 0.9
_BLOCKS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Stored, Reported):
    """The outcome of :func:`stability`. Print it for a report in words.

    Attributes
    ----------
    by_node : ndarray of shape (n,)
        The share of the refits in which each node kept its block, in the order of
        ``model.nodes``.
    by_block : ndarray of shape (k,)
        The share of the refits in which each block came back: it and its match had more than
        half of their nodes, taken together, in common.
    ks : ndarray of shape (refits,)
        The number of blocks of each refit; with two modes, the total.
    model : BlockModel
        The model that was refitted.
    notes : tuple of str
        Anything that a reader of the result should know.
    """

    by_node: Array
    by_block: Array
    ks: Array
    model: BlockModel
    notes: tuple[str, ...]
    _shapes: tuple[Shape, ...] = ()  # of each refit

    def to_frame(self) -> Any:
        """Return the model's :meth:`~BlockModel.to_frame`, with a column ``stability``."""
        return self.model._frame(self.model._columns() | {"stability": self.by_node})

    def to_dict(self) -> dict[str, Any]:
        """Return the result in types that JSON holds."""
        return {
            "nodes": [plain_node(node) for node in self.model.nodes],
            "by_node": self.by_node.tolist(),
            "by_block": self.by_block.tolist(),
            "ks": self.ks.tolist(),
            "notes": list(map(str, self.notes)),
        }

    def __repr__(self) -> str:
        return f"<Stability mean={self.by_node.mean():.2f} refits={len(self.ks)}>"

    def _columns(self) -> dict[str, Array]:
        return {f"{'dc' * self.model.degree_corrected}sbm_stability": self.by_node}

    def _report(self) -> Report:
        model, stable = self.model, self.by_node >= _STABLE
        headline = (
            f"{stable.mean():.0%} of the nodes are stable: they keep their block in at least "
            f"{_STABLE:.0%} of {len(self.ks)} refits of slightly changed data."
        )
        if not model._has_structure:
            headline = "The model found no structure, so none of its blocks can be called stable."
        ks = counted_ks(self._shapes or self.ks[:, None])
        if model._k_from == "user":
            ks += ", as k was not chosen again"
        sizes = np.bincount(model.labels, minlength=model.k)
        kept = np.bincount(model.labels, stable, model.k) / np.maximum(sizes, 1)
        used = np.flatnonzero(sizes)
        shown = np.sort(used[np.argsort(kept[used], kind="stable")[:_BLOCKS_SHOWN]])
        table = Table(
            ("Block", "Nodes", "Came back", "Stable nodes"),
            [
                (model._block_name(r), f"{sizes[r]:,}", f"{self.by_block[r]:.0%}", f"{kept[r]:.0%}")
                for r in shown
            ],
            numbers=4,
            footer=f"These are the least stable of {len(used):,} blocks."
            * (len(used) > len(shown)),
        )
        return Report(headline, [("k of the refits", ks)], self.notes, [table])
