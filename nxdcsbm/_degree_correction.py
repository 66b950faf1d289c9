"""The public test for degree correction."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any, Literal

from ._analysis import Analysis, size_order, warn_if_unconverged
from ._arguments import check_memory, whole_number
from ._execution import Execution, execution
from ._result import DegreeCorrectionResult
from .adapters._dispatch import holds_attributes, write_attributes
from .search._search import Search
from .search._starts import agreement
from .selection import _diagnostics
from .selection._calibrated import calibrated_null, has_noise_for_blocks
from .selection._degree_law import degree_laws, excess_spread
from .selection._observation import Observation
from .selection._paper import DEFAULT_RESAMPLES, Null, asymptotic_null, bootstrap_null, chi2_null
from .selection._replicates import Simulator
from .selection._statistic import Comparison, compare_models, ground_state_terms

_FORMULAS = {"asymptotic": asymptotic_null, "chi2": chi2_null}
_METHODS = ("auto", *_FORMULAS, "bootstrap")
_SAME_PARTITION = 0.85


def degree_correction_test(
    G: Any,
    k: int | None = None,
    *,
    method: Literal["auto", "asymptotic", "chi2", "bootstrap"] = "auto",
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    directed: bool | None = None,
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
    k : int, optional
        The number of blocks. By default :func:`select_k` chooses it under the
        degree-corrected model, since the ordinary one spends blocks on degrees.
    method : {"auto", "asymptotic", "chi2", "bootstrap"}
        ``"auto"`` compares Λ with graphs observed as `G` was (simple, without
        isolated nodes, connected, with as many returned edges), by a formula where
        that is accurate and by simulation elsewhere. The others are the paper's
        Gaussian, the classical χ² test and the paper's Poisson bootstrap. They hold
        only in the paper's setting, and the first two warn outside it.
    n_resamples : int, optional
        The number of graphs to simulate, at least 2. It makes ``"auto"`` simulate
        exactly that many, where it would stop once the answer is clear.
        ``"bootstrap"`` takes 199 by default.
    annotate : bool
        Whether to write both fits to the nodes, as :meth:`BlockModel.annotate` does.
    weight, directed, seed, n_jobs, progress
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
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, _METHODS))}, not {method!r}.")
    if n_resamples is not None:
        n_resamples = whole_number(n_resamples, "n_resamples", 2)
        if method in _FORMULAS:
            raise ValueError(f"method={method!r} simulates nothing, so leave out n_resamples.")
    analysis = Analysis(G, weight, directed, seed, n_jobs)
    graph = analysis.graph

    with execution(n_jobs, progress) as work:
        k = analysis.checked_k(analysis.choose_k(True, work) if k is None else k)
        if method not in _FORMULAS:  # a replicate spreads large weights over many more pairs
            check_memory(graph.n, min(graph.degrees.sum(), graph.n**2), k)
        search = Search(graph, k, analysis.rng, mapper=work.map_starts, tick=work.tick)
        comparison, observation = compare_models(search), Observation.of(graph)
        del search
        null = _null(analysis, comparison, observation, method, n_resamples, work)
        doubts = _doubts(comparison, observation, method)
        result = _result(analysis, comparison, observation, null, doubts)

    for doubt in doubts:
        warnings.warn(doubt, UserWarning, stacklevel=2)
    warn_if_unconverged(result.sbm)
    warn_if_unconverged(result.dcsbm)
    if annotate and holds_attributes(G):
        write_attributes(G, analysis.nodes, result._columns())
    return result


def _null(
    analysis: Analysis,
    comparison: Comparison,
    observation: Observation,
    method: str,
    n_resamples: int | None,
    work: Execution,
) -> Null:
    if method in _FORMULAS:
        return _FORMULAS[method](comparison)
    k = len(comparison.ordinary.gamma)
    simulator = Simulator(
        analysis.graph, k, analysis.rng, work.map_replicates, work.expect_replicates, work.tick
    )
    if method == "bootstrap":
        return bootstrap_null(comparison, simulator, n_resamples or DEFAULT_RESAMPLES)
    return calibrated_null(comparison, observation, simulator, n_resamples)


def _doubts(comparison: Comparison, observation: Observation, method: str) -> list[str]:
    if method not in _FORMULAS:
        return []
    gaussian = asymptotic_null(comparison)
    failures = _diagnostics.failed_assumptions(comparison, observation, gaussian)
    if method == "chi2" and abs(gaussian.zscore(chi2_null(comparison).mean)) > 0.3:
        failures.append("the graph is too sparse for the χ² limit")
    if not failures:
        return []
    return [f'The {method} p-value is not reliable here: {"; ".join(failures)}. Use method="auto".']


def _result(
    analysis: Analysis,
    comparison: Comparison,
    observation: Observation,
    null: Null,
    doubts: list[str],
) -> DegreeCorrectionResult:
    graph, ordinary, corrected = comparison.graph, comparison.ordinary, comparison.corrected
    sbm, dcsbm = analysis.model(ordinary), analysis.model(corrected)
    overlap = agreement(sbm.labels, dcsbm.labels, sbm.k)
    notes = [*dict.fromkeys(sbm.notes + dcsbm.notes), *doubts]
    if overlap < _SAME_PARTITION:
        notes.append(
            f"The two models found different partitions, which agree on {overlap:.0%} of the "
            "nodes. The ordinary model may be grouping nodes by degree."
        )
    if null.method in ("formula", "simulation") and has_noise_for_blocks(comparison):
        notes.append(
            "As the ordinary model's blocks are noise, the null is that of a single block, raised "
            "by the spread of degrees that such blocks could hide. Use k = 1 to test that spread."
        )
    if corrected.log_likelihood < ordinary.log_likelihood - 0.01:
        notes.append("The degree-corrected fit fell short of the ordinary one, so Λ was set to 0.")
    notes += _diagnostics.repeated_edges(comparison, analysis.rng)

    terms = ground_state_terms(graph, ordinary.labels)
    order = size_order(ordinary)
    return DegreeCorrectionResult(
        statistic=comparison.statistic,
        pvalue=null.pvalue,
        method=null.method,
        null_mean=null.mean,
        null_std=null.std,
        zscore=null.zscore(comparison.statistic),
        null_distribution=null.replicates,
        pvalue_asymptotic=asymptotic_null(comparison).pvalue,
        pvalue_chi2=chi2_null(comparison).pvalue,
        ground_state_statistic=float(terms.sum()),
        sbm=sbm,
        dcsbm=dcsbm,
        agreement=overlap,
        effect_size=excess_spread(graph, corrected, observation),
        node_contributions=analysis.outward(terms),
        notes=tuple(notes),
        _source=null.description,
        _degrees=analysis.outward(graph.degrees[0].T),
        _degree_laws=[
            [(laws[block].degrees, laws[block].probabilities) for block in order]
            for laws in degree_laws(ordinary, observation)
        ],
    )
