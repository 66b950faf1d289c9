"""Three ways to choose k, on planted and real graphs, and what select_k costs.

python docs/scripts/choosing_k.py [GRAPHS_PER_ROW]
"""

from __future__ import annotations

import os
import sys
import warnings

import numpy as np
from measure import KNOWN_GROUPS, print_header, print_row, real_network, timed
from scipy import sparse
from simulated import Array, Planted, assortative

import nxdcsbm
from nxdcsbm.likelihood._batch import GraphBatch
from nxdcsbm.likelihood._poisson import PoissonModel
from nxdcsbm.search._effort import BRISK
from nxdcsbm.search._groundwork import Groundwork
from nxdcsbm.search._search import Search


def bethe_hessian_count(matrix: sparse.csr_array) -> int:
    """Negative eigenvalues of H(r) and H(−r) (Saade, Krzakala and Zdeborová 2014)."""
    degrees = matrix.sum(axis=1)
    r = np.sqrt(degrees @ degrees / degrees.sum() - 1)
    hessians = (np.diag(r * r - 1 + degrees) - sign * r * matrix.toarray() for sign in (1, -1))
    return max(1, sum(int((np.linalg.eigvalsh(hessian) < 0).sum()) for hessian in hessians))


def prediction_errors(graph: GraphBatch, k: int) -> Array:
    """−log Z^{uv} of each edge: how badly BP predicts it from the rest of the graph."""
    found = Search(Groundwork(graph, np.random.default_rng(0)), True, BRISK).best((k,))
    run, errors = found.runs, []
    messages = run.messages[0] / np.maximum(run.messages[0].sum(axis=1, keepdims=True), 1e-30)
    for tile in found.engine.layout.tiles_for(run.owner):
        rates = ((messages[tile.slots] @ run.omega[0]) * messages[tile.sources[0]]).sum(axis=1)
        errors.append(-np.log(rates[rates > 0]))  # padding reads the blank message
    return np.concatenate(errors)


def leave_one_out_choice(matrix: sparse.csr_array, largest: int) -> int:
    """The smallest k within a standard error of the least error (arXiv:1605.07915)."""
    graph = GraphBatch.of(nxdcsbm.to_csr(matrix != 0)[0], directed=False)
    errors = [-np.log(PoissonModel(graph, degree_corrected=True).mean_omega)]
    errors += [prediction_errors(graph, k) for k in range(2, largest + 1)]
    means = np.array([error.mean() for error in errors])
    margin = errors[means.argmin()].std() / np.sqrt(matrix.nnz / 2)
    return int(np.argmax(means <= means.min() + margin)) + 1


def compare(matrix: sparse.csr_array, truth: int, seed: int) -> tuple[int, int, int, float]:
    """The three choices, and the cost of ours in default fits at the chosen k."""
    seconds, selection = timed(nxdcsbm.select_k, matrix, seed=seed)
    cost = seconds / timed(nxdcsbm.fit, matrix, selection.k, seed=seed)[0]
    return selection.k, bethe_hessian_count(matrix), leave_one_out_choice(matrix, truth + 3), cost


def main(count: int) -> None:
    names = ("select_k", "Bethe Hessian", "leave-one-out", "cost, fits")
    print_header(f"Planted k: right out of {count}", *names)
    for pareto in (0, 2.5):
        for k in (1, 2, 3, 5, 8):
            model = Planted(assortative(k, 10, 0.06), 1000, pareto=pareto)
            found = np.array([compare(model.draw([k, i])[0], k, i) for i in range(count)])
            right = (found[:, :3] == k).sum(axis=0)
            print_row(f"{k}{', Pareto θ' * bool(pareto)}", *right, f"{np.median(found[:, 3]):.1f}")
    if "NXDCSBM_DATA" in os.environ:
        print_header("Network (known groups): k chosen", *names)
        for name in ("football", "polbooks", "adjnoun", "ukfaculty", "polblogs", "cora"):
            *chosen, cost = compare(real_network(name)[0], max(KNOWN_GROUPS[name], 12), 0)
            print_row(f"{name} ({KNOWN_GROUPS[name]})", *chosen, f"{cost:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
