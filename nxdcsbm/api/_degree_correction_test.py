"""The public test for degree correction."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._choices import Method, WeightModel
from ..analysis._execution import execution
from ..analysis._testing import run_test
from ..analysis._verdict import result_of
from ..arguments._options import Options
from ..results._degree_correction import DegreeCorrectionResult
from ._finishing import warn, write_to_nodes


def degree_correction_test(
    G: Any,
    k: int | tuple[int, int] | None = None,
    *,
    partition: Any = None,
    method: Method = "auto",
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    weight_model: WeightModel | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    pair_covariates: Any = None,
    annotate: bool = True,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> DegreeCorrectionResult:
    """Test whether a network needs the degree-corrected block model.

    Both models are fitted with k blocks. The statistic Λ is the degree-corrected
    model's log-likelihood less the ordinary model's, and the p-value is the chance
    of so large a Λ if the ordinary model were true. A small p-value says that
    degrees vary within blocks more than the ordinary model allows. It does not show
    that the degree-corrected model fits.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    k : int or pair of int, optional
        The number of blocks. The hypothesis is that an ordinary model with at most k blocks
        made the graph or, with k left out, that any did. Each plausible one is tested, and
        the p-value is the largest of theirs.
    partition : optional
        Groups that you already have, in any form that `init` of :func:`fit` takes. The
        models are compared at these, with no search. The p-value is invalid if the
        groups were found from the same edges, as by community detection.
    method : {"auto", "asymptotic", "chi2", "bootstrap"}
        ``"auto"`` compares the degrees with those of graphs that have the same ties, placed
        at random between the same blocks. Very large graphs get a formula. The others are
        the paper's Gaussian, the classical χ² test and the paper's Poisson bootstrap.
        They hold only in the paper's setting, and the first two warn outside it.
    n_resamples : int, optional
        The number of graphs to simulate, at least 2. It makes ``"auto"`` simulate
        exactly that many, where it would stop once the answer is clear.
        ``"bootstrap"`` takes 199 by default.
    annotate : bool
        Whether to write both fits to the nodes, as :meth:`BlockModel.annotate` does.
    pair_covariates : optional
        As for :func:`fit`. The question is then whether degrees vary beyond what the blocks and
        these explain. Each model has its own coefficients.
    non_respondents, unobserved : optional
        The nodes that gave no answers, and the pairs that were not observed, as for :func:`fit`.
    weight, weight_model, directed, two_mode, layers, seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    DegreeCorrectionResult

    References
    ----------
    Yan, Shalizi, Jensen, Krzakala, Moore, Zdeborová, Zhang and Zhu, *Model Selection
    for Degree-corrected Block Models*, arXiv:1207.3994.

    Examples
    --------
    >>> import networkx as nx
    >>> result = degree_correction_test(nx.karate_club_graph(), 2, seed=0)
    >>> round(result.statistic, 1), result.pvalue > 0.05
    (18.7, True)
    """
    options = Options.of(locals())
    with execution(options) as work:
        result = result_of(run_test(G, options, work))
    warn(result.notes, options)
    write_to_nodes(G, result.dcsbm, result._columns(), options)
    return result
