"""The public test of whether given groups explain the edges."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._choices import WeightModel
from ..analysis._execution import execution
from ..analysis._network import Network
from ..analysis._shuffling import shuffle_groups
from ..arguments._options import Options
from ..results._attribute_test import AttributeTest


def attribute_test(
    G: Any,
    groups: Any,
    *,
    given: Any = None,
    degree_corrected: bool = True,
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    weight_model: WeightModel | None = None,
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
    given : optional
        Attributes to hold fixed: one in any form that `groups` takes, a list of those, a mapping
        from names to those, or a DataFrame. Groups are then shuffled only among nodes that are
        alike in all of them. A node that lacks one of them is not shuffled.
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
    options = Options.of(locals(), fewest_resamples=1)
    with execution(options) as work:
        return shuffle_groups(Network.of(G, options), groups, work)
