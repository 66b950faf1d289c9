"""Whether groups explain the edges better than the same groups shuffled among the nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..adapters._design import MOST_ALONE
from ..arguments._options import is_model
from ..graphs._arrays import Array
from ..model._model import Model
from ..nulls._shuffles import shuffled_pvalue
from ..results._attribute_test import AttributeTest
from ._execution import Execution
from ._network import Network
from ._room import check_room

_SHUFFLES = 1999
_BATCH = 200_000  # entries, nodes and pairs of groups in the shuffles that are scored at once
_FROM_EDGES = "The groups are a fitted model's. If that was fitted to these edges, p is invalid."


def shuffle_groups(network: Network, given: Any, work: Execution) -> AttributeTest:
    groups = network.groups(given, "groups", keep_numbers=False)
    if groups is None:
        raise ValueError("groups gives none of the nodes a group.")
    numbers, members = network.inward(groups.numbers), network.graph.members[0]
    known = numbers >= 0
    labels = np.unique(2 * numbers + members.argmax(axis=0), return_inverse=True)[1]
    sizes, shuffled = np.bincount(labels[known]), [np.flatnonzero(x & known) for x in members]
    if (alone := (sizes == 1).sum()) > MOST_ALONE * known.sum():
        raise ValueError(
            f"groups puts {alone:,} of {known.sum():,} nodes in a group of their own. "
            "If it is a number, cut it into bands. If it names the nodes, choose another."
        )
    if all(len(np.unique(labels[nodes])) < 2 for nodes in shuffled):
        raise ValueError("groups has only one group, so there is nothing to shuffle.")
    notes = [*network.notes, *groups.notes, *groups.lookalikes(), *groups.numbers_as_names()]
    if is_model(given):
        notes.append(_FROM_EDGES)
    if not known.all():
        notes.append(f"Nodes without a group, which were not shuffled: {(~known).sum():,}.")
    statistic, pvalue, values = _against_shuffles(network, labels, shuffled, work)
    n_groups, corrected = int(np.count_nonzero(sizes)), network.options.degree_corrected
    return AttributeTest(statistic, pvalue, values, n_groups, corrected, tuple(notes))


def _against_shuffles(
    network: Network, labels: Array, shuffled: list[Array], work: Execution
) -> tuple[float, float, Array]:
    """The gain of `labels`, its p-value, and the gains after shuffles within each set of nodes."""
    k, corrected = int(labels.max()) + 1, network.options.degree_corrected
    check_room(network.given, (k,))
    graph = network.graph.anchored(None)  # rough blocks would have a say in how weights are scored
    cells = (graph.n * k if graph.has_unobserved else graph.n) + len(graph.layers) * k * k
    size = int(np.clip(_BATCH // (graph.n_entries + cells), 1, 100))
    model = Model(graph.take([0] * size), corrected)
    statistic = float(Model(graph, corrected).layer_gains(labels[None], k).sum())

    def draw() -> Array:
        drawn = np.tile(labels, (size, 1))
        for nodes in shuffled:
            drawn[:, nodes] = work.rng.permuted(drawn[:, nodes], axis=1)
        work.tick(size)
        return model.layer_gains(drawn, k).sum(axis=1)

    asked = network.options.n_resamples
    work.expect_replicates(count := asked or _SHUFFLES, "Shuffling")
    return statistic, *shuffled_pvalue(statistic, draw, count, may_stop=asked is None)
