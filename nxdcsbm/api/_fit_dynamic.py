"""The public function for blocks that change over time."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._choices import WeightModel
from ..analysis._execution import execution
from ..analysis._over_time import fit_over_time
from ..arguments._dispatch import holds_attributes
from ..arguments._options import Options
from ..results._dynamic import DynamicModel
from ._finishing import warn


def fit_dynamic(
    G: Any,
    k: int | tuple[int, int] | None = None,
    *,
    degree_corrected: bool = True,
    weight: Hashable | None = None,
    weight_model: WeightModel | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    period: str | float | None = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    annotate: bool = True,
    seed: Any = None,
    progress: bool | None = None,
) -> DynamicModel:
    """Fit a block model in which each node has a block in each wave, and may move between them.

    A node's blocks follow a Markov chain that is fitted too, so the other waves speak for its block
    in each, and one odd wave is not taken for a move. The waves share their rates up to a scale.

    Parameters
    ----------
    G : graph, or mapping or list of graphs
        The waves, given as the layers of :func:`fit` are. A mapping or a list keeps its order, and
        the values of an attribute or a column are put in their natural order. Names that
        do not tell their order, such as months, are refused unless they are an ordered Categorical.
    k : int or pair of int, optional
        The number of blocks of all waves together. By default it is chosen.
    period : str or number, optional
        Cuts the times that `layers` names into waves, as for :func:`read_graph`.
    annotate : bool
        Whether to write the blocks to the nodes, as :meth:`DynamicModel.annotate` does.
    degree_corrected, weight, weight_model, directed, two_mode, layers
        As for :func:`fit`.
    non_respondents, unobserved, seed, progress
        As for :func:`fit`.

    Returns
    -------
    DynamicModel

    Examples
    --------
    >>> import networkx as nx
    >>> waves = [nx.planted_partition_graph(2, 30, 0.5, 0.02, seed=seed) for seed in range(4)]
    >>> waves[2:] = [nx.relabel_nodes(wave, {0: 59, 59: 0}) for wave in waves[2:]]
    >>> moves = fit_dynamic(waves, seed=0).moves()
    >>> sorted(zip(moves["node"], moves["wave"]))
    [(0, 2), (59, 2)]
    """
    options = Options.of(locals())
    with execution(options) as work:
        model = fit_over_time(G, options, work)
    warn(model.notes, options)
    if options.annotate and holds_attributes(G):
        model.annotate(G)
    return model
