"""The result of a vote among many fits."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._memory import memory_limit
from ..adapters._node_index import NodeIndex
from ..graphs._arrays import Array
from ._block_model import BlockModel
from ._model_report import MAY_STILL_EXIST, block_table, input_rows, pair_tables
from ._report import Report, Reported, counted_ks, model_name
from ._stored import Stored

_FIRM = 0.9
_BYTES_A_PAIR = 9  # a float, and the comparison that is added to it


@dataclass(frozen=True, eq=False, repr=False)
class Consensus(Stored, Reported):
    """The outcome of :func:`consensus`. Print it for a report in words.

    Attributes
    ----------
    model : BlockModel
        The blocks that won the vote. Its `marginals` are the mean of the fits' own. Its rates
        and `log_likelihood` take its `labels` as certain. Its `converged`, `n_iter` and
        `covariate_effects` are those of the fit that agrees most with the others.
    support : ndarray of shape (n,)
        The share of the fits that put each node in its block, in the order of ``model.nodes``.
        Blocks that are no better than chance neither give nor have any support.
    ks : ndarray of shape (n_fits,)
        The number of blocks of each fit; with two modes, the total.
    ks_by_mode : ndarray of shape (n_fits, 2), or None
        With two modes, each fit's number of blocks of rows and of columns.
    partitions : ndarray of shape (n_fits, n)
        Each fit's labels. A block has the number of its match in `model`, or a number from
        ``model.k`` on if it has none.
    notes : tuple of str
        Anything that a reader of the result should know.
    """

    model: BlockModel
    support: Array
    ks: Array
    ks_by_mode: Array | None
    partitions: Array
    notes: tuple[str, ...]

    def together(self, nodes: Iterable[Hashable] | None = None) -> Array:
        """Return the share of the fits that put each two nodes in one block, as a square array.

        Rows and columns follow `nodes`, which by default is ``model.nodes``. An array that would
        take over half of the memory is refused with a ValueError.
        """
        partitions = self.partitions if nodes is None else self.partitions[:, self._places(nodes)]
        n = partitions.shape[1]
        if (needed := _BYTES_A_PAIR * n * n) > memory_limit() / 2:
            raise ValueError(
                f"A table of all pairs of {n:,} nodes needs {needed / 2**30:,.1f} GiB, which is "
                "over half of the memory here. Pass fewer nodes, as in together(nodes)."
            )
        shares = np.zeros((n, n))
        for labels in partitions:
            shares += labels[:, None] == labels
        shares /= len(partitions)
        return shares

    def annotate(self, G: Any) -> None:
        """Write the model to `G` as :meth:`BlockModel.annotate` does, and each node's support.

        That is ``dcsbm_support``, or ``sbm_support`` without degree correction.
        """
        self.model._write(G, self._columns(), is_own=False)

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each node, and the columns of `annotate`."""
        return self.model._frame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """Return the model's :meth:`~BlockModel.to_dict`, with the other attributes added."""
        return self.model.to_dict() | {
            "support": self.support.tolist(),
            "ks": self.ks.tolist(),
            "ks_by_mode": None if self.ks_by_mode is None else self.ks_by_mode.tolist(),
            "partitions": self.partitions.tolist(),
            "notes": list(map(str, self.notes)),
        }

    def __repr__(self) -> str:
        return (
            f"<Consensus k={self.model._k_text} n_fits={len(self.ks)} "
            f"mean_support={self.support.mean():.2f}>"
        )

    def _places(self, nodes: Iterable[Hashable]) -> Array:
        if isinstance(nodes, str) or not isinstance(nodes, Iterable):
            raise TypeError(f"nodes must be a list of nodes, such as [{nodes!r}].")
        return NodeIndex(self.model.nodes, self.model._names).places(list(nodes), "nodes")

    def _columns(self) -> dict[str, Array]:
        name = f"{'dc' * self.model.degree_corrected}sbm_support"
        return self.model._columns() | {name: self.support}

    def _report(self) -> Report:
        model = self.model
        name = f"Consensus of {len(self.ks)} {model_name(model.degree_corrected)} fits"
        ks = counted_ks(self.ks[:, None] if self.ks_by_mode is None else self.ks_by_mode)
        rows = [*input_rows(model), ("k of the fits", ks)]
        if not model._has_structure:
            found = f"no structure was found. {MAY_STILL_EXIST}"
            if model._is_baseline and model._k_from == "user":
                found = "no structure was sought, as k leaves no room for any."
            return Report(f"{name}: {found}", rows, self.notes, pair_tables(model))
        support = (
            f"{self.support.mean():.0%} for the average node; {(self.support >= _FIRM).mean():.0%} "
            f"of the nodes are in their block in at least {_FIRM:.0%} of the fits"
        )
        tables = [*pair_tables(model), block_table(model, self.support)]
        headline = f"{name}: {model._blocks_text}."
        return Report(headline, [*rows, ("Support", support)], self.notes, tables)
