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
from ._strata import GIVEN, Strata, name_of

_SHUFFLES = 1999
_BATCH = 200_000  # entries, nodes and pairs of groups in the shuffles that are scored at once
_FROM_EDGES = "The groups are a fitted model's. If that was fitted to these edges, p is invalid."


def shuffle_groups(network: Network, tested: Any, work: Execution) -> AttributeTest:
    groups = network.groups(tested, "groups", keep_numbers=False)
    if groups is None:
        raise ValueError("groups gives none of the nodes a group.")
    numbers, members = network.inward(groups.numbers), network.graph.members[0]
    known = numbers >= 0
    labels = np.unique(2 * numbers + members.argmax(axis=0), return_inverse=True)[1]
    sizes = np.bincount(labels[known])
    if (alone := (sizes == 1).sum()) > MOST_ALONE * known.sum():
        raise ValueError(
            f"groups puts {alone:,} of {known.sum():,} nodes in a group of their own. "
            "If it is a number, cut it into bands. If it names the nodes, choose another."
        )
    if all(len(np.unique(labels[mode & known])) < 2 for mode in members):
        raise ValueError("groups has only one group, so there is nothing to shuffle.")
    strata = Strata.of(network)
    of_nodes = _in_mixed_strata(labels, np.where(known, strata.numbers, -1))
    if not (count := (of_nodes >= 0).sum()):
        raise ValueError(
            f"Nodes that are alike in {GIVEN} are always in the same group, so there is nothing "
            "to shuffle. Hold fewer attributes fixed, or cut a number into bands."
        )
    notes = [*network.notes, *groups.notes, *groups.lookalikes(), *groups.numbers_as_names()]
    notes += strata.notes
    if strata.names and count < known.sum() / 2:
        notes.append(
            f"Only {count:,} nodes are alike in {GIVEN} to a node of another group, so the test "
            "can find little. Hold fewer attributes fixed, or cut a number into bands."
        )
    if is_model(tested):
        notes.append(_FROM_EDGES)
    if not known.all():
        notes.append(f"Nodes without a group, which were not shuffled: {(~known).sum():,}.")
    statistic, pvalue, values = _against_shuffles(network, labels, of_nodes, work)
    n_groups, corrected = int(np.count_nonzero(sizes)), network.options.degree_corrected
    names = name_of(tested), strata.names
    return AttributeTest(statistic, pvalue, values, n_groups, corrected, tuple(notes), *names)


def _in_mixed_strata(labels: Array, strata: Array) -> Array:
    """Each node's stratum, or -1 if it has none in which a shuffle could change its group."""
    one_label = np.zeros(strata.max() + 2, dtype=labels.dtype)
    one_label[strata] = labels
    return np.where(np.isin(strata, strata[labels != one_label[strata]]), strata, -1)


def _against_shuffles(
    network: Network, labels: Array, strata: Array, work: Execution
) -> tuple[float, float, Array]:
    """The gain of `labels`, its p-value, and the gains after shuffles within each stratum."""
    k, corrected = int(labels.max()) + 1, network.options.degree_corrected
    check_room(network.given, (k,))
    graph = network.graph.anchored(None)  # rough blocks would have a say in how weights are scored
    cells = (graph.n * k if graph.has_unobserved else graph.n) + len(graph.layers) * k * k
    size = int(np.clip(_BATCH // (graph.n_entries + cells), 1, 100))
    model = Model(graph.take([0] * size), corrected)
    statistic = float(Model(graph, corrected).layer_gains(labels[None], k).sum())
    places = strata.argsort(kind="stable")[(strata < 0).sum() :]
    keys = strata.astype(np.min_scalar_type(strata.max()))  # which numpy sorts in linear time

    def draw() -> Array:
        drawn, nodes = np.tile(labels, (size, 1)), np.tile(places, (size, 1))
        nodes = work.rng.permuted(nodes, axis=1)
        by_stratum = keys[nodes].argsort(axis=1, kind="stable")
        drawn[:, places] = labels[np.take_along_axis(nodes, by_stratum, axis=1)]
        work.tick(size)
        return model.layer_gains(drawn, k).sum(axis=1)

    asked = network.options.n_resamples
    work.expect_replicates(count := asked or _SHUFFLES, "Shuffling")
    return statistic, *shuffled_pvalue(statistic, draw, count, may_stop=asked is None)
