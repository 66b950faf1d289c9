"""The blocks of nodes that a model was not fitted to."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ._report import Report, Reported, Table, plain_node, shortened
from ._stored import Stored, data_frame

_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Stored, Reported):
    """New nodes and their blocks, as returned by :meth:`BlockModel.predict`.

    Attributes
    ----------
    nodes : tuple
        The graph's nodes that the model lacks, in the graph's order.
    labels : ndarray of shape (new,)
        Each one's most probable block, numbered as in the model.
    marginals : ndarray of shape (new, k)
        The probability of each block, taking the model as known.
    notes : tuple of str
        Anything that a reader of the result should know.
    """

    nodes: tuple[Hashable, ...]
    labels: Array
    marginals: Array
    notes: tuple[str, ...]

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with each new node's ``block`` and ``confidence``."""
        columns = {"block": self.labels, "confidence": self.marginals.max(axis=1)}
        return data_frame(columns, self.nodes, "node")

    def to_dict(self) -> dict[str, Any]:
        """Return the result in types that JSON holds."""
        return {
            "nodes": [plain_node(node) for node in self.nodes],
            "labels": self.labels.tolist(),
            "marginals": self.marginals.tolist(),
            "notes": list(map(str, self.notes)),
        }

    def __repr__(self) -> str:
        return f"<Prediction n_nodes={len(self.nodes)}>"

    def _report(self) -> Report:
        shown = zip(self.nodes[:_SHOWN], self.labels, np.max(self.marginals, axis=1), strict=False)
        rows = [(str(block), f"{sure:.0%}", shortened(str(node))) for node, block, sure in shown]
        footer = "These are the first; to_frame() has all." * (len(self.nodes) > _SHOWN)
        table = Table(("Block", "Confidence", "Node"), rows, 2, footer)
        return Report(f"New nodes that were placed: {len(self.nodes):,}.", [], self.notes, [table])
