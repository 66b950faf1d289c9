"""The result of a fit over waves."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters._layers import summed
from ..adapters._matching import Identity
from ..adapters._node_index import places_of
from ..arguments._dispatch import annotate, holds_attributes, members
from ..graphs._arrays import Array
from ._block_model import BlockModel
from ._model_report import MAY_STILL_EXIST
from ._report import Report, Reported, Table, model_name, plain_node
from ._stored import Stored, data_frame

_LIKELY = 0.5
_MOVES_SHOWN = 10
_TRANSITIONS = "These shares of each block's nodes are in each block in their next wave."


@dataclass(frozen=True, eq=False, repr=False)
class DynamicModel(Stored, Reported):
    """Blocks that change over time, as returned by :func:`fit_dynamic`. Print it for a report.

    Attributes
    ----------
    nodes : tuple
        The nodes of all waves, in the order that every array follows.
    waves : tuple
        The waves' names, in their order.
    k : int
        The number of blocks of all waves together. A block may be empty in some.
    k_by_mode : tuple of two int, or None
        With two modes, the number of blocks of rows and of columns.
    labels : ndarray of shape (waves, nodes)
        Each node's most probable block in each wave, or −1 if it is absent from the wave or nothing
        was observed of it there. A block keeps its number through the waves.
    marginals : ndarray of shape (waves, nodes, k)
        The probability of each block, given all waves. They are 0 where the label is −1.
    transitions : ndarray of shape (k, k)
        The share of the nodes of the row's block that are in the column's block in their next wave.
    models : dict of BlockModel
        For each wave, a full model of its own nodes at these labels, with its own rates.
    log_likelihood : float
        An approximation to log P(all waves).
    are_fixed : bool
        Whether moving explains nothing, so that every node keeps its block.
    notes : tuple of str
        Anything that a reader of the result should know.
    """

    nodes: tuple[Hashable, ...]
    labels: Array
    marginals: Array
    transitions: Array
    models: dict[Hashable, BlockModel]
    log_likelihood: float
    are_fixed: bool
    notes: tuple[str, ...]
    _names: tuple[Hashable, ...] | None
    _moves: Array  # (4, moves): the wave, the node, from and to; the surest first
    _chances: Array
    _k_was_chosen: bool

    @property
    def waves(self) -> tuple[Hashable, ...]:
        return tuple(self.models)

    @property
    def k(self) -> int:
        return self._first.k

    @property
    def k_by_mode(self) -> tuple[int, ...] | None:
        return self._first.k_by_mode

    def moves(self, min_probability: float = _LIKELY) -> Any:
        """Return a pandas DataFrame of node, wave, from, to and probability, the surest first.

        The probability is that the node is in another block in this wave than in its last one.
        ``from`` and ``to`` are the likeliest two. Moves under 0.01 are not kept.
        """
        columns = self._move_columns(min_probability)
        return data_frame(columns, range(len(columns["node"])), "move")

    def annotate(self, G: Any) -> None:
        """Write the blocks to the nodes of `G`.

        Each graph of a mapping or a list gets what :meth:`BlockModel.annotate` writes for its wave.
        A single graph gets an attribute for each wave, such as ``dcsbm_block_2019``.
        """
        if (graphs := members(G)) is None:
            columns = zip(self.waves, self.labels, strict=True)
            identity = Identity(self.nodes, self._names, self._pattern)
            annotate(G, identity, {f"{self._prefix}_block_{wave}": x for wave, x in columns})
        for wave, graph in (graphs or {}).items():
            if wave in self.models and holds_attributes(graph):
                self.models[wave].annotate(graph)

    def to_frame(self) -> Any:
        """Return a pandas DataFrame of node, wave, block and confidence, without absent nodes."""
        columns = self._columns()
        return data_frame(columns, range(len(columns["node"])), "row")

    def to_dict(self) -> dict[str, Any]:
        """Return the model in types that JSON holds. Other kinds of node or wave become strings."""
        moves = self._move_columns(0)
        return {
            "nodes": [plain_node(node) for node in self.nodes],
            "waves": [plain_node(wave) for wave in self.waves],
            "k": self.k,
            "k_by_mode": self.k_by_mode and list(self.k_by_mode),
            "k_was_chosen": self._k_was_chosen,
            "degree_corrected": self._first.degree_corrected,
            "log_likelihood": self.log_likelihood,
            "are_fixed": self.are_fixed,
            "labels": self.labels.tolist(),
            "marginals": self.marginals.tolist(),
            "transitions": self.transitions.tolist(),
            "moves": [
                dict(zip(moves, map(plain_node, row), strict=True))
                for row in zip(*moves.values(), strict=True)
            ],
            "models": {plain_node(wave): model.to_dict() for wave, model in self.models.items()},
            "notes": list(map(str, self.notes)),
        }

    def __repr__(self) -> str:
        return (
            f"<DynamicModel k={self._first._k_text} n_nodes={len(self.nodes)} "
            f"n_waves={len(self.waves)}>"
        )

    @property
    def _first(self) -> BlockModel:
        return next(iter(self.models.values()))

    @property
    def _prefix(self) -> str:
        return "dcsbm" if self._first.degree_corrected else "sbm"

    @property
    def _pattern(self) -> sparse.csr_array:
        """The pairs that any wave joins."""
        parts = []
        for model in self.models.values():
            places, own = places_of(model.nodes, self.nodes), model._pattern.tocoo()
            ends = places[own.row], places[own.col]
            parts.append(sparse.csr_array((np.ones(own.nnz), ends), (len(self.nodes),) * 2))
        return summed(parts).sign()

    def _rows(self, waves: Array, nodes: Array) -> dict[str, list[Any]]:
        names, of_waves = self._names or self.nodes, self.waves
        return {
            "node": [names[u] for u in nodes.tolist()],
            "wave": [of_waves[t] for t in waves.tolist()],
        }

    def _columns(self) -> dict[str, list[Any]]:
        places = np.nonzero(self.labels >= 0)
        return self._rows(*places) | {
            f"{self._prefix}_block": self.labels[places].tolist(),
            f"{self._prefix}_confidence": self.marginals[places].max(axis=1).tolist(),
        }

    def _move_columns(self, least: float) -> dict[str, list[Any]]:
        if not 0 <= least <= 1:
            raise ValueError(f"min_probability must be between 0 and 1, not {least!r}.")
        kept = self._chances >= least
        waves, nodes, before, after = self._moves[:, kept]
        values = {"from": before, "to": after, "probability": self._chances[kept]}
        return self._rows(waves, nodes) | {name: each.tolist() for name, each in values.items()}

    def _report(self) -> Report:
        first, moves = self._first, self._move_columns(_LIKELY)
        name = f"Dynamic {model_name(first.degree_corrected)} model"
        how = " (chosen)" if self._k_was_chosen else ""
        rows = [
            (
                "Graph",
                f"{len(self.nodes):,} nodes in {len(self.waves):,} waves; k = {first._k_text}{how}",
            )
        ]
        if not first._has_structure:
            return Report(f"{name}: no structure was found. {MAY_STILL_EXIST}", rows, self.notes)
        blocks = list(map(str, range(self.k)))
        sizes = [
            [*map("{:,}".format, np.bincount(own[own >= 0], minlength=self.k)), str(wave)]
            for wave, own in zip(self.waves, self.labels, strict=True)
        ]
        tables = [Table([*blocks, "Wave"], sizes, self.k, "These are the sizes of the blocks.")]
        if self.are_fixed:
            headline = f"{name}: the blocks are fixed, as moving between them explains nothing."
            return Report(headline, rows, self.notes, tables)
        shares = [
            [r, *map("{:.1%}".format, row)] for r, row in zip(blocks, self.transitions, strict=True)
        ]
        tables.append(Table(["From", *blocks], shares, self.k + 1, _TRANSITIONS))
        surest = [
            [f"{chance:.2f}", str(before), str(after), str(wave), str(node)]
            for node, wave, before, after, chance in zip(*moves.values(), strict=True)
        ]
        if surest:
            header = ["Probability", "From", "To", "Wave", "Node"]
            tables.append(Table(header, surest[:_MOVES_SHOWN], 3, "These are the surest moves."))
        about = f"of about {self._chances.sum():,.0f} in all"
        rows.append(("Moves", f"{len(surest):,} are more likely than not, {about}"))
        return Report(f"{name}: some nodes change their block.", rows, self.notes, tables)
