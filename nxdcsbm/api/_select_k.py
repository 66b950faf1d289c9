"""The public choice of the number of blocks."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Literal

from ..results._k_selection import KSelection
from ._analysis import Analysis
from ._arguments import blocks_asked
from ._execution import execution


def select_k(
    G: Any,
    ks: Iterable[int | tuple[int, int]] | None = None,
    *,
    degree_corrected: bool = True,
    weight: Hashable | None = None,
    weight_model: Literal["counts", "scaled", "binary", "lognormal"] | None = None,
    directed: bool | None = None,
    two_mode: Any = None,
    layers: Any = None,
    non_respondents: Any = None,
    unobserved: Any = None,
    covariates: Any = None,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> KSelection:
    """Choose the number of blocks by penalised likelihood.

    A candidate's score is its log-likelihood less the cost of describing its
    parameters. `G` is never written to.

    Parameters
    ----------
    G : graph
        As for :func:`fit`.
    ks : iterable, optional
        The candidates, each as `k` of :func:`fit`; all are fitted. By default one
        search scores many at once, between 1 and n / 3, and only the leaders are fitted.
    covariates : optional
        As for :func:`fit`. Their coefficients are paid for too.
    non_respondents, unobserved : optional
        The nodes that gave no answers, and the pairs that were not observed, as for :func:`fit`.
    degree_corrected, weight, weight_model, directed, two_mode, layers, seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    KSelection

    Examples
    --------
    >>> import networkx as nx
    >>> select_k(nx.planted_partition_graph(3, 40, 0.3, 0.02, seed=0), seed=0).k
    3
    """
    if ks is not None and not isinstance(ks, Iterable):
        raise TypeError(f"ks must list the candidates, such as range(1, 9), not be {ks!r}.")
    asked = None if ks is None else sorted({blocks_asked(k) or (0,) for k in ks})
    if asked == []:
        raise ValueError("ks is empty. List at least one candidate, or leave it out.")
    widest = max(asked, key=lambda each: (len(each), sum(each))) if asked else None
    analysis = Analysis(
        G,
        widest,
        weight,
        directed,
        two_mode,
        weight_model,
        seed,
        n_jobs,
        layers=layers,
        non_respondents=non_respondents,
        unobserved=unobserved,
        covariates=covariates,
    )
    if asked and analysis.graph.modes is not None and len(asked) > 1:
        asked = [each for each in asked if each != (1,)]  # two modes start at two blocks
    for each in asked or ():
        analysis.check(each)
    with execution(n_jobs, progress) as work:
        selection = analysis.select_k(analysis.workspace(work), bool(degree_corrected), asked)
    return replace(selection, notes=(*analysis.notes, *selection.notes))
