"""The public measure of how far a model's blocks can be trusted."""

from __future__ import annotations

from typing import Any

from ..analysis._execution import execution
from ..analysis._perturbing import refit_copies
from ..arguments._options import Options
from ..results._block_model import BlockModel
from ..results._stability import Stability

_REFITS = 20


def stability(
    G: Any,
    model: BlockModel,
    *,
    n_resamples: int = _REFITS,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Stability:
    """Find how often each node and each block survives a refit of slightly changed data.

    A node's confidence takes the fitted blocks as known, and on real networks they are not:
    another seed, or a few other edges, can give others. So copies of `G` with 5% of the edges
    left out are fitted afresh, as `model` was, and their blocks are matched to its own. If k
    was chosen it is chosen again. A refit that finds no structure confirms no node and no
    block. With layers, 5% of the joined pairs leave all of them. `G` is never written to.

    Parameters
    ----------
    G : graph
        The graph that was fitted. It is read as it was for the fit.
    model : BlockModel
        From :func:`fit`, a test, or a level of a hierarchy.
    n_resamples : int
        The number of refits.
    seed, n_jobs, progress
        As for :func:`fit`.

    Returns
    -------
    Stability

    Examples
    --------
    >>> import networkx as nx
    >>> from nxdcsbm import fit
    >>> G = nx.ring_of_cliques(3, 20)
    >>> result = stability(G, fit(G, seed=0), seed=0)
    >>> result.by_block.tolist(), set(result.ks.tolist())
    ([1.0, 1.0, 1.0], {3})
    """
    options = Options.of(locals(), fewest_resamples=1)
    if not isinstance(model, BlockModel):
        raise TypeError(
            f"model must be a BlockModel, not {type(model).__name__}. Pass the result of fit, a "
            "test's preferred(), or one of a hierarchy's levels."
        )
    with execution(options) as work:
        return refit_copies(G, model, options.n_resamples or _REFITS, work)
