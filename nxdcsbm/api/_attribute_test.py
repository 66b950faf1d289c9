"""The public test of whether given groups explain the edges."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np

from ..adapters._design import MOST_ALONE
from ..adapters._numbers import whole_number
from ..likelihood._batch import Array
from ..likelihood._poisson import PoissonModel
from ..likelihood._shuffles import shuffled_pvalue
from ..results._attribute_test import AttributeTest
from ._analysis import Analysis
from ._execution import execution

_SHUFFLES = 1999
_BATCH = 200_000  # entries, nodes and pairs of groups in the shuffles that are scored at once
_FROM_EDGES = "The groups are a fitted model's. If that was fitted to these edges, p is invalid."


def attribute_test(
    G: Any,
    groups: Any,
    *,
    degree_corrected: bool = True,
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    weight_model: Literal["counts", "scaled", "binary", "lognormal"] | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    seed: Any = None,
    progress: bool | None = None,
) -> AttributeTest:
    """Test whether groups explain the edges better than the same groups shuffled among the nodes.

    The groups are taken as the blocks of a block model, so any pattern counts, and not only that
    of groups that keep to themselves. Nothing is searched, and `G` is never written to.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    groups
        In any form that `init` of :func:`fit` takes. Nodes without a group form one of their own,
        which is not shuffled. With two modes, groups are shuffled within each.
    degree_corrected : bool
        If True, groups that differ only in their numbers of ties explain nothing.
    n_resamples : int, optional
        The number of shuffles. By default it is 1,999, or fewer once p is plainly large.
    non_respondents, unobserved, weight, weight_model, directed, two_mode, layers, seed, progress
        As for :func:`fit`.

    Returns
    -------
    AttributeTest

    References
    ----------
    Peel, Larremore and Clauset, *The ground truth about metadata and community detection in
    networks*, Science Advances 3, e1602548 (2017).

    Examples
    --------
    >>> import networkx as nx
    >>> attribute_test(nx.karate_club_graph(), "club", seed=0).pvalue < 0.001
    True
    """
    count = _SHUFFLES if n_resamples is None else whole_number(n_resamples, "n_resamples", 1)
    analysis = Analysis(
        G,
        None,
        weight,
        directed,
        two_mode,
        weight_model,
        seed,
        None,
        layers=layers,
        non_respondents=non_respondents,
        unobserved=unobserved,
    )
    labels, shuffled, n_groups = _groups(analysis, groups)
    # Rough blocks would have their say in how weights are scored.
    graph, k, corrected = analysis.graph.anchored(None), labels.max() + 1, bool(degree_corrected)
    cells = (graph.n * k if graph.has_unobserved else graph.n) + len(graph.layers) * k * k
    size = int(np.clip(_BATCH // (graph.n_entries + cells), 1, 100))
    model = PoissonModel(graph.take([0] * size), corrected)
    statistic = float(PoissonModel(graph, corrected).layer_gains(labels[None], k).sum())
    with execution(None, progress) as work:
        work.expect_replicates(count, "Shuffling")

        def draw() -> Array:
            drawn = np.tile(labels, (size, 1))
            for nodes in shuffled:
                drawn[:, nodes] = analysis.rng.permuted(drawn[:, nodes], axis=1)
            work.tick(size)
            return model.layer_gains(drawn, k).sum(axis=1)

        pvalue, values = shuffled_pvalue(statistic, draw, count, may_stop=n_resamples is None)
    return AttributeTest(statistic, pvalue, values, n_groups, corrected, tuple(analysis.notes))


def _groups(analysis: Analysis, given: Any) -> tuple[Array, list[Array], int]:
    """Each node's group, the sets of nodes to shuffle within, and the number of known groups."""
    groups = analysis.groups(given, "groups", None, keep_numbers=False)
    if groups is None:
        raise ValueError("groups gives none of the nodes a group.")
    numbers, members = analysis.inward(groups.numbers), analysis.graph.members[0]
    known, modes = numbers >= 0, members.argmax(axis=0)
    labels = np.unique(2 * numbers + modes, return_inverse=True)[1]
    sizes, shuffled = np.bincount(labels[known]), [np.flatnonzero(x & known) for x in members]
    if (sizes == 1).sum() > MOST_ALONE * known.sum():
        raise ValueError(
            f"groups puts {(sizes == 1).sum():,} of {known.sum():,} nodes in a group of their own. "
            "If it is a number, cut it into bands. If it names the nodes, choose another."
        )
    if all(len(np.unique(labels[nodes])) < 2 for nodes in shuffled):
        raise ValueError("groups has only one group, so there is nothing to shuffle.")
    analysis.check((int(labels.max()) + 1,))
    analysis.notes += [*groups.lookalikes(), *groups.numbers_as_names()]
    analysis.notes += [_FROM_EDGES] * hasattr(given, "_identity")
    if not known.all():
        analysis.notes.append(
            f"Nodes without a group, which were not shuffled: {(~known).sum():,}."
        )
    return labels, shuffled, int(np.count_nonzero(sizes))
