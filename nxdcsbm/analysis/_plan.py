"""What is settled about the blocks before they are fitted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..adapters._design import MOST_ALONE
from ..arguments._groups import Groups
from ..graphs._arrays import Array
from ..graphs._shape import Shape, is_baseline
from ..model._model import Model
from ..results._report import k_text
from ..search._budget import BRISK
from ..search._objective import Objective
from ..search._partitions import Partitions
from ..search._pool import Candidate, Disagreement
from ..search._restarts import Found, best_of_starts
from ..search._search import Search
from ..search._workspace import Workspace
from ._network import Network
from ._room import check_room


@dataclass(frozen=True)
class Winner:
    """The best fit of a search that chose k, or that shared a given k out between two modes."""

    fit: Candidate
    model: Model  # whose counts are divided, if many ties are returned
    chose_k: bool = False
    finer: Sequence[Partitions] = ()  # some with more blocks, which the search passed
    disagreement: Disagreement | None = None


@dataclass(frozen=True)
class Plan:
    """The number of blocks of each mode, where it came from, and how blocks are to be numbered."""

    shape: Shape
    notes: Sequence[str] = ()
    winner: Winner | None = None
    numbered_by: Groups | None = None  # without these, the largest block comes first
    keeps_numbers: bool = False  # whether the fit has numbered them as they must stay
    is_given: bool = False  # whether the user put nodes into blocks

    @property
    def choice(self) -> Winner | None:
        """The fit by which k was chosen, if it was."""
        return self.winner if self.winner and self.winner.chose_k else None

    def noted(self, notes: Iterable[str]) -> Plan:
        return replace(self, notes=[*self.notes, *notes])

    def found_on_the_way(self, workspace: Workspace) -> Found | None:
        """The run that the shape came of, if a search settled that, on the graph's own counts."""
        shape = self.shape
        if self.winner is None or self.winner.fit.shape != shape or is_baseline(shape):
            return None
        model, fit = self.winner.model, self.winner.fit
        if model.graphs is not workspace.graphs:
            objective = Objective.at(replace(model, graphs=workspace.graphs), shape)
            return Search(workspace, objective, BRISK).run([fit.labels]).found
        return fit.found or best_of_starts(workspace.engine(model, shape), [fit.labels], BRISK)


def at_partition(network: Network) -> tuple[Network, Plan, Array]:
    """The network anchored at the groups of `partition`, their plan, and their labels."""
    groups = network.groups(network.options.partition, "partition", keep_numbers=False)
    if groups is None or (groups.numbers < 0).any():
        node = network.given.name(0 if groups is None else int(groups.numbers.argmin()))
        raise ValueError(
            f"partition gives node {node!r} no group. Give every node one, or use the "
            "subgraph of those that have one."
        )
    shape = groups.shape
    if network.options.k not in (None, shape, (sum(shape),)):
        raise ValueError(f"partition has {k_text(shape)} groups. Leave out k.")
    labels = network.inward(groups.labels(network.given.modes, shape))
    if (alone := (np.bincount(labels) == 1).sum()) > MOST_ALONE * len(labels):
        raise ValueError(
            f"partition puts {alone:,} of the {len(labels):,} nodes in a group of their own, "
            "so it names them rather than groups them. Choose another attribute or column."
        )
    check_room(network.given, shape)
    if network.graph.has_unobserved or network.graph.has_pair_covariates:
        network = replace(network, graph=network.graph.anchored(labels[None]))
    return network, Plan(shape, groups.notes, numbered_by=groups, is_given=True), labels
