"""Trials with node attributes, and with nodes that a fit has not seen."""

from __future__ import annotations

import warnings

import numpy as np

import nxdcsbm

from .planted import Array, Planted, assortative


def correlated(n: int, rng: np.random.Generator) -> Array:
    """Noisy copies of the centres of a few clusters, which have nothing to do with any edge."""
    width, clusters = int(rng.integers(3, 100)), int(rng.integers(2, 6))
    centres = rng.standard_normal((clusters, width))[rng.integers(clusters, size=n)]
    return centres + rng.uniform(0.1, 1) * rng.standard_normal((n, width))


def levels_trial(seed: int) -> list[list[float]]:
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng([seed, 3])
    n, k, directed = int(rng.integers(60, 400)), int(rng.integers(2, 5)), bool(rng.random() < 0.3)
    matrix = Planted(assortative(k, rng.uniform(8, 20), 0.1), n, directed=directed).draw(seed)[0]
    model, found = nxdcsbm.fit(matrix, k, seed=seed), []
    for _ in range(20):
        groups, corrected = rng.integers(rng.integers(2, 7), size=n), bool(rng.random() < 0.5)
        test = nxdcsbm.attribute_test(matrix, groups, degree_corrected=corrected, seed=rng)
        found.append([test.pvalue, model.compare(groups, seed=rng).pvalue])
    return found


def echo_trial(seed: int) -> list[list[float]]:
    """p-values without and with `given`, for attributes that only echo the blocks."""
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng([seed, 5])
    n, k, directed = int(rng.integers(60, 400)), int(rng.integers(2, 7)), bool(rng.random() < 0.3)
    planted = Planted(assortative(k, rng.uniform(8, 20), 0.1), n, directed=directed)
    (matrix, grades), found = planted.draw(seed), []
    for _ in range(20):
        count, corrected = rng.integers(2, 6), bool(rng.random() < 0.5)
        echoes = rng.random(n) < rng.uniform(0.4, 0.8)
        groups = np.where(echoes, grades % count, rng.integers(count, size=n))
        known = np.where(rng.random(n) < rng.uniform(0, 0.2), np.nan, grades)
        options = {"degree_corrected": corrected, "n_resamples": 199, "seed": rng}
        tests = (nxdcsbm.attribute_test(matrix, groups, given=x, **options) for x in (None, known))
        found.append([each.pvalue for each in tests])
    return found


def placed(seed: int, contrast: float) -> tuple[Array, Array, Array]:
    """For a tenth of the nodes, held out: their confidence, whether their block is right, and
    whether it is that of a fit of the whole graph.
    """
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng([seed, 4])
    k, corrected, directed = int(rng.integers(2, 6)), *(rng.random(2) < 0.5).tolist()
    n, degree = int(rng.integers(300, 2000)), rng.uniform(12, 25)
    matrix, labels = Planted(assortative(k, degree, contrast), n, directed=directed).draw(seed)
    order, old = rng.permutation(n), n - n // 10
    matrix, labels = matrix[order][:, order], labels[order]
    options = {"degree_corrected": corrected, "seed": seed, "progress": False}
    whole = nxdcsbm.fit(matrix, k, **options)
    model = nxdcsbm.fit(matrix[:old, :old], k, **options)
    new = model.predict(matrix)

    def agrees(reference: Array) -> Array:
        overlap = np.bincount(model.labels * k + reference[:old], minlength=k * k)
        return overlap.reshape(k, k).argmax(axis=1)[new.labels] == reference[old:]

    return new.marginals.max(axis=1), agrees(labels), agrees(whole.labels)
