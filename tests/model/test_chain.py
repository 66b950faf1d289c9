"""The chain over waves, and EM with it, against sums over all labelings."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import softmax

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._chain import Chain, Passes
from nxdcsbm.model._panel import Panel
from nxdcsbm.search._over_waves import PanelSearch
from nxdcsbm.search._partitions import Partitions


def log_prior(chain, node, path):
    """Of one node's blocks in the waves that have it."""
    waves = np.flatnonzero(chain.present[:, node])
    steps = chain.steps[waves[1:], path[..., :-1], path[..., 1:]]
    return np.log(chain.shares[waves[0], path[..., 0]]) + np.log(steps).sum(axis=-1)


@pytest.mark.parametrize("seed", range(4))
def test_the_passes_sum_over_each_nodes_paths(seed):
    rng, k = np.random.default_rng(seed), 3
    present = (rng.random((5, 6)) < 0.7) | (np.arange(5)[:, None] == np.arange(6) % 5)
    laws = rng.dirichlet(np.ones(k), 5), rng.dirichlet(np.ones(k), (5, k))
    chain = Chain(present, np.ones((6, k), bool), *laws)
    psi = np.where(present[:, :, None], rng.random((5, 6, k)), 1)
    passes, total, counts, moved = Passes(chain, psi), 0, np.zeros((5, k, k)), {}
    for node in range(6):
        waves = np.flatnonzero(present[:, node])
        paths = np.array([*product(range(k), repeat=len(waves))])
        joint = np.exp(log_prior(chain, node, paths)) * psi[waves, node, paths].prod(axis=1)
        total, joint = total + np.log(joint.sum()), joint / joint.sum()
        found = (passes.prior * psi)[waves, node]
        expected = np.tensordot(joint, np.eye(k)[paths], 1)
        np.testing.assert_allclose(found / found.sum(axis=1, keepdims=True), expected)
        np.add.at(counts, (waves[1:], paths[:, :-1], paths[:, 1:]), joint[:, None])
        moved |= {
            (t, node): p for t, p in zip(waves[1:], joint @ (np.diff(paths) != 0), strict=True)
        }
    assert passes.log_evidence == pytest.approx(total)
    np.testing.assert_allclose(passes.counts, counts, atol=1e-12)
    rows, chances = passes.moves(1e-9)
    assert dict(zip(map(tuple, rows[:2].T), chances, strict=True)) == pytest.approx(moved)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_marginals_of_a_tiny_panel(seed, corrected):
    rng, labels = np.random.default_rng(seed), np.tile(np.arange(8) % 2, (2, 1))
    labels[1, 0] = 1
    same = labels[:, :, None] == labels[:, None]
    a = np.triu(rng.poisson(np.where(same, 1.6, 0.15)), 1)
    a += a.swapaxes(1, 2)
    panel = Panel([GraphBatch.of(sparse.csr_array(each), False) for each in a], corrected)
    engine = PanelSearch(panel, lambda: None).fit(Partitions.of(labels, (2,))).engine
    labelings = np.array([*product((0, 1), repeat=16)]).reshape(-1, 2, 8)
    labelings = labelings[(labelings == labels).sum(axis=(1, 2)) > 8]  # without the mirror images
    log_joint = sum(log_prior(engine.chain, node, labelings[:, :, node]) for node in range(8))
    for wave, z in enumerate(labelings.swapaxes(0, 1)):
        theta = a[wave].sum(axis=0) ** corrected
        rates = np.outer(theta, theta) * engine.runs.omega[wave, 0][z[:, :, None], z[:, None]]
        log_joint += stats.poisson.logpmf(a[wave], rates).sum(axis=(1, 2)) / 2
    found = engine.layout.unranked(engine.runs.marginals, engine.runs.owner)
    expected = np.tensordot(softmax(log_joint), labelings, 1)
    errors = np.abs(found[:, :, 1] - expected)  # belief propagation is not exact among loops
    assert errors.max() < 0.1
    assert errors.mean() < 0.02
