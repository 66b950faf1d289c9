"""A model's blocks beside other groups of the same nodes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._wording import Spelling
from ..adapters._input_graph import InputGraph
from ..adapters._matching import how_matched, shared_nodes
from ..arguments._dispatch import attribute, holds_attributes, places_in
from ..arguments._groups import read_groups
from ..arguments._loading import load
from ..arguments._options import Options, is_model
from ..graphs._arrays import Array
from ._agreement import ami, ari, nmi, permutation_pvalue
from ._fitted import Fitted
from ._informed_by import were_covariates, were_given
from ._report import Report, Reported, Table, plain_node, pvalue_text, shortened_apart
from ._stored import Stored, data_frame

_COLUMNS_SHOWN, _ROWS_SHOWN = 12, 30
_IN_FULL = Spelling("--json", "to_frame()")
_MODES = (
    "Both the blocks and the groups keep the two modes apart. That alone raises their agreement, "
    "but does not affect the p-value. To avoid it, give groups for one mode only."
)
_ISOLATED = (
    "Nodes that had no ties in a fitted graph: {count:,}. They are in the table, although no edge "
    "gives evidence for their block there."
)
_TURNOVER = (
    "Nodes were matched {how}. From this model (the rows) to the other (the columns), {gone:,} "
    "have left, and there are {new:,} new. The table counts only the nodes that are in both."
)
_WITHHELD = (
    "These groups informed the fit, so some agreement is built in, and there is no p-value. "
    "{test} says whether they explain the edges."
)


@dataclass(frozen=True, eq=False, repr=False)
class CrossTable(Stored, Reported):
    """Blocks against groups, as returned by :meth:`BlockModel.compare`.

    Attributes
    ----------
    table : ndarray of shape (k, groups)
        The number of nodes in each block (row) and group (column).
    nmi : float
        Normalised mutual information: 1 if the two agree, and near 0 if they are unrelated
        and have few groups. It is divided by the mean of the two entropies.
    ari : float
        The adjusted Rand index: 1 if they agree, and 0 on average if they are unrelated.
    blocks : tuple of str
        The name of each row.
    groups : tuple
        The name of each column.
    notes : tuple of str
        Anything that a reader of the result should know.
    pvalue : float or None
        The chance of so much agreement, were the groups shuffled among the nodes of each mode.
        It is None if the groups informed the fit, or the result was stored before version 0.4.
    """

    table: Array
    nmi: float
    ari: float
    blocks: tuple[str, ...]
    groups: tuple[Hashable, ...]
    notes: tuple[str, ...]
    pvalue: float | None = None

    @property
    def ami(self) -> float:
        """The adjusted mutual information: 1 if the two agree, and 0 on average if unrelated."""
        return ami(self.table)

    def to_frame(self) -> Any:
        """Return the table as a pandas DataFrame."""
        return data_frame(dict(zip(self.groups, self.table.T, strict=True)), self.blocks, "block")

    def to_dict(self) -> dict[str, Any]:
        """Return the result in types that JSON holds."""
        return {
            "table": self.table.tolist(),
            "nmi": self.nmi,
            "ari": self.ari,
            "ami": self.ami,
            "pvalue": self.pvalue,
            "blocks": list(self.blocks),
            "groups": [plain_node(group) for group in self.groups],
            "notes": list(map(str, self.notes)),
        }

    def __repr__(self) -> str:
        return f"<CrossTable shape={self.table.shape} nmi={self.nmi:.3f} ari={self.ari:.3f}>"

    def _report(self) -> Report:
        sums = self.table.sum(axis=1), self.table.sum(axis=0)
        rows, columns = (
            np.sort(np.argsort(-sizes, kind="stable")[: min(most, np.count_nonzero(sizes))])
            for sizes, most in zip(sums, (_ROWS_SHOWN, _COLUMNS_SHOWN), strict=True)
        )
        header = [
            "Block",
            *shortened_apart((self.groups[s] for s in columns), max(12, 60 // len(columns))),
        ]
        names = shortened_apart(self.blocks)
        cells = [[names[r], *(f"{x:,}" for x in self.table[r, columns])] for r in rows]
        is_whole = self.table[np.ix_(rows, columns)].sum() == self.table.sum()
        footer = f"These are the largest blocks and groups; {_IN_FULL} has all."
        headline = (
            f"Blocks against groups: NMI {self.nmi:.2f}, adjusted Rand index {self.ari:z.2f}."
        )
        chance = f"adjusted mutual information {self.ami:z.2f}, where chance gives 0"
        chance += "" if self.pvalue is None else f"; {pvalue_text(self.pvalue)} by shuffling"
        table = Table(header, cells, len(header), footer * (not is_whole))
        return Report(headline, [("Beyond chance", chance)], self.notes, [table])


def cross_table(model: Fitted, given: Any, G: Any, seed: Any) -> CrossTable:
    if holds_attributes(G):
        graph, places = load(G, Options(two_mode=False)), places_in(G, model._identity)
    elif isinstance(given, str):
        raise ValueError(
            f"To compare with the attribute {given!r}, pass the graph too: compare({given!r}, G)."
        )
    else:
        graph = InputGraph(model._pattern, model.nodes, model.directed, names=model._names)
        places = np.arange(len(model.nodes))
    groups = read_groups(given, "groups", graph, partial(attribute, G), keep_numbers=False)
    if groups is None or not (known := (numbers := groups.numbers[places]) >= 0).any():
        raise ValueError("groups gives none of the model's nodes a group.")
    count = groups.shape[0]
    names = (
        list(map(given._block_name, range(count))) if is_model(given) else (groups.names or [[]])[0]
    )
    table = np.bincount((model.labels * count + numbers)[known], minlength=model.k * count)
    table, notes, is_isolated = table.reshape(model.k, count), [], model._neighbour_counts == 0
    if is_model(given):
        theirs, by_place = shared_nodes(given._identity, graph)
        is_isolated |= given._neighbour_counts[theirs[places]] == 0
        gone, new = (~known).sum(), len(given.nodes) - known.sum()
        if gone or new:
            notes.append(_TURNOVER.format(how=how_matched(by_place), gone=gone, new=new))
    elif not known.all():
        notes.append(f"Nodes without a group were left out: {(~known).sum():,}.")
    notes += groups.lookalikes()
    if n_isolated := (is_isolated & known).sum():
        notes.append(_ISOLATED.format(count=n_isolated))
    blocks = tuple(map(model._block_name, range(model.k)))
    notes += groups.numbers_as_names()
    by_mode = np.split(table, [model.k_by_mode[0]] if model.k_by_mode else [])
    used = [part.any(axis=0) for part in by_mode if part.any()]
    if (used[0] != used[-1]).any():
        notes.append(_MODES)
    pvalue, were_used = None, any(were_covariates(numbers, x.matrix) for x in model._designs)
    if were_used or were_given(numbers, model._given_groups):
        notes.append(_WITHHELD.format(test=Spelling("attribute-test", "attribute_test")))
    else:
        pvalue = permutation_pvalue(by_mode, np.random.default_rng(seed))
    return CrossTable(table, nmi(table), ari(table), blocks, tuple(names), tuple(notes), pvalue)
